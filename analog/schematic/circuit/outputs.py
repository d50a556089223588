"""Propose a channel's output, after its last linear stage, and its third electrode."""

from collections.abc import Iterator

from biohil.analog.netlist.model import GROUND
from biohil.analog.schematic.circuit import names
from biohil.analog.schematic.circuit.components import PASSIVE, SOURCES, Component, Kind
from biohil.analog.schematic.circuit.flow import Flow, output_of
from biohil.analog.schematic.circuit.inputs import TERMINALS, Channel, is_open_end

_MOST_PINS_OF_A_LEAD_PLUG = 6
_MOST_PINS_OF_A_SWITCH = 24
_SERIES_OHM = 5e6


def propose_outputs(flow: Flow, channel: Channel) -> list[str]:
    """More than one means that the signal branches, and nothing tells the branches apart."""
    chain = flow.after(channel.stage, flow.is_linear)
    stages = {each: chain[each][0] for each in chain if output_of(each)}
    exits = {each: max(_exits(flow, each), key=lambda exit_: exit_[0]) for each in stages}
    for each in reversed(list(stages)[1:]):
        heard_by = flow.next_stages(each)
        feeds_back = heard_by and all(
            other in channel.first or stages.get(other, len(chain)) < stages[each]
            for other in heard_by
        )
        if _drives_the_body(flow, each, channel) or (feeds_back and exits[each][0][0] < 2):
            del stages[each]
    last = [
        each
        for each in stages
        if all(stages.get(follower, -1) <= stages[each] for follower in flow.next_stages(each))
    ]
    most = max((exits[each][0][0] for each in last), default=0)
    return [exits[each][1] for each in last if exits[each][0][0] == most]


def _exits(flow: Flow, amplifier: Component) -> Iterator[tuple[tuple[int, float], str]]:
    """The nets on which its signal could leave, each after what speaks for it."""
    board, output = flow.board, output_of(amplifier) or ""
    near = {
        net: ohm
        for net, ohm in flow.near(output).items()
        if net == output or (not flow.is_held(net) and flow.biases(net))
    }
    goes_on = any(board.on(net, Kind.AMPLIFIER, Kind.DIODE) for net in _beyond(flow, amplifier))
    for net, ohm in near.items():
        if net == output or not board.on(net, Kind.AMPLIFIER):
            is_read = bool(board.on(net, Kind.CONNECTOR, Kind.UNKNOWN))
            is_marked = bool(board.labels(net) or board.on(net, Kind.TEST_POINT))
            evidence = 3 * is_read + board.is_named(net, names.OUTPUT) + is_marked
            # Without a sign, a passive filter at the end belongs to the path.
            is_in_a_filter = evidence or (not goes_on and net in _beyond(flow, amplifier))
            yield (evidence, ohm if is_in_a_filter and ohm < _SERIES_OHM else -ohm), net


def _beyond(flow: Flow, amplifier: Component) -> set[str]:
    """The nets after its output, without those of its own feedback."""
    board, output = flow.board, output_of(amplifier) or ""
    ends = {*flow.steady, *board.drivers}
    own = [net for net in amplifier.ends if net not in ends]
    feedback = {net for pin in own for net in board.reach(pin, ends.__contains__)}
    return flow.near(output).keys() - ends - feedback


def propose_third(flow: Flow, channel: Channel, taken: set[str]) -> str | None:
    """The net of a right-leg drive, or else a level that goes out beside the other ports."""
    board = flow.board
    chain = flow.after(channel.stage)
    driven = {
        net: ohm
        for source in _drives(flow, channel)
        for net, ohm in flow.near(source).items()
        if net == source or not (net in flow.steady or board.on(net, Kind.AMPLIFIER))
    }
    ends = [{n for s in board.on(lead, *SOURCES) for n in s.ends} for lead in channel.inputs]
    if authors_body := (ends[0] & ends[-1] & driven.keys()) - taken:
        return min(authors_body)
    ranked = []
    for net in (net for net in board.nets if net not in taken):
        is_named = board.is_named(net, names.THIRD_ELECTRODE)
        is_beside = _is_beside_the_inputs(flow, net, channel)
        is_open = is_open_end(flow, net)
        if board.is_named(net, names.SHIELD) or not (is_open or is_named):
            continue
        if net in driven and driven[net] < _SERIES_OHM:
            ranked.append(((3, is_beside, is_open, is_named, driven[net]), net))
        elif is_beside or (is_named and is_open):
            holder = _holder(flow, net)
            if holder and board.drivers.get(holder) not in chain.keys() - {channel.stage}:
                ranked.append(((1 + (holder != GROUND), is_beside, is_open, is_named, 0.0), net))
    return max(ranked, key=lambda pair: pair[0])[1] if ranked else None


def is_the_other_electrode(flow: Flow, net: str, channel: Channel) -> bool:
    """A single input is measured against the level at which the board holds the body."""
    return net != GROUND and _is_beside_the_inputs(flow, net, channel)


