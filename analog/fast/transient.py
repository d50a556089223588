"""The `fast` engine: matrix exponentials for each mode, made when the mode is first met."""

import copy
import itertools
import math
from collections.abc import Generator, Iterable, Sequence
from functools import cache, cached_property
from typing import Any, Protocol

import numpy as np

from biohil.analog.fast import kernel, waves
from biohil.analog.fast.equations import NotLinearError
from biohil.analog.fast.exact import Exact
from biohil.analog.fast.ports import Ports
from biohil.analog.rig import EngineOutput, Threshold, TimeGrid
from biohil.core.signals import Floats, Mask

_MAX_TABLE_BYTES = 200 << 20
_TROUBLES = {
    kernel.RESTLESS: "a limit or a switch chatters",
    kernel.UNSOLVED: "its diodes' currents were not found",
}
_DUST = 1e-90
_TERMS = 7  # of the exponential's series
_MOST_TURN = 0.25  # of a source's sine in one step, in radians: a peak is then seen to 1 %


class PiecewiseLinear(Protocol):
    """State equations that are linear within each mode. A key stands for a mode."""

    @property
    def first(self) -> Any:
        """The key at rest."""

    @property
    def knowns(self) -> Floats:
        """At rest: the generator's states, the circuit's, the drives, the ports' currents, 1."""

    @property
    def generator(self) -> waves.Generator: ...

    @property
    def can_fail(self) -> bool:
        """Whether it has more than limits, and so may have to give up in the middle of a run."""

    @property
    def has_edges(self) -> bool:
        """Whether it has switches, or sources that change with time."""

    @property
    def pins(self) -> int: ...

    @property
    def guards(self) -> int: ...

    @property
    def port_count(self) -> int: ...

    @property
    def swings(self) -> Sequence[Threshold]: ...

    @property
    def bounds(self) -> Sequence[str]:
        """Past these the equations are wrong. Each says what has then happened."""

    def matrices(self, key: Any, *, with_swings: bool = True) -> tuple[Floats, Floats]:
        """From the knowns to the states' slopes, and to the pins, guards, swings and windows."""

    def port_volts(self, key: Any) -> Floats: ...

    def ports(self) -> Ports | None: ...

    def conducting(self) -> "PiecewiseLinear | None":
        """The system that goes on past its bounds, if there is one."""

    def beyond(self, key: Any, guard: int) -> Any: ...

    def has_switched(self, keys: Sequence[Any]) -> bool: ...


class Modes:
    """The kernel's tables for the modes met so far, which serve every run on one grid."""

    def __init__(
        self, system: PiecewiseLinear, grid: TimeGrid, *, with_swings: bool = True
    ) -> None:
        self.system, self.grid = system, grid
        self.swings = len(system.swings) * with_swings
        self.keys, self._numbers = [system.first], {system.first: 0}
        turn = system.generator.quickest_per_s * grid.step_s / _MOST_TURN
        leaps = grid.steps > 1 and turn * grid.steps <= 1
        self.least_halving = -1 if leaps else math.ceil(math.log2(max(turn, 1)))
        if self.least_halving > kernel.HALVINGS:
            raise NotLinearError("a source's sine is too quick for its shortest step")
        self.tables = self._tabulate(system.first)

    @cached_property
    def conducting(self) -> "Modes | None":
        system = self.system.conducting()
        return Modes(system, self.grid, with_swings=bool(self.swings)) if system else None

    def number_of(self, key: Any) -> int:
        if key not in self._numbers:
            if len(self.keys) == len(self.tables.read):  # doubling keeps the copies few
                if sum(table.nbytes for table in self.tables) > _MAX_TABLE_BYTES:
                    raise NotLinearError("its limits combine in too many ways")
                self.tables = kernel.ModeTables._make(map(_doubled, self.tables))
            for table, own in zip(self.tables, self._tabulate(key), strict=True):
                table[len(self.keys) * len(own) :][: len(own)] = own
            self._numbers[key] = len(self.keys)
            self.keys.append(key)
        return self._numbers[key]

    def _tabulate(self, key: Any) -> kernel.ModeTables:
        slopes, readings = self.system.matrices(key, with_swings=bool(self.swings))
        with np.errstate(all="ignore"):  # a mode that is unstable is left within a short step
            steps = _exponentials(slopes, self.grid.step_s)
            volts = self.system.port_volts(key) @ steps
            leap = reach = np.zeros((1, 0, 0))
            if self.least_halving < 0:
                held = steps[0, :, : steps.shape[2] - self.system.port_count]
                matrices = _over_a_sample(held, len(slopes), readings, self.grid.steps)
                leap, reach = (_laid_out(matrix[None]) for matrix in matrices)
        return kernel.ModeTables(
            read=_laid_out(readings[None]),
            step=_laid_out(steps),
            volts=np.ascontiguousarray(volts.swapaxes(1, 2)),
            leap=leap,
            reach=reach,
            beyond=np.full((1, self.system.guards), kernel.UNKNOWN),
        )


