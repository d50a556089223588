"""Which of a card's nets is on which pin, for a part that a netlist names and no file defines."""

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace

from biohil.analog.models.placing import (
    OP_AMP_ROLES,
    Binding,
    Kind,
    Pin,
    Pins,
    place,
    place_without_supplies,
)
from biohil.analog.models.roles import Pinout, Role, pinout
from biohil.analog.netlist.model import GROUND, Chip, Element, Passive
from biohil.core.errors import warn

__all__ = ["Binding", "UnboundPart", "bind", "first_guess"]

_SHORT_OHM = 1e-3
_UNCONNECTED = re.compile(r"(.*\.)?(unconnected-|nc_).*", re.I)
_UNITS = {"op-amp": 1, "dual-op-amp": 2, "quad-op-amp": 4}

_SPICE_ORDER: Pins = {role: [place] for place, role in enumerate(OP_AMP_ROLES, 1)}
_USUAL_PINS: dict[tuple[Kind, int], Pins] = {
    ("op-amp", 8): {"plus": [3], "minus": [2], "vpos": [7], "vneg": [4], "out": [6]},
    ("dual-op-amp", 8): {"plus": [3, 5], "minus": [2, 6], "vpos": [8], "vneg": [4], "out": [1, 7]},
    ("quad-op-amp", 14): {
        "plus": [3, 5, 10, 12],
        "minus": [2, 6, 9, 13],
        "out": [1, 7, 8, 14],
        "vpos": [4],
        "vneg": [11],
    },
    ("in-amp", 8): {
        "plus": [3],
        "minus": [2],
        "vpos": [7],
        "vneg": [4],
        "out": [6],
        "ref": [5],
        "rg": [8, 1],
    },
}
_AS_THE_AD8221 = {
    "minus": [1],
    "rg": [2, 3],
    "plus": [4],
    "vneg": [5],
    "ref": [6],
    "out": [7],
    "vpos": [8],
}
# For a first guess: a kind, the least and the most nets, and its pins in a package or a model.
_LIKELY_PINS: list[tuple[Kind, int, int, Pins]] = [
    ("dual-op-amp", 8, 8, _USUAL_PINS["dual-op-amp", 8]),
    *((kind, count, count, pins) for (kind, count), pins in _USUAL_PINS.items()),
    ("op-amp", 5, 7, _SPICE_ORDER),
    ("op-amp", 5, 6, {"plus": [3], "minus": [4], "vpos": [5], "vneg": [2], "out": [1]}),  # SOT-23
    ("in-amp", 8, 8, {**_SPICE_ORDER, "ref": [6], "rg": [7, 8]}),
    ("in-amp", 8, 8, _AS_THE_AD8221),
    ("in-amp", 6, 6, {**_SPICE_ORDER, "ref": [6]}),
]


@dataclass(frozen=True)
class UnboundPart:
    """A card, as far as it can be read without a model."""

    name: str
    nets: Sequence[str]
    origin: str
    is_subcircuit: bool  # whose nets come in SPICE's order, and not in the package's
    find_net: Callable[[str], str]


def bind(binding: Binding, part: UnboundPart) -> tuple[list[Chip], list[Element]]:
    """Raise ValueError where the pins do not fit."""
    if binding.kind == "open":
        return [], []
    if binding.kind == "short":
        return [], _short(binding, part)
    if (binding.kind, len(part.nets), bool(binding.pins)) == ("op-amp", 3, False):
        return place_without_supplies(binding, part.name, part.nets, part.origin)
    if binding.kind is None:
        raise ValueError("its model needs a kind, or the name of a chip from the library")
    if binding.pinouts and not binding.pins:
        nets = _by_library(binding, part)
    else:
        nets = {role: _net(pin, part) for role, pin in _pins(binding, part).items()}
    if binding.kind.endswith("op-amp") or binding.pinouts:
        nets = {
            role: net
            for role, net in nets.items()
            if not (_UNCONNECTED.fullmatch(net) and (role.is_output or binding.pinouts))
        }
    if not any(role.unit for role in nets):  # the card stands for one amplifier of the package
        binding = replace(binding, pinouts={})
    return place(binding, part.name, nets, part.origin)


