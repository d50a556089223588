"""Subcircuit definitions, and what each name means inside one instance."""

import re
from collections import ChainMap
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property

from biohil.analog.netlist.expression import Expression
from biohil.analog.netlist.model import GROUND, ROOM_C
from biohil.analog.spice_reader import fields, formula
from biohil.analog.spice_reader.cards import Card
from biohil.analog.spice_reader.dialects import Dialect
from biohil.analog.spice_reader.notes import Notes
from biohil.core.errors import InputError, warn

MAX_FUNCTION_CALLS = 100_000

# Analyses and output belong to the author's own test, which the testbed replaces.
HARMLESS = re.compile(
    r"\.(title|ac|dc|op|tran|noise|tf|pz|sens|disto|four|fft|meas(ure)?|save|probe(64)?|print|plot"
    r"|width|backanno|nodeset|wave|net|(un)?protect|aliases|endaliases|autoconverge)"
)
_WOULD_MATTER = {
    ".ic": "the circuit starts at its operating point",
    ".step": "use [sweep] with front_end.parts",
}
_FUNCTION = re.compile(r"\S+\s+([^\s(]+)\s*\(([^)]*)\)\s*=?(.*)")


@dataclass
class Definition:
    """A subcircuit, or the file's top level."""

    name: str
    origin: str
    outer: "Definition | None" = None
    pins: list[str] = field(default_factory=list)
    cards: list[Card] = field(default_factory=list)
    options: list[Card] = field(default_factory=list)
    parameters: dict[str, tuple[str, Card]] = field(default_factory=dict)
    functions: dict[str, tuple[list[str], str, Card]] = field(default_factory=dict)
    models: dict[str, Card] = field(default_factory=dict)
    redefined: dict[str, Card] = field(default_factory=dict)  # a later model of the same name
    unreadable: list[Card] = field(default_factory=list)  # `.param` cards, in whole or in part
    subcircuits: dict[str, "Definition"] = field(default_factory=dict)
    global_nets: set[str] = field(default_factory=set)

    def outwards(self) -> Iterator["Definition"]:
        definition: Definition | None = self
        while definition:
            yield definition
            definition = definition.outer

    def subcircuit(self, name: str) -> "Definition | None":
        return next(filter(None, (d.subcircuits.get(name.lower()) for d in self.outwards())), None)

    def model(self, name: str) -> Card | None:
        return next(filter(None, (d.models.get(name.lower()) for d in self.outwards())), None)

    @cached_property
    def spellings(self) -> dict[str, str]:
        """Of its parts' names."""
        return {card.head: card.name for card in self.cards}


@contextmanager
def blaming(card: Card) -> Iterator[None]:
    """Turn a fault in a value or a formula into a message with the card's place."""
    name = card.name[:40]
    try:
        yield
    except (ValueError, ArithmeticError) as error:
        raise card.error(f"{name}: {error}") from None
    except RecursionError:
        raise card.error(f"{name}: a formula is nested too deeply, or refers to itself") from None


def define(cards: Iterable[Card], title: str) -> Definition:
    top = current = Definition(title, title)
    for card in cards:
        if not card.head.startswith("."):
            current.cards.append(card)  # judged only if it is used: a library holds many models
            continue
        with blaming(card):
            if card.head in (".subckt", ".macro"):
                current = _open(card, current)
            elif card.head.partition("*")[0] in (".ends", ".eom"):  # libraries are files, joined
                if current.outer is None:
                    raise ValueError("there is no .subckt to end")
                current = current.outer
            elif card.head == ".global":
                top.global_nets.update(word.lower() for word in fields.words(card.text)[1:])
            elif card.head in (".options", ".option", ".opt", ".temp"):
                top.options.append(card)
            else:
                _file(card, current)
    if current is not top:
        raise InputError(f"{current.origin}: .subckt {current.name} has no .ends")
    return top


def _open(card: Card, outer: Definition) -> Definition:
    before, defaults = fields.assignments(card.text)
    (_, name), pins = fields.take(before, 2)
    parameters = {key: (text, card) for key, text in defaults.items()}
    inner = Definition(name, card.origin, outer, fields.words(pins), parameters=parameters)
    first = outer.subcircuits.setdefault(name.lower(), inner)
    if first.origin != inner.origin:
        warn(f"{card.origin}: {name} is defined again; the first, at {first.origin}, is used")
    return inner


