"""A netlist file, with every subcircuit expanded and every parameter worked out."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

from biohil.analog import op_amp
from biohil.analog.netlist.expression import Current, Expression, walk
from biohil.analog.netlist.model import ALONE, GROUND, Chip, Element, Netlist, Source
from biohil.analog.spice import cards, fields, formula, parts
from biohil.analog.spice.cards import Card
from biohil.analog.spice.devices import MissingModelError
from biohil.analog.spice.numbers import misreading
from biohil.analog.spice.scope import Definition, Scope, Shared, blaming, define, is_encrypted
from biohil.core.errors import InputError, suggest, warn

MAX_ELEMENTS = 50_000
MAX_NESTING = 30


@dataclass(frozen=True)
class Schematic:
    """A netlist as it was read, which can be flattened in more than one way."""

    top: Definition
    files: tuple[Path, ...] = ()
    unread: tuple[str, ...] = ()

    @classmethod
    def from_file(cls, path: Path) -> "Schematic":
        reader = cards.Reader()
        top = define(reader.read(path), str(path))
        return cls(top, tuple(dict.fromkeys(reader.files)), tuple(reader.unread))

    @classmethod
    def from_text(cls, text: str, title: str) -> "Schematic":
        return cls(define(cards.split(text, title), title))

    def circuit(self, subcircuit: str | None) -> Definition:
        names = [definition.name for definition in self.top.subcircuits.values()]
        if subcircuit is None:
            if not self.top.cards:
                hint = f"; name its circuit with front_end.subckt: {suggest('', names)}"
                raise InputError(f"{self.top.name}: it holds no parts{hint if names else ''}")
            return self.top
        if found := self.top.subcircuit(subcircuit):
            return found
        raise InputError(
            f"front_end.subckt: {self.top.name} has no {subcircuit!r}; {suggest(subcircuit, names)}"
        )

    def flatten(self, circuit: Definition, parameters: Mapping[str, float]) -> Netlist:
        """`parameters`, by lower-case name, replace the netlist's own."""
        scope = Scope(self.top, Shared(self.top.global_nets), values=dict(parameters))
        flat = _Flattener(self)
        if circuit is not self.top:
            flat.add_cards(filter(self._feeds_a_global_net, self.top.cards), scope, ())
            scope = Scope(circuit, scope.shared, caller=scope, values=dict(parameters))
        flat.add(scope, ())
        return Netlist(self.top.name, tuple(flat.elements), tuple(flat.chips), self.files)

    def _feeds_a_global_net(self, card: Card) -> bool:
        nets = set(fields.words(card.text.lower())[1:3]) - {GROUND, "gnd"}
        return card.head[0] == "v" and nets <= self.top.global_nets


