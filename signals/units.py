"""Units, as files spell them."""

import re
import unicodedata

from biohil.core.errors import InputError, InputWarning
from biohil.core.signals import Channel

ADU = "adu"  # the unit of an ADC's own integers
UNKNOWN = ""

VOLTS = {"V": 1.0, "mV": 1e-3, "uV": 1e-6, "nV": 1e-9}

# Case is ignored, since no electrode gives megavolts. The odd prefixes are µ in a wrong encoding.
_SPELLINGS = {
    "V": r"v(olts?)?",
    "mV": r"(m|milli[ -]?)v(olts?)?",
    "uV": r"(u|mc|[âî]?μ|î1\u20444|\ufffd+|micro[ -]?|mikro)v(olts?)?",
    "nV": r"(n|nano[ -]?)v(olts?)?",
    ADU: r"adu|adus|adc|adc[ _]?(units?|counts?|codes?)|lsbs?|counts?|codes?|raw",
    UNKNOWN: r"|-+|\?+|n/?a|none|unknown|no[ _]units?",
}


class UnknownUnitWarning(InputWarning):
    """A file does not say in which unit its values are."""


def standard_unit(text: str) -> str:
    """Our one spelling of a unit of voltage or of codes. Any other unit stays as it is."""
    folded = unicodedata.normalize("NFKC", text).strip().casefold()
    for unit, pattern in _SPELLINGS.items():
        if re.fullmatch(pattern, folded):
            return unit
    return text.strip()


def volts_per_unit(channel: Channel) -> float:
    unit = standard_unit(channel.unit)
    if unit in VOLTS:
        return VOLTS[unit]
    if unit == UNKNOWN:
        cause = "has no known unit; give --unit or signal.unit"
    elif unit == ADU:
        cause = "holds ADC codes of unknown size; give --unit and --lsb, or signal.unit and lsb"
    else:
        cause = f"is in {unit!r}, which is not a voltage ({', '.join(VOLTS)})"
    raise InputError(f"channel {channel.name!r} {cause}")
