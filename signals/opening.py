"""From a file, and what the user adds to it, to a source."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from biohil.core.errors import InputError, suggest, warn
from biohil.core.signals import MAX_CHANNELS, Channel, Floats, Source
from biohil.signals.annotations import Annotations
from biohil.signals.base import SeekableSource
from biohil.signals.codes import as_codes, measure
from biohil.signals.file import MAX_RATE_HZ, MIN_RATE_HZ, SignalFile, Track, without_overloads
from biohil.signals.plausibility import Plausibility, check_shape
from biohil.signals.readers import read_file
from biohil.signals.reading import NO_OVERRIDES, Overrides
from biohil.signals.units import ADU, UNKNOWN, UnknownUnitWarning, standard_unit

Choice = Sequence[str | int] | None

_RATE_TOLERANCE = 5e-4  # a rate that a header rounds, such as 1259.26, is still the same rate


def open_signal(
    path: Path,
    *,
    channels: Choice = None,
    rate_hz: float | None = None,
    unit: str | None = None,
    lsb: float | None = None,
    overrides: Overrides = NO_OVERRIDES,
) -> Source:
    """Channels of a signal file, by name or by index from 0; all of them by default.

    `rate_hz`, `unit` and `lsb` (the size of one code, in the unit) supply what it does not say.
    """
    return open_tracks(read_file(Path(path), rate_hz, overrides), channels, rate_hz, unit, lsb)


def open_tracks(
    file: SignalFile, channels: Choice, rate_hz: float | None, unit: str | None, lsb: float | None
) -> Source:
    chosen = choose(file, channels)
    if len(chosen) > MAX_CHANNELS:
        raise InputError(
            f"{file.path}: {len(chosen)} channels are over the limit of {MAX_CHANNELS} at a time; "
            "choose some with --channel"
        )
    groups = alike(file, chosen)
    if len(groups) > 1:
        listed = "; ".join(_describe([file.tracks[n] for n in group]) for group in groups)
        raise InputError(
            f"{file.path}: the channels differ in rate or length, so choose from one group with "
            f"--channel: {listed}"
        )
    track = file.tracks[chosen[0]]
    if track.samples == 0:
        raise InputError(f"{file.path}: channel {track.channel.name!r} holds no samples")
    check_shape(file, chosen)
    labels = tuple(file.tracks[n].channel for n in chosen)
    rate_hz = _settle_rate(file.path, track.rate_hz, rate_hz)
    source = _Tracks(labels, rate_hz, track.samples, file.files, file, tuple(chosen))
    return _calibrate(source, None if unit is None else standard_unit(unit), lsb)


def choose(file: SignalFile, channels: Choice) -> list[int]:
    if not file.tracks:
        raise InputError(f"{file.path}: it holds no signal")
    if not channels:
        return list(range(len(file.tracks)))
    names = [track.channel.name for track in file.tracks]
    chosen = [_find(file.path, names, wanted) for wanted in channels]
    for n in chosen:
        if chosen.count(n) > 1:
            raise InputError(f"{file.path}: channel {names[n]!r} is chosen twice")
    return chosen


def alike(file: SignalFile, chosen: Sequence[int]) -> list[list[int]]:
    """The chosen tracks, in groups of one rate and one length."""
    groups: dict[tuple[float | None, int], list[int]] = {}
    for n in chosen:
        groups.setdefault((file.tracks[n].rate_hz, file.tracks[n].samples), []).append(n)
    return list(groups.values())


def _find(path: Path, names: Sequence[str], wanted: str | int) -> int:
    text = str(wanted).strip()
    if isinstance(wanted, int) or (text.isdecimal() and len(text) < 10):
        if 0 <= int(text) < len(names):
            if isinstance(wanted, str) and text in names and names[int(text)] != text:
                warn(f"{path}: channel {text} is taken as an index from 0, not as the name")
            return int(text)
        if text not in names or isinstance(wanted, int):
            raise InputError(f"{path}: no channel {text}: indices run from 0 to {len(names) - 1}")
    found = [n for n, name in enumerate(names) if name == text]
    found = found or [n for n, name in enumerate(names) if name.casefold() == text.casefold()]
    if len(found) > 1:
        raise InputError(f"{path}: channels {found} are all named {text!r}; choose by index")
    if not found:
        raise InputError(f"{path}: no channel {text!r}; {suggest(text, names)}")
    return found[0]


def _describe(group: Sequence[Track]) -> str:
    names = ", ".join(track.channel.name for track in group)
    rate = f" at {group[0].rate_hz:g} Hz" if group[0].rate_hz else ""
    return f"{names} ({group[0].samples} samples{rate})"


def _settle_rate(path: Path, stated_hz: float | None, given_hz: float | None) -> float:
    rate_hz = stated_hz if given_hz is None else given_hz
    if rate_hz is None:
        raise InputError(f"{path}: the sampling rate is unknown; give --rate or signal.rate_hz")
    if not MIN_RATE_HZ <= rate_hz <= MAX_RATE_HZ:
        raise InputError(
            f"{path}: a rate of {rate_hz:g} Hz is outside {MIN_RATE_HZ:g} to {MAX_RATE_HZ:g} Hz"
        )
    if stated_hz and not math.isclose(stated_hz, rate_hz, rel_tol=_RATE_TOLERANCE):
        raise InputError(f"{path}: its rate is {stated_hz:g} Hz, not the {rate_hz:g} Hz given")
    return float(rate_hz)


@dataclass(frozen=True, eq=False)
class _Tracks(SeekableSource):
    file: SignalFile
    chosen: tuple[int, ...]
    codes_per_stored: tuple[float, ...] | None = None  # set where `lsb` makes codes of fractions

    def blocks(self, start: int, stop: int) -> Iterator[Floats]:
        gaps = _Gaps(self, start, stop)
        plausibility = Plausibility(self.file, self.chosen, stop - start)
        for stored in self.file.read(self.chosen, start, stop):
            block = without_overloads(self.file.path, stored)
            gaps.note(block)
            plausibility.note(block)
            if self.codes_per_stored is not None:
                block = np.rint(block * self.codes_per_stored)
            yield block
        if gaps.at != stop:
            raise InputError(f"{self.file.path}: it ends at sample {gaps.at}, before {stop}")

    def annotations(self) -> Annotations | None:
        known = self.file.annotations()
        return known and known.excerpt(0, self.samples, self.rate_hz)


class _Gaps:
    """Counts the missing samples of one reading, and names them with its last block."""

    def __init__(self, source: _Tracks, start: int, stop: int) -> None:
        self.at = start
        self._source = source
        self._stop = stop
        self._counts = np.zeros(len(source.channels), dtype=np.int64)
        self._firsts: dict[int, int] = {}

    def note(self, block: Floats) -> None:
        missing = np.isnan(block)
        if missing.any():
            self._counts += missing.sum(axis=0)
            for n in np.flatnonzero(missing.any(axis=0)).tolist():
                self._firsts.setdefault(n, self.at + int(missing[:, n].argmax()))
        self.at += len(block)
        if self.at == self._stop:
            for n, first in self._firsts.items():
                warn(
                    f"{self._source.file.path}: channel {self._source.channels[n].name!r} has "
                    f"{self._counts[n]} missing sample{'s' * (int(self._counts[n]) > 1)}, "
                    f"from {first / self._source.rate_hz:g} s"
                )


def _calibrate(source: _Tracks, unit: str | None, lsb: float | None) -> Source:
    path = source.file.path
    if lsb is not None and not 1e-30 < lsb < 1e30:
        raise InputError(f"the size of one code (--lsb, signal.lsb) cannot be {lsb:g}")
    unsaid = [channel.unit in (UNKNOWN, ADU) for channel in source.channels]
    stated = {track.channel.unit for track in source.file.tracks}
    if unit and unit != ADU and stated.isdisjoint((unit, UNKNOWN, ADU)):
        first = source.channels[0]
        raise InputError(f"{path}: channel {first.name!r} is in {first.unit}, not the {unit} given")
    channels = [_with_unit(path, channel, unit, lsb) for channel in source.channels]
    if lsb is None:
        return replace(source, channels=tuple(channels))
    scales = [1.0] * len(channels)
    for n, (channel, whole) in enumerate(zip(channels, measure(source).whole, strict=True)):
        if unsaid[n] and whole:
            channels[n] = replace(channel, gain=1 / lsb)
        elif channel.bits is None:
            scales[n] = 1 / (channel.gain * lsb)
            channels[n] = replace(channel, gain=1 / lsb, baseline=channel.baseline * scales[n])
        elif not math.isclose(abs(channel.gain) * lsb, 1, rel_tol=1e-3):
            warn(f"{path}: channel {channel.name!r} has codes of its own size, so lsb is not used")
    return as_codes(replace(source, channels=tuple(channels), codes_per_stored=tuple(scales)))


def _with_unit(path: Path, channel: Channel, unit: str | None, lsb: float | None) -> Channel:
    if unit == ADU and channel.bits is not None:
        return replace(channel, unit=ADU, gain=1.0, baseline=0.0)
    if channel.unit not in (UNKNOWN, ADU):
        if unit and unit != channel.unit:
            warn(f"{path}: channel {channel.name!r} keeps its own unit, {channel.unit}")
        return channel
    if not unit:
        if lsb is not None and channel.unit == ADU:
            raise InputError(f"{path}: the size of one code needs a unit: --unit or signal.unit")
        if channel.unit == UNKNOWN:
            warn(f"{path}: the unit is unknown; give --unit or signal.unit", UnknownUnitWarning)
        return channel
    if channel.unit == ADU != unit and lsb is None:
        warn(f"{path}: one code is taken as 1 {unit}; give --lsb or signal.lsb if it is not")
    return replace(channel, unit=unit)
