"""The analog path as the flat circuit that the engines solve."""

import itertools
from collections.abc import Iterator
from dataclasses import replace

from biohil.analog.models.library import Binding, Role, place
from biohil.analog.models.placing import place_without_supplies
from biohil.analog.netlist import wiring
from biohil.analog.netlist.model import Chip, Device, Element, Model, Netlist, Passive
from biohil.analog.schematic.circuit.components import Component, Kind
from biohil.analog.schematic.circuit.passives import KINDS
from biohil.analog.schematic.circuit.survey import Survey

_LETTERS = {kind: letter for letter, kind in KINDS.items()}


def flat_circuit(survey: Survey) -> Netlist:
    settings, board, path = survey.settings, survey.board, survey.path
    # What the drawing's own parts did not take may be meant for those within a subcircuit.
    models = {
        key: settings.models[key] for key in survey.recogniser.unused("models", settings.models)
    }
    omit = survey.recogniser.unused("omit", settings.omit)
    nets, celsius = board.by_drawn_name, settings.temperature_c
    netlist = survey.spice.flatten(path.components, nets, models, omit, celsius)
    ours = [each for each in path.components if not each.spice]
    chips, elements = list(netlist.chips), [*netlist.elements, *_plain_parts(ours)]
    amplifiers = (each for each in ours if each.kind is Kind.AMPLIFIER)
    for _, units in itertools.groupby(amplifiers, key=lambda each: each.part.reference):
        stages, pieces = _amplifier(list(units), survey)
        chips += stages
        elements += pieces
    files = (*board.drawing.files, *netlist.files, *settings.library.own)
    netlist = replace(netlist, elements=tuple(elements), chips=tuple(chips), files=files)
    used = {*path.nets, *path.ports}
    fed = {net: each.volts for net, each in survey.supplies.fed.items() if net in used}
    return wiring.fed(netlist, fed)


def _plain_parts(components: list[Component]) -> Iterator[Element]:
    for each in components:
        nets, origin = tuple(each.nets.values()), str(each.part.place)
        if each.kind in _LETTERS:
            yield Passive(each.name, nets, _LETTERS[each.kind], each.value, origin=origin)
        elif isinstance(each.model, Model):
            letter = "D" if each.kind is Kind.DIODE else "Q"
            yield Device(each.name, nets, letter, each.model, origin=origin)


def _amplifier(units: list[Component], survey: Survey) -> tuple[list[Chip], list[Element]]:
    first = units[0]
    name, origin = first.part.reference, str(first.part.place)
    assert isinstance(first.model, Binding)
    if first.is_op_amp and not first.rails:
        built = [
            place_without_supplies(
                first.model, u.name, [u.nets[r] for r in ("plus", "minus", "out")], origin
            )
            for u in units
        ]
        return [chip for (chip,), _ in built], [piece for _, pieces in built for piece in pieces]
    nets = {
        Role(role, "" if Role(role).is_supply else unit.name.removeprefix(name)): net
        for unit in units
        for role, net in unit.nets.items()
        if _is_connected(unit, role, survey)
    }
    try:
        return place(first.model, name, nets, origin)
    except ValueError as error:
        leads = (u.nets[role] for u in units for role in ("plus", "minus"))
        is_idle = any(survey.board.on(n, Kind.CONNECTOR) for n in {*leads} - survey.path.ports)
        hint = "; if it is another channel's, leave it out with front_end.omit" * is_idle
        raise first.error(f"{name}: {error}{hint}") from None


def _is_connected(unit: Component, role: str, survey: Survey) -> bool:
    net, path = unit.nets[role], survey.path
    if net not in path.live or net in path.ports or len(unit.pins_on(net)) > 1:
        return True
    if role in ("out", "iaout") and ("op_plus" not in unit.nets or role == "iaout"):
        return True
    others = (each for each in survey.board.on(net) if each is not unit)
    return any(each in path.components or role.endswith("able") for each in others)