def _by_library(binding: Binding, part: UnboundPart) -> dict[Role, str]:
    """An X line follows the maker's model, if it has as many nets. Any other, a package."""
    chip, count = binding.sheet.name, len(part.nets)
    orders: dict[str, Pinout] = {
        package: pads for package, pads in binding.pinouts.items() if len(pads) == count
    }
    model_pins = pinout(" ".join(OP_AMP_ROLES)) if binding.kind == "op-amp" else binding.model_pins
    if part.is_subcircuit and len(model_pins) == count:
        orders = {"a SPICE model": model_pins}
    if len({tuple(pads.values()) for pads in orders.values()}) != 1:
        why = "their order differs between" if orders else "it comes in"
        raise ValueError(
            f"it has {count} nets, and for the library's {chip} {why}"
            f" {' and '.join(orders or binding.pinouts)}; give its pins in [front_end.models],"
            f' as {{ chip = "{chip}", pins = {{ plus = 3, minus = 2, ... }} }}'
        )
    package, pads = next(iter(orders.items()))
    order = " ".join(map(str, pads.values()))
    warn(f"the library's {chip} is used, with its nets in the order of {package}: {order}")
    return dict(zip(pads.values(), part.nets, strict=True))


def _short(binding: Binding, part: UnboundPart) -> list[Element]:
    nets = [_net(pin, part) for pin in binding.pins.get("joins", ())] or list(part.nets)
    if len(nets) != 2 and "joins" not in binding.pins:
        raise ValueError(
            f"it has {len(nets)} nets, so say which to short: pins = {{ joins = [1, 2] }}"
        )
    return [
        Passive(f"{part.name}.R{n}", (nets[0], net), "R", _SHORT_OHM, origin=part.origin)
        for n, net in enumerate(nets[1:], 1)
    ]


def _pins(binding: Binding, part: UnboundPart) -> dict[Role, Pin]:
    assert binding.kind
    if binding.pinouts:  # `place` knows what a library's chip needs
        return binding.given_pins
    counts = dict.fromkeys(OP_AMP_ROLES, _UNITS.get(binding.kind, 1)) | {"vpos": 1, "vneg": 1}
    if binding.kind == "in-amp":
        counts |= dict.fromkeys(binding.in_amp.needed_pins, 1)
        counts |= {"rg": 2} if binding.in_amp.gain_ohm else {}
    usual = _USUAL_PINS.get((binding.kind, len(part.nets)), {})
    if (binding.kind, len(part.nets), part.is_subcircuit) == ("op-amp", 5, True):
        usual = _SPICE_ORDER
    pins = binding.pins or {role: usual[role] for role in counts if role in usual}
    if {role: len(given) for role, given in pins.items()} != counts:
        wanted = ", ".join(role + f" (a list of {n})" * (n > 1) for role, n in counts.items())
        what = f"a place among its {len(part.nets)} nets, or " if part.nets else ""
        raise ValueError(f"its model needs pins for {wanted}; each is {what}a net's name")
    return replace(binding, pins=pins).given_pins


def _net(pin: Pin, part: UnboundPart) -> str:
    if isinstance(pin, str):
        return part.find_net(pin)
    if not 1 <= pin <= len(part.nets):
        raise ValueError(f"its model names pin {pin}, and it has {len(part.nets)} nets")
    return part.nets[pin - 1]


def first_guess(part: UnboundPart, model: str, supplies: Collection[str]) -> str | None:
    """A binding that fits the part, in TOML, for the message about a missing model."""
    name, count = part.name.rpartition(".")[2], len(part.nets)
    if re.match(r"X?(JP|SW|FB|F|NT)[0-9]", name, re.I) and count > 1:
        return '"short"' if count == 2 else '{ kind = "short", pins = { joins = [1, 2] } }'
    if re.match(r"X?(J|JP|P|CN|CON|TP|H|MH|BT)[0-9]", name, re.I):
        return '"open"'
    is_in_amp = bool(re.match(r"INA|AD62|AD822|AD842|LT116", model, re.I))
    if count == 3 and part.is_subcircuit:
        return '{ kind = "op-amp" }'
    fitting = [
        (kind, pins)
        for kind, least, most, pins in _LIKELY_PINS
        if least <= count <= most and is_in_amp == (kind == "in-amp")
    ]
    if not fitting:
        return None
    kind, pins = max(
        fitting,
        key=lambda pair: _fit(pair[1], part, supplies),
    )
    gain = ("gain_ohm = 50e3, " if "rg" in pins else "gain = 10, ") if is_in_amp else ""
    places = ", ".join(f"{role} = {at[0] if len(at) == 1 else at}" for role, at in pins.items())
    return f'{{ kind = "{kind}", {gain}pins = {{ {places} }} }}'


def _fit(pins: Pins, part: UnboundPart, supplies: Collection[str]) -> int:
    """How many of its rails and its outputs are on nets that suit them."""
    high, low, *outputs = (
        _net(pin, part) for role in ("vpos", "vneg", "out") for pin in pins[role]
    )
    rails = (high in supplies and high != GROUND) + (low in supplies)
    return rails - any(net in supplies for net in outputs)
