"""How a table is laid out, judged from its first lines: separator, first row, kinds of column."""

import csv
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise, zip_longest
from pathlib import Path

from biohil.core.errors import InputError, warn
from biohil.signals.file import MAX_TRACKS
from biohil.signals.tables import cells
from biohil.signals.tables.cells import CellKind, kind_of
from biohil.signals.text import EMPTY_ROW, HEAD_LINES

SPACES = " "  # as a separator: any run of white space

COMMENT = re.compile(r"""\s*"?(#(?!N/A|NV\b|\w+!|DIV/0!)|%|//)""")

_VALUES = (CellKind.NUMBER, CellKind.CLOCK)
_TYPICAL_ROWS = 60
_MAX_NOTES = 40  # an oscilloscope's settings, in columns beside the first rows

Row = Sequence[str]


@dataclass(frozen=True)
class Layout:
    separator: str
    start: int  # how many lines come before the first row of samples
    kinds: tuple[CellKind, ...]  # per column; EMPTY if the first lines do not show
    marks: tuple[str, ...]  # each column's decimal mark
    clock_periods_s: dict[int, float]
    notes: tuple[str, ...]  # text that stands beside the rows


def split(line: str, separator: str) -> list[str]:
    if '"' not in line:
        return line.split(None if separator == SPACES else separator)
    try:
        line = line.strip() if separator == SPACES else line
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return [line]


def is_row(line: str) -> bool:
    return not EMPTY_ROW.match(line) and not COMMENT.match(line)


def find_layout(path: Path, head: Sequence[str], start: int | None) -> Layout:
    lines = {n: line for n, line in enumerate(head) if is_row(line) and n >= (start or 0)}
    separator = find_separator(list(lines.values()))
    if separator is None:
        raise InputError(f"{path}: no rows of numbers in its first {HEAD_LINES} lines")
    if separator == "," and _commas_are_decimal(path, list(lines.values())):
        separator = ";"
    rows = {n: split(line, separator) for n, line in lines.items()}
    if max(map(len, rows.values())) > MAX_TRACKS:
        raise InputError(f"{path}: more than the limit of {MAX_TRACKS} columns")
    start = _first_row(path, rows) if start is None else start
    body = [row for n, row in rows.items() if n >= start]
    columns = list(zip_longest(*body, fillvalue=""))[: _width(body)]
    kinds = [_column_kind(column) for column in columns]
    notes = _take_notes(columns, kinds)
    periods = {
        n: cells.clock_period_s(c) for n, c in enumerate(columns) if kinds[n] == CellKind.CLOCK
    }
    kinds = [CellKind.TEXT if periods.get(n, 1) is None else kind for n, kind in enumerate(kinds)]
    marks = _decimal_marks(path, separator, columns, kinds)
    clocks = {n: period for n, period in periods.items() if period}
    return Layout(separator, start, tuple(kinds), marks, clocks, tuple(notes))


def find_separator(lines: Sequence[str]) -> str | None:
    typical = [line[:20_000] for line in _typical(lines)]

    def score(separator: str) -> tuple[int, int]:
        kinds = Counter(kind_of(cell) for line in typical for cell in split(line, separator)[:99])
        return kinds[CellKind.NUMBER] + kinds[CellKind.CLOCK], -kinds[CellKind.TEXT]

    for separator in ";\t|":  # unlike commas and spaces, these have no other use in a row
        if 2 * sum(separator in line for line in typical) > len(typical) and score(separator)[0]:
            return separator
    best = max(",", SPACES, key=score)
    return best if score(best)[0] else None


def _typical(lines: Sequence[str]) -> Sequence[str]:
    """Lines that are most likely samples: the last ones with a digit and few letters."""
    digits = [line for line in lines[-3 * _TYPICAL_ROWS :] if re.search(r"\d", line)]
    plain = [line for line in digits if not re.search(r"[^\W\d]{2}", line)]
    return (plain if 4 * len(plain) >= len(digits) else digits)[-_TYPICAL_ROWS:]


