"""ngspice, held at each of the ADC's codes until the logic has answered it."""

import itertools
from collections import deque
from collections.abc import Generator, Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from typing import Protocol

import numpy as np

from biohil.analog.body.lead import Lead, Sampling
from biohil.analog.body.model import Body
from biohil.analog.body.stimulus import grid_for, stimulus
from biohil.analog.front_end import FrontEnd, Sampled, Simulation
from biohil.analog.lockstep.actuators import Actuator, driven, held, value_at
from biohil.analog.ngspice import library, transient
from biohil.analog.solver import Solver
from biohil.core.signals import Floats, Mask

_TURNS_PER_CHUNK = 256


class Logic(Protocol):
    """The digital side. It takes its turn after looks 0, `period`, 2 x `period` and so on."""

    period: int
    timeout_s: float  # for the circuit's turn

    @property
    def levels(self) -> Sequence[float]:
        """One for each actuator. A change takes the first step of the grid after the look."""

    def look(self, pin_v: Floats) -> None: ...


def simulate(
    front_end: FrontEnd,
    actuators: Sequence[Actuator],
    logic: Logic,
    leads: Sequence[Lead],
    body: Body,
    sampling: Sampling,
    seed: int,
) -> Simulation:
    """As `FrontEnd.simulate`, for one lead. The noise is that with the levels at its start."""
    (lead,) = leads
    grid = grid_for(lead, body, sampling)
    rig = driven(front_end, actuators).on(body)
    rig = replace(rig, drives=(*rig.drives, *(actuator.name for actuator in actuators)))
    at_start = held(front_end, actuators, logic.levels)
    with Solver() as solver:
        hiss = at_start.hiss(at_start.on(body), solver, grid, seed, lead)()

    def turns(drives: Floats, hiss_v: Floats, ends: range) -> Iterator[tuple[Floats, Mask]]:
        drives, levels = np.pad(drives, ((0, 0), (0, 0), (0, len(actuators)))), None
        for start, stop in itertools.pairwise([0, *ends, len(drives)]):
            if levels != logic.levels:
                levels = logic.levels
                drives[start:, :, len(body.drives) :] = list(map(value_at, actuators, levels))
            asked.append(drives[start:stop])
            trace = next(answers)
            pin_v = trace.pin_v + hiss_v[start:stop]
            logic.look(pin_v[:, 0])
            yield pin_v, trace.crossed

    def chunks() -> Generator[Sampled, None, None]:
        pairs = stimulus(leads, body, grid, sampling.start_s, seed)
        with closing(answers):
            for clean_v, drives, ends in _in_turns(pairs, logic.period):
                hiss_v = hiss(len(drives))
                pin_v, crossed = map(np.concatenate, zip(*turns(drives, hiss_v, ends), strict=True))
                yield Sampled(clean_v, pin_v, rig.at_swing(crossed))

    asked: deque[Floats] = deque()
    one_by_one = (asked.popleft() for _ in itertools.count())
    answers = transient.run(rig, grid, one_by_one, patience_s=logic.timeout_s, needed=solver.needed)
    why = "it runs in lock-step with the controller"
    return Simulation(
        "ngspice",
        why,
        front_end.unchecked,
        {"ngspice": library.find_version()},
        chunks,
        solver.needed,
    )


def _in_turns(
    pairs: Iterator[tuple[Floats, Floats]], period: int
) -> Iterator[tuple[Floats, Floats, range]]:
    """The stimulus in short chunks, each with the places within it at which a turn ends."""
    done, most = 0, _TURNS_PER_CHUNK * period
    for clean_v, drives in pairs:
        for start in range(0, len(drives), most):
            part = drives[start : start + most]
            yield clean_v[start : start + most], part, range(-done % period + 1, len(part), period)
            done += len(part)
