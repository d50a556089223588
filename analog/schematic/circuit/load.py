"""From a drawing and its settings to a front-end, or to what stands in the way of one."""

from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

from biohil.analog import loading
from biohil.analog.front_end import FrontEnd
from biohil.analog.netlist.parts import parts_of
from biohil.analog.schematic.circuit import names
from biohil.analog.schematic.circuit.account import account, open_contacts
from biohil.analog.schematic.circuit.amplifiers import is_a_converter
from biohil.analog.schematic.circuit.components import Component, Kind
from biohil.analog.schematic.circuit.flat import flat_circuit
from biohil.analog.schematic.circuit.mistakes import (
    beyond_ratings,
    floating_inputs,
    mistakes,
    out_of_range,
    saturated,
)
from biohil.analog.schematic.circuit.questions import as_table, open_questions
from biohil.analog.schematic.circuit.survey import Survey
from biohil.analog.schematic.readers import read_drawing
from biohil.core.errors import TABLE, InputError, warn


def load_drawing(path: Path, settings: loading.CircuitSettings) -> FrontEnd:
    if settings.subckt is not None:
        raise InputError(f"front_end.subckt: {path.name} is a drawing; name its ports instead")
    survey = Survey(read_drawing(path, settings.omit), settings)
    for note in survey.board.drawing.notes:
        warn(note)
    _require_an_analog_output(survey)
    _require_no_mistakes(survey)
    if (questions := open_questions(survey)).reasons:
        raise InputError(
            f"{path.name}: {'; '.join(questions.reasons)}. Check these lines, and put them in a"
            f" scenario; `biohil init` starts one{TABLE}{as_table(survey, questions)}"
        )
    for lead in survey.ports.outputs:
        _require_a_way_through(survey, lead)
    for line in account(survey):
        warn(f"{path.name}: {line}")
    if survey.spice.unread:
        warn(f"{path.name}: not read, and not needed: {'; '.join(survey.spice.unread)}")
    for doubt in dict.fromkeys(beyond_ratings(survey.path.components, survey.supplies)):
        warn(doubt)
    front_end = loading.connect(path.name, flat_circuit(survey), survey.ports, settings)
    for at_rest in (out_of_range, saturated):
        for doubt in dict.fromkeys(at_rest(front_end.netlist, survey.flow)):
            warn(doubt)
    plain = (each for each in survey.path.components if not each.is_a_pot)
    whole = {each.name for each in plain if each.name == each.part.reference}
    return replace(front_end, fixed_parts=frozenset(parts_of(front_end.netlist).keys() - whole))


def _require_an_analog_output(survey: Survey) -> None:
    if not (survey.board.amplifiers or survey.ports.output):
        for chip in (each for each in survey.board.all(Kind.UNKNOWN) if is_a_converter(each.part)):
            raise chip.error(
                f"{chip.described} has its amplifier and ADC inside, and has no model, so"
                " the board has no analog output to measure"
            )


def _require_no_mistakes(survey: Survey) -> None:
    """One beside the path is still the board's, but it cannot change a figure."""
    has_ports = survey.ports.inputs and survey.ports.output
    tested = survey.path.components if has_ports else survey.board.amplifiers
    on_path = list(mistakes(tested, survey.flow, survey.supplies))
    if has_ports and not survey.unsure:
        on_path += floating_inputs(tested, survey.flow, {*survey.path.ports, *survey.supplies.fed})
    others = [each for each in survey.board.amplifiers if each not in tested]
    for mistake in mistakes(others, survey.flow, survey.supplies):
        if mistake not in on_path:
            warn(f"{mistake}; it is outside the path that is tested")
    if on_path:
        raise InputError(
            "; ".join(on_path[:8]) + f"; and {len(on_path) - 8} more" * (len(on_path) > 8)
        )


def _require_a_way_through(survey: Survey, lead: str) -> None:
    board, path = survey.board, survey.path
    output = board.spelling(net := survey.ports.outputs[lead])
    if not _joins_the_ports(survey, net, path.components):
        touching = (
            each for each in board.all(Kind.NOT_FITTED) if not path.live.isdisjoint(each.ends)
        )
        gaps = names.listed(each.name for each in (*open_contacts(survey), *touching))
        raise InputError(
            f"{board.title}: nothing leads from the inputs to the output {output}"
            + f"; {gaps} may break the path, being open or not fitted: see front_end.positions"
            * bool(gaps)
        )
    rectifiers = [each for each in path.components if each in survey.flow.rectifiers]
    summing = {each.nets["minus"] for each in rectifiers}
    bent = [each for each in path.components if each.kind is Kind.DIODE] + rectifiers
    linear = [
        each for each in path.components if each not in bent and summing.isdisjoint(each.ends)
    ]
    if not _joins_the_ports(survey, net, linear):
        raise InputError(
            f"{board.title}: the output {output} lies behind a rectifier"
            f" ({names.listed(each.name for each in bent)}), which has no gain or band to measure;"
            f" name a net before it as {survey.ports.key_of(lead)}"
        )


def _joins_the_ports(survey: Survey, output: str, components: Collection[Component]) -> bool:
    reached, ahead = set(), [output]
    for net in ahead:
        if net not in reached and net in survey.path.live:
            reached.add(net)
            driver = survey.board.drivers.get(net)
            for each in [driver] if driver else survey.board.on(net):
                ahead += each.ends if each in components else ()
    return not reached.isdisjoint(survey.ports.inputs)
