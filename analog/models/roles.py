"""What a chip's pin does, and how the name on a symbol tells that."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple, Protocol

UNITS = "ABCD"

_INPUT = r"V?IN(PUT)?"
# Each role, and the names that symbols give it, in capitals and without overbars or spaces.
_NAMES = {
    "plus": rf"\+|\+{_INPUT}|{_INPUT}[+P]|VIP|NONINV(IN|ERTING)?",
    "minus": rf"-|-{_INPUT}|{_INPUT}[-NM]|VIM|INV(IN|ERTING)?",
    "out": r"V?OUT(PUT)?|VO",
    "vpos": r"\+?V(CC|DD|S)\+?|\+V|V[+P]|VPOS",
    "vneg": r"-?V(EE|SS)-?|-V(CC|S)?|V(CC|DD|S)?-|V[NM]|VNEG|A?GND",
    "ref": r"(V|IA)?REF(ERENCE)?|R2",
    "rg1": r"[-+]?RG[-+12]?|R1|GS[12]",  # on the + input's side; a second pin of such a name is rg2
    "rg2": "",
    "tap1": r"G=?100",  # of the resistors that a strap to an RG pin chooses
    "tap2": r"G=?200",
    "tap3": r"G=?500",
    "fb": r"V?FB|VFG",
    "sense": r"SENSE|FEEDBACK",
    "a1": "",  # the outputs of an in-amp's first stage
    "a2": "",
    "enable": r"EN(ABLE)?|SHUTDOWN|SH?DN|SD|SLEEP",  # the chip works while it is high
    "disable": r"CS",  # and while this is low
    "nc": r"N\.?C\.?|DNC|NIC",
    "pad": r"(E|GND|THERMAL|EXPOSED)?PAD|EX?P|THERMAL",  # the one under the package
    "trim": r"(OFFSET|VOS)?(NULL|TRIM|N[12]|BAL(ANCE)?)|(IN|OUT)(PUT)?NULL|V?OS|OFFSET"
    r"|COMP(/BAL)?|C/B|BW",
    "logic": r"LOD?[-+]?|FR|AC/?DC",
    # The AD8232's own.
    "hpdrive": "HPDRIVE",
    "hpsense": "HPSENSE",
    "iaout": "IAOUT",
    "refin": "REFIN",
    "refout": "V?REFOUT",
    "rld": "RLD",
    "rldfb": "RLDFB",
    "rld_enable": "RLDSDN",
    "sw": "SW",
    "op_plus": r"OPAMP\+",
    "op_minus": "OPAMP-",
    # The INA125's reference, whose output is refout.
    "refcom": "V?REFCOM",
    "bandgap": "V?REFBG",
    "ref_2v5": r"V?REF2[.V]?5",
    "ref_5v": "V?REF5",
    "ref_10v": "V?REF10",
}
_SUPPLIES = ("vpos", "vneg")
_OUTPUTS = ("out", "hpdrive", "iaout", "refout", "rld")
_NOT_MODELLED = ("nc", "pad", "trim", "logic")


class Role(NamedTuple):
    name: str
    unit: str = ""  # "A" to "D" in a dual or a quad, but for the pins that they share

    @classmethod
    def parse(cls, word: str) -> "Role":
        """As `str` writes it: "vpos", "out.B"."""
        name, _, unit = word.partition(".")
        if name not in _NAMES or unit not in ("", *UNITS):
            raise ValueError(
                f"{word!r} is not a pin's role; choose from {', '.join(_NAMES)},"
                " with .A to .D for a unit"
            )
        return cls(name, unit)

    def __str__(self) -> str:
        return self.name + f".{self.unit}" * bool(self.unit)

    @property
    def is_supply(self) -> bool:
        return self.name in _SUPPLIES

    @property
    def is_output(self) -> bool:
        return self.name in _OUTPUTS

    @property
    def is_modelled(self) -> bool:
        """False for a pin whose net changes nothing in our model, such as an offset trim."""
        return self.name not in _NOT_MODELLED


Pinout = Mapping[str, Role]  # by pad


class SymbolPin(Protocol):
    @property
    def number(self) -> str: ...
    @property
    def name(self) -> str: ...
    @property
    def unit(self) -> str: ...
    @property
    def type(self) -> str: ...


def pinout(words: str) -> Pinout:
    """From the roles of pads 1, 2, 3 and on. `A1=vpos` names its own pad."""
    pads = (word.rpartition("=") for word in words.split())
    return {pad or str(n): Role.parse(role) for n, (pad, _, role) in enumerate(pads, 1)}


def roles_by_name(pins: Sequence[SymbolPin]) -> dict[str, Role]:
    """By each pin's number. A pin whose name tells nothing is left out."""
    roles = {pin.number: role for pin in pins if (role := _named(pin))}
    for pin in pins:  # KiCad leaves an op-amp's output without a name
        beside = [other.number for other in pins if other.unit == pin.unit]
        known = {roles[number].name for number in beside if number in roles}
        is_last = [number for number in beside if number not in roles] == [pin.number]
        is_lacking = {"plus", "minus"} <= known and "out" not in known
        if is_lacking and not _plain(pin.name) and (pin.type == "output" or is_last):
            roles[pin.number] = Role("out", pin.unit)
    units = sorted({role.unit for role in roles.values() if role.name == "plus"})
    letters = dict(zip(units, UNITS, strict=False)) if 1 < len(units) <= len(UNITS) else {}
    found: dict[str, Role] = {}
    for number, (name, unit) in roles.items():
        role = Role(name, "" if name in _SUPPLIES else letters.get(unit, ""))
        is_second = name == "rg1" and role in found.values()
        found[number] = role._replace(name="rg2") if is_second else role
    return found


def _plain(name: str) -> str:
    return re.sub(r"@.*|[~{}!_\s\\]", "", name.upper()).replace("\N{MINUS SIGN}", "-")


def _named(pin: SymbolPin) -> Role | None:
    """A unit may stand anywhere in a name: OUTA, 1IN+, INB-."""
    name = _plain(pin.name)
    readings = [(name, pin.unit)] + [
        (name[:at] + name[at + 1 :], UNITS["ABCD1234".index(mark) % len(UNITS)])
        for at, mark in enumerate(name)
        if mark in "ABCD1234"
    ]
    for rest, unit in readings:
        for role, pattern in _NAMES.items():
            if rest and re.fullmatch(pattern, rest):
                return Role(role, unit)
    return None
