"""One card, as the elements that it stands for."""

import re

from biohil.analog.netlist.expression import Voltage, call
from biohil.analog.netlist.model import CircuitSource, Device, Element
from biohil.analog.netlist.parts import in_parallel
from biohil.analog.spice_reader import (
    fields,
    formula,
    passives,
    semiconductors,
    sources,
    switches,
    waveforms,
)
from biohil.analog.spice_reader.cards import Card
from biohil.analog.spice_reader.passives import DRIFT_KEYS, PARASITICS, VALUE_KEYS
from biohil.analog.spice_reader.scope import Scope

_PASSIVE = ("m", "scale", *DRIFT_KEYS, *PARASITICS)
_INDEPENDENT = ("r", "td", *waveforms.FILE_KEYS, *PARASITICS)
_JUNCTION = ("m", "area", "temp", "dtemp")
# By letter, each `name=` that is used.
KEYS: dict[str, tuple[str, ...]] = {
    "R": (*VALUE_KEYS["R"], *_PASSIVE, "tce", "noisy", "noise"),
    "C": (*VALUE_KEYS["C"], *_PASSIVE),
    "L": (*VALUE_KEYS["L"], *_PASSIVE),
    "K": (),
    "V": _INDEPENDENT,
    "I": (*_INDEPENDENT, "m"),
    "B": ("v", "i", "r", "m", *DRIFT_KEYS, *PARASITICS),
    **dict.fromkeys("EH", ()),
    **dict.fromkeys("FG", ("m",)),
    "D": (*_JUNCTION, "pj", "n"),
    "Q": (*_JUNCTION, "areab", "areac"),
    "J": _JUNCTION,
    "M": ("m", "temp", "dtemp", "l", "w", "ad", "as", "pd", "ps", "nrd", "nrs"),
    **dict.fromkeys(switches.KINDS, ()),
}
# Ratings and catalogue data; where a run would start, were it not at rest; LTspice's step control.
HARMLESS = (
    "tol",
    "pwr",
    "v",
    "irms",
    "ipk",
    "bv_max",
    "mfg",
    "pn",
    "type",
    "ic",
    "tripdv",
    "tripdt",
)

_UNSUPPORTED = {
    "A": "LTspice's and XSPICE's special functions",
    "T": "transmission lines",
}


def elements(card: Card, scope: Scope) -> list[Element]:
    written, text = [*card.text.split(maxsplit=1), ""][:2]
    name, letter = scope.prefix + card.name, written[0].upper()
    if letter not in KEYS:
        raise ValueError(_why_unread(written, letter))
    ends: list[str] = []
    if letter in "RCLVIBEFGH":
        ends, text = fields.take(text, 2)
    nets = tuple(map(scope.net, ends))
    text, given = _pairs(letter, text, scope)
    its_copies = copies(given.pop("m", "1"), scope)
    match letter:
        case "R" | "C" | "L":
            found = passives.passive(name, nets, passives.KINDS[letter.lower()], text, given, scope)
        case "V" | "I":
            law, is_signal = waveforms.independent(written, Voltage(*nets), text, given, scope)
            found = [CircuitSource(name, nets, "V" if letter == "V" else "I", law, is_signal)]
        case "E" | "F" | "G" | "H":
            law = sources.controlled(letter, text, scope)
            found = [CircuitSource(name, nets, "V" if letter in "EH" else "I", law)]
        case "B":
            found = [_behavioural(name, nets, text, given, its_copies, scope)]
        case "K":
            found = [_coupling(name, text, scope)]
        case "S" | "W":
            found = [switches.switch(name, letter, text, scope)]
        case _:
            found = [semiconductors.semiconductor(name, letter, text, given, scope)]
    return in_parallel(passives.with_parasitics(found, given, scope), its_copies)


def copies(text: str, scope: Scope) -> float:
    if (count := 1.0 if text == "1" else scope.number(text)) <= 0:
        raise ValueError(f"m={text} must be above 0")
    return count


def _why_unread(written: str, letter: str) -> str:
    if written.startswith("."):
        return "this directive is not supported"
    if letter in _UNSUPPORTED:
        return f"{_UNSUPPORTED[letter]} are not supported; use a model in plain SPICE or PSpice"
    return "no kind of part starts with this letter"


def _pairs(letter: str, text: str, scope: Scope) -> tuple[str, dict[str, str]]:
    """The text before the pairs, and those that are used. Any that is not known is refused."""
    if letter in "EFGH":
        if match := re.search(r"\b(laplace|freq|chebyshev)\b\s*[={(]", text, re.I):
            raise ValueError(f"{match[1].upper()} sources are not supported")
        starts = (match.start() for match in re.finditer(r"(?i)\s(m|ic)\s*=(?!=)", text))
        at = next(starts, len(text))  # a law may hold any other `=`
        before, given = text[:at], fields.assignments(text[at:])[1]
    else:
        if letter in "VI":
            text = re.sub(rf"(?i)\b({'|'.join(waveforms.KEYWORDS)})\s*=", r"\1 ", text)
        elif letter in "RCL":
            text = re.sub(r"(?i)\stc\s+(?=[-+.\d])", " tc=", text)
            if re.search(r"(?i)=.*\snoiseless\b", text):
                text = "noiseless " + re.sub(r"(?i)\snoiseless\b", "", text)
        before, given = fields.assignments(text)
    for key in [key for key in given if key not in KEYS[letter]]:
        if key in DRIFT_KEYS:
            scope.ignore(f"{key}= on a {letter} line")
        elif key not in HARMLESS:
            raise ValueError(f"{key}= is not supported")
        del given[key]
    return before, given


def _behavioural(
    name: str, nets: tuple[str, ...], text: str, given: dict[str, str], copies: float, scope: Scope
) -> Element:
    keys = [key for key in given if key in ("v", "i", "r")]
    if text.strip() or len(keys) != 1:
        raise ValueError("it needs V= or I=")
    if keys == ["v"] and copies != 1:
        raise ValueError("m= is not supported on a voltage")
    law = formula.parse(given[keys[0]], scope, in_law=True)
    scope.shared.follows_temperature |= not given.keys().isdisjoint(DRIFT_KEYS)
    if (factor := passives.drift(given, {}, scope).factor(scope.temperature_c)) != 1:
        law = call("*", factor, law)
    if keys == ["r"]:
        law = call("/", Voltage(*nets), law)
    return CircuitSource(name, nets, "V" if keys == ["v"] else "I", law)


def _coupling(name: str, text: str, scope: Scope) -> Element:
    words = fields.words(text)
    if len(words) != 3:
        raise ValueError("it needs two coils and their coupling, and nothing more")
    controls = tuple(map(scope.element, words[:2]))
    return Device(name, (), "K", None, (("k", scope.number(words[2])),), controls)