def _file(card: Card, definition: Definition) -> None:
    if card.head in (".param", ".params", ".parameter"):
        before, texts = fields.assignments(card.text)
        if match := re.fullmatch(r"\S+\s+(\w+)\s+([^=]+)", card.text):  # LTspice needs no `=`
            texts = {match[1].lower(): match[2]}
        elif (match := _FUNCTION.fullmatch(card.text)) and "=" not in match[1]:  # ngspice's way
            definition.functions[match[1].lower()] = fields.words(match[2].lower()), match[3], card
        elif before.split()[1:]:
            definition.unreadable.append(card)
        definition.parameters |= {key: (text, card) for key, text in texts.items()}
    elif card.head == ".func" and (match := _FUNCTION.fullmatch(card.text)):
        definition.functions[match[1].lower()] = fields.words(match[2].lower()), match[3], card
    elif card.head == ".model":
        name = fields.take(card.text, 3)[0][1]
        first = definition.models.setdefault(name.lower(), card)
        if first.text != card.text:
            definition.redefined.setdefault(name.lower(), card)
    elif card.head in _WOULD_MATTER:
        warn(f"{card.origin}: {card.head} is skipped: {_WOULD_MATTER[card.head]}")
    elif not HARMLESS.fullmatch(card.head):
        definition.cards.append(card)


@dataclass
class Shared:
    """What all the instances of one netlist have in common."""

    global_nets: set[str]
    spellings: dict[str, str] = field(default_factory=dict)
    options: dict[str, float] = field(default_factory=dict)
    notes: Notes = field(default_factory=Notes)
    card: Card = field(default_factory=lambda: Card("", "", 0))  # the one that is being read
    function_calls: int = 0
    follows_temperature: bool = False  # by more than the coefficients of its passive parts


@dataclass
class Scope:
    definition: Definition
    shared: Shared
    prefix: str = ""  # "XU1." inside that instance
    ports: Mapping[str, str] = field(default_factory=dict)
    caller: "Scope | None" = None
    chip: str = ""
    values: dict[str, Expression] = field(default_factory=dict)
    asked: set[str] = field(default_factory=set)  # the parameters that have been looked up

    @property
    def dialect(self) -> Dialect:
        return self.shared.card.dialect

    @property
    def temperature_c(self) -> float:
        return self.shared.options.get("temp", ROOM_C)

    @contextmanager
    def reading(self, card: Card) -> Iterator[None]:
        """Within it, faults and notes get the card's place, and formulas its dialect."""
        outer, self.shared.card = self.shared.card, card
        try:
            with blaming(card):
                yield
        finally:
            self.shared.card = outer

    def ignore(self, what: str, card: Card | None = None) -> None:
        self.shared.notes.ignore(what, card or self.shared.card)

    def dispute(self, what: str, card: Card | None = None) -> None:
        """Another dialect would give this another meaning."""
        self.shared.notes.dispute(what, card or self.shared.card)

    def net(self, name: str) -> str:
        key = name.lower()
        if key in self.ports:
            return self.ports[key]
        if key in (GROUND, "gnd"):
            return GROUND
        is_global = key in self.shared.global_nets or key.startswith("$g_")
        full = name if is_global else self.prefix + name
        return self.shared.spellings.setdefault(full.lower(), full)

    def element(self, name: str) -> str:
        if (found := self.definition.spellings.get(name.lower())) is None:
            raise ValueError(f"there is no {name} for it to refer to")
        return self.prefix + found

    def parameter(self, name: str) -> Expression | None:
        self.asked.add(name)
        if name not in self.values and name in self.definition.parameters:
            text, card = self.definition.parameters[name]
            with self.reading(card):
                self.values[name] = formula.parse(text, self)
        if name in self.values:
            return self.values[name]
        if self.caller:
            return self.caller.parameter(name)
        if name not in ("temp", "temper"):
            return None
        self.shared.follows_temperature = True
        return self.temperature_c

    def apply(
        self, function: str, arguments: Sequence[Expression], *, in_law: bool
    ) -> Expression | None:
        functions = ChainMap(*(d.functions for d in self.definition.outwards()))
        if function not in functions:
            return None
        names, body, card = functions[function]
        self.shared.function_calls += 1
        if self.shared.function_calls > MAX_FUNCTION_CALLS:
            raise ValueError(f"a netlist may call its functions {MAX_FUNCTION_CALLS:,} times")
        if len(names) != len(arguments):
            raise ValueError(f"{function}() takes {len(names)} arguments")
        bound = Definition(function, "", self.definition, cards=self.definition.cards)
        values = dict(zip(names, arguments, strict=True))
        inner = Scope(bound, self.shared, self.prefix, self.ports, self, values=values)
        with inner.reading(card):
            return formula.parse(body, inner, in_law=in_law)

    def number(self, text: str) -> float:
        value = formula.parse(text, self)
        if not isinstance(value, float):
            raise ValueError(f"{text[:60]} must be a constant")
        return value
