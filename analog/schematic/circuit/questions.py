"""What the scenario must still say about a drawing, and the table in which to say it."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from biohil.analog.models.library import Binding
from biohil.analog.netlist.model import GROUND
from biohil.analog.netlist.wiring import as_key, as_toml
from biohil.analog.schematic.circuit import names
from biohil.analog.schematic.circuit.amplifiers import (
    figures_to_start_from,
    is_a_controller,
    is_a_converter,
    is_digital,
)
from biohil.analog.schematic.circuit.components import Component, Kind
from biohil.analog.schematic.circuit.survey import SAY_WHAT_IT_JOINS, Survey
from biohil.analog.schematic.drawing import PinType

_USUAL_V = (5.0, 3.3, 9.0, 2.5, 1.5)
_ADVICE = {"supplies_v": "put in your board's volts", "parts": "put in your board's values"}
# The pads of the supplies, by which a box without names on its pins shows what it might be.
_RAIL_PADS = {
    ("quad-op-amp", 14): ("4", "11"),
    ("dual-op-amp", 8): ("8", "4"),
    ("op-amp", 8): ("7", "4"),
}
_IN_AMP = re.compile(r"INA\d|AD62\d|AD8[24]\d\d|LT116", re.I)


@dataclass
class Questions:
    """Each value is one to start from, which the user must check."""

    reasons: list[str] = field(default_factory=list)
    keys: dict[str, object] = field(default_factory=dict)
    models: dict[str, object] = field(default_factory=dict)


def open_questions(survey: Survey) -> Questions:
    found = Questions()
    for key, (why, guess) in survey.unsure.items():
        found.reasons.append(why)
        found.keys[key] = guess
    board = survey.board
    if not (survey.ports.inputs and survey.ports.output):
        for part in board.all(Kind.UNKNOWN):
            _ask_for_a_model(found, part, survey)
        return found
    if unstated := survey.path.unstated:
        spelt = {net: board.spelling(net, names.SUPPLY) for net in unstated}
        found.reasons.append(f"nothing states the voltage of {names.listed(spelt.values())}")
        volts = {spelt[net]: volts for net, volts in _example_volts(survey).items()}
        found.keys["supplies_v"] = {**survey.settings.supplies_v, **volts}
    if lacking := [each for each in survey.path.components if each.lacks]:
        parts = names.listed(each.described for each in lacking)
        found.reasons.append(f"no value is given for {parts}")
        examples = {each.part.reference: each.lacks for each in lacking}
        found.keys["parts"] = {**survey.settings.parts, **examples}
    for chip in survey.path.components:
        if chip.kind is Kind.AMPLIFIER and (chip.fault or not (chip.model or chip.spice)):
            _ask_for_a_model(found, chip, survey)
    for part, pins in unknown_on_path(survey):
        if _is_in_the_way(part, survey) and not _ask_for_a_model(found, part, survey):
            found.reasons.append(
                f"{part.described} has no model, and may carry the signal at {', '.join(pins)}"
                + SAY_WHAT_IT_JOINS
            )
            found.models[part.name] = "open"
    return found


def _ask_for_a_model(questions: Questions, chip: Component, survey: Survey) -> bool:
    """Nothing is asked unless it looks like an amplifier."""
    key, figures = figures_to_start_from(chip)
    if chip.fault:
        reason = chip.fault
    elif chip.kind is Kind.AMPLIFIER or (kind := _kind_by_its_rails(chip, survey)):
        reason = f"the library has no {key}" + f" ({chip.part.reference})" * (key not in chip.name)
        if key in questions.models:
            return True
        questions.models[key] = figures if chip.kind is Kind.AMPLIFIER else kind | figures
    else:
        return False
    questions.reasons += [reason] * (reason not in questions.reasons)
    return True


def _kind_by_its_rails(box: Component, survey: Survey) -> dict[str, object]:
    if _IN_AMP.search(box.described) and len(box.nets) == 8:
        return {"kind": "in-amp", "gain_ohm": 50_000}
    if is_digital(box.part):
        return {}
    for (kind, count), pads in _RAIL_PADS.items():
        has_rails = all(box.nets.get(pad) in survey.flow.steady for pad in pads)
        if len(box.nets) == count and has_rails:
            return {"kind": kind}
    return {}


def unknown_on_path(survey: Survey) -> Iterator[tuple[Component, list[str]]]:
    """Each with its pins that touch the path."""
    live = survey.path.live
    for part in survey.board.all(Kind.UNKNOWN, Kind.PROTECTION, Kind.REGULATOR):
        if pins := [pin for net in part.ends if net in live for pin in part.pins_on(net)]:
            yield part, pins


def _is_in_the_way(part: Component, survey: Survey) -> bool:
    """An ADC or a controller only listens. A part between two nets, or with an output, may not."""
    if part.kind is not Kind.UNKNOWN or is_a_converter(part.part) or is_a_controller(part.part):
        return False
    board, ports = survey.board, survey.ports
    pins = {net for each in survey.path.components if each.outputs for net in each.ends}
    after_output = {net for output in ports.outputs.values() for net in survey.flow.near(output)}
    after_output -= {*ports.inputs, *pins}
    enables = (
        n for each in board.amplifiers for role, n in each.nets.items() if role.endswith("able")
    )
    straps = {net for enable in enables for net in survey.flow.near(enable)}
    inner = survey.path.live - board.drivers.keys() - straps - after_output - {*survey.flow.steady}
    if len(part.nets) == 2:
        return not inner.isdisjoint(part.ends)
    outputs = (pin.net for pin in part.part.pins if pin.type is PinType.OUTPUT)
    drives = any(board.by_drawn_name[net] in inner for net in outputs)
    return (
        drives or len(inner.intersection(part.ends)) > 1 or bool(_kind_by_its_rails(part, survey))
    )


def _example_volts(survey: Survey) -> dict[str, float]:
    """The first usual voltage that the most chips are rated for."""
    board, chips = survey.board, [each for each in survey.path.components if len(each.rails) == 2]
    lowest = {each.nets["vneg"] for each in chips}
    below_0 = {
        net
        for net in lowest - {GROUND}
        if board.is_named(net, names.NEGATIVE) or not board.is_named(net, names.GROUND)
    }

    def share(net: str) -> float:
        if net in lowest:
            return -1.0 if net in below_0 else 0.0
        is_a_level = net not in survey.supplies.rails and board.on(net, Kind.AMPLIFIER)
        if not is_a_level and (net in survey.supplies.rails or board.is_named(net, names.SUPPLY)):
            return -1.0 if board.is_named(net, names.NEGATIVE) else 1.0
        return 0.0 if below_0 else 0.5

    def count_rated(example: dict[str, float]) -> int:
        volts = survey.supplies.volts | example
        return sum(
            chip.model.sheet.ratings.takes(
                volts.get(chip.rails[0], 0) - volts.get(chip.rails[1], 0)
            )
            for chip in chips
            if isinstance(chip.model, Binding)
        )

    stated = [volts for each in chips if (volts := survey.supplies.rail_v(each.rails[0]))]
    examples = ({net: v * share(net) for net in survey.path.unstated} for v in (*stated, *_USUAL_V))
    return max(examples, key=count_rated)


def as_table(survey: Survey, questions: Questions, unsure: str = "") -> str:
    """The lines of `[front_end]`. Those that the user must check start with `unsure`."""
    settings = survey.settings
    given = {
        "inputs": settings.inputs,
        "output": settings.output,
        "electrodes": settings.electrodes,
        "outputs": settings.outputs,
        "reference": settings.reference,
        "ground": settings.ground,
    }
    known = {key: value for key, value in given.items() if value} | survey.taken
    lines = [f"{key} = {as_toml(known[key])}" for key in given if key in known]
    for key, value in questions.keys.items():
        lines.append(f"{unsure}{key} = {as_toml(value)}  # {_ADVICE.get(key, 'check this')}")
    for key, value in questions.models.items():
        advice = "if it changes nothing" if value == "open" else "put in its data sheet's figures"
        lines.append(f"{unsure}models.{as_key(key)} = {as_toml(value)}  # {advice}")
    return "\n".join(lines)
