"""A circuit's chips, built again as they are at one temperature and on one board."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace

from biohil.analog.models.amplifiers import binding_of, units_of, within
from biohil.analog.models.drift import warmed
from biohil.analog.models.op_amp import OurChip, with_supply_rejection
from biohil.analog.models.placing import Binding, BoundUnit
from biohil.analog.models.spread import as_built
from biohil.analog.netlist.model import ROOM_C, Chip, CircuitSource, Element, Netlist
from biohil.analog.netlist.parts import copied, in_parallel


def with_figures(netlist: Netlist, celsius: float, values: Mapping[str, float]) -> Netlist:
    """Each piece keeps its name and its place, so that nothing else in the circuit moves."""
    chips: dict[str, Chip] = {}
    pieces: dict[str, Element] = {}
    is_typical = netlist.conditions.temperature_c == ROOM_C and not netlist.conditions.values
    for unit in units_of(netlist):
        binding = binding_of(unit, *(as_built(warmed(a, celsius), values) for a in within(unit)))
        if binding != unit.binding or not is_typical:
            built = _built(unit, binding, netlist)
            chips |= {chip.name: chip for chip in built.chips}
            pieces |= {e.name: e for e in (*built.elements, *_idle(unit, binding, netlist))}
    if not chips:
        return netlist
    return replace(
        netlist,
        elements=tuple(pieces.get(e.name, e) for e in netlist.elements),
        chips=tuple(_as(chip, chips.get(chip.name, chip)) for chip in netlist.chips),
    )


def _built(unit: BoundUnit, binding: Binding, netlist: Netlist) -> Netlist:
    copies = next(chip.copies for chip in netlist.chips if chip.unit is unit)
    chips, elements = unit.built(binding)
    in_use = {chip.name for chip in netlist.chips}
    built = Netlist(
        unit.name,
        tuple(in_parallel(elements, copies)),
        tuple(copied(chip, copies) for chip in chips if chip.name in in_use),
    )
    return with_supply_rejection(built, netlist.rest_v) if netlist.rest_v else built


def _as(old: Chip, new: Chip) -> Chip:
    """With what was learnt of it after it was built."""
    if isinstance(old, OurChip) and isinstance(new, OurChip):
        new = replace(new, part=old.part, straps=old.straps)
    return replace(new, unit=old.unit)


def _idle(unit: BoundUnit, binding: Binding, netlist: Netlist) -> Iterator[Element]:
    """The idle amplifiers of a package draw as much more as the last one in use does."""
    if (typical_a := unit.binding.sheet.quiescent_a) == binding.sheet.quiescent_a:
        return
    part = next(c.part for c in netlist.chips if isinstance(c, OurChip) and c.unit is unit)
    idle = re.compile(rf"{re.escape(part)}(\.Iidle|[A-Z]\.Iq)")
    in_use = {f"{chip.name}.Iq" for chip in netlist.chips}
    for e in netlist.elements:
        is_idle = e.name not in in_use and idle.fullmatch(e.name)
        if is_idle and isinstance(e, CircuitSource) and isinstance(e.law, float):
            yield replace(e, law=e.law * binding.sheet.quiescent_a / typical_a)
