"""A flat circuit as its designer would draw it: whole chips, each with the parts around it."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from biohil.analog.netlist.model import GROUND, CircuitSource, Device, Element, Netlist, Passive
from biohil.analog.netlist.pins import rails_of
from biohil.analog.netlist.wiring import board_sources, fixed_volts

_DEVICE_PINS = {"Q": "CBES", "J": "DGS", "M": "DGSB"}
_OUTPUT = re.compile(r".*out.*|hpdrive|rld|sw|[CD]", re.I)


class Terminal(NamedTuple):
    name: str
    net: str
    is_output: bool = False


@dataclass(frozen=True)
class Symbol:
    name: str
    kind: str  # SPICE's letter, "op-amp" or "chip"
    value: float | str
    terminals: tuple[Terminal, ...]
    supplies: tuple[str, ...] = ()  # a chip's positive and negative

    @property
    def nets(self) -> list[str]:
        return [terminal.net for terminal in self.terminals]

    @property
    def outputs(self) -> list[str]:
        return [terminal.net for terminal in self.terminals if terminal.is_output]


@dataclass(frozen=True)
class Stage:
    core: Symbol | None  # a chip or a transistor
    parts: tuple[Symbol, ...]  # of two terminals

    @property
    def symbols(self) -> tuple[Symbol, ...]:
        return (self.core, *self.parts) if self.core else self.parts


@dataclass(frozen=True)
class Diagram:
    stages: tuple[Stage, ...]  # in the signal's order
    rails: frozenset[str]  # ground, and the nets that a source holds
    ports: Mapping[str, str]  # what each is, by its net
    dc_v: Mapping[str, float]

    @property
    def symbols(self) -> list[Symbol]:
        return [each for stage in self.stages for each in stage.symbols]

    def named(self, names: Iterable[str]) -> list[str]:
        """The symbols that these parts are, or lie within: U1 for U1.A3."""
        drawn = {symbol.name for symbol in self.symbols}
        found = (
            next((outer for outer in _outward(name) if outer in drawn), None) for name in names
        )
        return list(dict.fromkeys(filter(None, found)))


def _outward(name: str) -> Iterator[str]:
    while name:
        yield name
        name = name.rpartition(".")[0]


def diagram_of(netlist: Netlist, inputs: Collection[str], ports: Mapping[str, str]) -> Diagram:
    supplies = [each for each in board_sources(netlist) if isinstance(each.law, float)]
    rails = frozenset(fixed_volts(supplies, ()))
    plain = (e for e in netlist.board if e.nodes and not (e.kind == "V" and rails >= {*e.nodes}))
    symbols = [*chip_symbols(netlist), *map(_part, plain)]
    cores = [each for each in symbols if len(each.terminals) != 2 or each.kind == "chip"]
    parts = [each for each in symbols if len(each.terminals) == 2 and each.kind != "chip"]
    owners = _owners(cores, parts, rails)
    stages = [
        Stage(core, tuple(part for part in parts if owners.get(part) is core))
        for core in (*_in_order(cores, symbols, inputs, rails), None)
    ]
    nets = dict.fromkeys(net for each in symbols for net in (*each.nets, *each.supplies))
    dc_v = {net: netlist.rest_v[net] for net in nets if net != GROUND and net in netlist.rest_v}
    return Diagram(tuple(each for each in stages if each.core or each.parts), rails, ports, dc_v)


def chip_symbols(netlist: Netlist) -> Iterator[Symbol]:
    units = defaultdict(list)
    for chip in netlist.chips:
        units[chip.unit.name if chip.unit else chip.name].append(chip)
    for name, stages in units.items():
        first, supplies = stages[0], rails_of(stages[0], netlist)
        if len(stages) == 1 and first.output_pin and len(first.pins) <= 5:
            nets = dict(first.pins)
            others = (n for p, n in first.pins if p not in (first.plus_pin, first.output_pin))
            inputs = list(others)
            for rail in supplies:
                inputs.remove(rail)
            pins = ("-", inputs[0]), ("+", nets[first.plus_pin]), ("out", nets[first.output_pin])
            kind, terminals = "op-amp", _terminals(pins)
        else:
            named = first.unit.pins if first.unit else first.pins
            kind, terminals = "chip", _terminals(pin for pin in named if not _feeds(pin, supplies))
        yield Symbol(name, kind, first.model, terminals, supplies)


def _feeds(pin: tuple[str, str], supplies: Collection[str]) -> bool:
    return pin[0] in ("vpos", "vneg") and pin[1] in supplies


def _terminals(pins: Iterable[tuple[str, str]]) -> tuple[Terminal, ...]:
    return tuple(Terminal(name, net, bool(_OUTPUT.fullmatch(name))) for name, net in pins)


def _part(element: Element) -> Symbol:
    names = _DEVICE_PINS.get(element.kind, "1234")
    terminals = _terminals(zip(names, element.nodes, strict=False))
    value: float | str = ""
    if isinstance(element, Passive):
        value = element.value
    elif isinstance(element, Device) and element.model and element.kind != "D":
        value = element.model.type
    elif isinstance(element, CircuitSource):
        value = element.law if isinstance(element.law, float) else ""
        if sensed := [net for net in dict.fromkeys(element.senses) if net not in element.nodes]:
            driven = zip(("out+", "out-"), element.nodes, strict=True)
            terminals = _terminals([*(("in", net) for net in sensed), *driven])
    return Symbol(element.name, element.kind, value, terminals)


def _owners(
    cores: list[Symbol], parts: list[Symbol], rails: Collection[str]
) -> dict[Symbol, Symbol]:
    """A part goes with the nearest input. If it leads to none, with the output that drives it."""
    on = _by_net(parts)
    driven = {net for core in cores for net in core.outputs}
    owners: dict[Symbol, Symbol] = {}
    for of_outputs in (False, True):
        pins = ((pin, core) for core in cores for pin in core.terminals)
        ahead = [(pin.net, core) for pin, core in pins if pin.is_output == of_outputs]
        seen = {*rails, *(() if of_outputs else driven)}
        for net, core in ahead:
            if net not in seen:
                seen.add(net)
                for part in (part for part in on[net] if part not in owners):
                    owners[part] = core
                    ahead += ((beyond, core) for beyond in part.nets)
    return owners


def _in_order(
    cores: list[Symbol], symbols: list[Symbol], inputs: Collection[str], rails: Collection[str]
) -> list[Symbol]:
    """As the signal meets them. Those that it never meets, such as a reference's buffer, follow."""
    on, are_cores = _by_net(symbols), set(cores)
    driven = {net for core in cores for net in core.outputs}

    def met_from(starts: Collection[str]) -> dict[Symbol, None]:
        met, ahead, seen = dict[Symbol, None](), list(starts), set(rails)
        for net in ahead:
            for each in on[net] if net not in seen else ():
                if each not in are_cores:
                    ahead += (beyond for beyond in each.nets if beyond not in driven)
                elif net not in each.outputs:
                    met[each] = None
                    ahead += each.outputs
            seen.add(net)
        return met

    met = sorted(met_from(inputs), key=lambda core: -len(met_from(core.outputs).keys() - {core}))
    return list(dict.fromkeys([*met, *cores]))


def _by_net(symbols: list[Symbol]) -> dict[str, list[Symbol]]:
    on = defaultdict(list)
    for symbol in symbols:
        for net in symbol.nets:
            on[net].append(symbol)
    return on
