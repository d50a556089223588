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
    """Each channel's highest `prdn` in any 10 s window, wherever it starts."""
    if recording.samples < window_samples(recording):
        return [Undefined(f"the run is shorter than {WORST_WINDOW_S} s")] * len(recording.channels)
    worst = np.max([ratios.max(axis=1) for ratios in _window_ratios(recording, decoded)], axis=0)
    flat_window = Undefined(f"the codes are constant for {WORST_WINDOW_S} s, but not their copy")
    return [100 * math.sqrt(ratio) if math.isfinite(ratio) else flat_window for ratio in worst]


def worst_window_at(recording: Recording, decoded: Tape[np.int32], channel: int) -> int:
    """The first sample of that window."""
    return _argmax(ratios[channel] for ratios in _window_ratios(recording, decoded))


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


def _window_ratios(recording: Recording, decoded: Tape[np.int32]) -> Iterator[Floats]:
    """The energy of each window's error over that of its codes, as channels x first samples."""
    width, window = len(recording.channels), window_samples(recording)

    def sliding_sum(values: Floats | Mask) -> Floats:
        running = np.pad(np.cumsum(values, axis=1, dtype=np.float64), ((0, 0), (1, 0)))
        return running[:, window:] - running[:, :-window]

    rows = max(CHUNK_VALUES // width, window)
    for codes, error, present in _blocks(recording, decoded, rows, overlap=window - 1):
        offsets = (codes - codes[:, :1]) * present
        counts = np.maximum(sliding_sum(present), 1)
        spreads = sliding_sum(np.square(offsets)) - sliding_sum(offsets) ** 2 / counts
        errors = sliding_sum(np.square(error))
        flat = spreads < 0.25  # integers that differ at all have a spread of 1/2 or more
        yield np.where(flat & (errors > 0), np.inf, errors / np.maximum(spreads, 0.25))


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
    recording: Recording, decoded: Tape[np.int32], rows: int, overlap: int = 0
) -> Iterator[tuple[Floats, Floats, Mask]]:
    """Codes, their error and which are present, each as channels x samples."""
    for start in range(0, recording.samples - overlap, rows):
        stop = min(start + rows + overlap, recording.samples)
        codes = np.ascontiguousarray(recording.codes.read(start, stop).T, np.float64)
        present = np.ascontiguousarray(~recording.gaps.mask(start, stop, len(codes)).T)
        yield codes, (codes - decoded.read(start, stop).T) * present, present
