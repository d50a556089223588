"""The nets on which a circuit meets the body and the ADC."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from biohil.analog.body.montage import LIMBS, PAIR, RIGHT_LEG, standard_name
from biohil.analog.netlist.model import GROUND
from biohil.core.errors import InputError

FindNet = Callable[[str, str], str]  # from the user's name for it, and the key that gives that

MOST_ELECTRODES = MOST_OUTPUTS = 32

_ONLY_LEAD = "out"
_ELECTRODE = re.compile(r"[A-Za-z][\w']{0,15}", re.A)


@dataclass(frozen=True)
class Ports:
    electrodes: Mapping[str, str]
    outputs: Mapping[str, str]
    reference: str | None = None
    has_third: bool = True

    @classmethod
    def of_a_pair(cls, inputs: Sequence[str], output: str | None) -> "Ports":
        return cls(dict(zip(PAIR, inputs, strict=False)), {_ONLY_LEAD: output} if output else {})

    @classmethod
    def named(
        cls, electrodes: Mapping[str, str], outputs: Mapping[str, str], find: FindNet
    ) -> "Ports":
        for name in (name for name in electrodes if not _ELECTRODE.fullmatch(name)):
            raise InputError(
                f"front_end.electrodes: {name!r} is no name for an electrode; give a letter, and"
                " then up to 15 letters or digits"
            )
        _require_distinct("electrodes", {n: standard_name(n) for n in electrodes}, "one electrode")
        _require_distinct("outputs", {n: n.upper() for n in outputs}, "one lead")
        if len(electrodes) < 2:
            raise InputError("front_end.electrodes: a lead needs two, beside the right leg's")
        return cls(_nets("electrodes", electrodes, find), _nets("outputs", outputs, find))

    @property
    def inputs(self) -> tuple[str, ...]:
        return tuple(self.electrodes.values())

    @property
    def output(self) -> str:
        """The first, or nothing while a drawing's is not known."""
        return next(iter(self.outputs.values()), "")

    def key_of(self, lead: str) -> str:
        """The one that names that output's net."""
        return "front_end.output" if PAIR[0] in self.electrodes else f"front_end.outputs.{lead}"


def right_leg_among(electrodes: Mapping[str, str]) -> str | None:
    """The IEC calls it N, but beside P that is a negative input."""
    has_limbs = any(standard_name(name) in LIMBS for name in electrodes)
    names = (RIGHT_LEG, "N") if has_limbs else (RIGHT_LEG,)
    return next((name for name in electrodes if name.upper() in names), None)


def without_ground(inputs: Sequence[str]) -> tuple[str, ...]:
    if inputs[0] == GROUND or len(set(inputs)) < len(inputs):
        raise InputError("front_end.inputs: give the + net, then another net or ground")
    return tuple(net for net in inputs if net != GROUND)


def _nets(table: str, given: Mapping[str, str], find: FindNet) -> dict[str, str]:
    nets = {name: find(net, f"front_end.{table}.{name}") for name, net in given.items()}
    for name in (name for name, net in nets.items() if net == GROUND):
        raise InputError(f"front_end.{table}.{name}: it needs a net of its own, not ground")
    _require_distinct(table, nets, "on one net")
    return nets


def _require_distinct(table: str, values: Mapping[str, str], what: str) -> None:
    first: dict[str, str] = {}
    for name, value in values.items():
        if first.setdefault(value, name) != name:
            raise InputError(f"front_end.{table}: {first[value]} and {name} are {what}")