def _commas_are_decimal(path: Path, lines: Sequence[str]) -> bool:
    """Whether `-3,25` is one number or two. No whole number is written `05` or `-0`."""
    rows = [line.strip().split(",") for line in lines if re.fullmatch(r"[-+\d,eE]+\s*", line)]
    rows = [row[:-1] if row[-1] == "" else row for row in rows]
    pairs = [pair for row in rows for pair in zip(row[::2], row[1::2], strict=False)]
    if 2 * len(rows) < len(_typical(lines)) or not pairs:
        return False
    if any(not part[:1].isdigit() or re.match(r"0\d", whole) for whole, part in pairs):
        return False
    proven = any(whole == "-0" or re.match(r"0\d", part) for whole, part in pairs)
    if max(map(len, rows)) > 2:
        if proven and all(len(row) % 2 == 0 for row in rows):
            raise InputError(
                f"{path}: in {','.join(rows[-1])[:40]!r} commas seem to be both separators and "
                "decimal marks; save it with another separator"
            )
        return False
    if _rises([whole for whole, _ in pairs]):
        return False
    if proven or 10 * (len(rows) - len(pairs)) > len(rows):  # whole numbers have no comma
        return True
    heading = next((line for line in reversed(lines) if re.search(r"[^\W\deE]", line)), "")
    parts = {part for _, part in pairs}
    # Many different second numbers with never a leading 0 are no fractions; a few could be.
    if len(parts) > 10 or heading.strip().strip(",").count(",") == 1:
        return False
    decimal = bool(heading) or len(parts) == 10
    reading = "one number with a decimal comma" if decimal else "two columns"
    warn(f"{path}: {','.join(pairs[0])!r} is read as {reading}")
    return decimal


def _rises(column: Sequence[str]) -> bool:
    values = [cells.number(cell.replace(",", "."), ".") for cell in column]
    return len(values) > 2 and all(a < b for a, b in pairwise(values))


def _width(rows: Sequence[Row]) -> int:
    """The first row's or the usual one, so that a stray long row stands out."""
    return max(len(rows[0]), Counter(map(len, rows)).most_common(1)[0][0])


def _column_kind(column: Sequence[str]) -> CellKind:
    count = Counter(map(kind_of, column))
    if not count[CellKind.NUMBER] + count[CellKind.CLOCK] + count[CellKind.TEXT]:
        return CellKind.NUMBER if count[CellKind.MISSING] else CellKind.EMPTY
    return max(CellKind.NUMBER, CellKind.CLOCK, CellKind.TEXT, key=count.__getitem__)


