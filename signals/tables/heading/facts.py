"""The sampling rate, where a line of text states it."""

import re
from collections.abc import Iterable
from itertools import takewhile

from biohil.signals import words
from biohil.signals.rows.timing import simplest

_DIGITS = r"\d{1,3}(?:,\d{3})+\.\d+|\d{1,15}(?:[.,]\d{1,20})?|\.\d{1,20}"
_NUMBER = rf"(?P<number>(?>(?:{_DIGITS})(?:e[-+]?\d{{1,3}})?))"
_KEY_END = (
    r"""(?:[ _]?[(\[](?P<before>[^)\]]{1,20})[)\]]|_(?P<suffix>[a-z]{1,3}))?["'\s:=,;|]{1,40}"""
)
_BEFORE_UNIT = r"(?:[,;\t](?=(?:[kM]?Hz|[muµμ]s)\b)| ?)"  # which may have a cell of its own
_VALUE = rf"(?:of |(?:ch\d|analog):)?{_NUMBER}(?![\d:]| \d{{3}}){_BEFORE_UNIT}(?P<after>[a-zµμ/]*)"
_LINE_START = r"""^[\s#%/"']{0,20}"""

_RATE = re.compile(
    r"(?:sampl(?:e|ing)[ _-]?(?:rate|freq(?:uency)?)|samples per second|\b(?:fs|srate|sfreq)"
    rf"|(?:abtast|mess)(?:rate|frequenz)|chantillonnage|muestreo){_KEY_END}{_VALUE}",
    re.IGNORECASE,
)
_LIKELY_RATE = re.compile(
    rf"{_LINE_START}(?:rate|frequency|[^\d,;]{{1,40}}(?=[,;\t].{{1,12}}hertz)){_KEY_END}{_VALUE}",
    re.IGNORECASE,
)
_INTERVAL = re.compile(
    rf"(?:sampl(?:e|ing)[ _-]?(?:interval|period)|{_LINE_START}(?:interval|increment|delta_x|dt)"
    rf"|\b[tx]inc){_KEY_END}{_VALUE}",
    re.IGNORECASE,
)
_PER_SAMPLE = re.compile(rf"{_LINE_START}{_NUMBER} ?(?P<after>[a-zµμ]+)/sample", re.IGNORECASE)
_HERTZ = re.compile(r"([kMG]?)(?i:hz|hertz|sps|sa?/s|samples(/s(ec)?)?|)")
_PREFIXES = {"": 1.0, "k": 1e3, "M": 1e6, "G": 1e9}


def stated_rate(line: str) -> float | None:
    if found := _RATE.search(line):
        return _hertz(found)
    found = _INTERVAL.search(line) or _PER_SAMPLE.match(line)
    if found is None:
        return None
    seconds, interval = words.seconds_per(_unit(found) or "s"), _value(found)
    if not seconds or not 1e-15 < interval < (1e9 if _unit(found) else 0.1):
        return None
    digits = re.sub(r"\D", "", found["number"].lower().partition("e")[0]).strip("0")
    rounding = 0.5 / int(digits) if len(digits) > 3 else 0  # as in 0.00277778 s for 360 Hz
    return simplest(1 / (interval * seconds), rounding)


def likely_rate(lines: Iterable[str]) -> tuple[float, str] | None:
    """A rate under a key that could also mean something else, and its line."""
    for line in lines:
        if (found := _LIKELY_RATE.match(line)) and (rate_hz := _hertz(found)):
            return rate_hz, line.strip()
    return None


def _hertz(found: re.Match[str]) -> float | None:
    unit = _HERTZ.fullmatch(_unit(found).replace("K", "k"))
    if unit is None:
        return None
    listed = re.split(r"[;\t]" if _has_decimal_comma(found) else r"[,;\t]", _from_number(found))
    if len(set(takewhile(re.compile(r"[\d.]+").fullmatch, map(str.strip, listed)))) > 1:
        return None  # one for each column
    rate_hz = _value(found)
    if not unit[1] and re.fullmatch(r"\d[.,]\d{3}|\d\d,\d{3}", found["number"]):
        rate_hz *= 1000 if _has_decimal_comma(found) else 0  # 2,048 Hz; but 2.048 could be either
    return rate_hz * _PREFIXES[unit[1]] if 0 < rate_hz < 1e12 else None


def _from_number(found: re.Match[str]) -> str:
    return found.string[found.start("number") :][:1000]


def _has_decimal_comma(found: re.Match[str]) -> bool:
    """In `rate,500,500` the commas separate, but in `rate,511,8 Hz` the second does not."""
    separated = found.string[: found.start("number")].endswith(",") and not found["after"]
    return "," in found["number"] and not separated


def _value(found: re.Match[str]) -> float:
    text = found["number"]
    if not _has_decimal_comma(found):
        return float(text.partition(",")[0])
    return float(text.replace(",", "" if "." in text else "."))


def _unit(found: re.Match[str]) -> str:
    parts = found.groupdict()
    return parts["after"] or parts.get("before") or parts.get("suffix") or ""
