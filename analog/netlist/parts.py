"""The values on a board that a designer chooses, and that a factory misses by a little."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import replace

from biohil.analog.netlist.expression import Current, Expression, call, renamed, substituted
from biohil.analog.netlist.model import (
    ALONE,
    Chip,
    CircuitSource,
    Device,
    Element,
    Model,
    Netlist,
    Noise,
    Passive,
)
from biohil.analog.netlist.wiring import board_sources, fixed_volts

OFFSET = ".offset"  # after an op-amp's name

_MOST_PLACED = 256


def value_of(element: Element) -> float | None:
    match element:
        case Passive(value=value) | CircuitSource(law=float() as value):
            return value
    return None


def parts_of(netlist: Netlist) -> dict[str, Element]:
    """Resistors, capacitors, inductors and DC sources, outside the chips' models."""
    return {element.name: element for element in netlist.board if value_of(element) is not None}


def supplies_of(netlist: Netlist) -> dict[str, float]:
    """The volts of each DC source that stands on ground, or on another such."""
    sources = [s for s in board_sources(netlist) if s.kind == "V" and not s.name.endswith(OFFSET)]
    fixed = fixed_volts(sources, ()).keys()
    return {s.name: volts for s in sources if (volts := value_of(s)) and fixed >= set(s.nodes)}


def with_values(netlist: Netlist, values: Mapping[str, float]) -> Netlist:
    def changed(element: Element) -> Element:
        match element:
            case Passive() if element.name in values:
                return replace(element, value=values[element.name])
            case CircuitSource() if element.name in values:
                return replace(element, law=values[element.name])
            case Noise() if element.chip in values:  # that of a resistor with its own temperature
                ratio = (value_of(parts_of(netlist)[element.chip]) or 0.0) / values[element.chip]
                return replace(element, a_per_root_hz=element.a_per_root_hz * abs(ratio) ** 0.5)
        return element

    return replace(netlist, elements=tuple(map(changed, netlist.elements)))


def in_parallel(elements: Sequence[Element], copies: float) -> list[Element]:
    """Elements that do what so many copies of these would, side by side."""
    names = {element.name for element in elements}

    def of_one_copy(term: Expression) -> Expression:
        is_shared = isinstance(term, Current) and term.source in names
        return call("/", term, copies) if is_shared else term

    def multiplied(e: Element) -> Element:
        match e:
            case Passive():
                ratio = copies if e.kind == "C" else 1 / copies
                return replace(e, value=e.value * ratio, factor=e.factor * ratio)
            case CircuitSource():
                law = substituted(e.law, of_one_copy)
                return replace(e, law=call("*", copies, law) if e.kind == "I" else law)
            case Noise():
                return replace(e, a_per_root_hz=e.a_per_root_hz * copies**0.5)
            case Device(kind="S" | "W", model=Model() as model):
                ratios = dict.fromkeys(("ron", "roff"), 1 / copies) | {"it": copies, "ih": copies}
                scaled = tuple((key, v * ratios.get(key, 1.0)) for key, v in model.parameters)
                return replace(e, model=Model(model.type, scaled))
            case Device(model=Model()):
                own = dict(e.parameters)
                return replace(e, parameters=(*(own | {"m": own.get("m", 1) * copies}).items(),))
        return e

    return list(elements if copies == 1 else map(multiplied, elements))


def copied(chip: Chip, copies: float) -> Chip:
    return replace(chip, alone=tuple(in_parallel(chip.alone, copies)), copies=chip.copies * copies)


def with_offsets(netlist: Netlist) -> Netlist:
    """Give each op-amp a part at 0 V, such as `U1.offset`, that adds to its model's own offset."""
    op_amps = {chip.name: chip for chip in netlist.chips if chip.plus_pin}
    if any(name + OFFSET in parts_of(netlist) for name in op_amps):
        return netlist
    return netlist.without(op_amps).plus(*(e for chip in op_amps.values() for e in _offset(chip)))


def _offset(chip: Chip) -> Iterator[Element]:
    """The model is placed anew, since on the board its + input may share a net with other pins."""
    inner = chip.name + OFFSET
    nets = dict(chip.pins)
    yield CircuitSource(inner, (inner, nets[chip.plus_pin]), "V", 0.0, origin=chip.origin)
    yield from placed(chip, nets | {chip.plus_pin: inner})


_placed: dict[Hashable, tuple[Chip, list[Element]]] = {}


def placed(chip: Chip, nets: Mapping[str, str]) -> Iterator[Element]:
    """The pieces of its model, with its pins on these nets. Every board asks for the same ones."""
    if (key := (id(chip), *nets.items())) not in _placed:
        if len(_placed) >= _MOST_PLACED:
            _placed.clear()
        _placed[key] = chip, list(_place(chip, nets))  # held, so that no other chip gets its id
    return iter(_placed[key][1])


def _place(chip: Chip, nets: Mapping[str, str]) -> Iterator[Element]:
    def rename(name: str) -> str:
        is_inside = name.startswith(f"{ALONE}.")
        return chip.name + name.removeprefix(ALONE) if is_inside else nets.get(name, name)

    for element in chip.alone:
        if isinstance(element, CircuitSource):
            element = replace(element, law=renamed(element.law, rename))
        elif isinstance(element, Device):
            element = replace(element, controls=tuple(map(rename, element.controls)))
        nodes = tuple(map(rename, element.nodes))
        yield replace(
            element, name=rename(element.name), nodes=nodes, origin=chip.origin, chip=chip.name
        )
