"""A front-end, and its simulation from the body to the ADC's pin."""

import itertools
from collections import deque
from collections.abc import Callable, Generator, Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path

import numpy as np

from biohil.analog import engines, noise
from biohil.analog.body.lead import Lead, SampleQueue, Sampling
from biohil.analog.body.model import BIAS, DIFFERENTIAL, NO_ELECTRODES, Body
from biohil.analog.body.stimulus import grid_for, stimulus
from biohil.analog.conditions import under
from biohil.analog.netlist.model import CircuitSource, Conditions, Netlist
from biohil.analog.ngspice import ladder
from biohil.analog.ngspice.session import FailedError
from biohil.analog.rig import Complexes, Rig, TimeGrid
from biohil.analog.solver import EngineChoice, Solver
from biohil.analog.stability import require_stable
from biohil.core.errors import warn
from biohil.core.seeds import generator
from biohil.core.signals import Floats, Mask

__all__ = ["FrontEnd", "Lead", "Sampled", "Sampling", "Simulation"]


@dataclass(frozen=True)
class Sampled:
    """A chunk at the ADC's instants."""

    clean_v: Floats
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
    electrodes: Mapping[str, str]  # the net of each: "+", and "-" unless that is ground
    outputs: Mapping[str, str]  # the net of each
    reference: str | None = None  # the net of the third electrode
    common_mode_v: float = 0.0  # the body's DC level
    engine: EngineChoice = "auto"
    noise: bool = True
    stages: Mapping[str, str] = field(default_factory=dict)  # by part, where they have names
    nominal: "FrontEnd | None" = None  # the design, where this is one board of it
    has_third: bool = True  # without a `reference`, a third electrode is on `common_mode_v`

    @property
    def output(self) -> str:
        """The net that the ADC reads: that of the first output."""
        return next(iter(self.outputs.values()))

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
        self, change: Callable[[Netlist], Netlist], output: str | None = None
    ) -> "FrontEnd":
        """The same change to a board and to the design that it was built from."""
        nominal = self.nominal and self.nominal.rewired(change, output)
        outputs = {**self.outputs, next(iter(self.outputs)): output or self.output}
        return replace(self, netlist=change(self.netlist), outputs=outputs, nominal=nominal)

    def on(self, body: Body) -> Rig:
        """The same rig for the same quiet body, so that a solver knows it again."""
        is_quiet = not (body.artefacts or body.mains or body.lead_off)
        if is_quiet and body in self._rigs:
            return self._rigs[body]
        floats = not self.has_third
        elements = body.elements(self.electrodes, self.common_mode_v, self.reference, floats)
        rig = Rig(self.netlist.plus(*elements), body.drives, self.output)
        return self._rigs.setdefault(body, rig) if is_quiet else rig

    @cached_property
    def _rigs(self) -> dict[Body, Rig]:
        return {}

    def response(self, frequencies_hz: Floats, body: Body | None = None) -> Complexes:
        """The design's small-signal gain from the body's signal to the pin, with no offset."""
        if self.nominal:
            return self.nominal.response(frequencies_hz, body)
        quiet = Body(body.electrodes, third=body.third) if body else NO_ELECTRODES
        key = quiet, frequencies_hz.tobytes()
        if key not in self._responses:  # each board of a tolerance run asks for the same ones
            with Solver(self.small_signal_engine) as solve:
                at_rest = solve.linearise(self.on(quiet))
                self._responses[key] = at_rest.response(DIFFERENTIAL, [self.output], frequencies_hz)
        return self._responses[key][:, 0].copy()

    @cached_property
    def _responses(self) -> dict[tuple[Body, bytes], Complexes]:
        return {}

    def simulate(self, lead: Lead, body: Body, sampling: Sampling, seed: int) -> Simulation:
        rig, grid = self.on(body), grid_for(lead, body, sampling)
        pairs = partial(stimulus, lead, body, grid, sampling.start_s, seed)
        with Solver(self.small_signal_engine) as solve:
            if self.reference or self.nominal:  # neither this body nor this board has been tried
                require_stable(rig, solve)
            engine = engines.choose(
                self.engine, solve, rig, grid, lambda: (d for _, d in pairs()), sampling.lsb_v
            )
            hiss = self.hiss(rig, solve, grid, seed, lead)

        def chunks() -> Generator[Sampled, None, None]:
            (clean, drives), hiss_v = _unzip(pairs()), hiss()
            with closing(engine.run(drives)) as traces:
                for trace in traces:
                    count = len(trace.pin_v)
                    pin_v = trace.pin_v + hiss_v(count)
                    yield Sampled(clean.take(count), pin_v, rig.at_swing(trace.crossed))

        return Simulation(
            engine.name, engine.why, self.unchecked, engine.versions, chunks, solve.needed
        )

    def hiss(
        self, rig: Rig, solver: Solver, grid: TimeGrid, seed: int, lead: Lead
    ) -> Callable[[], Callable[[int], Floats]]:
        """Each call starts the noise at the pin anew, to be taken so many samples at a time."""
        if not self.noise:
            return lambda: np.zeros
        spectrum = partial(solver.linearise(rig).noise_v2_per_hz, net=rig.pin)
        try:
            density = noise.as_sampled(spectrum, grid.rate_hz)
        except FailedError as error:
            warn(f"the circuit's own noise is left out: {error}")
            return lambda: np.zeros
        shaped = partial(noise.ShapedNoise, density, grid.rate_hz)
        return lambda: shaped(generator(seed, "circuit", lead.index)).take


def _unzip(pairs: Iterator[tuple[Floats, Floats]]) -> tuple[SampleQueue, Iterator[Floats]]:
    """The first of each pair waits until the engine has answered the second."""
    waiting: deque[Floats] = deque()

    def seconds() -> Iterator[Floats]:
        for first, second in pairs:
            waiting.append(first)
            yield second

    return SampleQueue(waiting.popleft() for _ in itertools.count()), seconds()
