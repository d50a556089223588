"""ADC codes in hexadecimal, as loggers write them to SD cards.

OpenBCI's has a counter of two digits, 24-bit codes in two's complement, at times three more cells
for the accelerometer, and notes such as `%STOP AT`, each followed by a line with a number.
"""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import zip_longest

from biohil.core.errors import warn
from biohil.signals.file import SignalFile
from biohil.signals.rows.columns import Role
from biohil.signals.tables import parse_rows
from biohil.signals.text import EMPTY_ROW, Line, Text

_SEPARATOR = re.compile(r'[\s,;"\0]+')
_CELL = re.compile(r"(?i)(?:0x)?([\da-f]{1,16})")
_PROOF = re.compile(r"(?i)0x|\d[a-df]|[a-df]\d")  # `1E5` is a decimal number too
_MANY = 16  # so many different values of a column in hexadecimal would show a letter


@dataclass(frozen=True)
class _Word:
    """How a column's cells become numbers."""

    base: int
    bits: int
    signed: bool

    def value(self, cell: str) -> int:
        value = int(cell, self.base)
        return value - (1 << self.bits) if self.signed and value >> (self.bits - 1) else value


_DECIMAL = _Word(10, 0, signed=False)


def _cells(line: str) -> list[str]:
    """Empty unless all are hexadecimal."""
    cells = [cell for cell in _SEPARATOR.split(line) if cell]
    return cells if all(map(_CELL.fullmatch, cells)) else []


def fits(text: Text) -> bool:
    lines = [line[:1000] for line in text.filled_head[-200:] if not line.startswith("%")]
    proofs = {line for line in lines if _PROOF.search(line) and _cells(line)}
    columns = zip_longest(*map(_cells, proofs), fillvalue="")
    varied = any(len(set(filter(_PROOF.search, column))) >= 5 for column in columns)
    return varied and sum(bool(_cells(line)) for line in lines) > 0.8 * len(lines)


def read_signed(text: Text) -> SignalFile:
    return read(text, signed=True)


def read_unsigned(text: Text) -> SignalFile:
    return read(text, signed=False)


def read(text: Text, signed: bool | None = None) -> SignalFile:
    rows = [cells for line in text.head if (cells := _cells(line))]
    if not rows:
        raise text.reading.error("its first lines hold no rows of hexadecimal numbers")
    width = Counter(map(len, rows)).most_common(1)[0][0]
    start = next(n for n, line in enumerate(text.head) if _is_first_row(line, width))
    rows = [cells[:width] for line in text.head[start:] if len(cells := _cells(line)) >= width]
    counted = width > 1 and {len(row[0]) for row in rows} == {2} and len(rows[0][1]) == 6
    columns = list(enumerate(zip(*rows, strict=True)))
    prefixed = any(cell[:2] in ("0x", "0X") for cell in rows[0])
    kinds = [
        _DECIMAL
        if all(map(str.isdecimal, cells)) and (prefixed or len(set(cells)) > _MANY)
        else _word(text, n, cells, False if counted and not n else signed)
        for n, cells in columns
    ]
    table = parse_rows(text.reading, _decimal_rows(text, kinds, start))
    heading = [line for line in text.head[:start] if not line.startswith("%")]
    table.read_heading([re.sub("[,;]", "\t", line) for line in heading])
    for column, word in zip(table.columns, kinds, strict=False):
        if counted and column.index == 0:
            column.role = Role.COUNTER
        elif word.signed:
            column.bits, column.calibration = word.bits, (1.0, 0.0, 0)
    return table.signals()


def _is_first_row(line: str, width: int) -> bool:
    """`A0,A1` names a board's pins."""
    cells = _cells(line)
    return len(cells) >= width and not all(re.fullmatch(r"A\d|ADC\d?", cell) for cell in cells)


def _word(text: Text, index: int, cells: tuple[str, ...], signed: bool | None) -> _Word:
    digits = max(len(cell.lower().removeprefix("0x")) for cell in cells)
    bits = 8 * -(-digits // 2)
    if signed is None:
        signed = bits in (24, 32)  # converters so wide give two's complement
        top = [bool(int(cell, 16) >> (bits - 1)) for cell in cells]
        if signed and any(top):
            warn(
                f"{text.reading.path}: its hexadecimal codes are taken as {bits}-bit two's "
                "complement; --layout hex-unsigned overrules that"
            )
        elif any(top) and bits == 16:
            raise text.reading.error(
                f"the hexadecimal codes of column {index + 1} may have a sign or none; give "
                "--layout hex-signed or --layout hex-unsigned"
            )
    return _Word(16, bits, signed)


def _decimal_rows(text: Text, kinds: list[_Word], start: int) -> Iterator[Line]:
    reading, noted = text.reading, False
    for number, line in text.lines():
        cells = _cells(line)
        if number <= start or line.startswith("%") or (noted and len(cells) < max(len(kinds), 2)):
            reading.account.leave_row(number, "heading" if number <= start else "note")
            if line.startswith("%START") and number > start:
                warn(f"{reading.path}, line {number}: it starts again after a pause")
            noted = number > start and (len(kinds) > 1 or line.startswith("%"))
        elif EMPTY_ROW.match(line):
            yield number, ""
        else:
            noted = False
            if len(cells) > len(kinds):
                reading.account.leave_column(f"after column {len(kinds)}", "in some rows only")
            yield number, _decimal(cells, kinds, line)


def _decimal(cells: list[str], kinds: list[_Word], line: str) -> str:
    """A damaged line stays text, which only the end of a table may hold."""
    try:
        words = zip(kinds, cells[: len(kinds)], strict=True)
        return "\t".join(str(word.value(cell)) for word, cell in words)
    except ValueError:
        return f"<{_SEPARATOR.sub('/', line)}>"