def _first_row(path: Path, rows: dict[int, list[str]]) -> int:
    """The first of three lines in a row that look like the later ones."""
    valued = [row for row in rows.values() if any(kind_of(cell) in _VALUES for cell in row)]
    later = valued[-min(_TYPICAL_ROWS, (len(valued) + 1) // 2) :]
    columns = list(zip_longest(*later, fillvalue=""))
    kinds = {n: kind for n, c in enumerate(columns) if (kind := _column_kind(c)) in _VALUES}
    if not kinds:
        raise InputError(f"{path}: no column of numbers in its first {HEAD_LINES} lines")
    lead = min(kinds)
    lead_is_time = kinds[lead] == CellKind.CLOCK or _rises(columns[lead])

    def holds_samples(row: Row) -> bool:
        found = {n: kind_of(row[n]) if n < len(row) else CellKind.EMPTY for n in kinds}
        if found[lead] == kinds[lead] and len(kinds) > 1 and len(row) > max(kinds):
            return True  # text in such a row is a damaged sample, not a heading
        if set(found.values()) == {CellKind.EMPTY} or (lead_is_time and found[lead] != kinds[lead]):
            return False
        return all(
            kind in (kinds[n], CellKind.EMPTY, CellKind.MISSING) for n, kind in found.items()
        )

    numbers = list(rows)
    holds = [holds_samples(row) for row in rows.values()]
    if len(kinds) > 1 and not lead_is_time and _numbers_the_columns(list(rows.values())[:2]):
        holds[0] = False
    while holds and not holds[-1]:  # a footer
        holds.pop()
    if (at := next((at for at in range(len(holds)) if all(holds[at : at + 3])), None)) is None:
        raise InputError(f"{path}: no rows of numbers in its first {HEAD_LINES} lines")
    for number in numbers[max(at - 3, 0) : at]:
        row = rows[number]
        values = sum(kind_of(row[n]) in _VALUES for n in kinds) if len(row) > max(kinds) else 0
        if 2 * values >= len(kinds) and not _is_heading(row):
            warn(
                f"{path}, line {number + 1}: these numbers are taken as part of the heading; "
                "--first-row says where the samples start"
            )
    return numbers[at]


def _numbers_the_columns(rows: Sequence[Row]) -> bool:
    """pandas heads unnamed columns `0,1,2`."""
    counts = list(rows[0]) == [str(n) for n in range(len(rows[0]))]
    return counts and all("." in cell for cell in rows[-1])


def _is_heading(row: Row) -> bool:
    """As `Gain,1000` and `x-axis,1,2` are, and a damaged row of samples is not."""
    return bool(re.fullmatch(r"\D{2,}", row[0])) and kind_of(row[0]) == CellKind.TEXT


def _take_notes(columns: Sequence[Sequence[str]], kinds: list[CellKind]) -> list[str]:
    """Short columns of names and their values are settings. The values' kind becomes TEXT."""
    notes = []
    for n, (names, values) in enumerate(pairwise(columns)):
        filled = max(sum(map(bool, map(str.strip, column))) for column in (names, values))
        sparse = filled <= min(_MAX_NOTES, len(names) // 2)
        if sparse and kinds[n] == kind_of(names[0]) == CellKind.TEXT and values[0].strip():
            notes += [f"{name}: {value}" for name, value in zip(names, values, strict=True) if name]
            kinds[n + 1] = CellKind.TEXT
    return notes


def _decimal_marks(
    path: Path, separator: str, columns: Sequence[Sequence[str]], kinds: Sequence[CellKind]
) -> tuple[str, ...]:
    numeric = {n: column for n, column in enumerate(columns) if kinds[n] == CellKind.NUMBER}
    proven = {n: next(filter(None, map(cells.decimal_mark, c)), None) for n, c in numeric.items()}
    others = set(proven.values()) - {None}
    marks = []
    for n, column in enumerate(columns):
        mark = proven.get(n) or (next(iter(others)) if len(others) == 1 else None)
        if mark is None and n in numeric:
            mark = _unproven_mark(path, separator, column)
        elif n in numeric and not proven[n]:
            grouping = "," if mark == "." else "."
            if example := next((cell.strip() for cell in column if grouping in cell), None):
                warn(f"{path}: the {grouping!r} in {example[:40]!r} is taken to mark thousands")
        marks.append(mark or ".")
    return tuple(marks)


def _unproven_mark(path: Path, separator: str, column: Sequence[str]) -> str:
    example = next((cell.strip() for cell in column if "," in cell), None)
    if example is None:
        pointed = next((cell.strip() for cell in column if "." in cell), None)
        if separator == ";" and pointed and 2 * sum("." in cell for cell in column) < len(column):
            raise InputError(
                f"{path}: the point in {pointed[:40]!r} could mark decimals or thousands; save the "
                "numbers without separators of thousands, or with commas between the cells"
            )
        return "," if separator == ";" and not pointed else "."
    if separator != ";":
        raise InputError(
            f"{path}: the comma in {example[:40]!r} could mark decimals or thousands; save the "
            "numbers without separators of thousands, or with a decimal point"
        )
    warn(f"{path}: the comma in {example[:40]!r} is taken as a decimal mark")
    return ","