def has_two_electrodes(flow: Flow, channel: Channel) -> bool:
    """The board sets its inputs' level itself, and a third electrode on ground would undo that."""
    return all(
        {*flow.biases(net)} - {GROUND} and not flow.board.on(net, *SOURCES)
        for net in channel.inputs
    ) and not any(map(flow.is_held, channel.inputs))


def open_contacts_after(flow: Flow, output: str) -> list[Component]:
    """Those through which the signal may go on, where nothing marks this net as the output."""
    board = flow.board
    if board.is_named(output, names.OUTPUT) or board.on(output, Kind.UNKNOWN):
        return []
    return [
        each
        for net in flow.near(output)
        if net not in flow.steady
        for each in board.on(net, Kind.JUMPER, Kind.CONNECTOR)
        if any(end != net and not flow.is_held(end) and _leads_on(flow, end) for end in each.ends)
        if each.kind is Kind.JUMPER or not any(end in flow.steady for end in each.ends)
    ]


def unknown_after(flow: Flow, output: str, channel: Channel) -> list[Component]:
    """The parts without a model between it and a stage that is not yet the channel's."""
    board, near = flow.board, flow.near(output).keys() - {*flow.steady}
    ours = {*channel.first, *flow.after(channel.stage)}

    def starts_a_stage(net: str) -> bool:
        if net in near or flow.is_held(net):
            return False
        heard = (each for each in flow.listeners(net) if flow.is_linear(each))
        return any(ours.isdisjoint(flow.after(each)) for each in heard)

    return [
        each
        for each in dict.fromkeys(part for net in near for part in board.on(net, Kind.UNKNOWN))
        if len(each.nets) <= _MOST_PINS_OF_A_SWITCH and any(map(starts_a_stage, each.ends))
    ]


def _leads_on(flow: Flow, net: str) -> bool:
    return bool(flow.board.on(net, Kind.AMPLIFIER, *PASSIVE))


def _drives(flow: Flow, channel: Channel) -> Iterator[str]:
    """The outputs that give the inputs' common mode back, inverted."""
    board = flow.board
    if "rld" in channel.stage.nets:
        yield channel.stage.nets["rld"]
    chain = flow.after(channel.stage)
    ends = {*flow.steady, *board.drivers}
    sensed = {net for each in (*channel.first, channel.stage) for net in each.ends} - {*flow.steady}
    op_amps = [each for each in board.amplifiers if each.is_op_amp and "out" in each.nets]
    others = [each for each in op_amps if each not in channel.first and each is not channel.stage]
    buffers = (each for each in others if each.nets["minus"] == each.nets["out"])
    for buffer in (each for each in buffers if each not in chain):
        if not sensed.isdisjoint(board.reach(buffer.nets["plus"], ends.__contains__)):
            sensed.add(buffer.nets["out"])
    for each in others:
        heard = board.reach(each.nets["minus"], ends.__contains__).keys() - {each.nets["out"]}
        is_apart = each not in chain or _drives_the_body(flow, each, channel)
        if is_apart and each.nets["minus"] != each.nets["out"] and heard & sensed:
            yield each.nets["out"]


def _drives_the_body(flow: Flow, amplifier: Component, channel: Channel) -> bool:
    board = flow.board
    return any(
        board.is_named(net, names.THIRD_ELECTRODE, names.SHIELD)
        or _is_beside_the_inputs(flow, net, channel)
        for net in flow.near(output_of(amplifier) or "")
        if net not in flow.steady and not board.is_named(net, names.OUTPUT)
        if board.drivers.get(net, amplifier) is amplifier and is_open_end(flow, net)
    )


def _is_beside_the_inputs(flow: Flow, net: str, channel: Channel) -> bool:
    """On their plug, or on a pad of its own that is drawn as theirs are."""
    board = flow.board
    theirs = [each for lead in channel.inputs for each in board.on(lead, *TERMINALS[:2])]
    for terminal in board.on(net, *TERMINALS[:2]):
        is_small = len(terminal.ends) <= _MOST_PINS_OF_A_LEAD_PLUG
        has_power = any(rail in terminal.ends for rail in channel.stage.rails if rail != GROUND)
        if terminal.centre not in (None, net):
            continue  # the cable's shield
        is_a_level = not flow.is_held(net) and board.drivers.keys().isdisjoint(flow.near(net))
        is_for_a_host = has_power and not (is_small and is_a_level)
        if terminal in theirs and not is_for_a_host and (is_small or net != GROUND):
            return True
        is_a_pad = len(terminal.ends) == 1 and terminal.kind is Kind.CONNECTOR
        if is_a_pad and any(each.part.symbol == terminal.part.symbol for each in theirs):
            return True
    return False


def _holder(flow: Flow, net: str) -> str | None:
    """The level that holds it, unless it is another channel's electrode or a supply."""
    board = flow.board
    rails = {rail for each in board.amplifiers for rail in each.rails} - {GROUND}
    if not flow.is_held(net):
        near = board.reach(net, flow.is_held, PASSIVE)
        held = (n for n in near if n in flow.steady or board.on(n, Kind.AMPLIFIER))
        net = next(held, "")
        if not flow.is_held(net) or near[net] > _SERIES_OHM:
            return None
    return None if net in rails else net
