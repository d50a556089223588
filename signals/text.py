"""A text file's lines, whatever its encoding and line ends."""

import codecs
import io
import re
from collections.abc import Iterable, Iterator
from functools import cached_property
from itertools import chain, groupby, islice
from pathlib import Path

from biohil.core.errors import InputError
from biohil.signals.archives import unpacked
from biohil.signals.reading import Reading

MAX_LINE_CHARACTERS = 1 << 23
HEAD_LINES = 2000
SKIPPED = "%\0"  # stands in for a line that is already accounted for, so that numbers hold
EMPTY_ROW = re.compile(r"""[\s,;|"\x00]*$""")

Line = tuple[int, str]  # with its number from 1

_BATCH_CHARACTERS = 1 << 20
_BATCH_LINES = 1 << 15
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_WIDE = "".join(map(chr, range(0xFF08, 0xFF1A)))  # brackets, signs and digits
# The minus sign, fixed spaces, an apostrophe and wide forms; then what has no width at all.
_TYPOGRAPHY = str.maketrans(
    "\u2212\u00a0\u202f\u2019" + _WIDE, "-  '()*+,-./0123456789", "\ufeff\u200b"
)


class Text:
    """`source` holds the text, where that is not the file being read."""

    def __init__(self, reading: Reading, source: Path | None = None) -> None:
        self.reading = reading
        self._source = source or reading.path

    @cached_property
    def head(self) -> list[str]:
        return next(self.batches(), [])[:HEAD_LINES]

    @cached_property
    def filled_head(self) -> list[str]:
        return [line for line in self.head if not EMPTY_ROW.match(line)]

    def batches(self) -> Iterator[list[str]]:
        """The lines, about a megabyte at a time."""
        for text in self.pieces(whole_lines=True):
            yield _plain(text).rstrip("\x1a").removesuffix("\n").split("\n")

    def lines(self) -> Iterator[Line]:
        return enumerate(chain.from_iterable(self.batches()), 1)

    def pieces(self, *, whole_lines: bool) -> Iterator[str]:
        with unpacked(self._source) as data:
            encoding = _encoding(self.reading.path, data.read(1 << 16))
        with unpacked(self._source) as data, io.TextIOWrapper(data, encoding, "replace") as file:
            while text := file.read(_BATCH_CHARACTERS):
                ended = text.endswith("\n") or not whole_lines
                rest = "" if ended else file.readline(MAX_LINE_CHARACTERS)
                if len(rest) == MAX_LINE_CHARACTERS:
                    raise self.reading.error(f"a line is over {len(rest):,} characters long")
                yield text + rest

    def sections(self, row: re.Pattern[str]) -> Iterator[tuple[list[Line], Iterator[Line]]]:
        """Each run of lines that start as a `row` does, with the heading above it."""
        among_rows = False

        def is_row(line: Line) -> bool:
            nonlocal among_rows
            among_rows = bool(row.match(line[1]) or (among_rows and EMPTY_ROW.match(line[1])))
            return among_rows

        heading: list[Line] = []
        for are_rows, lines in groupby(self.lines(), is_row):
            if are_rows:
                yield heading, lines
            else:
                heading = list(islice(lines, HEAD_LINES))
                for number, _ in chain(heading, lines):
                    self.reading.account.leave_row(number, "heading")


def batched(reading: Reading, lines: Iterable[Line]) -> tuple[int, Iterator[list[str]]]:
    """The first line's number, and batches in which every later line keeps its own."""
    lines = iter(lines)
    for first in lines:
        if first[0] >= (reading.overrides.first_row or 0):
            return first[0], _batches(chain([first], lines), first[0])
        reading.account.leave_row(first[0], "heading")
    return 1, iter([])


def _batches(lines: Iterable[Line], due: int) -> Iterator[list[str]]:
    batch, size = [], 0
    for number, line in lines:
        batch += [*[SKIPPED] * (number - due), line]
        due, size = max(due, number) + 1, size + len(line) + 1
        if size >= _BATCH_CHARACTERS or len(batch) >= _BATCH_LINES:
            yield batch
            batch, size = [], 0
    if batch:
        yield batch


def _plain(text: str) -> str:
    if text.isascii():
        return text
    return re.sub(r"(?<=\d)[\u00a0\u202f](?=\d{3})", "'", text).translate(_TYPOGRAPHY)


def _encoding(path: Path, start: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    for encoding, high, low in (("utf-16-le", 1, 0), ("utf-16-be", 0, 1)):
        if start[high::2].count(0) > 0.4 * len(start) and 0 not in start[low::2]:
            return encoding
    if start.rstrip(b"\0").count(0) > 2:  # a serial port may give one or two as it starts
        raise InputError(f"{path}: not text, nor a binary format that biohil reads")
    try:
        codecs.getincrementaldecoder("utf-8")().decode(start)
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"