@dataclass
class _Flattener:
    schematic: Schematic
    elements: list[Element] = field(default_factory=list)
    chips: list[Chip] = field(default_factory=list)
    count: int = 0

    def add(self, scope: Scope, trail: tuple[Definition, ...]) -> None:
        if not scope.chip:
            for name, (text, card) in scope.definition.parameters.items():
                if name not in scope.values and (doubt := misreading(text)):
                    warn(f"{card.origin}: {name}: {doubt}")
        first = len(self.elements)
        self.add_cards(scope.definition.cards, scope, trail)
        _check_sensed_currents(self.elements[first:])

    def add_cards(self, own: Iterable[Card], scope: Scope, trail: tuple[Definition, ...]) -> None:
        seen: dict[str, Card] = {}
        for card in own:
            with blaming(card):
                self.count += 1
                if self.count > MAX_ELEMENTS:
                    raise ValueError(f"a circuit may have {MAX_ELEMENTS:,} parts")
                if (other := seen.setdefault(card.head, card)) is not card:
                    raise ValueError(f"another part has this name, at {other.origin}")
                try:
                    self._add_card(card, scope, trail)
                except MissingModelError as missing:
                    unread = "".join(f"; {why}" for why in self.schematic.unread)
                    raise ValueError(f"no file defines the model {missing}{unread}") from None

    def _add_card(self, card: Card, scope: Scope, trail: tuple[Definition, ...]) -> None:
        if card.text == cards.ENCRYPTED:
            raise card.error("this is encrypted, so only its own simulator can read it")
        if card.head.startswith("x"):
            self._add_instance(card, scope, trail)
        elif card.text.split()[-1].startswith("__"):  # KiCad's mark for a symbol with no model
            raise ValueError("it has no model; give it one, or exclude it from simulation")
        else:
            self.elements += [
                replace(element, origin=card.origin, chip=scope.chip or element.chip)
                for element in parts.elements(card, scope)
            ]

    def _add_instance(self, card: Card, scope: Scope, trail: tuple[Definition, ...]) -> None:
        before, texts = fields.assignments(card.text)
        (written,), rest = fields.take(before, 1)
        *pins, model = fields.words(rest) or [""]
        nets = [scope.net(pin) for pin in pins]
        name = scope.prefix + (
            written[1:] if re.fullmatch(r"[xX](U|IC)\d\w*", written, re.I) else written
        )
        definition = scope.definition.subcircuit(model)
        if definition is None:
            self._add_built_in(model, name, nets, card, scope)
            return
        _check_usable(definition, len(nets), trail)
        values: dict[str, Expression] = {k: formula.parse(v, scope) for k, v in texts.items()}
        ports = dict(zip((pin.lower() for pin in definition.pins), nets, strict=True))
        chip = scope.chip or (name if _is_a_model(definition) else "")
        inner = Scope(definition, scope.shared, f"{name}.", ports, scope, chip, values)
        self.add(inner, (*trail, definition))
        if chip and not scope.chip:
            pin_nets = tuple(zip(definition.pins, nets, strict=True))
            self.chips.append(
                Chip(name, definition.name, pin_nets, card.origin, None, self._alone(inner))
            )

    def _alone(self, scope: Scope) -> tuple[Element, ...]:
        ports = {pin.lower(): pin for pin in scope.definition.pins}
        constants = {key: value for key, value in scope.values.items() if isinstance(value, float)}
        alone = _Flattener(self.schematic)
        shared = Shared(scope.shared.global_nets)
        alone.add(
            Scope(
                scope.definition, shared, f"{ALONE}.", ports, scope.caller, ALONE, dict(constants)
            ),
            (),
        )
        return tuple(replace(element, origin="") for element in alone.elements)

    def _add_built_in(
        self, model: str, name: str, nets: list[str], card: Card, scope: Scope
    ) -> None:
        if model.lower() not in op_amp.BUILT_IN:
            raise MissingModelError(model)
        if len(nets) != len(op_amp.PINS):
            raise ValueError(f"the built-in {model} has the pins {', '.join(op_amp.PINS)}")
        if self.schematic.files:
            warn(
                f"{self.schematic.top.name}: no file defines {model}, so biohil's own model is used"
            )
        chip, pieces = op_amp.macromodel(op_amp.BUILT_IN[model.lower()], name, nets, card.origin)
        self.chips.append(chip)
        self.elements += pieces


def _check_usable(definition: Definition, nets: int, trail: tuple[Definition, ...]) -> None:
    what = f"{definition.name} ({definition.origin})"
    if is_encrypted(definition):
        raise ValueError(f"the model {what} is encrypted; ask its maker for a plain one")
    if len(definition.pins) != nets:
        raise ValueError(f"it has {nets} nets, but {what} has the pins {' '.join(definition.pins)}")
    if any(definition is outer for outer in trail):
        raise ValueError(f"the subcircuit {what} holds itself")
    if len(trail) >= MAX_NESTING:
        raise ValueError(f"subcircuits are nested more than {MAX_NESTING} deep")


def _is_a_model(definition: Definition) -> bool:
    """A chip's model holds controlled sources or many transistors; a designer's block does not."""
    letters = [card.head[0] for card in definition.cards]
    return any(letter in "efghb" for letter in letters) or sum(x in "qjm" for x in letters) > 4


def _check_sensed_currents(elements: list[Element]) -> None:
    sources = [element for element in elements if isinstance(element, Source)]
    sensible = {source.name for source in sources if source.kind == "V"}
    for source in sources:
        for term in walk(source.law):
            if isinstance(term, Current) and term.source not in sensible:
                raise InputError(
                    f"{source.origin}: {source.name}: only a voltage source's current can be"
                    f" sensed, and {term.source} is none; put a 0 V source in series"
                )
