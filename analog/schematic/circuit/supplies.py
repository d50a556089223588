"""Ground, and the voltage of each supply. Something must state a voltage: none is guessed."""

import math
from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from typing import NamedTuple

from biohil.analog.netlist.model import GROUND, CircuitSource
from biohil.analog.netlist.wiring import fixed_volts
from biohil.analog.schematic.circuit import names
from biohil.analog.schematic.circuit.board import Board
from biohil.analog.schematic.circuit.components import CONDUCTS_DC, Kind
from biohil.analog.schematic.circuit.regulators import set_by_divider
from biohil.core.errors import InputError

_FILTER_OHM = 1e3  # a supply reaches a rail through no more than this
_TIE_OHM = 10.0  # and a second ground reaches the first
_FROM_OUTSIDE = (Kind.CONNECTOR, Kind.UNKNOWN, Kind.REGULATOR, Kind.JUMPER)


class Supply(NamedTuple):
    volts: float
    why: str  # what states it; empty where the scenario does


def propose_ground(board: Board) -> str | None:
    """Of the nets that are named so, the one that the amplifiers stand on."""
    pins = [net for amplifier in board.amplifiers for net in amplifier.ends]
    lowest = {amplifier.nets.get("vneg") for amplifier in board.amplifiers}

    def rank(net: str) -> tuple[bool, bool, bool, bool, int]:
        is_near = net in pins or any(end in pins for part in board.on(net) for end in part.ends)
        is_usual = board.is_named(net, names.USUAL_GROUND)
        is_a_rail = board.is_named(net, names.NEGATIVE)  # VSS is ground only if nothing else is
        return is_near, is_usual, not is_a_rail, net in lowest, len(board.on(net))

    named = [net for net in board.nets if board.is_named(net, names.GROUND)]
    named = named or [
        net
        for net in board.nets
        if names.is_named(board.pin_names(net).values(), names.USUAL_GROUND)
    ]
    undriven = [net for net in named if net not in board.drivers]
    return max(undriven or named, key=rank, default=None)


def guess_ground(board: Board) -> str:
    """Where none is named: the middle of a split supply, or else the lowest rail."""
    rails = {net for amplifier in board.amplifiers for net in amplifier.rails}
    feeds = [each for each in board.all(Kind.CONNECTOR, Kind.DC_SOURCE) if rails & {*each.ends}]
    middles = [
        net
        for net in board.nets
        if net not in rails and net not in board.drivers and len(board.on(net)) > 3
        if len({end for each in feeds if net in each.ends for end in each.ends} & rails) > 1
    ]
    lowest = [each.nets["vneg"] for each in board.amplifiers if "vneg" in each.nets]
    return max(middles or lowest or board.nets, key=lambda net: len(board.on(net)), default="")


