"""One codec on one record at one quality: every figure from a real stream and its decoding."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from biohil.codec.quality import require_quality, tune
from biohil.codec.recording import Recording
from biohil.codec.roundtrip import encode_to_file, measure
from biohil.codec.user import load_codec
from biohil.core.checks import Undefined
from biohil.core.errors import warn
from biohil.core.signals import StartProgress, with_first_row
from biohil.core.tape import Tape
from biohil.hil.results.compare import Excerpt, Row
from biohil.hil.runs.power import PowerModel

_EXCERPT_SAMPLES = 1000


def fill_row(
    row: Row, recording: Recording, power: PowerModel | None, folder: Path, start: StartProgress
) -> Row:
    entry, codec, stream = row.entry, load_codec(row.entry.spec), folder / "stream.bhs"
    params = tune(recording, codec, entry.quality, entry.params, keep=stream)
    if not stream.exists():
        encode_to_file(stream, recording, codec, params)
    trip = measure(stream, recording, codec, folder / "decoded.npy")
    require_quality(codec, entry.quality, trip)
    decoded = trip.decoded
    excerpt = None if isinstance(decoded, Undefined) else _worst_excerpt(recording, decoded)
    size = stream.stat().st_size
    row = replace(row, size=size, params=params, metrics=trip.metrics, excerpt=excerpt)
    if power is None:
        return row
    cycles = power.cycles_of(codec, params, recording)
    estimate = power.estimate(None, cycles, recording.rate_hz, trip.metrics["bits_per_second"])
    if isinstance(days := estimate.metrics["battery_days"], Undefined):
        warn(f"{entry.label} has no battery_days: {days.reason}")
    metrics = {**row.metrics, **estimate.metrics}
    return replace(row, metrics=metrics, power_assumptions=estimate.assumptions)


def _worst_excerpt(recording: Recording, decoded: Tape[np.int32]) -> Excerpt:
    peak = 0, 0, 0  # the error, its sample and its channel
    for (first, codes), copy in zip(with_first_row(recording.codes), decoded, strict=True):
        errors = np.abs(codes.astype(np.int64) - copy)
        row, column = divmod(int(errors.argmax()), codes.shape[1])
        peak = max(peak, (int(errors[row, column]), first + row, column))
    _, sample, index = peak
    start = max(min(sample - _EXCERPT_SAMPLES // 2, recording.samples - _EXCERPT_SAMPLES), 0)
    channel = recording.channels[index]
    original, restored = (
        (tape.read(start, start + _EXCERPT_SAMPLES)[:, index].astype(np.float64) - channel.baseline)
        / channel.gain
        for tape in (recording.codes, decoded)
    )
    times_s = (start + np.arange(len(original), dtype=np.float64)) / recording.rate_hz
    return Excerpt(channel.name, channel.unit, times_s, original, restored)
