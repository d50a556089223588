"""From the rows of a grid to evenly spaced samples."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from biohil.core.signals import Floats, with_first_row
from biohil.signals.rows.grid import Grid
from biohil.signals.rows.sampling import TableSampling
from biohil.signals.rows.timing import Blocks


@dataclass(frozen=True)
class Placement:
    """Where one signal lies in the grid, and how its rows become samples."""

    column: int
    time_column: int | None
    clock_period_s: float | None
    sampling: TableSampling


def placed(
    grid: Grid, columns: list[int], sampling: TableSampling, start: int, stop: int
) -> Floats:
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


def resampled(
    grid: Grid, columns: list[int], signal: Placement, parts: Iterator[tuple[int, int]]
) -> Iterator[Floats]:
    assert signal.time_column is not None
    rows = timed_rows(grid, signal.time_column)
    times = column_blocks(grid, signal.time_column, rows, signal.clock_period_s)()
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


def timed_rows(grid: Grid, column: int) -> int:
    """Some recorders fill a channel that ends early with zeros, in its time column too."""
    rows = grid.lengths[column]
    if grid.read(rows - 1, rows)[0, column] != 0 or grid.read(0, 1)[0, column] < 0:
        return rows
    end = 0
    for at, block in with_first_row(grid.blocks([column], rows)):
        end = at + int(live[-1]) + 1 if len(live := np.flatnonzero(block)) else end
    return end if 0 < end < rows - 1 else rows


def column_blocks(grid: Grid, column: int, rows: int, period_s: float | None) -> Blocks:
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