class Supplies:
    def __init__(self, board: Board, given: Mapping[str, float]) -> None:
        self._board = board
        self.fed = {
            board.find(name, f"front_end.supplies_v.{name}"): Supply(volts, "")
            for name, volts in given.items()
        }
        if GROUND in self.fed:
            raise InputError("front_end.supplies_v: ground is at 0 V, and cannot be a supply")
        self.rails = {net for amplifier in board.amplifiers for net in amplifier.rails}
        self.sources = [
            each for each in board.all(Kind.DC_SOURCE) if not {*each.ends} <= {GROUND, *self.fed}
        ]
        self._held = self._held_by_sources()
        for stated in (
            self._by_regulators,
            self._by_names,
            self._by_pins,
            self._by_dividers,
            self._by_switches,
            self._by_inverters,
        ):
            for net, supply in stated():
                if net not in self.volts and net not in board.drivers:
                    self.fed[net] = supply

    @property
    def volts(self) -> dict[str, float]:
        """Of every net that no signal can move."""
        return self._held | {net: supply.volts for net, supply in self.fed.items()}

    @property
    def steady(self) -> set[str]:
        """Those, and the nets that would be among them if their volts were known."""
        board = self._board
        named = (net for net in board.nets if self._is_named_as_one(net))
        references = Counter(each.nets["ref"] for each in board.amplifiers if "ref" in each.nets)
        shared = (
            net for net, count in references.items() if count > 1 and self.is_unstated(net, ())
        )
        halves = (each.ends[0] for each in board.all(Kind.SPLITTER))
        return {*self.volts, *halves, *shared, *({*self.rails, *named} - board.drivers.keys())}

    def rail_v(self, net: str) -> float | None:
        """Of the supply that it is on, or behind a filter from."""
        volts = self.volts
        near = self._board.reach(net, volts.__contains__, (Kind.RESISTOR, Kind.COIL))
        sources = (n for n, ohm in near.items() if n in volts and ohm <= _FILTER_OHM)
        return (
            volts[net] if net in volts else next((volts[n] for n in sources if n != GROUND), None)
        )

    def is_unstated(self, net: str, ports: Collection[str]) -> bool:
        """Whether it needs a voltage from outside, which nothing gives."""
        board, volts = self._board, self.volts
        if net in volts or net in board.drivers or board.on(net, Kind.DC_SOURCE, Kind.BLOCK):
            return False
        if any(each.ends[0] == net for each in board.on(net, Kind.SPLITTER)):
            return False
        if any(each.ends[:2] == [GROUND, net] for each in board.on(net, Kind.SPLITTER)):
            return False  # it mirrors the other rail
        setters = {*volts, *board.drivers} - {GROUND}
        near = board.reach(net, {*volts, *board.drivers}.__contains__, CONDUCTS_DC)
        if near.get(GROUND, math.inf) <= _TIE_OHM:
            return False
        if net in self.rails:
            is_filtered = any(near[n] <= 2 * _FILTER_OHM for n in setters & near.keys())
            return not (
                is_filtered or any(board.on(n, Kind.DC_SOURCE) for n in near.keys() - {GROUND})
            )
        is_a_reference = any(each.nets.get("ref") == net for each in board.on(net, Kind.AMPLIFIER))
        is_a_reference |= bool(board.on(net, Kind.UNKNOWN)) and names.is_named(
            board.pin_names(net).values(), names.LEVEL_PIN
        )
        if not (self._is_named_as_one(net) or (is_a_reference and net not in ports)):
            return False
        beside = {end for part in board.on(net, *CONDUCTS_DC) for end in part.ends} - {net}
        if board.on(net, *_FROM_OUTSIDE):
            return setters.isdisjoint(beside)
        return setters.isdisjoint(near) and GROUND not in near

    def _is_named_as_one(self, net: str) -> bool:
        board = self._board
        is_named = board.is_named(net, names.SUPPLY, names.MID_SUPPLY, names.GROUND)
        is_named |= any(map(names.stated_volts, board.captions(net)))
        is_a_port = board.is_named(net, names.ELECTRODE, names.INPUT)
        return is_named or (board.has_power_symbol(net) and net in self.rails and not is_a_port)

    def _held_by_sources(self) -> dict[str, float]:
        given = [CircuitSource(n, (n, GROUND), "V", each.volts) for n, each in self.fed.items()]
        drawn = [
            CircuitSource(each.name, tuple(each.nets.values()), "V", each.value)
            for each in self.sources
        ]
        return fixed_volts([*given, *drawn], ())

    def _by_regulators(self) -> Iterator[tuple[str, Supply]]:
        for regulator in self._board.all(Kind.REGULATOR):
            if regulator.value and "feedback" not in regulator.nets:
                out, ground = regulator.nets["out"], regulator.nets["ground"]
                if GROUND in (out, ground) and out != ground:
                    net, sign = (out, 1) if ground == GROUND else (ground, -1)
                    yield net, Supply(sign * regulator.value, f"from {regulator.described}")

    def _by_dividers(self) -> Iterator[tuple[str, Supply]]:
        for each in self._board.all(Kind.REGULATOR):
            if "feedback" in each.nets and (found := set_by_divider(each, self._board)):
                yield found[0], Supply(found[1], f"from {each.described} and its divider")

    def _by_names(self) -> Iterator[tuple[str, Supply]]:
        """The nets that come from outside go first, so that a filter or a divider stays one."""
        board = self._board
        stated = {
            net: volts.pop()
            for net in board.nets
            if len(volts := set(filter(None, map(names.stated_volts, board.captions(net))))) == 1
        }
        for net in sorted(stated, key=lambda n: (not board.on(n, *_FROM_OUTSIDE), -abs(stated[n]))):
            if net in self.rails or board.on(net, *_FROM_OUTSIDE):
                is_fed = self.rail_v(net) == stated[net]
            else:
                near = board.reach(net, self.volts.__contains__, (Kind.RESISTOR,))
                is_fed = GROUND in near and any(
                    self.volts.get(n, 0) / stated[net] > 1 for n in near
                )
            if not is_fed:
                label = next(filter(names.stated_volts, board.captions(net)))
                is_spelt_so = label == board.spelling(net, names.SUPPLY)
                yield net, Supply(stated[net], "by its name" + f" {label}" * (not is_spelt_so))

    def _by_pins(self) -> Iterator[tuple[str, Supply]]:
        for net in self._board.nets:
            pins = self._board.pin_names(net)
            stated = {volts: pin for pin in pins if (volts := names.stated_volts(pins[pin]))}
            if len(stated) == 1:
                volts, pin = stated.popitem()
                yield net, Supply(volts, f"by the name of the pin {pin}")

    def _by_inverters(self) -> Iterator[tuple[str, Supply]]:
        for pump in (each for each in self._board.all(Kind.REGULATOR) if not each.value):
            volts = self.rail_v(pump.nets["in"]) if "in" in pump.nets else None
            if volts and pump.nets["ground"] == GROUND:
                yield pump.nets["out"], Supply(-volts, f"from {pump.described}")

    def _by_switches(self) -> Iterator[tuple[str, Supply]]:
        """A board is measured with its power on. Of several poles, nothing says which is which."""
        volts, amplifiers = self.volts, self._board.amplifiers
        for switch in (each for each in self._board.all(Kind.JUMPER) if len(each.ends) <= 3):
            sources = [volts[net] for net in switch.ends if volts.get(net)]
            role = "vneg" if sum(sources) < 0 else "vpos"
            rails = {each.nets.get(role, "") for each in amplifiers}.intersection(switch.ends)
            if len(sources) == len(rails) == 1 and self.is_unstated(rail := rails.pop(), ()):
                yield rail, Supply(sources[0], f"through {switch.name}, taken as on")
