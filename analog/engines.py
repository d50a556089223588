"""Which engine runs a rig, and why."""

import math
from collections.abc import Callable, Generator, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import astuple, dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from biohil.analog.excerpt import excerpt_of
from biohil.analog.fast import fitted
from biohil.analog.fast import transient as fast
from biohil.analog.fast.equations import NotLinearError
from biohil.analog.fast.exact import Exact
from biohil.analog.fast.small_signal import Linearised
from biohil.analog.ngspice import ladder, library
from biohil.analog.ngspice import transient as ngspice
from biohil.analog.ngspice.deck import Deck
from biohil.analog.ngspice.ladder import Attempt, Start
from biohil.analog.ngspice.session import FailedError
from biohil.analog.rig import EngineOutput, Rig, TimeGrid
from biohil.analog.solver import EngineChoice, Solver
from biohil.core.cache import cached, content_key, source_key
from biohil.core.errors import InputError, warn
from biohil.core.signals import Floats

Stimulus = Callable[[], Iterator[Floats]]

LINEAR_LSB_RMS = 0.01
CLIPPING_LSB = 1.0
_SHORTER_STEPS = (1, 4, 16)
_NGSPICE_OWN_ERROR = 2e-5  # of the signal, at its tightest; it matters to ADCs past 12 bits


@dataclass(frozen=True)
class Engine:
    name: str
    why: str
    run: Callable[[Iterator[Floats]], Generator[EngineOutput, None, None]]
    versions: Mapping[str, str]


def choose(
    asked: EngineChoice, solver: Solver, rig: Rig, grid: TimeGrid, stimulus: Stimulus, lsb_v: float
) -> Engine:
    """`solver.needed` gains the ladder's attempts, also while the engine runs."""

    def by_ngspice(why: str) -> Engine:
        return Engine(
            "ngspice", why, partial(ngspice.run, rig, grid, needed=solver.needed), _versions()
        )

    if asked == "ngspice":
        return by_ngspice("it was asked for")
    try:
        modes, left_out = _modes(solver, rig, grid, stimulus, lsb_v)
        is_fit, run = isinstance(modes.system, fitted.Fitted), partial(_run_fast, rig, modes)
        if asked == "fast" and not is_fit:
            if left_out:
                warn(f'{rig.netlist.title}: {left_out}, which "fast" leaves out')
            return Engine("fast", "it was asked for", run, {})
        if left_out:
            raise NotLinearError(left_out)
        if modes.system.can_fail:  # then ngspice must take over from the start
            for _ in fast.run(fast.Run(modes), stimulus()):
                pass
        agreement = _check(modes, rig, stimulus, lsb_v, solver.needed)
    except NotLinearError as obstacle:
        if asked == "fast":
            raise _refusal(rig, obstacle) from None
        return by_ngspice(f"fast cannot model this run: {obstacle}")
    except FailedError:  # the check's short steps and sudden cuts are harder than the run itself
        if asked == "fast":
            raise
        return by_ngspice("fast could not be checked against it")
    return Engine(
        "fast", f"{'its fitted response' if is_fit else 'it'} {agreement}", run, _versions()
    )


def _versions() -> dict[str, str]:
    return {"ngspice": library.find_version()}


def _modes(
    solver: Solver, rig: Rig, grid: TimeGrid, stimulus: Stimulus, lsb_v: float
) -> tuple[fast.Modes, str]:
    """With what they leave out of the netlist, if anything."""
    levels = next(stimulus())[0, 0]
    try:
        equations = solver.equations(rig)
        return fast.Modes(Exact(equations, grid, levels, lsb_v), grid), equations.left_out
    except NotLinearError:
        if rig.netlist.tangents or not rig.netlist.chips:
            raise
        at_rest = solver.linearise(rig, dict(zip(rig.drives, levels, strict=True)))
        if isinstance(at_rest, Linearised):  # the obstacle is not within a chip
            raise
        return fast.Modes(fitted.fit(rig, at_rest, levels, grid.step_s), grid), ""


