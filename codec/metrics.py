"""Compression ratio and distortion, from real bytes and the codes that they decode to."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np

from biohil.codec.recording import Recording
from biohil.core.checks import Undefined, Value
from biohil.core.signals import CHUNK_VALUES, Floats, Mask
from biohil.core.tape import Tape

DISTORTION_METRICS = ("prd", "prdb", "prdn", "worst_prdn", "snr_db", "max_error")
WORST_WINDOW_S = 10

_CONSTANT = Undefined("the codes are constant")


def compression(recording: Recording, file_bytes: int) -> dict[str, Value]:
    cr = recording.raw_bits / (8 * file_bytes)
    return {
        "cr": cr,
        "saving_percent": 100 * (1 - 1 / cr) if cr else Undefined("every sample is missing"),
        "bits_per_second": 8 * file_bytes * recording.rate_hz / recording.samples,
    }


def distortion(recording: Recording, decoded: Tape[np.int32]) -> list[dict[str, Value]]:
    """Each channel's distortion over the whole record. Missing samples do not count."""
    width = len(recording.channels)
    pivots = recording.codes.read(0, 1)[0].astype(np.float64)
    counts, sums, squares, errors, peaks = np.zeros((5, width))
    for codes, error, present in _blocks(recording, decoded, CHUNK_VALUES // width):
        offsets = (codes - pivots[:, None]) * present  # small, so that the variance stays exact
        counts += present.sum(axis=1)
        sums += offsets.sum(axis=1)
        squares += np.square(offsets).sum(axis=1)
        errors += np.square(error).sum(axis=1)
        peaks = np.maximum(peaks, np.abs(error).max(axis=1))

    def of_channel(index: int) -> dict[str, Value]:
        count, total = counts[index], sums[index]
        spread = squares[index] - total**2 / max(count, 1)
        mean = pivots[index] + total / max(count, 1)

        def percent_about(origin: float) -> Value:
            energy = spread + count * (mean - origin) ** 2
            return 100 * math.sqrt(errors[index] / energy) if energy > 0 else _CONSTANT

        prdn = percent_about(mean)
        return {
            "prd": percent_about(0),
            "prdb": percent_about(recording.channels[index].zero),
            "prdn": prdn,
            "snr_db": _snr_db(prdn),
            "max_error": int(peaks[index]),
        }

    return [of_channel(index) for index in range(width)]


def window_samples(recording: Recording) -> int:
    return max(round(WORST_WINDOW_S * recording.rate_hz), 2)


def worst_prdn(recording: Recording, decoded: Tape[np.int32]) -> list[Value]:
    """Each channel's highest `prdn` in any 10 s of its samples, wherever they start."""
    if recording.samples < window_samples(recording):
        return [Undefined(f"the run is shorter than {WORST_WINDOW_S} s")] * len(recording.channels)
    flat_window = Undefined(f"the codes are constant for {WORST_WINDOW_S} s, but not their copy")
    ratios = (worst.ratio for worst in _worst_windows(recording, decoded))
    return [100 * math.sqrt(ratio) if math.isfinite(ratio) else flat_window for ratio in ratios]


def worst_window_at(recording: Recording, decoded: Tape[np.int32], channel: int) -> int:
    """The first sample of that window."""
    return _worst_windows(recording, decoded)[channel].first


def largest_error_at(recording: Recording, decoded: Tape[np.int32], channel: int) -> int:
    blocks = _blocks(recording, decoded, CHUNK_VALUES // len(recording.channels))
    return _argmax(np.abs(error[channel]) for _, error, _ in blocks)


def _argmax(blocks: Iterable[Floats]) -> int:
    highest, at, first = -math.inf, 0, 0
    for block in blocks:
        if block.max() > highest:
            highest, at = block.max(), first + int(block.argmax())
        first += len(block)
    return at


class _WorstWindow:
    """Of one channel. A window reaches across a gap, so that it is never just a few samples."""

    def __init__(self, length: int) -> None:
        self.ratio = 0.0  # the energy of its error over that of its codes
        self.first = 0
        self._length = length
        self._held = np.zeros((3, 0))
        self._has_seen_one = False

    def push(self, samples: Floats) -> None:
        """Three rows: the places, the codes and the errors of those that are present."""
        self._held = np.hstack([self._held, samples])
        if self._held.shape[1] >= self._length:
            self._slide(self._length)
            self._held = self._held[:, 1 - self._length :]

    def finish(self) -> None:
        """A channel that is mostly gap has one short window."""
        if self._held.size and not self._has_seen_one:
            self._slide(self._held.shape[1])

    def _slide(self, length: int) -> None:
        def sliding_sum(values: Floats) -> Floats:
            running: Floats = np.append(0.0, np.cumsum(values))
            return running[length:] - running[:-length]

        places, codes, error = self._held
        offsets = codes - codes[0]
        spreads = sliding_sum(np.square(offsets)) - sliding_sum(offsets) ** 2 / length
        errors = sliding_sum(np.square(error))
        flat = spreads < 0.25  # integers that differ at all have a spread of 1/2 or more
        ratios = np.where(flat & (errors > 0), np.inf, errors / np.maximum(spreads, 0.25))
        if ratios[worst := ratios.argmax()] > self.ratio:
            self.ratio, self.first = float(ratios[worst]), int(places[worst])
        self._has_seen_one = True


def _worst_windows(recording: Recording, decoded: Tape[np.int32]) -> list[_WorstWindow]:
    length, start = window_samples(recording), 0
    windows = [_WorstWindow(length) for _ in recording.channels]
    for block in _blocks(recording, decoded, max(CHUNK_VALUES // len(windows), length)):
        places = start + np.arange(block[0].shape[1])
        for window, codes, error, present in zip(windows, *block, strict=True):
            samples = np.array([places, codes, error])
            window.push(samples if present.all() else samples[:, present])
        start += len(places)
    for window in windows:
        window.finish()
    return windows


def worst_of(values: Sequence[Value], *, lowest: bool = False) -> Value:
    """The worst of several leads. A lead that cannot be measured hides behind no other."""
    numbers = [value for value in values if not isinstance(value, Undefined)]
    if len(numbers) < len(values):
        return next(value for value in values if isinstance(value, Undefined))
    return min(numbers) if lowest else max(numbers)


def worst_distortion(leads: Sequence[Mapping[str, Value]]) -> dict[str, Value]:
    worst = {name: worst_of([lead[name] for lead in leads]) for name in leads[0]}
    return worst | {"snr_db": _snr_db(worst["prdn"])}


def _snr_db(prdn: Value) -> Value:
    if isinstance(prdn, Undefined):
        return prdn
    return -20 * math.log10(prdn / 100) if prdn else Undefined("infinite, as there is no error")


def _blocks(
    recording: Recording, decoded: Tape[np.int32], rows: int
) -> Iterator[tuple[Floats, Floats, Mask]]:
    """Codes, their error and which are present, each as channels x samples."""
    for start in range(0, recording.samples, rows):
        stop = min(start + rows, recording.samples)
        codes = np.ascontiguousarray(recording.codes.read(start, stop).T, np.float64)
        present = np.ascontiguousarray(~recording.gaps.mask(start, stop, len(codes)).T)
        yield codes, (codes - decoded.read(start, stop).T) * present, present
