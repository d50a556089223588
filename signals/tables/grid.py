"""A table's cells, parsed once into numbers."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import zip_longest

import numpy as np

from biohil.core.errors import warn
from biohil.core.signals import Floats
from biohil.signals.file import finite
from biohil.signals.reading import Reading
from biohil.signals.rows.grid import Spool
from biohil.signals.tables import cells
from biohil.signals.tables.cells import CellKind
from biohil.signals.tables.layout import SPACES, Layout, is_row, split
from biohil.signals.text import EMPTY_ROW, SKIPPED

_MAX_FOOTER_LINES = 50


class CellGrid(Spool):
    """Text is NaN, and clock times are in seconds. `line` is the number of the first."""

    def __init__(
        self, reading: Reading, layout: Layout, batches: Iterable[list[str]], line: int
    ) -> None:
        super().__init__(reading.path, len(layout.kinds))
        self.empty_line: int | None = None  # the first one between two rows
        self._reading = reading
        self._layout = layout
        self._blank_since: int | None = None
        self._stray: tuple[int, str] | None = None  # the first line that is no row, and why
        for lines in batches:
            if self._could_be_plain() and (values := self._plain(lines)) is not None:
                self.append(values)
            else:
                self.append(self._parse(dict(self._rows(lines, line))), full=False)
            line += len(lines)
        if self._stray:
            number, cause = self._stray
            warn(f"{reading.path}, line {number}: the table ends here, since {cause}")

    def _could_be_plain(self) -> bool:
        layout = self._layout
        plain = set(layout.kinds) == {CellKind.NUMBER} and set(layout.marks) == {"."}
        return plain and self._stray is None and self._blank_since is None

    def _plain(self, lines: list[str]) -> Floats | None:
        """numpy reads lines of nothing but numbers several times faster."""
        if not lines or not is_row(lines[0]):
            return None
        separator = None if self._layout.separator == SPACES else self._layout.separator
        with suppress(ValueError):
            values = np.loadtxt(lines, delimiter=separator, comments=None, ndmin=2)
            if values.shape == (len(lines), self.width):
                return finite(values)
        return None

    def _rows(self, lines: list[str], first_line: int) -> Iterator[tuple[int, list[str]]]:
        for number, line in enumerate(lines, first_line):
            if is_row(line):
                self.empty_line = self.empty_line or self._blank_since
                self._blank_since = None
                yield number, split(line, self._layout.separator)
            elif line == '""' and self.width == 1:  # how pandas writes a missing value
                yield number, ["nan"]
            elif EMPTY_ROW.match(line):
                self._blank_since = self._blank_since or number
                self._reading.account.leave_row(number, "empty")
            elif line != SKIPPED:
                self._reading.account.leave_row(number, "comment")

    def _parse(self, rows: dict[int, list[str]]) -> Floats:
        values = np.full((len(rows), self.width), np.nan)
        columns = list(zip_longest(*(row[: self.width] for row in rows.values()), fillvalue=""))
        for n, column in enumerate(columns):
            kind = self._layout.kinds[n]
            if kind == CellKind.CLOCK:
                values[:, n] = [cells.clock_s(cell) for cell in column]
            elif kind != CellKind.TEXT:
                parsed = cells.numbers(column, self._layout.marks[n])
                values[:, n] = parsed if kind == CellKind.NUMBER else finite(parsed)
        count = self._count_before_footer(rows, values)
        for n, column in enumerate(columns):
            if self._layout.kinds[n] == CellKind.NUMBER:
                filled = (at for at in reversed(range(count)) if cells.bare(column[at]))
                last = next(filled, None)
            else:
                last = max(np.flatnonzero(~np.isnan(values[:count, n])).tolist(), default=None)
            if last is not None:
                self.lengths[n] = self.rows + last + 1
        return values[:count]

    def _count_before_footer(self, rows: dict[int, list[str]], values: Floats) -> int:
        """A few lines that are no samples may follow the table, but none may stand within it."""
        unreadable = set(np.nonzero(np.isinf(values))[0].tolist())
        count = 0
        for at, (number, row) in enumerate(rows.items()):
            fault = (
                self._fault(row, values[at]) if at in unreadable or len(row) != self.width else ""
            )
            if fault and not self._stray:
                self._stray = number, fault
            if not self._stray:
                count += 1
            elif not fault or number > self._stray[0] + _MAX_FOOTER_LINES:
                advice = "in a serial log, --layout serial leaves such lines out"
                raise self._reading.error(f"{self._stray[1]}; {advice}", self._stray[0])
            else:
                self._reading.account.leave_row(number, "footer")
        return count

    def _fault(self, row: list[str], values: Floats) -> str:
        for n in np.flatnonzero(np.isinf(values))[:1].tolist():
            what = "a time" if self._layout.kinds[n] == CellKind.CLOCK else "a number"
            return f"{row[n].strip()[:40]!r} is not {what}"
        extra = (
            cells.kind_of(row[self.width]) == CellKind.NUMBER if len(row) > self.width else False
        )
        # Between spaces, an empty cell would shift the others into the wrong columns.
        lacking = (
            self._layout.separator == SPACES and CellKind.NUMBER in self._layout.kinds[len(row) :]
        )
        return f"it has {len(row)} cells, not {self.width}" if extra or lacking else ""