def _run_fast(
    rig: Rig, modes: fast.Modes, stimulus: Iterator[Floats]
) -> Generator[EngineOutput, None, None]:
    try:
        yield from fast.run(fast.Run(modes), stimulus)
    except NotLinearError as obstacle:
        raise _refusal(rig, obstacle) from None


def _refusal(rig: Rig, obstacle: NotLinearError) -> InputError:
    return InputError(
        f'front_end.engine: "fast" cannot model {rig.netlist.title}: {obstacle}; use "ngspice"'
    )


def _check(
    modes: fast.Modes, rig: Rig, stimulus: Stimulus, lsb_v: float, needed: set[Attempt]
) -> str:
    """Say how well the engines agree, or raise NotLinearError."""
    system, grid = modes.system, modes.grid
    excerpt = excerpt_of(stimulus(), grid, system.generator.moments_s())
    short = TimeGrid(grid.rate_hz, grid.steps, len(excerpt.drives))
    if isinstance(system, Exact) and system.generator.states:
        rig = excerpt.of(rig, grid)
        system = system.for_rig(rig, short)
    own = fast.Run(fast.Modes(system, short))
    with ThreadPoolExecutor(1) as beside:  # the kernel takes as long to load as ngspice to start
        running = beside.submit(list, fast.run(own, [excerpt.drives]))
        theirs_v = _tight_ngspice(rig, short, excerpt.drives, ngspice.TIGHT, needed)
    (ours,) = running.result()
    # ngspice throws a switch, and meets a source's edge, only at the end of one of its steps.
    for shorter in _SHORTER_STEPS if system.has_edges else _SHORTER_STEPS[:1]:
        if shorter > 1:
            accuracy = replace(ngspice.TIGHT, least_steps_hz=shorter * ngspice.TIGHT.least_steps_hz)
            theirs_v = _tight_ngspice(rig, short, excerpt.drives, accuracy, needed)
        errors_lsb = abs(ours.pin_v - theirs_v) / lsb_v
        slack_lsb = _NGSPICE_OWN_ERROR * np.ptp(theirs_v, axis=0).max() / lsb_v
        if ours.crossed.any() or own.has_switched:
            error, allowed, unit = errors_lsb.max(), max(CLIPPING_LSB, 5 * slack_lsb), "LSB"
        else:
            error, unit = math.sqrt(np.mean(errors_lsb**2, axis=0).max()), "LSB RMS"
            allowed = max(LINEAR_LSB_RMS, slack_lsb)
        if error <= allowed:
            return f"is within {error:.2g} {unit} of ngspice over the run's largest excursion"
    raise NotLinearError(f"it is {error:.2g} {unit} from ngspice, and {allowed:.2g} is allowed")


def _tight_ngspice(
    rig: Rig, grid: TimeGrid, excerpt: Floats, accuracy: ngspice.Accuracy, needed: set[Attempt]
) -> Floats:
    def simulate(folder: Path) -> None:
        own: set[Attempt] = set()
        traces = ngspice.run(rig, grid, iter([excerpt]), accuracy, needed=own)
        np.save(folder / "pin.npy", np.concatenate([trace.pin_v for trace in traces]))
        np.save(folder / "attempt.npy", astuple(ladder.highest(own)))

    deck = Deck(rig.netlist)
    circuit = "\n".join(
        [*deck.lines(str), *map(deck.net, rig.pins), repr((grid, rig.drives, accuracy))]
    )
    key = content_key(circuit, excerpt.tobytes(), library.find_version(), source_key("analog"))
    folder = cached("engine-check", key, simulate)
    number, start = np.load(folder / "attempt.npy").tolist()
    needed.add(Attempt(number, Start(start)))
    return np.asarray(np.load(folder / "pin.npy"))
