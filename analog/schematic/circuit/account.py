"""What was taken, assumed and left out, in a sentence for each."""

from collections.abc import Iterator

from biohil.analog.models.library import Binding
from biohil.analog.netlist.wiring import as_toml, lines_to_add
from biohil.analog.schematic.circuit import names
from biohil.analog.schematic.circuit.components import Component, Kind
from biohil.analog.schematic.circuit.questions import unknown_on_path
from biohil.analog.schematic.circuit.survey import KEYS, Survey


def account(survey: Survey) -> Iterator[str]:
    yield from _taken(survey)
    yield from _assumed(survey)
    yield from _left_out(survey)


def _taken(survey: Survey) -> Iterator[str]:
    board, path = survey.board, survey.path
    if survey.taken:
        keys = ", ".join(f"{k} = {as_toml(survey.taken[k])}" for k in KEYS if k in survey.taken)
        yield f"taken from the drawing: {keys}"
    if survey.other_channels:
        others = ", ".join(map(as_toml, survey.other_channels))
        yield f"only that channel is tested; for another, set inputs to one of {others}"
    stated = [
        f"{board.spelling(net, names.SUPPLY)} at {supply.volts:g} V, {supply.why}"
        for net, supply in survey.supplies.fed.items()
        if supply.why and net in path.nets
    ]
    if stated:
        yield f"taken as ideal supplies: {'; '.join(stated)}"
    chips: dict[str, list[str]] = {}
    for each in path.components:
        if isinstance(each.model, Binding):
            chips.setdefault(each.model.sheet.name, []).append(each.part.reference)
    if chips:
        models = "; ".join(f"{name} for {names.listed(parts)}" for name, parts in chips.items())
        yield f"biohil's own models are used: {models}"


def _assumed(survey: Survey) -> Iterator[str]:
    board, path = survey.board, survey.path
    touching = [each for each in board.components if not path.live.isdisjoint(each.ends)]
    absent = [each for each in touching if each.kind is Kind.NOT_FITTED]
    assumed: dict[str, list[str]] = {}
    for each in (each for each in (*path.components, *absent) if each.assumed):
        assumed.setdefault(each.assumed, []).append(each.described)
    yield from (f"{what}: {names.listed(parts)}" for what, parts in assumed.items())
    for part, pins in unknown_on_path(survey):
        what = (
            "its leakage, capacitance and clamping are" if part.kind is Kind.PROTECTION else "it is"
        )
        yield f"{part.described} touches the analog path at {', '.join(pins)}, and {what} left out"
    if unset := open_contacts(survey):
        first = unset[0]
        example = lines_to_add(positions={first.name: "-".join(sorted(first.nets)[:2])})
        yield f"{names.listed(each.name for each in unset)}: taken as open; to close one, {example}"


def open_contacts(survey: Survey) -> list[Component]:
    """The jumpers and switches on the path, and the headers that could be jumpers."""
    board, path = survey.board, survey.path
    given = {name.lower() for name in (*survey.settings.positions, *survey.settings.models)}

    def could_be_closed(header: Component) -> bool:
        is_for_leads = not path.ports.isdisjoint(header.ends)
        is_wired = all(len(board.on(net)) > 1 for net in header.ends)
        inner = path.live.intersection(header.ends) - board.drivers.keys()
        return len(header.ends) in (2, 3) and is_wired and bool(inner) and not is_for_leads

    return [
        each
        for each in board.all(Kind.JUMPER, Kind.CONNECTOR)
        if each.name.lower() not in given and not path.live.isdisjoint(each.ends)
        if each.kind is Kind.JUMPER or could_be_closed(each)
    ]


def _left_out(survey: Survey) -> Iterator[str]:
    board, path = survey.board, survey.path
    told = {
        *path.components,
        *open_contacts(survey),
        *(part for part, _ in unknown_on_path(survey)),
    }
    pots = {each.part.reference for each in path.components if each.kind is Kind.RESISTOR}
    flow = survey.flow
    beyond = {net for live in path.live - {*flow.steady} for net in flow.near(live)} - {
        *flow.steady
    }
    listeners = (each for net in survey.ports.outputs.values() for each in flow.listeners(net))
    later = {each for first in listeners for each in flow.after(first)}
    groups: dict[str, list[str]] = {}
    for each in (each for each in board.components if each not in told):
        if each.part.reference in pots and each.name.endswith((".a", ".b")):
            continue
        touches = not path.live.isdisjoint(each.ends)
        follows = each.kind is Kind.UNKNOWN and not beyond.isdisjoint(each.ends)
        if each.kind is Kind.WIRE and not {*path.nets}.isdisjoint(each.ends):
            what = "taken as wires"
        elif each.kind is Kind.NOT_FITTED:
            what = "left out as not fitted"
        elif each in later:
            what = "not tested, as they amplify or detect after the output"
        elif touches and each.kind in (Kind.CONNECTOR, Kind.TEST_POINT):
            what = "taken as open, except for the ports"
        elif touches or follows:
            what = "left out with their load, as they only read the analog path or lead nowhere"
        else:
            what = "left out with their supply current, as they cannot affect the analog path"
        groups.setdefault(what, []).append(each.name)
    for what, parts in sorted(groups.items(), reverse=True):
        yield f"{what}: {names.listed(parts)}"
