"""The author's own patient and test sources, in whose place the testbed puts its body.

Cut at the ports, the supplies and whatever amplifies, a netlist falls into *networks* of plain
parts. One that holds a signal, and feeds an input from the side, is a patient.
"""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace

from biohil.analog.netlist.expression import Current, Time, at_start, walk
from biohil.analog.netlist.model import (
    GROUND,
    CircuitSource,
    Device,
    Element,
    Netlist,
    Passive,
    nets_of,
)
from biohil.analog.netlist.topology import Islands
from biohil.analog.netlist.wiring import board_sources, fixed_volts, lines_to_add
from biohil.core.errors import InputError, warn

_AT_HZ = 10.0
_BIAS_OHM = 1e6  # from here on, a path to an input biases it, and is no electrode
_TISSUE_OHM = 5e3  # no front-end loads an input with less


@dataclass(frozen=True)
class _Part:
    name: str
    nets: frozenset[str]
    element: Element | None  # None for a chip
    is_signal: bool
    is_plain: bool  # it amplifies nothing of the circuit's

    @property
    def siemens(self) -> complex:
        match self.element:
            case Passive(kind="R", value=ohm):
                return 1 / ohm
            case Passive(kind="C", value=farad):
                return 2j * math.pi * _AT_HZ * farad
            case CircuitSource(kind="I", is_signal=False) | Device():
                return 0.0
        return 1.0

    @property
    def is_source(self) -> bool:
        return isinstance(self.element, CircuitSource)


def without_patient(
    netlist: Netlist,
    inputs: Sequence[str],
    reference: str | None,
    outputs: Collection[str],
    omitted: Sequence[str],
) -> tuple[Netlist, float]:
    """The circuit alone, and the DC level at which the author held its inputs."""
    survey = _Survey(netlist, inputs, reference, outputs)
    gone: list[_Part] = []
    doubtful: list[_Part] = []
    third = None
    for network in filter(survey.is_patient, survey.networks):
        if not (ties := survey.ties(network)):
            gone += network
            continue
        gone += [part for part in network if survey.is_test_source(part)]
        rest = [part for part in network if part not in ties and part not in gone]
        doubtful += rest if survey.electrodes(rest) else []
        third = third or survey.third_electrode(network, ties)
    gone += [part for part in survey.parts if survey.is_test_source(part) and part not in gone]
    doubtful += survey.remains_of(gone + doubtful)
    level_v = survey.level_v(gone + doubtful)
    settings = {"reference": third} if third and reference is None else {}
    if doubtful:
        names = [part.name for part in survey.parts if part in gone or part in doubtful]
        level = {"common_mode_v": level_v} if level_v and not (settings or reference) else {}
        raise InputError(
            f"{netlist.title}: {', '.join(names)} look like your own patient or test bench, which"
            f" would load biohil's; {lines_to_add(omit=[*omitted, *names], **settings, **level)}"
        )
    if gone:
        names_gone = ", ".join(part.name for part in survey.parts if part in gone)
        are_sources = all(part.is_source for part in gone)
        what = "the sources on its inputs" if are_sources else "the parts of its own patient"
        driven = f"; if the circuit drives the body, {lines_to_add(**settings)}" if settings else ""
        warn(f"{netlist.title}: {what} ({names_gone}) are replaced by biohil's body model{driven}")
    kept = netlist.without({part.name for part in gone})
    _warn_of_electrodes(kept, inputs)
    return _quietened(kept, survey, omitted), level_v


def _warn_of_electrodes(netlist: Netlist, inputs: Sequence[str]) -> None:
    """Each input leads only into a resistor with a capacitor across it."""
    links = [[e for e in netlist.board if net in e.nodes] for net in inputs]
    ends = [{n for e in each for n in e.nodes} - {*inputs} for each in links]
    are_pairs = all(sorted(e.kind for e in each) == ["C", "R"] for each in links)
    if len(inputs) == 2 and are_pairs and all(len(end) == 1 and GROUND not in end for end in ends):
        names = ", ".join(e.name for each in links for e in each)
        warn(
            f"{netlist.title}: {names} look like your own electrodes, in series with biohil's;"
            f" if they are, {lines_to_add(inputs=[min(end) for end in ends])}"
        )


