"""A first scenario for a design: what was found in it, and what its user must still say."""

import textwrap
from collections.abc import Iterator
from contextlib import nullcontext
from pathlib import Path

from biohil.analog.loading import CircuitSettings
from biohil.analog.models.library import Binding
from biohil.analog.netlist.wiring import as_key, as_toml
from biohil.analog.schematic.circuit import names
from biohil.analog.schematic.circuit.account import open_contacts
from biohil.analog.schematic.circuit.components import PASSIVE, Component, Kind
from biohil.analog.schematic.circuit.from_spice import as_drawing
from biohil.analog.schematic.circuit.mistakes import mistakes
from biohil.analog.schematic.circuit.questions import as_table, open_questions
from biohil.analog.schematic.circuit.survey import Survey
from biohil.analog.schematic.readers import is_drawing, read_drawing
from biohil.core.errors import collecting_warnings, warn

_NETLISTS = (".cir", ".net", ".sp", ".spi", ".spice", ".ckt")


def is_design(path: Path) -> bool:
    return path.is_file() and (path.suffix.lower() in _NETLISTS or is_drawing(path))


def front_end_lines(path: Path) -> Iterator[str]:
    """For `[front_end]`. What nothing states is in a comment, so that it is never taken unread."""
    is_drawn = is_drawing(path)
    drawing = read_drawing(path) if is_drawn else as_drawing(path)
    with nullcontext() if is_drawn else collecting_warnings():  # a netlist has no symbols or pads
        survey = Survey(drawing, CircuitSettings())
    questions = open_questions(survey)
    if not is_drawn:  # its own reader knows better which of its parts have models
        questions.models.clear()
    for doubt in (
        *questions.reasons * is_drawn,
        *mistakes(survey.board.amplifiers, survey.flow, survey.supplies),
    ):
        warn(doubt)
    yield from as_table(survey, questions, unsure="# ").splitlines()
    for inputs in survey.other_channels:
        yield f"# inputs = {as_toml(inputs)}  # another channel, with its own output"
    if not is_drawn:
        for each in survey.board.all(Kind.CONNECTOR, Kind.TEST_POINT):
            yield f'models.{as_key(each.name)} = "open"'
    if survey.ports.inputs and survey.ports.output:
        yield from _settings(survey, has_supplies="supplies_v" not in questions.keys)


def _settings(survey: Survey, has_supplies: bool) -> Iterator[str]:
    board, path = survey.board, survey.path
    fed = {net: each for net, each in survey.supplies.fed.items() if net in path.nets}
    if fed and has_supplies:
        volts = {board.spelling(net, names.SUPPLY): each.volts for net, each in fed.items()}
        yield f"supplies_v = {as_toml(volts)}"
    pots = (each.part.reference for each in path.components if each.name.endswith(".a"))
    positions = dict.fromkeys(pots, 0.5) | {each.name: "open" for each in open_contacts(survey)}
    if positions:
        yield f"# positions = {as_toml(positions)}"
    yield ""
    yield "# The parts of the analog path. To try another value, remove the # and change it."
    chips = (each for each in path.components if each.kind is Kind.AMPLIFIER)
    named = dict.fromkeys(f"{each.part.reference} {_chip_name(each)}" for each in chips)
    yield from textwrap.wrap(
        as_toml(", ".join(named))[1:-1], 98, initial_indent="# ", subsequent_indent="# "
    )
    values = {
        each.part.reference: each.part.value for each in path.components if each.kind in PASSIVE
    }
    for name, value in values.items():
        yield f"# parts.{as_key(name)} = {as_toml(value)}"


def _chip_name(chip: Component) -> str:
    return (
        chip.model.sheet.name
        if isinstance(chip.model, Binding)
        else chip.part.value or chip.part.symbol
    )
