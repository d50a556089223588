"""A front-end, and its simulation from the body to the ADC's pin."""

from collections.abc import Callable, Generator, Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from biohil.analog import noise
from biohil.analog.body import DIFFERENTIAL, NO_ELECTRODES, Body
from biohil.analog.netlist.model import Netlist
from biohil.analog.ngspice import library, transient
from biohil.analog.rig import Complexes, Rig
from biohil.analog.solver import solver
from biohil.analog.stimulus import Lead, Sampling, grid_for, stimulus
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
    why: str
    unchecked: tuple[str, ...]  # op-amps whose clipping cannot be seen
    versions: Mapping[str, str]
    chunks: Callable[[], Generator[Sampled, None, None]]


@dataclass(frozen=True)
class FrontEnd:
    name: str
    netlist: Netlist
    inputs: tuple[str, ...] = ("inp", "inn")
    output: str = "out"
    common_mode_v: float = 0.0
    noise: bool = True
    stages: Mapping[str, str] = field(default_factory=dict)  # by part, where they have names

    @property
    def files(self) -> tuple[Path, ...]:
        return self.netlist.files

    def on(self, body: Body) -> Rig:
        elements = body.elements(self.inputs, self.common_mode_v)
        return Rig(self.netlist.plus(*elements), body.drives, self.output)

    def response(self, frequencies_hz: Floats, body: Body | None = None) -> Complexes:
        """The small-signal gain from the body's differential signal to the pin, with no offset."""
        rig = self.on(Body(body.electrodes) if body else NO_ELECTRODES)
        with solver() as solve:
            return solve.linearise(rig).response(DIFFERENTIAL, [self.output], frequencies_hz)[:, 0]

    def simulate(self, lead: Lead, body: Body, sampling: Sampling, seed: int) -> Simulation:
        rig, grid = self.on(body), grid_for(lead, body, sampling)
        with solver() as solve:
            density = noise.as_sampled(solve.linearise(rig).noise_v2_per_hz, grid.rate_hz)

        def chunks() -> Generator[Sampled, None, None]:
            own = noise.ShapedNoise(density, grid.rate_hz, generator(seed, "circuit", lead.index))
            names = [swing.name for swing in rig.swings[::2]]
            clean = _Queue()
            drives = clean.tap(stimulus(lead, body, grid, sampling.start_s, seed))
            with closing(transient.run(rig, grid, drives)) as traces:
                for trace in traces:
                    count = len(trace.pin_v)
                    at_swing = trace.crossed[:, ::2] | trace.crossed[:, 1::2]
                    pin_v = trace.pin_v + own.take(count) if self.noise else trace.pin_v
                    yield Sampled(
                        clean.take(count), pin_v, dict(zip(names, at_swing.T, strict=True))
                    )

        return Simulation(
            "ngspice", "it is the only engine", (), {"ngspice": library.find_version()}, chunks
        )


class _Queue:
    def __init__(self) -> None:
        self._held = np.empty(0)

    def tap(self, pairs: Iterator[tuple[Floats, Floats]]) -> Iterator[Floats]:
        """Keep the first of each pair, and pass the second on."""
        for kept, passed in pairs:
            self._held = np.concatenate([self._held, kept])
            yield passed

    def take(self, count: int) -> Floats:
        values, self._held = np.split(self._held, [count])
        return values
