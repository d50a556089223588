"""The words by which headings name times, counters and units."""

import re

from biohil.signals.units import ADU, VOLTS, standard_unit

_SECONDS = {
    r"s|secs?|seconds?( passed)?|sek(unden?)?": 1.0,
    r"ms|msecs?|millis(ec(ond)?s?)?": 1e-3,
    r"[uμ]s|[uμ]secs?|micros(ec(ond)?s?)?": 1e-6,
    r"ns|nsecs?|nanos(ec(ond)?s?)?": 1e-9,
    r"mins?|minutes?": 60.0,
    r"h|hrs?|hours?": 3600.0,
}
_OTHER_UNITS = re.compile(
    r"(?i:mmhg|cmh2o|bpm|deg(rees?)?(/s(ec)?)?|rad(/s)?|k?ohms?|sequence|samples?|a\.?u\.?|nu"
    r"|no_units|(hh?:)?mm?:ss\S*|m/\(?s\S*)|[°%]\S*|m?[gGN]|[mμu]?[AST]|N\.?m|k?(Pa|Hz|Ω)|kg|[cm]?m"
)
_TIME_NAME = re.compile(
    r"(^|[\W_])(time|zeit|temps|tiempo|tempo|tijd|czas|elapsed)|time(stamp)?s?$|время|时间|時間"
    r"|^(t|ts|x|x[-_ ]?(axis|value))([\W_]+\w{1,2})?$"
)
_COUNTER_NAME = re.compile(
    r"|#|n|i|x|no\.?|nr\.?|id|idx|row|unnamed: 0|.*(index|counter|seq(uence)?|frame).*|count"
    r"|(sample|packet|point)s?[\W_]*(n|no\.?|nr\.?|num(ber)?|id|count|interval)?"
)
_RATE_KEY = re.compile(r"(fs|sr|s?rate|s?freq(uency)?|f?samp\w*(rate|freq\w*)|fsamp(le)?)(hz)?")
_FACTOR_KEY = re.compile(r"(?i)(adc_?)?gain|lsb|conversion|scal(e|ing)(_?factor)?")
_OFFSET_KEY = re.compile(r"(?i)(add_)?offset|baseline|adc_?zero")
_RESOLUTION_KEY = re.compile(r"(?i)resolution")


def seconds_per(unit: str) -> float | None:
    folded = unit.strip().casefold()
    return next((size for name, size in _SECONDS.items() if re.fullmatch(name, folded)), None)


def is_voltage(unit: str) -> bool:
    return standard_unit(unit) in VOLTS


def is_unit(text: str) -> bool:
    known = is_voltage(text) or standard_unit(text) == ADU or seconds_per(text) is not None
    return known or bool(_OTHER_UNITS.fullmatch(text.replace("µ", "μ")))


def names_time(name: str) -> bool:
    return bool(_TIME_NAME.search(name.casefold())) or seconds_per(name) is not None


def names_counter(name: str) -> bool:
    return bool(_COUNTER_NAME.fullmatch(name.casefold()))


def names_rate(key: str) -> bool:
    """As a variable, an attribute or a JSON key does."""
    return bool(_RATE_KEY.fullmatch(re.sub(r"[\W_]", "", key).casefold()))


def names_scale(key: str) -> bool:
    return any(known.fullmatch(key) for known in (_FACTOR_KEY, _OFFSET_KEY, _RESOLUTION_KEY))


def changes_scale(key: str, value: float) -> bool:
    """Whether a setting says that the stored numbers are not yet in their unit."""
    if _RESOLUTION_KEY.fullmatch(key):  # or else a count of bits
        return 0 < value < 1
    return bool(value != 1 if _FACTOR_KEY.fullmatch(key) else value and _OFFSET_KEY.fullmatch(key))


def unbracket(text: str) -> str:
    return text[1:-1].strip() if text[:1] + text[-1:] in ("()", "[]") else text


def name_and_unit(heading: str) -> tuple[str, str]:
    """`EMG (µV)` loses its unit; `ecg_mV` and a simulator's `V(out)` have one and stay whole."""
    if re.fullmatch(r"[Vv]\((?![munµμ]V\)).+\)", heading):
        return heading, "V"
    bracketed = re.fullmatch(r"(.*)[(\[](?:in )?([^()\[\]]+)[)\]]", heading)
    if bracketed and is_unit(unit := bracketed[2].strip()):
        return bracketed[1].strip(), unit
    stem, unit = re.split(r"[_/, ](?=[^_/, ]*$)", f" {heading}", maxsplit=1)
    if seconds_per(unit) and (names_time(stem.strip()) or not stem):
        return heading, unit
    could_be_a_lead = unit in ("V", "v") and not re.search(
        r"(?i)volt|[/,] ?v$|(?<!lead)(?<!e[ck]g)_v$", heading
    )
    return heading, unit if is_voltage(unit) and not could_be_a_lead else ""
