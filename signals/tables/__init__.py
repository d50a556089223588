"""Plain tables of text, as oscilloscopes, simulators, scripts and spreadsheets write them.

`layout` finds the separator and the first row, `grid` parses the rows, `heading` reads what stands
above them, and `roles` tells times and counters from signals. What one maker alone does is not
here but in `layouts/`, whose readers start from a `Table` and say what they know of its columns.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import chain

import numpy as np

from biohil.core.errors import warn
from biohil.signals.file import SignalFile
from biohil.signals.reading import Reading
from biohil.signals.rows import signals_in
from biohil.signals.rows.columns import Column, Role
from biohil.signals.tables.cells import CellKind
from biohil.signals.tables.grid import CellGrid
from biohil.signals.tables.heading import read_heading
from biohil.signals.tables.heading.remarks import describe_signals
from biohil.signals.tables.layout import Layout, find_layout
from biohil.signals.tables.roles import assign_roles, rises
from biohil.signals.text import HEAD_LINES, SKIPPED, Line, batched


@dataclass
class Table:
    """Parsed rows, and what is known so far of their columns."""

    reading: Reading
    layout: Layout
    grid: CellGrid
    columns: list[Column]
    remarks: list[str] = field(default_factory=list)  # text that may give rates, units and names

    def read_heading(self, lines: Sequence[str]) -> None:
        first_rows = self.grid.read(0, min(self.grid.rows, HEAD_LINES))
        self.remarks += read_heading(
            lines, self.layout, self.columns, list(map(rises, first_rows.T))
        )

    def signals(self) -> SignalFile:
        path, grid = self.reading.path, self.grid
        columns = [c for c in self.columns if grid.lengths[c.index]]
        for column in self.columns:
            if self.layout.kinds[column.index] == CellKind.TEXT:
                self.reading.account.leave_column(column.label, Role.TEXT.value)
                if not self.layout.notes and column.role is None:
                    warn(f"{path}: {column.label!r} does not hold numbers, and is left out")
            elif column.name and not grid.lengths[column.index]:
                self.reading.account.leave_column(column.label, "empty")
        with np.errstate(all="ignore"):
            assign_roles(self.reading, columns, grid)
            describe_signals(path, columns, self.remarks)
            if grid.empty_line and not {Role.TIME, Role.COUNTER} & {c.role for c in columns}:
                line = grid.empty_line
                warn(f"{path}, line {line}: empty rows are skipped, not taken as lost samples")
            return signals_in(self.reading, grid, columns)


def parse_table(reading: Reading, batches: Iterable[list[str]]) -> Table:
    """Lines from the file's first on, in which the heading has yet to be told from the rows."""
    batches = iter(batches)
    first, start = next(batches, []), reading.overrides.first_row
    layout = find_layout(reading.path, first[:HEAD_LINES], start and start - 1)
    for number in range(layout.start):
        reading.account.leave_row(number + 1, "heading")
    table = _parsed(reading, layout, chain([first[layout.start :]], batches), layout.start + 1)
    table.read_heading([line for line in first[: layout.start] if line != SKIPPED])
    return table


def parse_rows(reading: Reading, rows: Iterable[Line]) -> Table:
    """Lines that are known to hold samples."""
    first_line, batches = batched(reading, rows)
    first = next(batches, [])
    layout = find_layout(reading.path, first[:HEAD_LINES], 0)
    return _parsed(reading, layout, chain([first], batches), first_line)


def _parsed(reading: Reading, layout: Layout, batches: Iterable[list[str]], line: int) -> Table:
    reading.heeded.add("first_row")
    columns = [Column(n) for n in range(len(layout.kinds))]
    for n, period_s in layout.clock_periods_s.items():
        columns[n].role, columns[n].clock_period_s = Role.TIME, period_s
    return Table(reading, layout, CellGrid(reading, layout, batches, line), columns)
