"""A drawn part, once it is known what it does. A pot is two components, and a quad op-amp four."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import NamedTuple

from biohil.analog.models.binding import Binding
from biohil.analog.models.roles import Role
from biohil.analog.netlist.model import Model
from biohil.analog.schematic.drawing import Part
from biohil.core.errors import InputError


class Kind(Enum):
    RESISTOR = auto()
    CAPACITOR = auto()
    COIL = auto()
    DIODE = auto()
    TRANSISTOR = auto()
    AMPLIFIER = auto()
    BLOCK = auto()  # any other part that the file has a SPICE model of
    DC_SOURCE = auto()
    SIGNAL_SOURCE = auto()
    REGULATOR = auto()
    SPLITTER = auto()  # of a supply into two rails
    WIRE = auto()
    JUMPER = auto()  # the open contacts of a jumper or a switch
    CONNECTOR = auto()
    TEST_POINT = auto()
    PROTECTION = auto()  # against ESD
    NOT_FITTED = auto()
    UNKNOWN = auto()


PASSIVE = frozenset({Kind.RESISTOR, Kind.CAPACITOR, Kind.COIL})
CONDUCTS_DC = frozenset({Kind.RESISTOR, Kind.COIL, Kind.DIODE})
SOURCES = frozenset({Kind.DC_SOURCE, Kind.SIGNAL_SOURCE})
BLOCKS = frozenset({Kind.BLOCK, Kind.SPLITTER})
SIMULATED = PASSIVE | SOURCES | BLOCKS | {Kind.DIODE, Kind.TRANSISTOR, Kind.AMPLIFIER}


class SpiceLine(NamedTuple):
    """How the file itself simulates a part."""

    letter: str
    pads: tuple[str, ...]  # in SPICE's order
    text: str  # after the nets


@dataclass(frozen=True, eq=False)
class Component:
    name: str  # its part's reference; "U1B" for a unit, "RV1.a" for a piece
    kind: Kind
    part: Part
    nets: Mapping[str, str]  # by pad; an amplifier's by role. In SPICE's order, where it has one
    value: float = 0.0  # ohms, farads, henries or volts
    pads: Mapping[str, str] = field(default_factory=dict)  # an amplifier's, by role
    model: Binding | Model | None = None
    spice: SpiceLine | None = None
    senses: tuple[str, ...] = ()  # the drawn nets that its formula reads
    is_a_pot: bool = False  # its value is then a share of its part's
    # These matter only on the analog path.
    fault: str = ""  # why it cannot be simulated
    lacks: str = ""  # if it has no value, one that shows how to write it
    assumed: str = ""  # as "taken as ...", after which the parts are listed

    @property
    def ends(self) -> list[str]:
        return list(dict.fromkeys(self.nets.values()))

    @property
    def outputs(self) -> list[str]:
        """The nets that an amplifier drives."""
        roles = self.nets if self.kind is Kind.AMPLIFIER else ()
        return [self.nets[role] for role in roles if Role(role).is_output]

    @property
    def rails(self) -> list[str]:
        return [self.nets[role] for role in ("vpos", "vneg") if role in self.pads]

    @property
    def is_op_amp(self) -> bool:
        others = {"ref", "rg1", "fb", "iaout"}
        return self.kind is Kind.AMPLIFIER and others.isdisjoint(self.nets)

    @property
    def centre(self) -> str | None:
        """The net on the inner conductor, if it is a coaxial socket."""
        is_coaxial = re.search(r"coax|BNC|SMA|RCA", self.part.symbol, re.I)
        return self.nets[min(self.nets)] if is_coaxial and self.nets else None

    @property
    def described(self) -> str:
        """As "U3 (ESP32)"."""
        what = self.part.value or self.part.symbol
        return f"{self.part.reference} ({what[:40]})" if what else self.part.reference

    def pin(self, key: str) -> str:
        """As "U1.3"."""
        return f"{self.part.reference}.{self.pads.get(key, key)}"

    def pins_on(self, net: str) -> list[str]:
        """An amplifier's output comes first."""
        keys = sorted(self.nets, key=lambda key: key != "out")
        return [self.pin(key) for key in keys if self.nets[key] == net]

    def error(self, cause: str) -> InputError:
        return self.part.place.error(cause)


def whole(part: Part, kind: Kind, value: float = 0.0, assumed: str = "") -> Component:
    nets = {pin.number: pin.net for pin in part.pins}
    return Component(part.reference, kind, part, nets, value, assumed=assumed)
