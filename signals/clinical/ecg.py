"""Beats, R peaks and ST levels, before and after."""

from collections.abc import Iterator

import numpy as np

from biohil.core.checks import Undefined, Value
from biohil.core.signals import Floats
from biohil.core.tape import Tape
from biohil.signals.annotations import Annotations, Positions
from biohil.signals.clinical.beats import detect
from biohil.signals.clinical.ec57 import EDGE_S, BeatCounts, score

NOT_ANNOTATED = Undefined("the signal has no annotated beats")

_LOWEST_RATE_HZ, _HIGHEST_RATE_HZ = 100, 100_000
_SHORTEST_S = 3.0  # the detector learns for two seconds

# The record is taken in parts. Each has a run-up, in which the detector settles, and a run-out.
_PART_S, _PART_SAMPLES = 300.0, 1 << 20
_RUN_UP_S, _RUN_OUT_S = 10.0, 2.0
_REFRACTORY_S = 0.1

# From the R peak. Each level is a mean over 20 ms; ST is 60 ms after a J point at 50 ms.
_SEARCH_S = (-0.05, 0.05)
_PR_S = (-0.08, -0.06)
_ST_S = (0.10, 0.12)
_PERCENTILE = 95


def measure_ecg(
    before: Tape[np.float64], after: Tape[np.float64], rate_hz: float, truth: Annotations | None
) -> tuple[dict[str, Value], dict[str, BeatCounts]] | Undefined:
    if not _LOWEST_RATE_HZ <= rate_hz <= _HIGHEST_RATE_HZ:
        return Undefined(f"beats are found at {_LOWEST_RATE_HZ} to {_HIGHEST_RATE_HZ:,} Hz")
    if before.samples < _SHORTEST_S * rate_hz:
        return Undefined(f"finding beats needs {_SHORTEST_S:g} s of signal")
    found_before, found_after = _beats(before, rate_hz), _beats(after, rate_hz)
    reference = truth or Annotations(found_before / rate_hz)
    counts = {"beat": score(reference, found_after, rate_hz, before.samples)}
    metrics = counts["beat"].metrics("beat")
    if truth:
        counts["input"] = score(truth, found_before, rate_hz, before.samples)
        metrics |= counts["input"].metrics("input")
    else:
        metrics |= dict.fromkeys(counts["beat"].metrics("input"), NOT_ANNOTATED)
    beats, edge = reference.beats_at(rate_hz), round(EDGE_S * rate_hz)
    whole = beats[(beats >= edge) & (beats < before.samples - edge)]
    timing_s, amplitude, st_v = _changes(before, after, rate_hz, whole)
    metrics |= {
        "r_timing_error_ms": _percentile(1e3 * timing_s),
        "r_amplitude_error_percent": _percentile(100 * amplitude),
        "st_shift_uv": _percentile(1e6 * st_v),
    }
    return metrics, counts


def _parts(samples: int, rate_hz: float) -> Iterator[tuple[range, range]]:
    """Each part, and the samples that are read for it."""
    length = min(round(_PART_S * rate_hz), _PART_SAMPLES)
    run_up, run_out = round(_RUN_UP_S * rate_hz), round(_RUN_OUT_S * rate_hz)
    for start in range(0, samples, length):
        yield range(start, start + length), range(max(start - run_up, 0), start + length + run_out)


def _beats(tape: Tape[np.float64], rate_hz: float) -> Positions:
    parts = []
    for own, read in _parts(tape.samples, rate_hz):
        found = read.start + detect(tape.read(read.start, read.stop)[:, 0], rate_hz)
        parts.append(found[(found >= own.start) & (found < own.stop)])
    found = np.concatenate(parts)
    # Two parts may place the beat between them differently.
    return found[np.diff(found, prepend=-np.inf) > _REFRACTORY_S * rate_hz]


def _changes(
    before: Tape[np.float64], after: Tape[np.float64], rate_hz: float, beats: Positions
) -> Floats:
    """Three rows, with a column per beat: its R peak's move, its change of height, its ST shift."""
    changes = [np.zeros((3, 0))]
    for own, read in _parts(before.samples, rate_hz):
        marks = beats[(beats >= own.start) & (beats < own.stop)] - read.start
        clean, output = (tape.read(read.start, read.stop)[:, 0] for tape in (before, after))
        changes.append(_compare_beats(clean, output, rate_hz, marks))
    return np.hstack(changes)


def _compare_beats(clean: Floats, output: Floats, rate_hz: float, marks: Positions) -> Floats:
    """Each beat is measured in the same place in both, whether or not it is still detected."""

    def around(values: Floats, centres: Positions, span_s: tuple[float, float]) -> Floats:
        return values.take(centres[:, None] + _offsets(span_s, rate_hz))

    # The R peak is the QRS's largest deflection, which points down in some leads.
    search = _offsets(_SEARCH_S, rate_hz)
    swings = around(clean, marks, _SEARCH_S) - around(clean, marks, _PR_S).mean(1, keepdims=True)
    largest = np.abs(swings).argmax(axis=1)
    signs = np.sign(swings[np.arange(len(marks)), largest])[:, None]
    peaks = marks + search[largest]
    measured = []
    for values in (clean, output):
        level = around(values, peaks, _PR_S).mean(axis=1, keepdims=True)
        place, height = _summit(signs * (around(values, peaks, _SEARCH_S) - level))
        st_v = (around(values, peaks, _ST_S) - level).mean(axis=1)
        measured.append(np.array([place / rate_hz, height, st_v]))
    has_height = measured[0][1] > 0
    changes: Floats = (measured[1] - measured[0])[:, has_height]
    changes[1] /= measured[0][1][has_height]
    return changes


def _offsets(span_s: tuple[float, float], rate_hz: float) -> Positions:
    start_s, stop_s = span_s
    return round(start_s * rate_hz) + np.arange(round((stop_s - start_s) * rate_hz))


def _summit(rows: Floats) -> tuple[Floats, Floats]:
    """Where each row peaks, and how high, from the parabola through its three highest samples."""
    top = 1 + rows[:, 1:-1].argmax(axis=1)
    left, middle, right = (rows[np.arange(len(rows)), top + step] for step in (-1, 0, 1))
    bend = 2 * middle - left - right
    shift = np.divide(right - left, 2 * bend, out=np.zeros(len(rows)), where=bend > 0).clip(-1, 1)
    return top + shift, middle + (right - left) * shift / 4


def _percentile(errors: Floats) -> Value:
    if not len(errors):
        return Undefined("the input has no beat to measure")
    return float(np.percentile(np.abs(errors), _PERCENTILE))
