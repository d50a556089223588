"""What a drawing shows of its ground, ports and supplies, where the scenario does not name them."""

from dataclasses import replace
from functools import cached_property

from biohil.analog.loading import CircuitSettings, part_value
from biohil.analog.ports import Ports, without_ground
from biohil.analog.schematic.circuit import inputs, names, outputs
from biohil.analog.schematic.circuit.board import Board
from biohil.analog.schematic.circuit.components import Kind
from biohil.analog.schematic.circuit.flow import Flow
from biohil.analog.schematic.circuit.own_spice import OwnSpice
from biohil.analog.schematic.circuit.path import AnalogPath
from biohil.analog.schematic.circuit.recognise import Recogniser
from biohil.analog.schematic.circuit.supplies import Supplies, guess_ground, propose_ground
from biohil.analog.schematic.drawing import Drawing
from biohil.core.errors import InputError

KEYS = ("inputs", "output", "reference", "ground")  # those that can be proposed

SAY_WHAT_IT_JOINS = "; if it is a switch, say in front_end.positions which pads it joins"

_LIKED = {
    "inputs": (names.ELECTRODE, names.INPUT),
    "output": (names.OUTPUT,),
    "reference": (names.THIRD_ELECTRODE,),
    "ground": (names.GROUND,),
}


class Survey:
    def __init__(self, drawing: Drawing, settings: CircuitSettings) -> None:
        self.settings = settings
        self.taken: dict[str, str | list[str]] = {}  # the keys that the drawing settles
        self.unsure: dict[str, tuple[str, str | list[str]]] = {}  # and others: why, and a guess
        self.other_channels: list[list[str]] = []
        self.spice = OwnSpice(drawing)
        for name, value in settings.parts.items():
            if self.spice.has_parameter(name):
                self.spice.parameters[name.lower()] = part_value(f"front_end.parts.{name}", value)
        self.recogniser = Recogniser(drawing, settings, self.spice)
        self.board = self._grounded(Board(drawing, self.recogniser.components()))
        self.supplies = Supplies(self.board, settings.supplies_v)
        given = self._given_ports()
        self.flow = Flow(self.board, self.supplies.steady - {*given.inputs})
        self.ports = self._ports(given)

    @cached_property
    def path(self) -> AnalogPath:
        others = filter(None, (*self.ports.outputs.values(), self.ports.reference))
        return AnalogPath(self.flow, self.supplies, self.ports.inputs, list(others))

    def _grounded(self, board: Board) -> Board:
        if self.settings.ground is not None:
            return board.grounded(board.find(self.settings.ground, "front_end.ground"))
        if net := propose_ground(board):
            self.taken["ground"] = board.spelling(net, names.USUAL_GROUND, names.GROUND)
            return board.grounded(net)
        if not (net := guess_ground(board)):
            raise InputError(f"{board.title}: it holds no circuit")
        self.unsure["ground"] = "no net is named as ground", board.spelling(net)
        return board.grounded(net)

    def _given_ports(self) -> Ports:
        settings, find = self.settings, self.board.find
        if settings.electrodes and settings.outputs:
            return Ports.named(settings.electrodes, settings.outputs, find)
        named = [find(name, "front_end.inputs") for name in settings.inputs or ()]
        output = None if settings.output is None else find(settings.output, "front_end.output")
        return Ports.of_a_pair(without_ground(named) if named else (), output)

    def _ports(self, ports: Ports) -> Ports:
        settings = self.settings
        if ports.inputs:
            channel = inputs.channel_of(self.flow, ports.inputs[:2])
        elif channel := self._propose_inputs():
            ports = Ports.of_a_pair(channel.inputs, ports.output)
        if ports.inputs and not ports.outputs:
            ports = Ports.of_a_pair(ports.inputs, self._propose_output(channel))
        if settings.reference is not None:
            return self._with_reference(ports, settings.reference)
        if channel and settings.common_mode_v is None:
            third = outputs.propose_third(
                self.flow, channel, {*ports.inputs, *ports.outputs.values()}
            )
            is_a_pair = len(ports.inputs) > 1
            if third and (is_a_pair or outputs.is_the_other_electrode(self.flow, third, channel)):
                self.taken["reference"] = self._spelt("reference", third)
                spelt = self._spelt("inputs", third)
                self.other_channels = [each for each in self.other_channels if spelt not in each]
                return replace(ports, reference=third)
            if is_a_pair and outputs.has_two_electrodes(self.flow, channel):
                self.taken["reference"] = "none"
                return replace(ports, has_third=False)
        return ports

    def _propose_output(self, channel: inputs.Channel | None) -> str | None:
        found = outputs.propose_outputs(self.flow, channel) if channel else []
        if channel and len(found) == 1:
            self._take_output(found[0], channel)
            return found[0]
        choices = [self._spelt("output", net) for net in found]
        why = f"the output could be {' or '.join(choices)}" if found else "no output was found"
        self.unsure["output"] = why, choices[0] if found else "?"
        return None

    def _take_output(self, net: str, channel: inputs.Channel) -> None:
        spelt, given = self._spelt("output", net), set(map(str.lower, self.settings.positions))
        contacts = (each.name for each in outputs.open_contacts_after(self.flow, net))
        if unset := names.listed(name for name in contacts if name.lower() not in given):
            why = f"the signal ends at {spelt}, unless front_end.positions closes {unset}"
            self.unsure["output"] = why, spelt
        elif unknown := [each.described for each in outputs.unknown_after(self.flow, net, channel)]:
            why = f"the signal ends at {spelt}, unless it goes on through {names.listed(unknown)}"
            self.unsure["output"] = f"{why}, which has no model{SAY_WHAT_IT_JOINS}", spelt
        else:
            self.taken["output"] = spelt

    def _propose_inputs(self) -> inputs.Channel | None:
        channels = inputs.propose_channels(self.flow)
        if not channels:
            self.unsure["inputs"] = self._why_no_inputs()
            return None
        best, *others = channels
        spelt = [[self._spelt("inputs", net) for net in each.inputs] for each in channels]
        equals = [n for n, each in enumerate(others, 1) if each.evidence == best.evidence]
        if len(best.inputs) == 1 and equals:
            choices = " or ".join(spelt[n][0] for n in (0, *equals))
            self.unsure["inputs"] = f"the input could be {choices}", spelt[0]
        else:
            self.taken["inputs"] = spelt[0]
            self.other_channels = [each for each in spelt[1:] if len(each) == 2]
        return best

    def _why_no_inputs(self) -> tuple[str, list[str]]:
        board = self.board
        in_amps = [each for each in board.amplifiers if not each.is_op_amp]
        why = "no connector, source or label leads to an amplifier's input"
        if not board.amplifiers:
            chips = [each.described for each in board.all(Kind.UNKNOWN) if len(each.nets) > 4]
            why = "it has no op-amp or in-amp"
            why += f", and there is no model of {', '.join(chips[:6])}" * bool(chips)
        return why, [in_amps[0].pin("plus"), in_amps[0].pin("minus")] if in_amps else ["?", "?"]

    def _with_reference(self, ports: Ports, name: str) -> Ports:
        nets = self.board.drawing.nets.values()
        if name.lower() == "none" and not any("none" in map(str.lower, n.labels) for n in nets):
            return replace(ports, has_third=False)
        return replace(ports, reference=self.board.find(name, "front_end.reference"))

    def _spelt(self, key: str, net: str) -> str:
        return self.board.spelling(net, *_LIKED[key])
