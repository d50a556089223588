"""A design as it is under stated conditions: its supplies, its temperature, one board's values."""

from collections.abc import Mapping
from dataclasses import replace

from biohil.analog.models.amplifiers import amplifiers_of
from biohil.analog.models.rebuilding import with_figures
from biohil.analog.models.spread import bounds_of, figures_of
from biohil.analog.netlist.model import Conditions, Netlist, Passive
from biohil.analog.netlist.parts import OFFSET, value_of, with_offsets, with_values
from biohil.analog.netlist.warming import warmed
from biohil.analog.netlist.wiring import with_supplies

TEMPERATURE = "temperature_c"  # among a board's values
COLDEST_C, HOTTEST_C = -55.0, 150.0


def under(netlist: Netlist, conditions: Conditions) -> Netlist:
    """A board's parts have their values at the design's temperature, and drift from there."""
    design, values = netlist, conditions.values
    celsius = float(values.get(TEMPERATURE, conditions.temperature_c))
    if conditions.supplies_v != netlist.conditions.supplies_v:
        netlist = design = with_supplies(netlist, conditions.supplies_v)
    if celsius != design.conditions.temperature_c:
        netlist = warmed(netlist, celsius)
        values = _drifted(values, design, netlist)
    if netlist is not design or any("." in name for name in values):
        netlist = with_figures(netlist, celsius, values)
    if netlist is not design and (held := _offsets(design)):  # they rewired the old models
        netlist, values = netlist.without(held), {**held, **values}
    if any(name.endswith(OFFSET) for name in values):
        netlist = with_offsets(netlist)
    met = replace(conditions, temperature_c=celsius)
    return replace(with_values(netlist, values), conditions=met)


def bounds_beside_parts(netlist: Netlist) -> dict[str, tuple[float, float]]:
    """What else a board's values may name, with the least and the most of each."""
    figures = {
        f"{amplifier.name}.{key}": bounds_of(key)
        for amplifier in amplifiers_of(netlist)
        for key in figures_of(amplifier)
    }
    return {TEMPERATURE: (COLDEST_C, HOTTEST_C), **figures}


def _drifted(values: Mapping[str, float], design: Netlist, warm: Netlist) -> dict[str, float]:
    drawn, drifted = {e.name: value_of(e) for e in design.elements}, dict(values)
    for e in (e for e in warm.elements if e.name in values):
        if (was := drawn[e.name]) is not None and (now := value_of(e)) is not None:
            drifted[e.name] += (now - was) * (values[e.name] / was if isinstance(e, Passive) else 1)
    return drifted


def _offsets(netlist: Netlist) -> dict[str, float]:
    return {e.name: value_of(e) or 0.0 for e in netlist.board if e.name.endswith(OFFSET)}
