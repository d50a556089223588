"""How far one chip's figures may lie from the typical ones: up to its data sheet's limits.

On a board, a figure is named as `U1.offset_uv`, and holds at that board's temperature.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

from biohil.analog.models.amplifiers import Amplifier, amplifiers_of, without_figures
from biohil.analog.models.drift import by_chip, leakage_growth
from biohil.analog.models.figures import LIMIT, pair
from biohil.analog.netlist.model import ROOM_C, Netlist

_PERFECT_DB = 200.0
_RAILS = ("negative", "positive")
# An input current that is this large, and alike in both inputs, is a transistor's base current.
_BASE_NA, _BASE_PER_OFFSET = 5.0, 3.0
_DRIFT_OF = {"offset_uv": "offset_drift_uv_per_c", "gain_error_percent": "gain_drift_ppm_per_c"}
_BOUNDS = {
    "open_loop_gain_db": (20.0, 300.0),
    "_db": (-300.0, 300.0),
    "headroom_v": (-5.0, 20.0),
    "quiescent_ua": (1e-6, 1e6),
    "gain_error_percent": (-45.0, 45.0),
}
_REJECTIONS = ("cmrr_db", "cmrr_g100_db", "psrr_db")
_OF_EITHER_SIGN = ("offset_uv", "output_offset_uv", "bias_na", "offset_na", "gain_error_percent")


def figures_of(amplifier: Amplifier) -> dict[str, float]:
    """Those that a board may set."""
    sheet, design = amplifier.sheet, amplifier.in_amp
    found = {
        "offset_uv": sheet.offset_v * 1e6,
        "bias_na": sheet.bias_a * 1e9,
        "offset_na": sheet.offset_a * 1e9,
        "cmrr_db": sheet.common_mode_sign * sheet.cmrr_db,
        "open_loop_gain_db": 20 * math.log10(sheet.open_loop_gain),
    }
    if amplifier.has_rails:
        found["psrr_db"] = sheet.supply_sign * sheet.psrr_db
        found |= {"quiescent_ua": sheet.quiescent_a * 1e6} if sheet.quiescent_a else {}
        for key in ("headroom_v", "input_headroom_v"):
            volts = getattr(sheet, key) or ()
            found |= {f"{key}.{rail}": v for rail, v in zip(_RAILS, volts, strict=False)}
    if design:
        found["gain_error_percent"] = design.gain_error * 100
        if design.structure in ("three-op-amp", "divider") and not design.most_differential_v:
            found["output_offset_uv"] = design.output_offset_v * 1e6
        found |= {"cmrr_g100_db": design.cmrr_g100_db} if design.cmrr_g100_db else {}
    return found


def bounds_of(key: str) -> tuple[float, float]:
    """Beyond them the model has no meaning."""
    return next((ends for part, ends in _BOUNDS.items() if part in key), (-1e9, 1e9))


def as_built(amplifier: Amplifier, values: Mapping[str, float]) -> Amplifier:
    """A rejection below 0 dB is one of that size, whose error has the other sign."""
    was = figures_of(amplifier)
    now = {key: values.get(f"{amplifier.name}.{key}", value) for key, value in was.items()}
    if now == was:
        return amplifier
    changes: dict[str, Any] = {
        "offset_v": now["offset_uv"] / 1e6,
        "bias_a": now["bias_na"] / 1e9,
        "offset_a": now["offset_na"] / 1e9,
        "cmrr_db": abs(now["cmrr_db"]),
        "common_mode_sign": math.copysign(1, now["cmrr_db"]),
        "open_loop_gain": 10 ** (now["open_loop_gain_db"] / 20),
        "quiescent_a": now.get("quiescent_ua", 0.0) / 1e6,
    }
    if psrr_db := now.get("psrr_db"):
        changes |= {"psrr_db": abs(psrr_db), "supply_sign": math.copysign(1, psrr_db)}
    for key in ("headroom_v", "input_headroom_v"):
        if f"{key}.{_RAILS[0]}" in now:
            changes[key] = tuple(now[f"{key}.{rail}"] for rail in _RAILS)
    design = amplifier.in_amp and replace(
        amplifier.in_amp,
        gain_error=now["gain_error_percent"] / 100,
        output_offset_v=now.get("output_offset_uv", 0.0) / 1e6,
        cmrr_g100_db=abs(now.get("cmrr_g100_db", 0.0)) or None,
    )
    return replace(amplifier, sheet=replace(amplifier.sheet, **changes), in_amp=design)


@dataclass(frozen=True)
class FigureRange:
    """One figure of one amplifier, or two that go together, such as its swing to either rail."""

    amplifier: Amplifier
    typical: Mapping[str, float]  # by key

    @property
    def name(self) -> str:
        return f"{self.amplifier.name}.{next(iter(self.typical)).partition('.')[0]}"

    def at(self, place: float, celsius: float) -> dict[str, float]:
        """From one end of the range at -1 to the other at 1."""
        name = self.amplifier.name
        return {f"{name}.{key}": self._at(key, place, celsius) for key in self.typical}

    def _at(self, key: str, place: float, celsius: float) -> float:
        typical, limit = self.typical[key], _limit(self.amplifier, key)
        limit = typical if limit is None else limit
        if key in _REJECTIONS:  # the error is spread evenly, and not its logarithm
            decibels = min(typical, limit) - 20 * math.log10(abs(place) or 1e-300)
            return math.copysign(min(decibels, _PERFECT_DB), place)
        if key not in _OF_EITHER_SIGN:
            worst = min(typical, limit) if key.endswith("_db") else max(typical, limit)
            return typical + (worst - typical) * (place + 1) / 2
        most = self._when_warm(key, max(abs(typical), abs(limit)), celsius)
        if key == "bias_na" and self._is_a_base_current:
            return math.copysign(most, typical) * (place + 1) / 2
        return most * place

    def _when_warm(self, key: str, most: float, celsius: float) -> float:
        sheet = self.amplifier.sheet
        growth = leakage_growth(sheet, celsius) if key.endswith("_na") else 1.0
        return most * growth + _most_per_c(self.amplifier, key) * abs(celsius - ROOM_C)

    @property
    def _is_a_base_current(self) -> bool:
        sheet = self.amplifier.sheet
        return abs(sheet.bias_a) >= max(_BASE_NA / 1e9, _BASE_PER_OFFSET * abs(sheet.offset_a))


def figure_ranges(netlist: Netlist, hottest_c: float) -> Iterator[FigureRange]:
    """Those that are more than a point."""
    for amplifier in amplifiers_of(netlist):
        groups: dict[str, dict[str, float]] = {}
        for key, value in figures_of(amplifier).items():
            groups.setdefault(key.partition(".")[0].replace("_g100", ""), {})[key] = value
        ranges = (FigureRange(amplifier, typical) for typical in groups.values())
        yield from (each for each in ranges if each.at(-1, hottest_c) != each.at(1, hottest_c))


def _limit(amplifier: Amplifier, key: str) -> float | None:
    figure, _, rail = key.partition(".")
    limit: Any = amplifier.sheet.limits.get(figure)
    return pair(limit)[_RAILS.index(rail)] if rail and limit is not None else limit


def _most_per_c(amplifier: Amplifier, key: str) -> float:
    """In the figure's own unit. The typical drift stands in for a limit that is not known."""
    drifts = amplifier.sheet.drifts
    typical, scale = {
        "offset_uv": (drifts.offset_uv_per_c, 1.0),
        "gain_error_percent": (drifts.gain_ppm_per_c, 1e-4),
        "bias_na": (drifts.bias_pa_per_c, 1e-3),
    }.get(key, (None, 0.0))
    return scale * max(abs(typical or 0.0), _limit(amplifier, _DRIFT_OF.get(key, "")) or 0.0)


def unknown_limits(netlist: Netlist, *, with_drifts: bool) -> Iterator[str]:
    """For the list of what went unchecked, where the chips' figures vary."""

    def wanted(amplifier: Amplifier) -> list[str]:
        keys = list(dict.fromkeys(key.partition(".")[0] for key in figures_of(amplifier)))
        return keys + [_DRIFT_OF[key] for key in keys if with_drifts and key in _DRIFT_OF]

    amplifiers = amplifiers_of(netlist)
    unknown = ((a, [key for key in wanted(a) if key not in a.sheet.limits]) for a in amplifiers)
    for chips, keys in by_chip(unknown):
        yield f"the {chips} beyond its typical {keys}: no limit is known"
    doubted = ((a, [k for k in wanted(a) if LIMIT + k in a.sheet.unconfirmed]) for a in amplifiers)
    for chips, keys in by_chip(doubted):
        yield f"the limits of the {chips} on {keys}: they are unconfirmed"
    if amplifiers:
        yield "the spread of the chips' noise, bandwidth, slew rate and input impedance"
    if others := without_figures(netlist):
        yield f"the spread of {', '.join(others)}: a SPICE model has no limits, and stays typical"