class Run:
    """Where one run stands. It takes to the ports only once a diode conducts."""

    def __init__(self, modes: Modes) -> None:
        self.modes = modes
        self.knowns, self._ports = modes.system.knowns.copy(), modes.system.ports()
        self._mode = self._samples_done = 0
        self._kept = np.empty((0, 0))

    @property
    def has_switched(self) -> bool:
        return self.modes.system.has_switched(self.modes.keys)

    def advance(self, drives: Floats, keeping: int = 0) -> EngineOutput:
        modes, key, knowns = self.modes, self.modes.keys[self._mode], self.knowns.copy()
        swings, bounds = modes.swings, modes.system.bounds
        pin_v = np.empty((len(drives), modes.system.pins))
        self._kept = np.empty((keeping, len(knowns) + 1))
        crossed = np.zeros((len(drives), swings + len(bounds)), dtype=np.bool_)
        trouble = self._fill(np.ascontiguousarray(drives), pin_v, crossed)
        if bounds and crossed[:, swings:].any():
            if not modes.conducting:
                sample, bound = np.argwhere(crossed[:, swings:])[0]
                raise NotLinearError(f"{bounds[bound]} {self._at(sample)}")
            self.modes, system = modes.conducting, modes.conducting.system
            self.knowns = np.concatenate([knowns[:-1], system.knowns[len(knowns) - 1 :]])
            self._mode, self._ports = self.modes.number_of(key), system.ports()
            return self.advance(drives, keeping)
        if not np.isfinite(self.knowns).all():
            raise NotLinearError("its output grows without bound")
        if trouble:
            raise NotLinearError(trouble)
        self._samples_done += len(drives)
        return EngineOutput(pin_v, crossed[:, :swings])

    def moved(self, by: Floats, samples: int) -> "Run":
        """A copy that is so many samples on, in which its knowns have changed by so much."""
        other = copy.copy(self)
        other.knowns, other._ports = self.knowns + by, copy.deepcopy(self._ports)
        other._samples_done += samples
        return other

    def volts(self, nets: Sequence[str]) -> Floats:
        """Nets x samples, of those that the last `advance` was keeping."""
        system, keys, kept = self.modes.system, self.modes.keys, self._kept
        assert isinstance(system, Exact)
        if len(keys) == 1:
            return system.volts(system.first, nets) @ kept[:, :-1].T
        volts = np.empty((len(nets), len(kept)))
        ends = [0, *(np.diff(kept[:, -1]).nonzero()[0] + 1).tolist(), len(kept)]
        rows = cache(lambda number: system.volts(keys[number], nets))
        for start, stop in itertools.pairwise(ends):
            volts[:, start:stop] = rows(int(kept[start, -1])) @ kept[start:stop, :-1].T
        return volts

    def _fill(self, drives: Floats, pin_v: Floats, crossed: Mask) -> str:
        """Say what stopped it early, if anything. A bound that is crossed may do so unsaid."""
        modes, pace = self.modes, self._pace(len(drives))
        sample = event = 0
        while sample < len(drives):
            start = sample
            sample, event, self._mode, mode, guard = kernel.run(
                *(modes.tables, pace, self._ports, self._mode, self.knowns, sample, event),
                *(drives, pin_v, crossed, self._kept),
            )
            if guard in _TROUBLES:
                return f"{_TROUBLES[guard]} {self._at(sample)}"
            if crossed[start:sample, modes.swings :].any():
                break
            if guard != kernel.UNKNOWN:
                beyond = modes.number_of(modes.system.beyond(modes.keys[mode], guard))
                modes.tables.beyond[mode, guard] = beyond
        return ""

    def _pace(self, samples: int) -> kernel.Pace:
        """Time starts at the end of the first sample's steps."""
        modes, step_s = self.modes, self.modes.grid.step_s
        start = (self._samples_done - 1) * (per_sample := modes.grid.steps << kernel.HALVINGS)
        end, tick_s = start + samples * per_sample, step_s / 2**kernel.HALVINGS
        ticks, values = modes.system.generator.events(max(start, 0), end, tick_s)
        ticks = np.append(ticks, end) - start
        return kernel.Pace(step_s, modes.least_halving, ticks, values)

    def _at(self, sample: int) -> str:
        return f"at {(self._samples_done + sample) / self.modes.grid.rate_hz:.4g} s"