def _quietened(netlist: Netlist, survey: "_Survey", omitted: Sequence[str]) -> Netlist:
    """A test source in series with a lead must stay, or the lead would be open."""
    in_series = set()
    for source in filter(lambda source: source.is_signal, board_sources(netlist)):
        where = f"{source.origin}: {source.name}"
        if source.kind == "V" and set(source.nodes) & survey.inputs:
            in_series.add(source.name)
            warn(f"{where} is in series with an input, so it is held at its DC level")
        elif names := survey.loosely_coupled(source.name):
            warn(
                f"{where} stays in the circuit, and reaches an input; if it"
                f" is your own patient, {lines_to_add(omit=[*omitted, *names])}"
            )
        elif all(net == GROUND or len(survey.on[net]) > 1 for net in source.nodes):
            warn(f"{where} stays in the circuit: it is not on an input")
    elements = (
        replace(e, law=at_start(e.law))
        if isinstance(e, CircuitSource) and e.name in in_series
        else e
        for e in netlist.elements
    )
    return replace(netlist, elements=tuple(elements))


class _Survey:
    def __init__(
        self, netlist: Netlist, inputs: Sequence[str], third: str | None, outputs: Collection[str]
    ) -> None:
        self.inputs, self._third = set(inputs), third
        sources = board_sources(netlist)
        self._volts = fixed_volts(sources, ends=self.inputs)
        steady = (source for source in sources if not _is_signal(source) and not source.senses)
        self._rails = fixed_volts(steady, ends=self.inputs).keys() - self.inputs
        self.parts = self._parts(netlist, sources, outputs)
        self.on: dict[str, list[_Part]] = defaultdict(list)
        for part in self.parts:
            for net in part.nets:
                self.on[net].append(part)
        self._cuts = {*self._rails, *inputs, *filter(None, [third])}
        active = (net for part in self.parts if not part.is_plain for net in part.nets)
        self._circuit = {*active, *outputs}
        self.networks = self._networks()

    def _parts(
        self, netlist: Netlist, sources: list[CircuitSource], outputs: Collection[str]
    ) -> list[_Part]:
        drawn = {source.name: source for source in sources}
        pieces = defaultdict(list)
        for element in netlist.elements:
            pieces[element.chip].append(element)
        found = []
        for e in (drawn.get(e.name, e) for e in netlist.board):
            own = [e, *pieces[e.name]]
            nets = {net for piece in own for net in nets_of(piece)} - {p.name for p in own[1:]}
            is_plain = self._is_plain(e) if isinstance(e, CircuitSource) else e.kind in "RCLD"
            found.append(_Part(e.name, frozenset(nets), e, _is_signal(e), is_plain))
        for chip in netlist.chips:  # a generator's model makes a signal, and needs no supply
            nets = {net for _, net in chip.pins}
            is_generator = any(map(_is_signal, pieces[chip.name]))
            is_generator &= nets.isdisjoint({*self._rails, *outputs} - {GROUND})
            found.append(_Part(chip.name, frozenset(nets), None, is_generator, is_generator))
        return found

    def _is_plain(self, source: CircuitSource) -> bool:
        """It follows nothing but its own voltage, or the author's other sources."""
        others = set(source.senses) - set(source.nodes if source.kind == "I" else ())
        senses_current = any(isinstance(term, Current) for term in walk(source.law))
        return not senses_current and all(n in self._volts and n not in self.inputs for n in others)

    def _networks(self) -> list[list[_Part]]:
        islands, networks = Islands(), defaultdict(list)
        plain = [part for part in self.parts if part.is_plain]
        for part in plain:
            islands.join([f"part {part.name}", *(part.nets - self._cuts - self._circuit)])
        for part in plain:
            networks[islands.of(f"part {part.name}")].append(part)
        return list(networks.values())

    def is_patient(self, network: list[_Part]) -> bool:
        fed = self._inputs_of(self.electrodes(network))
        is_between = len(fed) > 1 and any(_kind(part) == "V" for part in network)
        if not (is_between or any(part.is_signal for part in network)):
            return False
        if fed:
            return all(self._reaches_the_circuit(net, network) for net in fed)
        # Mains that reaches the body at its third electrode, and sets no level.
        levels = (self._volts.get(net) for part in network if part.is_source for net in part.nets)
        is_on_third = any(self._third in part.nets for part in network)
        return is_on_third and self._third not in self._volts and not any(levels)

    def is_test_source(self, part: _Part) -> bool:
        """Straight on an input, and not in series with it as an ammeter is."""
        if not (part.is_source and part.is_plain and (fed := self._inputs_of([part]))):
            return False
        is_held = all(net in self._volts or net in self.inputs for net in part.nets)
        if is_held and part.element and part.element.kind == "V":
            return True
        return part.is_signal and all(self._reaches_the_circuit(net, [part]) for net in fed)

    def electrodes(self, parts: list[_Part]) -> list[_Part]:
        """Those on an input that, with the parts in parallel, conduct as an electrode does."""
        links = [part for part in parts if part.nets & self.inputs]
        return [
            part
            for part in links
            if abs(sum(p.siemens for p in links if p.nets == part.nets)) > 1 / _BIAS_OHM
        ]

    def ties(self, network: list[_Part]) -> list[_Part]:
        """Its parts that may be the board's: those that join the circuit, or bias an input."""
        electrodes = self.electrodes(network)
        return [
            part
            for part in network
            if part.nets & (self._circuit - self._cuts)
            or (part.nets & self.inputs and part not in electrodes and _kind(part) == "R")
        ]

    def loosely_coupled(self, source: str) -> list[str]:
        """The parts of its network, if that ends on an input and nowhere else in the circuit."""
        (network,) = [n for n in self.networks if source in (p.name for p in n)] or [[]]
        is_apart = not any(part.nets & (self._circuit - self._cuts) for part in network)
        is_coupled = self._inputs_of(network) and not self.electrodes(network)
        return [part.name for part in network] if is_apart and is_coupled else []

    def third_electrode(self, network: list[_Part], ties: list[_Part]) -> str | None:
        """The one net through which the circuit reaches that patient."""
        inner = (part for part in network if part not in ties)
        body = {net for part in inner for net in part.nets} - self._cuts
        nets = {net for part in ties if not part.nets & self.inputs for net in part.nets & body}
        return nets.pop() if len(nets) == 1 and nets.isdisjoint(self._volts) else None

    def remains_of(self, patient: list[_Part]) -> list[_Part]:
        """Its tissue and electrodes that end on ground or a supply, and so lie apart from it."""
        idle = [
            network
            for network in self.networks
            if patient and not any(p in patient or p.is_source for p in network)
            if self.electrodes(network) and not self.ties(network)
        ]
        behind = self._inputs_of(p for p in self.electrodes(patient) if not p.is_source)
        bare = self.inputs - self._inputs_of(patient) if behind else set()
        shapes = [sorted(abs(part.siemens) for part in network) for network in idle]
        return [
            part
            for network, shape in zip(idle, shapes, strict=True)
            if all(_kind(p) == "R" and abs(p.siemens) > 1 / _TISSUE_OHM for p in network)
            or (self._is_one_electrode(network, bare) and shapes.count(shape) == 1)
            for part in network
        ]

    def level_v(self, patient: list[_Part]) -> float:
        sources = [part for part in patient if part.is_source and part.nets & self.inputs]
        ends = [net for part in sources for net in sorted(part.nets) if net != GROUND]
        nets = self.inputs if sources and self.inputs <= self._volts.keys() else ends
        if levels := [self._volts[net] for net in nets if net in self._volts]:
            return sum(levels) / len(levels)
        # A floating body rests where its resistors pull it.
        pulls = [
            (abs(part.siemens), self._volts[net])
            for part in patient
            if _kind(part) == "R" and len(fixed := part.nets & self._volts.keys()) == 1
            for net in fixed
        ]
        held = [self._volts[net] for part in patient for net in part.nets & self._volts.keys()]
        if not pulls:
            return max(held, key=abs, default=0.0)
        return round(sum(s * v for s, v in pulls) / sum(s for s, _ in pulls), 9)

    def _is_one_electrode(self, network: list[_Part], bare: set[str]) -> bool:
        return self._inputs_of(network) <= bare and any(_kind(part) == "R" for part in network)

    def _inputs_of(self, parts: Iterable[_Part]) -> set[str]:
        return {net for part in parts for net in part.nets & self.inputs}

    def _reaches_the_circuit(self, start: str, without: list[_Part]) -> bool:
        seen, ahead, closed = {start}, [start], {part.name for part in without}
        while ahead:
            if (net := ahead.pop()) in self._circuit:
                return True
            beyond = {n for part in self.on[net] if part.name not in closed for n in part.nets}
            ahead += beyond - seen - self._cuts
            seen |= beyond
        return False


def _kind(part: _Part) -> str:
    return part.element.kind if part.element else ""


def _is_signal(element: Element) -> bool:
    return isinstance(element, CircuitSource) and (element.is_signal or Time() in walk(element.law))
