"""The rows of names and units over a table's columns."""

import re
from collections.abc import Sequence

from biohil.signals import words
from biohil.signals.rows.columns import Column
from biohil.signals.tables.cells import CellKind, bare, kind_of
from biohil.signals.tables.heading.facts import stated_rate
from biohil.signals.tables.layout import COMMENT, SPACES, Layout, split
from biohil.signals.text import EMPTY_ROW
from biohil.signals.units import standard_unit

_MAX_ROWS = 6  # names, units, rates and the like
_MAX_NAME_CHARACTERS = 200
_CALIBRATION = re.compile(r"(.*) \[gain=(\S+) baseline=(\S+) bits=(\d\d?) zero=(-?\d{1,10})\]")


def read_heading(
    lines: Sequence[str], layout: Layout, columns: Sequence[Column], rising: Sequence[bool]
) -> list[str]:
    """Describe the columns, and give all remarks. `rising` says which columns only rise."""
    lines = [line[:100_000] for line in lines if not EMPTY_ROW.match(line)]
    valued = [n for n, kind in enumerate(layout.kinds) if kind in (CellKind.NUMBER, CellKind.CLOCK)]
    remarks = [*lines, *layout.notes]
    rows = [_aligned(_cells(line, layout), layout, rising) for line in lines[-_MAX_ROWS:]]
    below: list[str] = []
    while rows:
        row = rows.pop()
        if _holds_rates(row):
            for column, cell in zip(columns, row, strict=False):
                column.rate_hz = _rate(cell)
        elif not below and _holds_units(row, valued, bool(rows) and _holds_names(rows[-1], valued)):
            below = row
        elif _holds_names(row, valued):
            for column, cell in zip(columns, row, strict=False):
                _name(column, cell)
            remarks += [f"{a}: {b}" for a, b in zip(row, below, strict=False) if _digit(b)]
            break
        elif valued == [0]:  # any line of text would pass for one name
            break
    for column, cell in zip(columns, below, strict=False):
        if not _digit(cell[:1]) and standard_unit(unit := words.unbracket(cell)):
            column.unit = unit
    return remarks


def _digit(text: str) -> bool:
    return bool(re.search(r"\d", text))


def _cells(line: str, layout: Layout) -> list[str]:
    if comment := COMMENT.match(line):
        line = line.replace(comment[1], "", 1) if line[comment.end() :][:1] not in ",;\t" else line
    width = len(layout.kinds)
    if width == 1:
        row = re.split(r"[,;\t|]", line.strip().rstrip(",;"))
        row = row if len(row) == 1 else []
    elif layout.separator == SPACES or (layout.separator == "\t" and "\t" not in line):
        width = sum(kind != CellKind.EMPTY for kind in layout.kinds)
        row = re.split(r"\t|  +", line.strip())
        if len(row) != width and layout.separator == SPACES:
            row = re.findall(r""""[^"]*"|'[^']*'|\S+(?: [(\[][^)\]]{1,20}[)\]])?""", line)
        row = row if len(row) <= width else []
    else:
        row = split(line, layout.separator)
    return [bare(cell)[:_MAX_NAME_CHARACTERS] for cell in row]


def _aligned(row: list[str], layout: Layout, rising: Sequence[bool]) -> list[str]:
    """A row that is one name short has none for a first column that counts, or for the last."""
    valued = sum(kind != CellKind.EMPTY for kind in layout.kinds)
    if not (row and len(row) == valued - 1 and all(row) and rising[0]):
        return row
    return [*row, ""] if words.names_time(row[0]) and not rising[1] else ["", *row]


def _rate(cell: str) -> float | None:
    return stated_rate(f"sampling rate: {cell}") if re.fullmatch(r"\d\S* ?k?Hz", cell) else None


def _holds_rates(row: Sequence[str]) -> bool:
    return any(row) and all(_rate(cell) for cell in row if cell)


def _holds_units(row: Sequence[str], valued: Sequence[int], under_names: bool) -> bool:
    if len(row) <= max(valued, default=0):
        return False
    filled = [row[n] for n in valued if row[n] not in ("", "-")]
    known = [cell for cell in filled if words.is_unit(words.unbracket(cell))]
    if any(words.names_time(cell) and cell not in known for cell in filled):
        return False
    voltages = {cell for cell in known if words.is_voltage(words.unbracket(cell))}
    if not under_names:
        return len(known) == len(filled) and bool(voltages)
    # A lone V may be a lead's name, and a number in the first cell is the sample interval.
    return bool(voltages - {"V"}) or 2 * len(known) + _digit(row[0]) > len(filled)


def _holds_names(row: Sequence[str], valued: Sequence[int]) -> bool:
    if not valued or len(row) <= valued[-1] or row[0].endswith((":", "=")):
        return False
    names = [row[n] for n in valued if row[n] or n > 0 or len(valued) == 1]
    mostly_blank = 2 * sum(name in ("", "-") for name in names) >= len(names)
    if mostly_blank or stated_rate(": ".join(row[:2])):
        return False
    if valued == [0] and (re.search(r"[:=]", row[0]) or any(map(words.is_voltage, row[1:]))):
        return False
    if any(re.fullmatch(r"[-=_*]{2,}|[\d.,]+ ?(samples|s)", name) for name in names):
        return False
    numbered = any(kind_of(name) in (CellKind.NUMBER, CellKind.CLOCK) for name in names)
    return not numbered or (words.names_time(row[0]) and all(len(n) < 3 for n in names[1:]))


def _name(column: Column, cell: str) -> None:
    if ours := _CALIBRATION.fullmatch(cell):
        try:
            gain, baseline = float(ours[2]), float(ours[3])
        except ValueError:
            gain = baseline = 0.0
        if 1e-30 < abs(gain) < 1e30 and abs(baseline) < 1e15 and 1 <= int(ours[4]) <= 32:
            column.calibration, column.bits = (gain, baseline, int(ours[5])), int(ours[4])
        name, bracket, unit = ours[1].rpartition(" (")
        column.name, column.unit = (name, unit[:-1]) if bracket else (ours[1], "")
    else:
        column.name, column.unit = words.name_and_unit(cell)
