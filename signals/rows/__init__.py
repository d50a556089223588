"""From rows of numbers whose columns are known to evenly spaced samples.

`timing` measures a column of times or counts, `sampling` settles the rate and finds the gaps, and
`placing` gives the samples. Tables, makers' layouts and arrays with times all end here.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from biohil.core.errors import warn
from biohil.core.signals import Channel, Floats, spans
from biohil.signals import words
from biohil.signals.file import SignalFile, Track
from biohil.signals.reading import Reading
from biohil.signals.rows.columns import Column, Role, overrule, time_of
from biohil.signals.rows.grid import Grid
from biohil.signals.rows.placing import Placement, column_blocks, placed, resampled, timed_rows
from biohil.signals.rows.sampling import TableSampling, TimeColumn, by_count, by_time
from biohil.signals.units import ADU, standard_unit


@dataclass(frozen=True, eq=False)
class _Rows(SignalFile):
    grid: Grid
    signals: tuple[Placement, ...]

    def read(self, chosen: Sequence[int], start: int, stop: int) -> Iterator[Floats]:
        channels = [self.tracks[n].channel for n in chosen]
        gains, baselines = np.array([(c.gain, c.baseline) for c in channels]).T
        coded = np.array([channel.bits is not None for channel in channels])
        signals = [self.signals[n] for n in chosen]
        for block in self._physical(signals, start, stop):
            yield np.where(coded, np.rint(block * gains + baselines), block)

    def _physical(self, signals: Sequence[Placement], start: int, stop: int) -> Iterator[Floats]:
        if len({id(signal.sampling) for signal in signals}) == 1:
            return self._sampled(signals, start, stop)
        apart = [self._sampled([signal], start, stop) for signal in signals]
        return (np.hstack(blocks) for blocks in zip(*apart, strict=True))

    def _sampled(self, signals: Sequence[Placement], start: int, stop: int) -> Iterator[Floats]:
        columns, first = [signal.column for signal in signals], signals[0]
        parts = spans(start, stop, self.grid.width)
        if first.sampling.step is None:
            return (placed(self.grid, columns, first.sampling, *part) for part in parts)
        return resampled(self.grid, columns, first, parts)


def signals_in(reading: Reading, grid: Grid, columns: Sequence[Column]) -> SignalFile:
    """A column that has no role yet is a signal."""
    overrule(reading, columns)
    for column in columns:
        column.role = column.role or Role.SIGNAL
        if column.role != Role.SIGNAL:
            reading.account.leave_column(column.label, column.role.value)
    signals = [column for column in columns if column.role == Role.SIGNAL]
    placements = tuple(_placements(reading, grid, columns, signals))
    tracks = tuple(
        Track(_channel(grid, column, p.sampling), p.sampling.rate_hz, p.sampling.samples)
        for column, p in zip(signals, placements, strict=True)
    )
    return _Rows(reading.path, (reading.path,), tracks, grid, placements)


def _placements(
    reading: Reading, grid: Grid, columns: Sequence[Column], signals: Sequence[Column]
) -> Iterator[Placement]:
    reading.heeded.add("resample")
    counter = next((column for column in columns if column.role == Role.COUNTER), None)
    known: dict[tuple[int | None, int, float | None], TableSampling] = {}
    for signal in signals:
        time = time_of(reading, signal, columns)
        index, period_s = (time.index, time.clock_period_s) if time else (None, None)
        rows = grid.lengths[signal.index] if index is None else timed_rows(grid, index)
        if index is None and rows == grid.rows - 1:  # the last line was cut short
            rows += 1
        if (key := (index, rows, signal.rate_hz)) not in known:
            sampling = time and by_time(reading, _times(grid, time, rows), signal.rate_hz)
            counts = column_blocks(grid, counter.index, rows, None) if counter else None
            known[key] = sampling or by_count(reading, rows, signal.rate_hz, counts)
        if index is not None and grid.lengths[signal.index] > grid.lengths[index]:
            warn(
                f"{reading.path}: the last values of {signal.label!r} have no time, and are left "
                "out; --time-column none keeps them"
            )
        yield Placement(signal.index, index, period_s, known[key])


def _times(grid: Grid, time: Column, rows: int) -> TimeColumn:
    period_s = time.clock_period_s
    seconds = 1.0 if period_s else words.seconds_per(time.unit)
    blocks = column_blocks(grid, time.index, rows, period_s)
    return TimeColumn(time.label, seconds, rows, blocks, time.arrival or bool(period_s))


def _channel(grid: Grid, column: Column, sampling: TableSampling) -> Channel:
    """It has codes if the heading declares their resolution and the numbers bear that out."""
    plain = Channel(column.label, standard_unit(column.unit))
    if not column.bits or not 1 <= column.bits <= 32 or sampling.step is not None:
        return plain
    gain, baseline, zero = column.calibration or (1.0, 0.0, 1 << (column.bits - 1))
    for block in grid.blocks([column.index], grid.rows):
        codes = block * gain + baseline
        if (np.abs(codes - np.rint(codes)) > 0.01).any():
            return plain
        if column.calibration is None and (codes < 0).any():
            zero = 0
    return Channel(plain.name, plain.unit or ADU, gain, baseline, column.bits, zero)
