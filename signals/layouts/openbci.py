"""The OpenBCI GUI's text files, and BrainFlow's.

In both a row has a counter that starts again, the electrodes' channels in µV, other sensors, and
the time at which the host received it.
"""

import re
from collections.abc import Iterator
from itertools import pairwise

from biohil.signals.file import SignalFile
from biohil.signals.layouts.common import NUMBER, signature
from biohil.signals.rows.columns import Role
from biohil.signals.tables import parse_rows
from biohil.signals.text import Line, Text

_ROW = re.compile(r'\s*"?\d')
_ZEROS = re.compile(r'[\s"]*0[.,]0(?:[\s",;]+0[.,]0)+[\s",;]*')  # version 5.0 has them for names
_FLOATS = re.compile(rf"(\d{{1,3}})(?:\.0+)?(?:[\t,](?:{NUMBER}|nan)){{3,}}\s*")
_UNIX_S = re.compile(r"[\t,][12]\d{9}\.")


def fits_gui(text: Text) -> bool:
    return bool(signature(text, "%OpenBCI Raw"))


def read_gui(text: Text) -> SignalFile:
    heading: list[str] = []

    def rows() -> Iterator[Line]:
        lines = text.lines()
        for number, line in lines:
            if _ROW.match(line) and not _ZEROS.fullmatch(line):
                yield number, line
                break
            text.reading.account.leave_row(number, "heading")
            if number <= len(text.head) and not _ROW.match(line):
                heading.append(line)
        yield from lines

    table = parse_rows(text.reading, rows())
    table.read_heading(heading)
    table.columns[0].role = Role.COUNTER
    stated = signature(text, r"%Number of channels = (\d{1,3})")
    for column in table.columns[1:]:
        if column.name.startswith("EXG") or (stated and column.index <= int(stated[1])):
            column.unit = "uV"
    return table.signals()


def fits_brainflow(text: Text) -> bool:
    """No heading, a counter that steps by 1 or, with two boards, by 2, and Unix time."""
    rows = [_UNIX_S.search(line) and _FLOATS.fullmatch(line) for line in text.filled_head[:20]]
    counts = [int(row[1]) for row in rows if row]
    steps = sum(0 < after - before <= 2 for before, after in pairwise(counts))
    return len(counts) == len(rows) and steps > 0.8 * len(rows)


def read_brainflow(text: Text) -> SignalFile:
    """The file does not name its board, so neither the rate nor the units are known."""
    table = parse_rows(text.reading, text.lines())
    table.columns[0].role = Role.COUNTER
    for column, first in zip(table.columns[1:], table.grid.read(0, 1)[0, 1:], strict=True):
        column.arrival = 1e9 < first < 3e9
        column.role, column.unit = (Role.TIME, "s") if column.arrival else (Role.SIGNAL, "")
    return table.signals()
