"""Values as designers write them: 4.7k, 4k7, 1Meg, 100nF, 2.2µ, 19kΩ."""

import math
import re

NUMBER = re.compile(
    r"(?P<digits>[0-9]+\.?[0-9]*|\.[0-9]+)(?:e(?P<exponent>[-+]?[0-9]{1,4}))?"
    r"(?P<prefix>meg|mil|[tgkmuµμnpf]|[rv](?=[0-9]))?(?P<decimals>[0-9]*)(?P<unit>[^\W\d]*)",
    re.I,
)
_EXPONENTS = {
    "t": 12,
    "g": 9,
    "meg": 6,
    "k": 3,
    "m": -3,
    "u": -6,
    "μ": -6,
    "n": -9,
    "p": -12,
    "f": -15,
}
_MIL_M = 25.4e-6


def number(text: str) -> float:
    """Raise ValueError unless the whole text is one finite value."""
    match = NUMBER.fullmatch(text[1:] if text.startswith(("+", "-")) else text)
    if not match or (match["decimals"] and ("." in match["digits"] or match["exponent"])):
        raise ValueError(f"{text!r} is not a value")
    prefix = (match["prefix"] or "").casefold()
    if match["prefix"] == "M" and match["decimals"]:
        prefix = "meg"  # 4M7 is the parts lists' notation, in which M is always mega
    digits = match["digits"] + (f".{match['decimals']}" if match["decimals"] else "")
    value = float(f"{digits}e{int(match['exponent'] or 0) + _EXPONENTS.get(prefix, 0)}")
    if not math.isfinite(value):
        raise ValueError(f"{text!r} is out of range")
    return (-1 if text.startswith("-") else 1) * value * (_MIL_M if prefix == "mil" else 1)


def misreading(text: str) -> str | None:
    """How SPICE's reading of a value differs from what its author is likely to mean."""
    for match in re.finditer(r"(?<![\w.])" + NUMBER.pattern, text, re.I):
        digits, prefix = match["digits"], match["prefix"]
        if prefix == "M" and match["decimals"]:
            return f"{match[0]} is read as mega, though SPICE reads M as milli"
        if prefix == "M" and match["unit"].casefold() in ("", "ω", "ohm", "ohms", "r", "hz"):
            return (
                f"{match[0]} is {digits} milli in SPICE, and here too; for mega write {digits}Meg"
            )
        if prefix == "F" and not match["unit"]:
            return f"{match[0]} is {digits} femto in SPICE, and here too; for farads write {digits}"
    return None
