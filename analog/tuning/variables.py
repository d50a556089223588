"""What may be changed on a board: one part, or matched ones together, within a sensible range."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from biohil.analog.bench.frequency import Analyser
from biohil.analog.bench.measure import solved
from biohil.analog.front_end import FrontEnd
from biohil.analog.netlist.model import Passive
from biohil.analog.netlist.parts import parts_of, with_values
from biohil.analog.tuning import matching
from biohil.analog.tuning.channels import across_channels
from biohil.analog.tuning.series import values_of
from biohil.core.signals import Floats

Values = Mapping[str, float]  # by part, as they are written: before any m= or temperature

RANGES = {"R": (10.0, 470e6), "C": (1e-12, 100e-6)}
USUAL_RANGES = {"R": (1e3, 10e6), "C": (22e-12, 22e-6)}  # beyond them, parasitics or size hurt
_OFF_ITS_NULL = 0.1
_LEAST_BIAS_OHM = 1e6
LEAST_LEAD_OHM = 10e3  # a resistor in an electrode's lead limits the current through the patient


@dataclass(frozen=True)
class Variable:
    parts: tuple[str, ...]
    kind: str
    value: float
    low: float
    high: float
    counterpart_value: float | None  # that would match the parts in like places, if it differs
    is_in_a_lead: bool  # a resistor on an electrode, or a capacitor at most one resistor from it

    def on_sale(self, series: Sequence[str]) -> Floats:
        values = values_of(*series)
        return values[(self.low <= values) & (values <= self.high)]

    def at(self, value: float) -> dict[str, float]:
        is_changed = not math.isclose(value, self.value, rel_tol=1e-6)
        return dict.fromkeys(self.parts if is_changed else (), value)


def changed(design: FrontEnd, values: Values) -> FrontEnd:
    """Another design, as `front_end.parts` would give it, and not a board built from this one."""
    parts = parts_of(design.netlist)
    actual = {name: value * getattr(parts[name], "factor", 1.0) for name, value in values.items()}
    return design.rewired(lambda netlist: with_values(netlist, actual))


def variables_of(analyser: Analyser) -> list[Variable]:
    """The board's resistors and capacitors, less those that are fixed or matched with one."""
    design = analyser.front_end
    parts = [
        part
        for part in parts_of(design.netlist).values()
        if isinstance(part, Passive) and part.kind in RANGES and part.value > 0
    ]
    electrodes = list(design.electrodes.values())
    pairs = matching.counterparts(design.netlist, parts, electrodes)
    unpaired = [part for part in parts if not any(part in pair for pair in pairs)]
    pairs += matching.balanced(unpaired, lambda values: _rejection_db(analyser, values))
    pairs = [*across_channels(design, parts), *pairs]
    groups = _groups(parts, (pair for pair in pairs if matching.are_equal(*pair)))
    unequal = [pair for pair in pairs if not matching.are_equal(*pair)]
    others = {a: b.value for pair in unequal for a, b in (pair, pair[::-1])}
    legs = matching.twin_t_legs(parts)
    others |= {leg: null for leg, null in legs if abs(leg.value / null - 1) > _OFF_ITS_NULL}
    leads = {*electrodes, design.reference or "0"} - {"0"}
    in_series = (p for p in parts if p.kind == "R" and p.value < _LEAST_BIAS_OHM)
    inputs = {n for p in in_series if set(electrodes) & set(p.nodes) for n in p.nodes} - {"0"}
    nets = {"R": leads, "C": {*electrodes, *inputs}}
    return [
        _variable(group, others.get(group[0]), not nets[group[0].kind].isdisjoint(group[0].nodes))
        for group in groups
        if design.fixed_parts.isdisjoint(part.name for part in group)
    ]


def _groups(parts: Sequence[Passive], pairs: Iterable[matching.Pair]) -> list[tuple[Passive, ...]]:
    group_of = {part: frozenset([part]) for part in parts}
    for one, other in pairs:
        joined = group_of[one] | group_of[other]
        group_of |= dict.fromkeys(joined, joined)
    return [tuple(p for p in parts if p in group) for group in dict.fromkeys(group_of.values())]


def _variable(group: Sequence[Passive], counterpart: float | None, in_a_lead: bool) -> Variable:
    first = group[0]
    value, (low, high) = first.value / first.factor, RANGES[first.kind]
    return Variable(
        tuple(part.name for part in group),
        first.kind,
        value,
        min(LEAST_LEAD_OHM if in_a_lead and first.kind == "R" else low, value),
        max(high, value),
        counterpart / first.factor if counterpart else None,
        in_a_lead,
    )


def _rejection_db(analyser: Analyser, values: Mapping[str, float]) -> float:
    design = analyser.front_end
    nudged = replace(design, netlist=with_values(design.netlist, values))
    again = Analyser(nudged, analyser.setup, analyser.solver)
    found = solved(lambda: again.cmrr_db(analyser.setup.mains_hz, fixture=False, balanced=True))
    return found if isinstance(found, float) else -np.inf