def run(state: Run, stimulus: Iterable[Floats]) -> Generator[EngineOutput, None, None]:
    for drives in stimulus:
        yield state.advance(drives)


def _doubled(table: Any) -> Any:
    longer = np.empty((2 * len(table), *table.shape[1:]), table.dtype)
    longer[: len(table)] = table
    return longer


def _exponentials(slopes: Floats, step_s: float) -> Floats:
    """With each drive's rise as one more state, a ramp needs no integral of its own."""
    states, knowns = slopes.shape
    drives = knowns - states - 1
    system = np.zeros((knowns + drives, knowns + drives))
    system[:states, :knowns] = slopes * step_s
    system[states : states + drives, knowns:] = np.eye(drives)
    # Squaring the change over a step, and not the step, keeps the digits of a slow pole.
    doublings = max(int(math.log2(np.abs(system).sum(axis=1).max() + 1)) + 6, kernel.HALVINGS)
    small = system / 2.0**doublings
    one = np.eye(len(system))
    change, two = small / _TERMS, 2 * one
    for term in range(_TERMS - 1, 0, -1):
        change = small.dot(one + change) / term
    changes = [change]
    for _ in range(doublings):
        changes.append(change := change.dot(two + change))
    return (np.array(changes[: -kernel.HALVINGS - 2 : -1]) + one)[:, :knowns]


def _over_a_sample(step: Floats, states: int, read: Floats, steps: int) -> tuple[Floats, Floats]:
    """The knowns after a leap, and the drives' reach."""
    knowns, drives = len(step), step.shape[1] - len(step)
    now = np.eye(knowns, knowns + steps * drives)
    reach = np.zeros((len(read), drives))
    for n in range(steps):
        then = np.eye(drives, now.shape[1], knowns + n * drives)
        now = step @ np.vstack([now, then - now[states : states + drives]])
        reach += abs(read @ now[:, knowns : knowns + drives])
    return now, reach


def _laid_out(matrices: Floats) -> Floats:
    count, results, operands = matrices.shape
    shape = (
        operands + -operands % kernel.OPERANDS_AT_ONCE,
        results + -results % kernel.RESULTS_AT_ONCE,
    )
    padded = np.zeros((count, *shape))
    padded[:, :operands, :results] = matrices.swapaxes(1, 2)
    padded += _DUST  # what a fast pole leaves would slow the sums as denormals
    padded -= _DUST
    return padded
