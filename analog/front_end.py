"""A front-end, and its simulation from the body to the ADC's pin."""

import itertools
from collections import deque
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path

import numpy as np

from biohil.analog import engines, noise
from biohil.analog.body.lead import Lead, SampleQueue, Sampling
from biohil.analog.body.model import BIAS, NO_ELECTRODES, Body
from biohil.analog.body.montage import PAIR, Weights, balanced
from biohil.analog.body.stimulus import grid_for, stimulus
from biohil.analog.conditions import under
from biohil.analog.netlist.model import CircuitSource, Conditions, Netlist
from biohil.analog.netlist.upstream import upstream
from biohil.analog.ngspice import ladder
from biohil.analog.ngspice.session import FailedError
from biohil.analog.rig import INPUT_OF, Complexes, Rig, TimeGrid
from biohil.analog.solver import EngineChoice, Solver
from biohil.analog.stability import require_stable
from biohil.core.errors import warn
from biohil.core.seeds import generator
from biohil.core.signals import Floats, Mask

__all__ = ["FrontEnd", "Lead", "Sampled", "Sampling", "Simulation"]


@dataclass(frozen=True)
class Sampled:
    """A chunk at the ADC's instants."""

    clean_v: Floats  # samples x outputs
    pin_v: Floats
    at_swing: Mapping[str, Mask]  # by op-amp: at its output swing during that sample period


@dataclass(frozen=True)
class Simulation:
    engine: str
    reason: str
    unchecked: tuple[str, ...]  # op-amps whose clipping cannot be seen
    versions: Mapping[str, str]
    chunks: Callable[[], Generator[Sampled, None, None]]
    needed: set[ladder.Attempt]  # by ngspice; it grows while the chunks are taken

    @property
    def why(self) -> str:
        return self.reason + ladder.remark(self.needed)


