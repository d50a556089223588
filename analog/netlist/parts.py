"""The values on a board that a designer chooses, and that a factory misses by a little."""

from collections.abc import Mapping
from dataclasses import replace

from biohil.analog.netlist.model import Element, Netlist, Passive, Source


def value_of(element: Element) -> float | None:
    if isinstance(element, Passive):
        return element.value
    return element.law if isinstance(element, Source) and isinstance(element.law, float) else None


def parts_of(netlist: Netlist) -> dict[str, Passive | Source]:
    """Resistors, capacitors, inductors and DC sources, outside the chips' models."""
    return {
        element.name: element
        for element in netlist.elements
        if isinstance(element, Passive | Source)
        and not element.chip
        and value_of(element) is not None
    }


def with_values(netlist: Netlist, values: Mapping[str, float]) -> Netlist:
    def changed(element: Element) -> Element:
        if isinstance(element, Passive):
            return replace(element, value=values[element.name])
        assert isinstance(element, Source)
        return replace(element, law=values[element.name])

    return replace(
        netlist, elements=tuple(changed(e) if e.name in values else e for e in netlist.elements)
    )
