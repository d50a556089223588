"""A netlist file, with every subcircuit expanded and every parameter worked out."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

from biohil.analog.models.binding import Binding
from biohil.analog.netlist.expression import Current, walk
from biohil.analog.netlist.model import (
    ALONE,
    GROUND,
    Chip,
    CircuitSource,
    Conditions,
    Device,
    Element,
    Netlist,
)
from biohil.analog.netlist.parts import copied, in_parallel
from biohil.analog.spice_reader import cards, fields, formula, options, parts
from biohil.analog.spice_reader.cards import Card
from biohil.analog.spice_reader.models import MissingModelError
from biohil.analog.spice_reader.numbers import misreading
from biohil.analog.spice_reader.scope import Definition, Scope, Shared, define
from biohil.analog.spice_reader.stand_ins import Instance, StandIns, lacks_spice
from biohil.core.errors import InputError, suggest, warn

MAX_ELEMENTS = 50_000
MAX_NESTING = 30


class _EncryptedError(ValueError):
    pass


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

    def flatten(
        self,
        circuit: Definition,
        parameters: Mapping[str, float],
        models: Mapping[str, Binding],
        omit: Collection[str] = (),
        nets: Mapping[str, str] | None = None,
        celsius: float | None = None,
    ) -> Netlist:
        """`parameters` and `nets`, by lower-case name, replace the netlist's own; `models`, its
        parts; `celsius`, its temperature."""
        ports = nets or {}
        _count_parts(circuit, {}, 0)
        scope = Scope(self.top, Shared(self.top.global_nets), ports=ports, values=dict(parameters))
        options.read(scope, celsius)
        flat = _Flattener(self, StandIns(models, omit, is_built_in=not self.files))
        if circuit is not self.top:
            flat.add_cards(filter(self._feeds_a_global_net, self.top.cards), scope, ())
            scope = Scope(circuit, scope.shared, "", ports, scope, values=dict(parameters))
        flat.add(scope, ())
        flat.stand_ins.require_all_met(self.top.name)
        _check_references(flat.elements)
        scope.shared.notes.warn()
        if self.unread:
            warn(f"{self.top.name}: every model was found, although {'; '.join(self.unread)}")
        netlist = Netlist(self.top.name, tuple(flat.elements), tuple(flat.chips), self.files)
        netlist = netlist.plus(*options.shunts(netlist.nets, scope))
        if scope.shared.follows_temperature:
            again = partial(self.flatten, circuit, parameters, models, omit, nets)
            netlist = replace(netlist, read_at=again)
        return replace(netlist, conditions=Conditions(scope.temperature_c))

    def _feeds_a_global_net(self, card: Card) -> bool:
        nets = set(fields.words(card.text.lower())[1:3]) - {GROUND, "gnd"}
        return card.head[0] == "v" and nets <= self.top.global_nets


@dataclass
class _Flattener:
    schematic: Schematic
    stand_ins: StandIns
    elements: list[Element] = field(default_factory=list)
    chips: list[Chip] = field(default_factory=list)

    def add(self, scope: Scope, trail: tuple[Definition, ...]) -> None:
        for card in scope.definition.unreadable:
            scope.ignore("text other than name=value in a .param", card)
        if not scope.chip:
            for name, (text, card) in scope.definition.parameters.items():
                if name not in scope.values and (doubt := misreading(text)):
                    warn(f"{card.origin}: {name}: {doubt}")
        self.add_cards(scope.definition.cards, scope, trail)

    def add_cards(self, own: Iterable[Card], scope: Scope, trail: tuple[Definition, ...]) -> None:
        seen: dict[str, Card] = {}
        for card in own:
            with scope.reading(card):
                if (other := seen.setdefault(card.head, card)) is not card:
                    raise ValueError(f"another part has this name, at {other.origin}")
                if card.text == cards.ENCRYPTED:
                    raise card.error("this is encrypted, so only its own simulator can read it")
                instance = Instance(card, scope)
                if (found := self.stand_ins.of(instance)) is None:
                    self._add_or_explain(instance, trail)
                elif scope.chip:  # it is one more piece of that chip's model
                    self.elements += [replace(piece, chip=scope.chip) for piece in found[1]]
                else:
                    self.chips += found[0]
                    self.elements += found[1]

    def _add_or_explain(self, instance: Instance, trail: tuple[Definition, ...]) -> None:
        card, scope = instance.card, instance.scope
        try:
            if instance.is_subcircuit:
                self._add_instance(instance, trail)
            else:
                self.elements += [
                    replace(element, origin=card.origin, chip=scope.chip or element.chip)
                    for element in parts.elements(card, scope)
                ]
            return
        except MissingModelError as missing:
            cause = "; ".join([f"no file defines the model {missing}", *self.schematic.unread])
            can_be_bound = instance.is_subcircuit
        except ValueError as error:
            cause, can_be_bound = str(error), isinstance(error, _EncryptedError)
        if lacks_spice(instance):
            cause, can_be_bound = f"{instance.model.lstrip('_') or 'it'} has no SPICE model", True
        if can_be_bound and not scope.chip:
            cause += f"; {self.stand_ins.advice(instance)}"
        raise ValueError(cause)

    def _add_instance(self, instance: Instance, trail: tuple[Definition, ...]) -> None:
        scope, nets = instance.scope, instance.nets
        definition = scope.definition.subcircuit(instance.model)
        if definition is None:
            raise MissingModelError(instance.model)
        _check_usable(definition, len(nets), trail)
        texts = dict(instance.pairs)
        copies = 1.0 if "m" in definition.parameters else parts.copies(texts.pop("m", "1"), scope)
        values = {key: formula.parse(text, scope) for key, text in texts.items()}
        ports = dict(zip((pin.lower() for pin in definition.pins), nets, strict=True))
        chip = scope.chip or (instance.name if self._is_a_model(definition) else "")
        inner = Scope(definition, scope.shared, f"{instance.name}.", ports, scope, chip, values)
        first, first_chip = len(self.elements), len(self.chips)
        self.add(inner, (*trail, definition))
        for key in texts:
            if key not in definition.parameters and key not in inner.asked:
                scope.ignore(f"{key}=, which {definition.name} does not have")
        if chip and not scope.chip:
            pins, origin = tuple(zip(definition.pins, nets, strict=True)), instance.card.origin
            self.chips.append(Chip(chip, definition.name, pins, origin, None, self._alone(inner)))
        if copies != 1:
            if any(_ngspice_miscounts(card) for card in definition.cards):
                warn(f"{instance.card.origin}: m= copies all of {definition.name}; ngspice may not")
            self.elements[first:] = in_parallel(self.elements[first:], copies)
            self.chips[first_chip:] = [copied(each, copies) for each in self.chips[first_chip:]]

    def _is_a_model(self, definition: Definition) -> bool:
        """A chip's model holds controlled sources or many transistors; a designer's block has
        none, or has op-amps of its own."""
        letters = [card.head[0] for card in definition.cards]
        is_active = any(x in "efghb" for x in letters) or sum(x in "qjm" for x in letters) > 4
        return is_active and not self.stand_ins.are_within(definition)

    def _alone(self, scope: Scope) -> tuple[Element, ...]:
        ports = {pin.lower(): pin for pin in scope.definition.pins}
        constants = {key: value for key, value in scope.values.items() if isinstance(value, float)}
        alone = _Flattener(self.schematic, self.stand_ins)
        shared = replace(scope.shared, spellings={})
        inner = Scope(scope.definition, shared, f"{ALONE}.", ports, scope.caller, ALONE)
        inner.values |= constants
        alone.add(inner, ())
        return tuple(replace(element, origin="") for element in alone.elements)


def _count_parts(definition: Definition, known: dict[int, int], depth: int) -> int:
    """Refuse too many before any is built. A subcircuit that holds itself is refused later."""
    if id(definition) not in known and depth <= MAX_NESTING:
        known[id(definition)] = count = 0
        for card in definition.cards:
            count += 1
            if card.head[0] == "x" and (
                inner := definition.subcircuit(fields.outline(card.text)[1])
            ):
                count += _count_parts(inner, known, depth + 1)
            if count > MAX_ELEMENTS:
                raise card.error(f"a circuit may have {MAX_ELEMENTS:,} parts")
        known[id(definition)] = count
    return known.get(id(definition), 0)


def _ngspice_miscounts(card: Card) -> bool:
    """Version 39 leaves out some kinds, counts a sensed current twice, and replaces an inner m."""
    return card.head[0] in "bfhsw" or "m" in fields.assignments(card.text)[1]


def _check_usable(definition: Definition, nets: int, trail: tuple[Definition, ...]) -> None:
    what = f"{definition.name} ({definition.origin})"
    if any(card.text == cards.ENCRYPTED for card in definition.cards):
        raise _EncryptedError(f"the model {what} is encrypted")
    if len(definition.pins) != nets:
        raise ValueError(f"it has {nets} nets, but {what} has the pins {' '.join(definition.pins)}")
    if any(definition is outer for outer in trail):
        raise ValueError(f"the subcircuit {what} holds itself")
    if len(trail) >= MAX_NESTING:
        raise ValueError(f"subcircuits are nested more than {MAX_NESTING} deep")


def _check_references(elements: list[Element]) -> None:
    kinds = {element.name: element.kind for element in elements}
    for e in elements:
        names = list(e.controls) if isinstance(e, Device) else []
        if isinstance(e, CircuitSource):
            names = [term.source for term in walk(e.law) if isinstance(term, Current)]
        for name in names:
            if e.kind == "K" and kinds.get(name) != "L":
                raise InputError(f"{e.origin}: {e.name}: {name} is not a coil of the circuit")
            if e.kind != "K" and kinds.get(name) != "V":
                raise InputError(
                    f"{e.origin}: {e.name}: only a voltage source's current can be sensed, and"
                    f" {name} is not one; put a 0 V source in series"
                )
