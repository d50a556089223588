"""The weight that each electrode has in each output, and the part that has put one wrong."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from biohil.analog.body.lead_gains import mixed_polarity
from biohil.analog.body.model import WIRE, Body, Electrode
from biohil.analog.body.montage import LIMB_LEADS, balanced, lead_named, standard_name
from biohil.analog.front_end import FrontEnd
from biohil.analog.rig import Complexes, Rig
from biohil.analog.solver import Solver
from biohil.core.signals import Floats

_SLOPE_STEP = 1e-3
_LEAST_GAIN = 1e-12
_OF_ANOTHER_LEAD = 0.25  # a gain under this share of an electrode's is no measure for the weights
_ALIKE = 0.9995  # the cosine between two leads' weights
_MOST_UNEXPLAINED = 0.5  # of an output's errors, for a part to be their cause
_AS_GOOD = 0.02  # a part that leaves no more than this beyond the best one is named too
_WORTH_NAMING = 0.2  # of the largest effect among those


def near(hz: float) -> Floats:
    """The frequencies at which `polarity_of` wants a response."""
    return np.array([1 - _SLOPE_STEP, 1, 1 + _SLOPE_STEP], np.float64) * hz


def polarity_of(response: Complexes) -> int:
    """The gain's sign once its delay is taken out, so that a phase shift cannot flip it."""
    below, middle, above = response
    lag = -np.angle(above * below.conjugate()) / (2 * _SLOPE_STEP)
    return 1 if (middle * np.exp(1j * lag)).real >= 0 else -1


@dataclass(frozen=True)
class Weighed:
    """Every electrode's weight in every output, from one solve."""

    rig: Rig
    drives: Mapping[str, str]  # by electrode
    gains: Mapping[str, complex]  # by lead, with the polarity that most outputs have
    weights: Mapping[str, Complexes]  # by lead: of each electrode, over that gain
    ideal: Mapping[str, Floats]
    polarities: Mapping[str, int]

    @classmethod
    def of(
        cls, front_end: FrontEnd, solver: Solver, hz: float, network: Electrode = WIRE
    ) -> "Weighed":
        electrodes, leads = [*front_end.electrodes], front_end.weights
        one_each = tuple(map(tuple, np.eye(len(electrodes)).tolist()))
        rig = front_end.on(body := Body((network,), shares=one_each))
        at_rest = solver.linearise(rig)
        # Outputs x frequencies x electrodes.
        found = np.array([at_rest.response(drive, rig.pins, near(hz)) for drive in body.signals]).T
        own = [
            each @ balanced(lead, electrodes)
            for each, lead in zip(found, leads.values(), strict=True)
        ]
        signs = list(map(polarity_of, own))
        usual = 1 if sum(signs) >= 0 else -1
        gains = [
            _measure(gain[1] * usual * sign, each[1])
            for gain, sign, each in zip(own, signs, found, strict=True)
        ]
        return cls(
            rig,
            dict(zip(electrodes, body.signals, strict=True)),
            dict(zip(leads, gains, strict=True)),
            {lead: each[1] / gain for lead, each, gain in zip(leads, found, gains, strict=True)},
            dict(zip(leads, front_end.ideal_gains(one_each).T, strict=True)),
            dict(zip(leads, signs, strict=True)),
        )

    def errors(self, lead: str) -> Complexes:
        return np.asarray(self.weights[lead] - self.ideal[lead])

    def miswiring(self, lead: str) -> str:
        """What the output is, if its weights are closely those of another lead."""
        weights, electrodes = self.weights[lead], [*self.drives]
        if _is_like(weights, self.ideal[lead]):
            right = (n for n in self.weights if _is_like(self.weights[n], self.ideal[n]))
            is_turned = np.vdot(self.ideal[lead], weights).real < 0
            return mixed_polarity({n: self.polarities[n] for n in right}) * bool(is_turned)
        for name, other in _usual_leads(electrodes):
            if _is_like(weights, other):
                return f"the output carries {name}"
        return ""

    def describe(self, lead: str) -> str:
        worst = int(abs(self.errors(lead)).round(9).argmax())
        weight, due = self.weights[lead][worst], self.ideal[lead][worst]
        phase = f" at {np.angle(weight / due, deg=True):+.0f}°" * bool(
            due and abs(weight.imag) > abs(weight.real - due)
        )
        size = abs(weight) * np.sign(due) if phase else weight.real
        return (
            f"{[*self.drives][worst]} weighs {round(size, 3) + 0:g}{phase} where {due:.3g} is due"
        )


def explaining(errors: Complexes, effects: Mapping[str, Complexes]) -> list[str]:
    """The parts of which one alone, at another value, would take most of these errors away.

    Whatever its value, one part moves an output's weights along one line, so a nudge shows that
    line. The two sound resistors of a Wilson terminal move them as much, but in other directions.
    """
    sizes = {name: float(np.linalg.norm(effect)) for name, effect in effects.items()}
    largest = max(sizes.values(), default=0.0)

    def unexplained(name: str) -> float:
        along = abs(np.vdot(effects[name], errors)) / sizes[name] / np.linalg.norm(errors)
        return float(np.sqrt(max(1 - along**2, 0.0)))

    left = {name: unexplained(name) for name, size in sizes.items() if size > 1e-3 * largest}
    if (least := min(left.values(), default=1.0)) > _MOST_UNEXPLAINED:
        return []
    best = [name for name in left if left[name] <= least + _AS_GOOD]
    return [name for name in best if sizes[name] >= _WORTH_NAMING * max(sizes[n] for n in best)]


def _usual_leads(electrodes: Sequence[str]) -> Iterator[tuple[str, Floats]]:
    names = [standard_name(name) for name in electrodes]
    pairs = (f"{later}-{earlier}" for earlier, later in itertools.combinations(electrodes, 2))
    for name in (*LIMB_LEADS, *electrodes, *pairs):
        if (lead := lead_named(name)) and lead.keys() <= set(names):
            yield name, np.array([lead.get(each, 0.0) for each in names])
    for name, alone in zip(electrodes, np.eye(len(names)), strict=True):
        yield f"{name} alone, against the circuit's reference", alone


def _is_like(weights: Complexes, lead: Floats) -> bool:
    """But for a factor, of either sign."""
    sizes = np.linalg.norm(weights) * np.linalg.norm(lead)
    return bool(abs(np.vdot(lead, weights)) > _ALIKE * sizes)


def _measure(gain: complex, by_electrode: Complexes) -> complex:
    """An output that shows another lead than its own has next to no gain."""
    largest = complex(by_electrode[abs(by_electrode).argmax()])
    if abs(gain) >= max(_OF_ANOTHER_LEAD * abs(largest), _LEAST_GAIN):
        return complex(gain)
    return largest * np.sign(largest.real) if abs(largest.real) > _LEAST_GAIN else 1.0