@dataclass(frozen=True)
class FrontEnd:
    name: str
    netlist: Netlist
    electrodes: Mapping[str, str]  # the net of each; of a pair: "+", and "-" unless that is ground
    outputs: Mapping[str, str]  # the net of each, by its lead
    weights: Mapping[str, Weights]  # of the electrodes in each lead, as they should be
    reference: str | None = None  # the net of the third electrode
    common_mode_v: float = 0.0  # the body's DC level
    engine: EngineChoice = "auto"
    noise: bool = True
    stages: Mapping[str, str] = field(default_factory=dict)  # by part, where they have names
    nominal: "FrontEnd | None" = None  # the design, where this is one board of it
    has_third: bool = True  # without a `reference`, a third electrode is on `common_mode_v`
    fixed_parts: frozenset[str] = frozenset()  # that a scenario cannot set, such as a pot's pieces
    only: str | None = None  # the one lead that is driven and read; see `in_lead`

    @property
    def lead(self) -> str:
        """The one that is read where only one can be."""
        return self.only or next(iter(self.outputs))

    @property
    def output(self) -> str:
        """That lead's net."""
        return self.outputs[self.lead]

    @property
    def has_several_leads(self) -> bool:
        return len(self.electrodes) > 2 or len(self.outputs) > 1

    @property
    def is_a_pair(self) -> bool:
        """Whether its electrodes are only + and -, which any one lead can be played on."""
        return PAIR[0] in self.electrodes

    def in_lead(self, lead: str) -> "FrontEnd":
        """The same circuit, with a body's signal in that lead and its output for the pin."""
        return replace(self, only=lead) if len(self.outputs) > 1 and lead != self.only else self

    def moves(self, part: str, lead: str | None = None) -> bool:
        """Whether a part, a chip or a chip's input can move that lead's output."""
        name = part.removesuffix(INPUT_OF.format(""))
        return len(self.outputs) == 1 or name in self._upstream[lead or self.lead]

    @cached_property
    def _upstream(self) -> dict[str, set[str]]:
        return dict(zip(self.outputs, upstream(self.netlist, self.outputs.values()), strict=True))

    @property
    def third(self) -> str | None:
        """The net of the third electrode, if there is one."""
        return self.reference or (BIAS if self.has_third else None)

    @property
    def files(self) -> tuple[Path, ...]:
        return self.netlist.files

    @property
    def unchecked(self) -> tuple[str, ...]:
        """What amplifies, and has no swing that we know."""
        chips = [chip.name for chip in self.netlist.chips if chip.swing is None]
        sources = (e for e in self.netlist.board if isinstance(e, CircuitSource))
        return (*chips, *(e.name for e in sources if set(e.senses) - set(e.nodes)))

    @property
    def small_signal_engine(self) -> EngineChoice:
        """Our own solver is exact for a linear circuit, so a run in time never needs more."""
        return "fast" if self.engine == "fast" else "auto"

    def under(self, conditions: Conditions) -> "FrontEnd":
        """Its gain is still taken from the design, so that an error in it counts."""
        return replace(self, netlist=under(self.netlist, conditions), nominal=self.nominal or self)

    def as_built(self, values: Mapping[str, float]) -> "FrontEnd":
        return self.under(replace(self.netlist.conditions, values=values))

    def rewired(
        self, change: Callable[[Netlist], Netlist], outputs: Mapping[str, str] | None = None
    ) -> "FrontEnd":
        """The same change to a board and to the design that it was built from."""
        nominal = self.nominal and self.nominal.rewired(change, outputs)
        outputs = {**self.outputs, **(outputs or {})}
        return replace(self, netlist=change(self.netlist), outputs=outputs, nominal=nominal)

    def on(self, body: Body) -> Rig:
        """The same rig for the same quiet body, so that a solver knows it again."""
        is_quiet = not (body.artefacts or body.mains or body.lead_off)
        if is_quiet and body in self._rigs:
            return self._rigs[body]
        floats, driven = not self.has_third, replace(body, shares=body.shares or (self._shares,))
        elements = driven.elements(self.electrodes, self.common_mode_v, self.reference, floats)
        rig = Rig(self.netlist.plus(*elements), body.drives, self.output, (*self.outputs.values(),))
        return self._rigs.setdefault(body, rig) if is_quiet else rig

    @property
    def _shares(self) -> tuple[float, ...]:
        """Of a signal in its lead. Where none is chosen, of one that stirs every lead."""
        if self.only or len(self.outputs) == 1:
            return balanced(self.weights[self.lead], self.electrodes)
        return tuple(1 / n for n in range(1, len(self.electrodes) + 1))

    @cached_property
    def _rigs(self) -> dict[Body, Rig]:
        return {}

    def response(self, frequencies_hz: Floats, body: Body | None = None) -> Complexes:
        """The design's small-signal gain from the body's signal to the pin, with no offset."""
        return np.asarray(self.responses(frequencies_hz, body)[[*self.outputs].index(self.lead)])

    def responses(self, frequencies_hz: Floats, body: Body | None = None) -> Complexes:
        """The same for each output, from a signal in its own lead: outputs x frequencies."""
        if self.nominal:
            return self.nominal.responses(frequencies_hz, body)
        shares = tuple(balanced(self.weights[lead], self.electrodes) for lead in self.outputs)
        body = body or NO_ELECTRODES
        quiet = Body(body.electrodes, third=body.third, shares=shares)
        key = quiet, frequencies_hz.tobytes()
        if key not in self._responses:  # each board of a tolerance run asks for the same ones
            with Solver(self.small_signal_engine) as solve:
                at_rest = solve.linearise(self.on(quiet))
                ways = zip(quiet.signals, self.outputs.values(), strict=True)
                found = [at_rest.response(drive, [net], frequencies_hz) for drive, net in ways]
            self._responses[key] = np.hstack(found).T
        return self._responses[key].copy()

    @cached_property
    def _responses(self) -> dict[tuple[Body, bytes], Complexes]:
        return {}

    def ideal_gains(self, shares: Sequence[Sequence[float]]) -> Floats:
        """Signals x outputs: how much each lead holds of signals that are shared out so."""
        weights = [[lead.get(e, 0.0) for lead in self.weights.values()] for e in self.electrodes]
        return np.asarray(np.dot(shares or [self._shares], weights)).round(12)

    def simulate(
        self, leads: Sequence[Lead], body: Body, sampling: Sampling, seed: int
    ) -> Simulation:
        """`leads` are the body's signals. One run gives every output."""
        rig, grid = self.on(body), grid_for(leads[0], body, sampling)
        pairs = partial(stimulus, leads, body, grid, sampling.start_s, seed)
        with Solver(self.small_signal_engine) as solve:
            if self.reference or self.nominal:  # neither this body nor this board has been tried
                require_stable(rig, solve)
            engine = engines.choose(
                self.engine, solve, rig, grid, lambda: (d for _, d in pairs()), sampling.lsb_v
            )
            hiss = self.hiss(rig, solve, grid, seed, leads[0])

        def chunks() -> Generator[Sampled, None, None]:
            (clean, drives), hiss_v = _unzip(pairs()), hiss()
            gains = self.ideal_gains(body.shares)
            with closing(engine.run(drives)) as traces:
                for trace in traces:
                    count = len(trace.pin_v)
                    clean_v, pin_v = clean.take(count) @ gains, trace.pin_v + hiss_v(count)
                    yield Sampled(clean_v, pin_v, rig.at_swing(trace.crossed))

        return Simulation(
            engine.name, engine.why, self.unchecked, engine.versions, chunks, solve.needed
        )

    def hiss(
        self, rig: Rig, solver: Solver, grid: TimeGrid, seed: int, lead: Lead
    ) -> Callable[[], Callable[[int], Floats]]:
        """Each call starts the noise at the pins anew, to be taken so many samples at a time."""
        densities = self._noise_densities(rig, solver, grid.rate_hz) if self.noise else []

        def start() -> Callable[[int], Floats]:
            if not densities:
                return lambda count: np.zeros((count, len(rig.pins)))
            pins = [
                noise.ShapedNoise(density, grid.rate_hz, generator(seed, "circuit", n))
                for n, density in enumerate(densities, lead.index)
            ]
            return lambda count: np.column_stack([pin.take(count) for pin in pins])

        return start

    def _noise_densities(self, rig: Rig, solver: Solver, rate_hz: float) -> list[Floats]:
        spectrum = solver.linearise(rig).noise_v2_per_hz
        try:
            return [noise.as_sampled(partial(spectrum, net=pin), rate_hz) for pin in rig.pins]
        except FailedError as error:
            warn(f"the circuit's own noise is left out: {error}")
            return []


def _unzip(pairs: Iterator[tuple[Floats, Floats]]) -> tuple[SampleQueue, Iterator[Floats]]:
    """The first of each pair waits until the engine has answered the second."""
    waiting: deque[Floats] = deque()

    def seconds() -> Iterator[Floats]:
        for first, second in pairs:
            waiting.append(first)
            yield second

    return SampleQueue(waiting.popleft() for _ in itertools.count()), seconds()
