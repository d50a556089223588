"""What takes a part's place: a model of ours, one from `front_end.models`, or nothing."""

import json
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property

from biohil.analog.models import ltspice
from biohil.analog.models.binding import Binding, UnboundPart, bind, first_guess
from biohil.analog.models.op_amp import OP07
from biohil.analog.netlist.model import GROUND, Chip, Element
from biohil.analog.netlist.parts import copied, in_parallel
from biohil.analog.netlist.wiring import SUPPLY_NAME, lines_to_add
from biohil.analog.spice_reader import fields, parts
from biohil.analog.spice_reader.cards import Card
from biohil.analog.spice_reader.scope import Definition, Scope
from biohil.core.errors import InputError, suggest, warn

# What KiCad calls parts that are not SPICE's, though they start with one of its letters.
_WITHOUT_SPICE = re.compile(r"(U|IC|JP|P|TP|SW|CN|CON|BT|MH|NT|FB)[0-9]+[A-Z]?", re.I)

Pieces = tuple[list[Chip], list[Element]]


@dataclass(frozen=True)
class Instance:
    """A card, read as one that ends in a model."""

    card: Card
    scope: Scope

    @property
    def is_subcircuit(self) -> bool:
        return self.card.head[0] == "x"

    @cached_property
    def written(self) -> str:
        return self.card.name

    @property
    def name(self) -> str:
        """U3, for the XU3 that SPICE needs."""
        is_chip = re.fullmatch(r"X(U|IC)\d\w*", self.written, re.I) and not self.card.reference
        return self.scope.prefix + self.written[bool(is_chip) :]

    @property
    def keys(self) -> tuple[str, str]:
        return self.name.lower(), (self.scope.prefix + self.written).lower()

    @cached_property
    def model(self) -> str:
        return fields.outline(self.card.text)[1]

    @cached_property
    def nets(self) -> list[str]:
        return [self.scope.net(pin) for pin in fields.outline(self.card.text)[0]]

    @cached_property
    def pairs(self) -> dict[str, str]:
        return fields.assignments(self.card.text)[1]

    @property
    def unbound(self) -> UnboundPart:
        origin, find_net = self.card.origin, self.scope.net
        return UnboundPart(self.name, self.nets, origin, self.is_subcircuit, find_net)


def lacks_spice(instance: Instance) -> bool:
    has_model = instance.scope.definition.model(instance.model)
    is_connector = instance.card.head[0] == "j" and not has_model
    is_bare = instance.model.startswith("__")
    return is_connector or is_bare or bool(_WITHOUT_SPICE.fullmatch(instance.written))


class StandIns:
    def __init__(
        self, models: Mapping[str, Binding], omit: Collection[str], *, is_built_in: bool
    ) -> None:
        self._given = {"models": list(models), "omit": list(omit)}
        self._models = {name.lower(): binding for name, binding in models.items()}
        self._omit = {name.lower() for name in omit}
        self._announced = {OP07.name} if is_built_in else set()
        self._parts: dict[str, str] = {}  # that have been met, by each of their keys
        self._met_models: set[str] = set()

    def of(self, instance: Instance) -> Pieces | None:
        """None leaves it to the file. A binding goes by the part's name, or else by its model's."""
        if (self._models or self._omit) and not instance.scope.chip:
            self._parts |= dict.fromkeys(instance.keys, instance.name)
            self._met_models.add(model := instance.model.lower())
            if not self._omit.isdisjoint(instance.keys):
                return [], []
            for key in (*instance.keys, model):
                if key in self._models:
                    return _placed(bind(self._models[key], instance.unbound), instance, ())
        return self._built_in(instance) if instance.is_subcircuit else None

    def _built_in(self, instance: Instance) -> Pieces | None:
        model, scope = instance.model, instance.scope
        defined = scope.definition.subcircuit(model)
        if model.upper() == OP07.name and not defined:
            self._announce(OP07.name, instance)
            return _placed(bind(Binding("op-amp", OP07), instance.unbound), instance, ())
        figures = ltspice.figures_of(model, len(instance.nets))
        # LTspice's own file is of no use either: it needs A devices.
        if not figures or (defined and not any(card.head[0] == "a" for card in defined.cards)):
            return None
        if figures is ltspice.IDEAL and not figures.keys() & instance.pairs.keys():
            return None  # anyone may call a subcircuit so, and put its pins in another order
        self._announce(f"LTspice's {model}", instance)
        given = {key: scope.number(text) for key, text in instance.pairs.items() if key in figures}
        part = instance.unbound
        chip, pieces = ltspice.op_amp(
            model, {**figures, **given}, part.name, part.nets, part.origin
        )
        return _placed(([chip], pieces), instance, figures)

    def _announce(self, model: str, instance: Instance) -> None:
        if model not in self._announced:
            self._announced.add(model)
            warn(f"{instance.card.file}: no file defines {model}, so biohil's own model is used")

    def are_within(self, definition: Definition) -> bool:
        """Whether it places parts that no file defines, as no maker's model does."""
        placed = (fields.outline(card.text)[1] for card in definition.cards if card.head[0] == "x")
        ours = {OP07.name.lower(), *self._models}
        return any(model.lower() in ours and not definition.subcircuit(model) for model in placed)

    def require_all_met(self, title: str) -> None:
        for name in self._given["models"]:
            if name.lower() not in {*self._parts, *self._met_models}:
                raise InputError(f"front_end.models.{name}: {title} has no such part or model")
        for name in self._given["omit"]:
            if name.lower() not in self._parts:
                hint = suggest(name, list(dict.fromkeys(self._parts.values()))[:80])
                raise InputError(f"front_end.omit: {title} has no part {name!r}; {hint}")

    def advice(self, instance: Instance) -> str:
        """For a part that has no model."""
        scope, model = instance.scope, instance.model
        fed = (card for card in scope.definition.cards if card.head[0] == "v")
        supplies = {GROUND, *(scope.net(net) for c in fed for net in fields.words(c.text)[1:3])}
        supplies.update(filter(SUPPLY_NAME.fullmatch, instance.nets))
        if guess := first_guess(instance.unbound, model, supplies):
            key = instance.name if model.startswith("__") or not model else model
            key = key if re.fullmatch(r"[\w-]+", key, re.A) else json.dumps(key, ensure_ascii=False)
            return (
                "give it one, or its data sheet's pins and figures in [front_end.models],"
                f" starting from the line {key} = {guess}"
            )
        omitting = lines_to_add(omit=[*self._given["omit"], instance.name])
        return f"give it one, or its kind and pins in [front_end.models]; or {omitting}"


def _placed(pieces: Pieces, instance: Instance, used: Collection[str]) -> Pieces:
    chips, elements = pieces
    for key in instance.pairs if elements else ():
        if key != "m" and key not in used:
            instance.scope.ignore(f"{key}= of {instance.model}")
    copies = parts.copies(instance.pairs.get("m", "1"), instance.scope)
    return [copied(chip, copies) for chip in chips], in_parallel(elements, copies)
