"""A circuit's bill of materials with its wiring, and what differs between two revisions of it."""

import hashlib
import itertools
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from biohil.analog.netlist.diagram import chip_symbols
from biohil.analog.netlist.expression import walk
from biohil.analog.netlist.model import (
    CircuitSource,
    Device,
    Element,
    Netlist,
    Noise,
    Passive,
    nets_of,
)
from biohil.analog.netlist.spelling import spelled

_EITHER_WAY, _IN_ORDER = " | ", " > "
_NAMED_BY_AN_EDITOR = re.compile(r"[NP]?\$?0*[1-9]\d*|/?(Net-|unconnected-).*", re.I)


class Part(NamedTuple):
    """As text, so that a result can keep it."""

    value: str  # as "4.7k"; a model's name is followed by a digest of its figures
    wiring: str  # its nets

    @property
    def pins(self) -> list[tuple[int, str]]:
        """The two ends of a resistor, a capacitor or an inductor have one number."""
        if _EITHER_WAY in self.wiring:
            return [(0, net) for net in self.wiring.split(_EITHER_WAY)]
        return list(enumerate(self.wiring.split(_IN_ORDER)))


Bill = Mapping[str, Part]


def bill_of(netlist: Netlist) -> dict[str, Part]:
    bill = {e.name: _part(e, netlist.conditions.temperature_c) for e in netlist.board}
    # One piece of our op-amps holds the board's supply voltage, which is no figure of theirs.
    modelled = [e for e in netlist.elements if e.chip and not e.name.endswith(".Bsupply")]
    for chip in chip_symbols(netlist):
        pieces = (e for e in modelled if f"{e.chip}.".startswith(f"{chip.name}."))
        wiring = _IN_ORDER.join([*chip.nets, *chip.supplies])
        bill[chip.name] = Part(f"{chip.value} {_digest(pieces)}", wiring)
    return bill


def _part(element: Element, celsius: float) -> Part:
    match element:
        case Passive():
            unheated = element.value / element.drift.factor(celsius)
            return Part(spelled(unheated), _EITHER_WAY.join(element.nodes))
        case CircuitSource(law=float() as level):
            value = spelled(level) + {"V": "V", "I": "A"}[element.kind]
        case _:
            value = f"{element.kind} {_digest([element])}"
    return Part(value, _IN_ORDER.join(nets_of(element)))


def _digest(elements: Iterable[Element]) -> str:
    figures = " ".join(f"{figure:.6g}" for element in elements for figure in _figures(element))
    return "#" + hashlib.sha256(figures.encode()).hexdigest()[:6]


def _figures(element: Element) -> Iterable[float]:
    match element:
        case Passive():
            return [element.value]
        case CircuitSource():
            return (term for term in walk(element.law) if isinstance(term, float))
        case Noise():
            return element.a_per_root_hz, element.corner_hz
        case Device(model=model):
            return (v for _, v in (*element.parameters, *(model.parameters if model else ())))


def differing(a: Bill, b: Bill) -> Iterator[tuple[str, str | None, str | None]]:
    """Each part that differs, as it is in both, with its nets if it has been wired anew."""
    in_b = _same_nets(a, b)

    def is_rewired(old: Part, new: Part) -> bool:
        return Counter((pin, in_b.get(net)) for pin, net in old.pins) != Counter(new.pins)

    for name in {**a, **b}:
        old, new = a.get(name), b.get(name)
        if not (old and new) or is_rewired(old, new):
            yield name, _with_nets(old), _with_nets(new)
        elif old.value != new.value:
            yield name, old.value, new.value


def _with_nets(part: Part | None) -> str | None:
    return part and f"{part.value} on {', '.join(net for _, net in part.pins)}"


def _same_nets(a: Bill, b: Bill) -> dict[str, str]:
    """A net is known by its label or, since editors number nets anew, by the pins it has kept."""
    shared = Counter(
        (old, new)
        for name in a
        if name in b
        for (pin, old), (other, new) in itertools.product(a[name].pins, b[name].pins)
        if pin == other
    )
    in_both = set.intersection(*({net for p in x.values() for _, net in p.pins} for x in (a, b)))
    in_b = {net: net for net in in_both if not _NAMED_BY_AN_EDITOR.fullmatch(net)}
    for old, new in sorted(shared, key=lambda nets: (-shared[nets], nets[0] != nets[1])):
        if old not in in_b and new not in in_b.values():
            in_b[old] = new
    return in_b
