"""The parts that can move a net, so that each output of a circuit answers only for its own."""

from collections import defaultdict
from collections.abc import Collection, Iterable

from biohil.analog.netlist.model import GROUND, CircuitSource, Element, Netlist, nets_of
from biohil.analog.netlist.wiring import board_sources, fixed_volts


def upstream(netlist: Netlist, outputs: Collection[str]) -> list[set[str]]:
    """For each output, the names of its parts and chips.

    What leads to no output, such as a right-leg drive, acts through the body and counts for all.
    """
    graph = _Graph(netlist)
    own = [graph.behind(net) for net in outputs]
    everything = {name for e in netlist.elements for name in (e.name, e.chip)}
    return [parts | everything.difference(*own) for parts in own]


class _Graph:
    """A signal passes a plain part both ways, and an amplifier only from its inputs."""

    def __init__(self, netlist: Netlist) -> None:
        self._fixed = {GROUND, *fixed_volts(board_sources(netlist), ())}
        op_amps = {chip.name: chip for chip in netlist.chips if chip.output_pin}
        self._drivers = {dict(chip.pins)[chip.output_pin]: chip for chip in op_amps.values()}
        self._on: dict[str, list[Element]] = defaultdict(list)
        self._pieces: dict[str, list[str]] = defaultdict(list)
        for element in netlist.elements:
            if element.chip in op_amps:
                self._pieces[element.chip].append(element.name)
                continue
            for net in element.nodes:
                self._on[net].append(element)

    def behind(self, output: str) -> set[str]:
        parts: set[str] = set()
        seen, ahead = set(self._fixed), [output]
        for net in ahead:
            if net not in seen:
                seen.add(net)
                for names, nets in self._feeding(net):
                    parts.update(names)
                    ahead += nets
        return parts

    def _feeding(self, net: str) -> Iterable[tuple[list[str], Iterable[str]]]:
        if chip := self._drivers.get(net):
            return [([chip.name, *self._pieces[chip.name]], dict(chip.pins).values())]
        holders = [e for e in self._on[net] if _holds_against(e, self._fixed)]
        return [([e.name, e.chip], nets_of(e)) for e in holders or self._on[net]]


def _holds_against(element: Element, fixed: Collection[str]) -> bool:
    is_a_source = isinstance(element, CircuitSource) and element.kind == "V"
    return is_a_source and any(net in fixed for net in element.nodes)
