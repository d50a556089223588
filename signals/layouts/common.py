"""What several layouts need."""

import re

from biohil.signals.tables.cells import bare
from biohil.signals.tables.layout import split
from biohil.signals.text import Text

NUMBER = r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?"
MAX_SECTIONS = 64  # each has a temporary file open

_SIGNATURE_LINES = 20  # a title may have been typed above the maker's first line


def signature(text: Text, pattern: str) -> re.Match[str] | None:
    lines = (line[:1000].lstrip('" ') for line in text.filled_head[:_SIGNATURE_LINES])
    return next(filter(None, map(re.compile(pattern).match, lines)), None)


def cells_of(line: str, separator: str) -> list[str]:
    return [bare(cell) for cell in split(line, separator)]


def unpadded(line: str) -> str:
    """A spreadsheet quotes a line of the heading, and fills it up with empty cells."""
    line = line.strip().rstrip(',;\t "') if line.lstrip().startswith('"') else line.strip(",;\t ")
    return line[1:].replace('""', '"') if line.startswith('"') else line
