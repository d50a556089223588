"""The general table, and three shapes that are one step away from it."""

from collections import Counter
from dataclasses import replace
from itertools import islice, pairwise

from biohil.core.errors import warn
from biohil.core.signals import MAX_CHANNELS
from biohil.signals.file import SignalFile
from biohil.signals.layouts.common import signature
from biohil.signals.tables import parse_table
from biohil.signals.tables.cells import CellKind, kind_of, number
from biohil.signals.tables.layout import SPACES, find_separator, is_row, split
from biohil.signals.text import Text

_MAX_SIGNALS_IN_ROWS = 16


def read_table(text: Text) -> SignalFile:
    return parse_table(text.reading, text.batches()).signals()


def fits_spice(text: Text) -> bool:
    return bool(signature(text, r"(?i)time\s+(v\((?![munµμ]?v\))|i[a-z]?\((?![munµμ]?[av]\)))"))


def read_spice(text: Text) -> SignalFile:
    """LTspice's export. A simulator's times are the true ones, however they are spaced."""
    reading = text.reading
    if reading.overrides.resample is None:
        reading = replace(reading, overrides=replace(reading.overrides, resample=True))
    return parse_table(reading, text.batches()).signals()


def fits_rows(text: Text) -> bool:
    rows = list(filter(is_row, text.head))
    separator = find_separator(rows) if 0 < len(rows) <= _MAX_SIGNALS_IN_ROWS else None
    return bool(separator and min(len(split(row, separator)) for row in rows) > 2 * MAX_CHANNELS)


def read_rows(text: Text) -> SignalFile:
    """A few rows of very many numbers are a signal each."""
    rows = list(islice((line for _, line in text.lines() if is_row(line)), MAX_CHANNELS + 1))
    separator = find_separator(rows) or SPACES
    cells = [split(row.strip().strip("[]"), separator) for row in rows]
    if len(rows) > MAX_CHANNELS or len(set(map(len, cells))) > 1:
        raise text.reading.error("its rows are too long; save it with a column for each signal")
    if len(rows) > _MAX_SIGNALS_IN_ROWS and not text.reading.overrides.layout:
        raise text.reading.error("its rows are very long; if each is a signal, give --layout rows")
    warn(f"{text.reading.path}: each row is taken as a signal")
    lines = [";".join(sample) for sample in zip(*cells, strict=True)]
    return parse_table(text.reading, [lines]).signals()


def fits_ragged(text: Text) -> bool:
    """Rows of two lengths, both often. Two rows glued together would lose a step of a counter."""
    _, rows = _numeric_rows(text)
    lengths = Counter(map(len, rows[:-1]))
    if len(lengths) != 2 or min(lengths.values()) < 3:
        return False
    short, long = sorted(lengths)
    if len(rows[0]) == long and lengths[long] > lengths[short]:
        return False  # values are missing from a table's last columns
    counts = [number(row[0], ".") for row in rows]
    steps = Counter(f"{b - a:.2g}" for a, b in pairwise(counts) if b > a)
    return long < 2 * short - 1 or long > 2 * short or (short > 1 and len(steps) == 1)


def read_ragged(text: Text) -> SignalFile:
    """Some rows end in more cells, of a slower sensor. In the others those are missing."""
    separator, rows = _numeric_rows(text)
    short, long = min(map(len, rows[:-1]), default=0), max(map(len, rows), default=0)
    padding = (separator + "nan") * (long - short)

    def padded(line: str) -> str:
        cells = _cells(line, separator)
        is_short = len(cells) == short and kind_of(cells[-1]) == CellKind.NUMBER
        return line.rstrip().removesuffix(separator) + padding if is_short else line

    batches = ([padded(line) for line in lines] for lines in text.batches())
    return parse_table(text.reading, batches).signals()


def _numeric_rows(text: Text) -> tuple[str, list[list[str]]]:
    lines = list(filter(is_row, text.head))
    separator = find_separator(lines) or SPACES
    rows = [cells for line in lines if (cells := _cells(line, separator))]
    if len(set(map(len, rows))) == 1:
        return separator, rows
    return separator, [
        row for row in rows if kind_of(row[0]) == kind_of(row[-1]) == CellKind.NUMBER
    ]


def _cells(line: str, separator: str) -> list[str]:
    """A separator at the end of the line starts no cell."""
    cells = split(line, separator)
    return cells[:-1] if cells and not cells[-1].strip() else cells
