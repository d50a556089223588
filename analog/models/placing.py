"""What stands for a part that has no model of its own, and its pieces in the flat circuit."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

from biohil.analog.models import ad8232
from biohil.analog.models.assembly import Pieces
from biohil.analog.models.in_amp import InAmp, in_amp
from biohil.analog.models.op_amp import OP07, Datasheet, Strap, macromodel, without_supplies
from biohil.analog.models.roles import UNITS, Pinout, Role, pinout
from biohil.analog.netlist.model import Chip, CircuitSource, Element, Unit

Kind = Literal["op-amp", "dual-op-amp", "quad-op-amp", "in-amp", "ecg-front-end", "open", "short"]
Pin = int | str  # a place among the part's nets, from 1, or a net's name; in a drawing, a pad
Pins = Mapping[str, Sequence[Pin]]  # by role, with one for each op-amp in the package

OP_AMP_ROLES = ("plus", "minus", "vpos", "vneg", "out")

_USUAL_PINOUTS = {
    "op-amp": "nc minus plus vneg nc out vpos nc",
    "dual-op-amp": "out.A minus.A plus.A vneg plus.B minus.B out.B vpos",
    "quad-op-amp": "out.A minus.A plus.A vpos plus.B minus.B out.B"
    " out.C minus.C plus.C vneg plus.D minus.D out.D",
    "in-amp": "rg2 minus plus vneg ref out vpos rg1",
}
_IN_WORDS = {
    "plus": "+ input",
    "minus": "- input",
    "vpos": "positive supply",
    "vneg": "negative supply",
}


@dataclass(frozen=True)
class Binding:
    kind: Kind | None  # None: op-amps, as many as its symbol has
    sheet: Datasheet = OP07
    in_amp: InAmp = field(default_factory=InAmp)
    pins: Pins = field(default_factory=dict)  # by default, the usual ones for the package
    # What only a library knows:
    pinouts: Mapping[str, Pinout] = field(default_factory=dict)  # by package
    model_pins: Pinout = field(default_factory=dict)  # the order of its maker's SPICE model
    stages: Mapping[str, Datasheet] = field(default_factory=dict)  # of an ECG front-end

    @property
    def given_pins(self) -> dict[Role, Pin]:
        roles: dict[Role, Pin] = {}
        for name, pins in self.pins.items():
            if name == "rg":
                roles |= zip((Role("rg1"), Role("rg2")), pins, strict=False)
            elif len(pins) == 1:
                roles[Role.parse(name)] = pins[0]
            else:
                units = zip(UNITS, pins, strict=False)
                roles |= {Role.parse(f"{name}.{unit}"): pin for unit, pin in units}
        return roles

    @property
    def units(self) -> int:
        """How many amplifiers its packages hold; 0 if none is known."""
        roles = next(iter(self.pinouts.values()), {}).values()
        return sum(role.name == "plus" for role in roles)


@dataclass(frozen=True)
class BoundUnit(Unit):
    """It keeps what it was built from, so that it can be built again with other figures."""

    binding: Binding = field(compare=False)
    origin: str

    @property
    def has_rails(self) -> bool:
        return "vpos" in dict(self.pins)

    def built(self, binding: Binding) -> tuple[Sequence[Chip], list[Element]]:
        nets = dict(self.pins)
        if self.has_rails:
            return _unit(binding, self.name, nets, self.origin)
        return place_without_supplies(binding, self.name, list(nets.values()), self.origin)


def usual_pinouts(kind: Kind | None) -> dict[str, Pinout]:
    words = _USUAL_PINOUTS.get(kind or "")
    return {f"DIP-{len(words.split())}": pinout(words)} if words else {}


def place(
    binding: Binding, name: str, nets: Mapping[Role, str], origin: str
) -> tuple[list[Chip], list[Element]]:
    """The pieces of an amplifier chip. Raise ValueError for a pin that it needs and lacks.

    A unit whose output has no net is idle, and only draws its supply current.
    """
    shared = {role.name: net for role, net in nets.items() if not role.unit}
    chips: list[Chip] = []
    elements: list[Element] = []
    main_output = "iaout" if binding.kind == "ecg-front-end" else "out"
    units = sorted(role.unit for role in nets if role.name == main_output)
    if binding.kind == "ecg-front-end":
        units = units or [""]
    for unit in units:
        at = shared | {role.name: net for role, net in nets.items() if role.unit == unit}
        stages, pieces = _unit(binding, name + unit, at, origin)
        straps = tuple(
            Strap(at[role], high=role != "disable")
            for role in ("enable", "disable", "rld_enable")
            if role in at and (role != "rld_enable" or "rld" in at)
        )
        stages[0] = replace(stages[0], straps=straps)
        drawn = BoundUnit(name + unit, tuple(at.items()), binding, origin)
        chips += [replace(stage, part=name, unit=drawn) for stage in stages]
        elements += pieces
    idle_a = (binding.units - len(units)) * binding.sheet.quiescent_a
    if idle_a > 0 and {"vpos", "vneg"} <= shared.keys():
        rails = shared["vpos"], shared["vneg"]
        elements.append(
            CircuitSource(f"{name}.Iidle", rails, "I", idle_a, origin=origin, chip=name)
        )
    return chips, elements


def place_without_supplies(
    binding: Binding, name: str, nets: Sequence[str], origin: str
) -> tuple[list[Chip], list[Element]]:
    """One op-amp on the nets of its +, - and output."""
    chip, pieces = without_supplies(binding.sheet, name, nets, origin)
    pins = tuple(zip(("plus", "minus", "out"), nets, strict=True))
    return [replace(chip, unit=BoundUnit(name, pins, binding, origin))], pieces


def _unit(binding: Binding, name: str, nets: Mapping[str, str], origin: str) -> Pieces:
    sheet, design = binding.sheet, binding.in_amp
    if binding.kind == "ecg-front-end":
        _require(ad8232.NEEDED_PINS, name, nets)
        return ad8232.front_end(sheet, design, binding.stages, name, nets, origin)
    if binding.kind == "in-amp":
        _require((*OP_AMP_ROLES, *design.needed_pins), name, nets)
        if "refout" in nets:
            _require(["refcom"], name, nets)
        if not design.has_rg and "rg1" in nets:
            raise ValueError("it has RG pins, so its model needs gain_ohm")
        return in_amp(sheet, design, name, nets, origin)
    _require(OP_AMP_ROLES, name, nets)
    if of_in_amps := sorted({"rg1", "ref", "fb"} & nets.keys()):
        raise ValueError(
            f"it has an in-amp's {of_in_amps[0].upper()} pin, and an op-amp's model; an in-amp's"
            " figures need gain_ohm or gain"
        )
    chip, pieces = macromodel(sheet, name, [nets[role] for role in OP_AMP_ROLES], origin)
    return [chip], pieces


def _require(roles: Sequence[str], name: str, nets: Mapping[str, str]) -> None:
    if lacking := [_IN_WORDS.get(r, f"{r.upper()} pin") for r in roles if r not in nets]:
        raise ValueError(f"nothing is connected to the {' or the '.join(lacking)} of {name}")
