"""CSV and other text tables, as recorders, oscilloscopes, simulators and spreadsheets write them.

One reader serves them all, in steps: `text` decodes the lines; `layout` finds the separator and
the first row; `grid` parses the rows; `heading` and `remarks` read what stands above them; `roles`
tells times and counters from signals; and `sampling` settles the rate and finds the gaps.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path
from typing import Any

import numpy as np

from biohil.core.errors import InputError, warn
from biohil.core.signals import MAX_CHANNELS, Channel, Floats
from biohil.hil.signals.base import spans
from biohil.hil.signals.file import SignalFile, Track
from biohil.hil.signals.tables import text, words
from biohil.hil.signals.tables.cells import Kind
from biohil.hil.signals.tables.grid import Grid
from biohil.hil.signals.tables.heading import Column, read_heading
from biohil.hil.signals.tables.layout import (
    HEAD_LINES,
    Layout,
    find_layout,
    find_separator,
    is_row,
    split,
)
from biohil.hil.signals.tables.remarks import describe_signals, name_columns
from biohil.hil.signals.tables.roles import Roles, assign_roles, rises
from biohil.hil.signals.tables.sampling import Sampling, TimeColumn, by_count, by_time
from biohil.hil.signals.tables.timing import Blocks
from biohil.hil.signals.units import ADU, standard_unit

_MAX_SIGNALS_IN_ROWS = 16


@dataclass(frozen=True)
class _Signal:
    column: int
    time_column: int | None
    clock_period_s: float | None
    sampling: Sampling


@dataclass(frozen=True, eq=False)
class _Table(SignalFile):
    given_hz: float | None
    grid: Grid
    signals: tuple[_Signal, ...]

    def __reduce__(self) -> tuple[Any, ...]:
        return read_table, (self.path.absolute(), self.given_hz)  # the grid's file has no name

    def read(self, chosen: Sequence[int], start: int, stop: int) -> Iterator[Floats]:
        channels = [self.tracks[n].channel for n in chosen]
        gains, baselines = np.array([(c.gain, c.baseline) for c in channels]).T
        coded = np.array([channel.bits is not None for channel in channels])
        signals = [self.signals[n] for n in chosen]
        for block in self._physical(signals, start, stop):
            yield (
                np.where(coded, np.rint(block * gains + baselines), block) if coded.any() else block
            )

    def _physical(self, signals: Sequence[_Signal], start: int, stop: int) -> Iterator[Floats]:
        if len({id(signal.sampling) for signal in signals}) == 1:
            return self._sampled(signals, start, stop)
        apart = [self._sampled([signal], start, stop) for signal in signals]
        return (np.hstack(blocks) for blocks in zip(*apart, strict=True))

    def _sampled(self, signals: Sequence[_Signal], start: int, stop: int) -> Iterator[Floats]:
        columns, first = [signal.column for signal in signals], signals[0]
        parts = spans(start, stop, self.grid.width)
        if first.sampling.step is None:
            return (_placed(self.grid, columns, first.sampling, *part) for part in parts)
        return _resampled(self.grid, columns, first, parts)


def _placed(grid: Grid, columns: list[int], sampling: Sampling, start: int, stop: int) -> Floats:
    """The rows as samples, with NaN in the gaps."""
    gaps, index = sampling.gaps, np.arange(start, stop)
    if not len(gaps.rows):
        return grid.read(start, stop)[:, columns]
    lost = np.append(0, np.cumsum(gaps.lost)).astype(np.int64)
    passed = np.searchsorted(gaps.rows + lost[1:], index, side="right")
    rows = index - lost[passed]
    present = rows < np.append(gaps.rows, np.inf)[passed]
    block, rows = np.full((len(index), len(columns)), np.nan), rows[present]
    if len(rows):
        block[present] = grid.read(rows[0], rows[-1] + 1)[:, columns]
    return block


def _resampled(
    grid: Grid, columns: list[int], signal: _Signal, parts: Iterator[tuple[int, int]]
) -> Iterator[Floats]:
    assert signal.time_column is not None
    rows = _timed_rows(grid, signal.time_column)
    times = _column_blocks(grid, signal.time_column, rows, signal.clock_period_s)()
    timed = map(np.column_stack, zip(times, grid.blocks(columns, rows), strict=True))
    held = next(timed)
    origin = held[0, 0]
    for start, stop in parts:
        instants = origin + np.arange(start, stop) * (signal.sampling.step or 0)
        block, done = np.empty((len(instants), len(columns))), 0
        while done < len(instants):
            more = next(timed, None) if held[-1, 0] < instants[done] else held[:0]
            if more is not None and len(more):
                held = np.vstack([held[-1:], more])
                continue
            upto = (
                len(instants) if more is None else np.searchsorted(instants, held[-1, 0], "right")
            )
            for n in range(len(columns)):
                block[done:upto, n] = np.interp(instants[done:upto], held[:, 0], held[:, n + 1])
            done = int(upto)
        yield block


def read_table(path: Path, given_hz: float | None) -> SignalFile:
    """`given_hz` is the user's rate, at which a table of uneven time steps is resampled."""
    batches = _upright(path, text.batches(path))
    first = next(batches, [])
    layout = find_layout(path, first[:HEAD_LINES])
    grid = Grid(path, layout, chain([first[layout.start :]], batches))
    with np.errstate(all="ignore"):
        first_rows = grid.read(0, min(grid.rows, HEAD_LINES))
        heading = read_heading(first[: layout.start], layout, list(map(rises, first_rows.T)))
        name_columns(heading.columns, heading.remarks)
        columns = [column for column in heading.columns if grid.lengths[column.index]]
        roles = assign_roles(path, columns, layout.kinds, first_rows)
        describe_signals(path, columns, roles.signals, heading.remarks)
        _warn_of_the_rest(path, grid, layout, heading.columns, roles)
        signals = list(_sample(path, grid, layout, roles, given_hz))
        tracks = tuple(
            Track(_channel(grid, column, s.sampling), s.sampling.rate_hz, s.sampling.samples)
            for column, s in zip(roles.signals, signals, strict=True)
        )
    return _Table(path, (path,), tracks, given_hz, grid, tuple(signals))


