"""The small variables that describe a workspace's arrays: their rates, units and fill values."""

import re
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from biohil.core.errors import warn
from biohil.signals import words
from biohil.signals.rows.timing import simplest

Array = NDArray[Any]
Variables = Mapping[str, Array]  # dots in a name mark its groups

_MOST_VALUES = 64  # one for each channel; more are samples, whatever their name
_INTERVAL = re.compile(r"(?i)dt|(sampl(e|ing)_?)?interval|sampl(e|ing)_?period")
_LONGEST_INTERVAL_S = 0.1  # a longer one is probably in another unit
_FILL = re.compile(r"(?i)_?fill_?value|missing_value")
_MAY_BE_THE_HEARTS = ("rate", "freq", "frequency", "interval")  # as in `ecg_rate`
_HERTZ = {"khz": 1e3, "mhz": 1e6}


class Facts:
    def __init__(self, variables: Variables) -> None:
        self._variables = variables
        self._small = {key: values for key, values in variables.items() if _is_fact(key, values)}
        self._groups: dict[str, dict[str, str]] = {}  # each one's facts, by their own names
        for key in self._small:
            group, _, leaf = key.rpartition(".")
            self._groups.setdefault(group, {})[leaf] = key
        self._rates_hz: set[float] = set()  # that an array has been given

    def __contains__(self, name: str) -> bool:
        return name in self._small

    def rates_hz(self, name: str, width: int) -> list[float | None]:
        """Of each of an array's columns."""
        if not (key := self._nearest(name, _names_rate, "iuf", width)):
            return [None] * width
        values = np.resize(self._small[key], width).astype(np.float64).tolist()
        unit = self._own_unit(key)
        if _is_interval(key):
            seconds = words.seconds_per(unit)
            steps = [value * (seconds or 1) for value in values]
            if not all(0 < step < (1e9 if seconds else _LONGEST_INTERVAL_S) for step in steps):
                return [None] * width
            rates_hz = [simplest(1 / step, 1e-6) for step in steps]
        else:
            rates_hz = [value * _HERTZ.get(unit.casefold(), 1) for value in values]
        self._rates_hz.update(rates_hz, values)
        return [*rates_hz]

    def units(self, name: str, width: int) -> list[str]:
        key = self._nearest(name, _names_unit, "U", width)
        return np.resize(self._small[key] if key else "", width).tolist()  # type: ignore[no-any-return]

    def time_unit(self, name: str) -> str:
        """A vector `t` may have its unit in `time_units`."""
        return self._own_unit(name) or self._own_unit(f"{name.rpartition('.')[0]}.time".lstrip("."))

    def filled(self, name: str, values: Array) -> Array:
        """With NaN for the value that stands for a missing sample."""
        key = self._nearest(name, _FILL.fullmatch, "iuf", 1)
        if key and (missing := values == self._small[key].item()).any():
            return np.where(missing, np.nan, values)
        return values

    def unused(self, path: Path) -> Iterator[str]:
        """Those that would change the signal if they are meant for it, each with a warning."""
        for key, values in self._small.items():
            leaf, numbers = key.rpartition(".")[2], values.ravel().tolist()
            if values.dtype.kind == "U":
                continue
            listed = " ".join(f"{number:g}" for number in numbers[:4])
            if any(words.changes_scale(leaf, number) for number in numbers):
                warn(f"{path}: {key} = {listed} is not applied to the samples")
                yield key
            elif _has_word(leaf, _names_rate) and self._rates_hz.isdisjoint(numbers):
                warn(f"{path}: {key} = {listed} is not taken as the rate of any signal")
                yield key

    def _own_unit(self, name: str) -> str:
        own = (self._small[key] for key in self._own(name, _names_unit))
        return next((str(unit.item()) for unit in own if unit.size == 1), "")

    def _own(self, name: str, fits: Callable[[str], object]) -> Iterator[str]:
        """Its attributes; then `emg_fs` or `fs_emg` beside `emg`; then `fs_ds` beside `ecg_ds`."""
        group, _, leaf = name.rpartition(".")
        yield from self._within(name, fits)
        parts = _words(leaf)
        for tag in parts, parts[-1:]:
            for own, key in self._groups.get(group, {}).items():
                rest = "_".join(_without(_words(own), tag))
                if rest and rest not in _MAY_BE_THE_HEARTS and fits(rest):
                    yield key

    def _within(self, group: str, fits: Callable[[str], object]) -> Iterator[str]:
        return (key for own, key in self._groups.get(group, {}).items() if fits(own))

    def _nearest(self, name: str, fits: Callable[[str], object], kinds: str, width: int) -> str:
        """The array's own, or else the only one in its group, in a wider one, or anywhere."""

        def suits(key: str) -> bool:
            return self._small[key].dtype.kind in kinds and self._small[key].size in (1, width)

        if own := next(filter(suits, self._own(name, fits)), ""):
            return own
        groups = name.split(".")
        for depth in range(len(groups) - 1, -1, -1):
            if found := list(filter(suits, self._within(".".join(groups[:depth]), fits))):
                break
        else:  # but not another array's attribute
            others = (
                group for group in self._groups if np.size(self._variables.get(group, 0)) == 1
            )
            found = [key for group in others for key in self._within(group, fits) if suits(key)]
        found = [key for key in found if not _is_interval(key)] or found
        differ = len({tuple(self._small[key].ravel().tolist()) for key in found}) != 1
        return "" if differ else found[0]


def _is_fact(key: str, values: Array) -> bool:
    leaf = key.rpartition(".")[2]
    if values.dtype.kind == "U":
        return values.size > 0 and _has_word(leaf, _names_unit)
    if values.dtype.kind not in "iuf" or not 0 < values.size <= _MOST_VALUES:
        return False
    if values.size > 1:  # `heart_rate` and `rr_interval` are signals
        return bool(words.names_scale(leaf) or (words.names_rate(leaf) and leaf != "rate"))
    return bool(words.names_scale(leaf) or _FILL.fullmatch(leaf) or _has_word(leaf, _names_rate))


def _names_rate(key: str) -> bool:
    return words.names_rate(key) or bool(_INTERVAL.fullmatch(key))


def _is_interval(key: str) -> bool:
    return _has_word(key.rpartition(".")[2], _INTERVAL.fullmatch)


def _names_unit(key: str) -> bool:
    return key.casefold() in ("unit", "units")


def _words(name: str) -> list[str]:
    """Of `fs_emg`, `fsEMG` or `Fs2`."""
    return [word.casefold() for word in re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+", name)]


def _has_word(name: str, fits: Callable[[str], object]) -> bool:
    return bool(fits(name)) or any(map(fits, _words(name)))


def _without(whole: list[str], tag: list[str]) -> list[str]:
    """What is left once the tag is taken off either end; nothing if it is on neither."""
    if tag and whole[: len(tag)] == tag:
        return whole[len(tag) :]
    return whole[: -len(tag)] if tag and whole[-len(tag) :] == tag else []
