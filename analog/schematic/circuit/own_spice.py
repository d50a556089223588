"""The SPICE that a drawing holds: its directives, its libraries, and its parts' own lines."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import groupby

from biohil.analog.models import ltspice
from biohil.analog.models.binding import Binding
from biohil.analog.netlist.model import Netlist
from biohil.analog.schematic.circuit.components import Component, SpiceLine
from biohil.analog.schematic.drawing import Drawing, Part, Place
from biohil.analog.spice_reader import cards, fields
from biohil.analog.spice_reader.cards import Card
from biohil.analog.spice_reader.dialects import Dialect
from biohil.analog.spice_reader.flatten import Schematic
from biohil.analog.spice_reader.scope import Scope, Shared, define
from biohil.core.errors import InputError

_LIBRARY_FIELDS = ("Sim.Library", "Spice_Lib_File")
_MODEL_FIELDS = ("Sim.Name", "Spice_Model")


class OwnSpice:
    def __init__(self, drawing: Drawing) -> None:
        self._drawing = drawing
        self._dialect = Dialect.LTSPICE if drawing.m_is_milli else Dialect.NGSPICE
        reader = cards.Reader()
        written = reader.expand([*self._directives(), *self._libraries()], drawing.files[0])
        self._top = define(written, drawing.files[0].name)
        self._files, self.unread = tuple(dict.fromkeys(reader.files)), reader.unread
        self.parameters: dict[str, float] = {}  # the scenario's, by lower-case name

    def has_parameter(self, name: str) -> bool:
        return name.lower() in self._top.parameters

    def number(self, text: str) -> float | None:
        """None where it is no constant; the reason is told if its part is ever simulated."""
        scope = Scope(self._top, Shared(set()), values=dict(self.parameters))
        with suppress(InputError), scope.reading(Card("value", "", 0, self._dialect)):
            return scope.number(text)
        return None

    def line(self, part: Part) -> SpiceLine | None:
        """None for a part that needs a model which the file does not hold."""
        if part.spice is None:
            return self._kicad_line(part)
        letter, pads = part.spice.prefix[:1].upper(), tuple(pin.number for pin in part.pins)
        given = (part.spice.model, part.value, part.spice.value2, part.spice.line, part.spice.line2)
        texts = [text for text in given if text.strip('" ')]
        if letter == "X":
            models = (t for t in (*texts, part.symbol) if self._is_defined(t, len(pads)))
            settings = [text for text in texts if "=" in text]
            model = next(models, None)
            return SpiceLine(letter, pads, " ".join([model, *settings])) if model else None
        if letter in "DQJMS" and not any(self._top.model(text.split()[0]) for text in texts):
            return None
        return SpiceLine(letter, pads, " ".join(texts))

    def pin_names(self, line: SpiceLine) -> Sequence[str]:
        """As its subcircuit has them."""
        definition = self._top.subcircuit(fields.words(line.text)[0])
        return definition.pins if definition else ()

    def flatten(
        self,
        components: Sequence[Component],
        nets: Mapping[str, str],
        models: Mapping[str, Binding],
        omit: Sequence[str],
        celsius: float | None,
    ) -> Netlist:
        """`nets` gives each drawn net its name. No name is put into SPICE's text, only a number."""
        numbers = {name: f"n§{number}" for number, name in enumerate(nets)}
        ports = {
            label.lower(): nets[n.name] for n in self._drawing.nets.values() for label in n.labels
        }
        ports |= {numbers[name]: net for name, net in nets.items()}
        lines = {each.part.reference: (each.part, each.spice) for each in components if each.spice}
        own = [self._card(*pair, numbers, n) for n, pair in enumerate(lines.values())]
        top = replace(self._top, cards=[*self._top.cards, *own])
        schematic = Schematic(top, self._files)
        return schematic.flatten(top, self.parameters, models, omit, ports, celsius=celsius)

    def _card(self, part: Part, line: SpiceLine, numbers: Mapping[str, str], count: int) -> Card:
        on = {pin.number: numbers[pin.net] for pin in part.pins}
        nets = (on.get(pad, f"open§{count}.{at}") for at, pad in enumerate(line.pads))
        # A formula finds a source by its name, so that stays where SPICE can read it.
        is_plain = re.fullmatch(rf"{line.letter}\w*", part.reference, re.I | re.A)
        head = part.reference if is_plain else f"{line.letter}§{count}"
        text = " ".join([head, *nets, line.text])
        return Card(text, part.place.file, part.place.line, self._dialect, part.reference)

    def _is_defined(self, model: str, pins: int) -> bool:
        return bool(self._top.subcircuit(model) or ltspice.figures_of(model, pins))

    def _kicad_line(self, part: Part) -> SpiceLine | None:
        model = next((part.fields[key] for key in _MODEL_FIELDS if key in part.fields), "")
        if not model or not (definition := self._top.subcircuit(model)):
            return None
        pairs = (pair.partition("=") for pair in part.fields.get("Sim.Pins", "").split())
        pads = {name.lower(): pad for pad, _, name in pairs}
        in_order = re.findall(r"\w+", part.fields.get("Spice_Node_Sequence", ""))
        in_order = in_order or sorted((pin.number for pin in part.pins), key=lambda n: (len(n), n))
        order = [pads.get(name.lower(), "") for name in definition.pins] if pads else in_order
        is_whole = len(set(order) - {""}) >= min(len(definition.pins), len(part.pins))
        is_one_of_many = len({pin.unit for pin in part.pins}) > 2 and len(order) < len(part.pins)
        if len(order) != len(definition.pins) or not is_whole or is_one_of_many:
            self.unread.append(f"{part.reference}'s pins do not fit those of its model {model}")
            return None
        return SpiceLine("X", tuple(order), definition.name)

    def _directives(self) -> Iterator[Card]:
        """A file that is not there is no error yet: the library may have its chip."""
        for file, group in groupby(self._drawing.directives, key=lambda each: each.place.file):
            written = list(group)
            text = "\n".join(re.sub(r"(?i)^\s*\.inc(lude)?\b", ".lib", d.text) for d in written)
            for card in cards.split(text, file, numbers=[each.place.line for each in written]):
                yield Card(card.text, file, card.line, self._dialect)

    def _libraries(self) -> Iterator[Card]:
        files: dict[str, Place] = {}
        for part in self._drawing.parts.values():
            named = [part.fields.get(key, "") for key in _LIBRARY_FIELDS]
            named += [part.spice.model_file] if part.spice else []
            named += (
                [part.spice.model] if part.spice and re.search(r"\.[a-z]", part.spice.model) else []
            )
            files |= {name.strip('"'): part.place for name in named if name and name not in files}
        for name, place in files.items():
            yield Card(f'.lib "{name}"', place.file, place.line, self._dialect)