def _upright(path: Path, batches: Iterator[list[str]]) -> Iterator[list[str]]:
    """A few rows of very many numbers are a signal each."""
    first = next(batches, [])
    rows = [line for line in first if is_row(line)]
    separator = find_separator(rows) if 0 < len(rows) <= _MAX_SIGNALS_IN_ROWS else None
    if separator is None or min(len(split(row, separator)) for row in rows) <= 2 * MAX_CHANNELS:
        return chain([first], batches)
    rows += islice(filter(is_row, chain.from_iterable(batches)), _MAX_SIGNALS_IN_ROWS)
    cells = [split(row.strip().strip("[]"), separator) for row in rows]
    if len(rows) > _MAX_SIGNALS_IN_ROWS or len(set(map(len, cells))) > 1:
        raise InputError(f"{path}: its rows are too long; save it with a column for each signal")
    warn(f"{path}: each row is taken as a signal")
    return iter([[";".join(sample) for sample in zip(*cells, strict=True)]])


def _warn_of_the_rest(
    path: Path, grid: Grid, layout: Layout, columns: Sequence[Column], roles: Roles
) -> None:
    for column in columns:
        if layout.kinds[column.index] == Kind.TEXT and not layout.notes:
            warn(f"{path}: {_label(column)!r} does not hold numbers, and is left out")
    if grid.empty_line and not roles.times and not roles.counters:
        warn(f"{path}, line {grid.empty_line}: empty rows are skipped, not taken as lost samples")


def _label(column: Column) -> str:
    return column.name or f"column {column.index + 1}"


def _sample(
    path: Path, grid: Grid, layout: Layout, roles: Roles, given_hz: float | None
) -> Iterator[_Signal]:
    known: dict[tuple[int | None, int, float | None], Sampling] = {}
    for signal in roles.signals:
        time = roles.time_of(signal, layout.kinds)
        index = None if time is None else time.index
        period_s = None if index is None else layout.clock_periods_s.get(index)
        rows = grid.lengths[signal.index] if index is None else _timed_rows(grid, index)
        if index is None and rows == grid.rows - 1:  # the last line was cut short
            rows += 1
        if (key := (index, rows, signal.rate_hz)) not in known:
            sampling = None
            if time is not None:
                seconds = 1.0 if period_s else words.seconds_per(time.unit)
                blocks = _column_blocks(grid, time.index, rows, period_s)
                column = TimeColumn(_label(time), seconds, rows, blocks)
                sampling = by_time(path, column, signal.rate_hz, given_hz)
            known[key] = sampling or _counted(path, grid, roles, signal, rows, given_hz)
        if index is not None and grid.lengths[signal.index] > grid.lengths[index]:
            warn(f"{path}: the last values of {_label(signal)!r} have no time, and are left out")
        yield _Signal(signal.index, index, period_s, known[key])


def _counted(
    path: Path, grid: Grid, roles: Roles, signal: Column, rows: int, given_hz: float | None
) -> Sampling:
    if given_hz and signal.rate_hz and abs(given_hz / signal.rate_hz - 1) > 1e-3:
        warn(f"{path}: its heading says {signal.rate_hz:g} Hz; the {given_hz:g} Hz given is used")
    counter = _column_blocks(grid, roles.counters[0].index, rows, None) if roles.counters else None
    return by_count(path, rows, given_hz or signal.rate_hz, counter)


def _timed_rows(grid: Grid, column: int) -> int:
    """Some recorders fill a channel that ends early with zeros, in its time column too."""
    rows = grid.lengths[column]
    if grid.read(rows - 1, rows)[0, column] != 0 or grid.read(0, 1)[0, column] < 0:
        return rows
    end = at = 0
    for block in grid.blocks([column], rows):
        end = at + int(live[-1]) + 1 if len(live := np.flatnonzero(block)) else end
        at += len(block)
    return end if 0 < end < rows - 1 else rows


def _column_blocks(grid: Grid, column: int, rows: int, period_s: float | None) -> Blocks:
    """With a period, it is a clock, which goes on past midnight."""

    def blocks() -> Iterator[Floats]:
        before = np.zeros(0)
        for block in grid.blocks([column], rows):
            values = block[:, 0]
            if period_s:
                joined = np.append(before, values)
                turns = np.rint(np.minimum(np.diff(joined, prepend=joined[0]), 0) / period_s)
                values = (joined - period_s * np.cumsum(np.nan_to_num(turns)))[len(before) :]
                before = values[-1:]
            yield values

    return blocks


def _channel(grid: Grid, column: Column, sampling: Sampling) -> Channel:
    """It has codes if the heading declares their resolution and the numbers bear that out."""
    plain = Channel(_label(column), standard_unit(column.unit))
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
