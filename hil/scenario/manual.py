"""The manual's tables of keys, which are the one place where each key is explained.

A column headed "Key of `[adc]`" lists keys of that table, and "Key of a scenario" lists them in
full. A meaning that begins with `{ mv, hz = 0.25 }` lists the keys within its own.
"""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from markdown_it import MarkdownIt

from biohil.hil.scenario.layers import Key

DOCS = Path(__file__).parents[2] / "docs"

_CODE = re.compile(r"`([^`]+)`")
_INNER_KEYS = re.compile(r"`\[?\{ (.+?) \}\]?`")
_COMMA_BETWEEN_KEYS = re.compile(r", (?![^[]*\])")

Row = dict[str, str]  # each cell's Markdown, by its column's heading


class Entry(NamedTuple):
    key: Key  # with "*" for a name that the user chooses
    default: str
    meaning: str
    page: str


def rows() -> Iterator[tuple[str, Row]]:
    """Every row of every table, with its page."""
    parser = MarkdownIt().enable("table")
    for path in sorted(DOCS.rglob("*.md")):
        headings: list[str] = []
        cells: list[str] = []
        for token in parser.parse(path.read_text(encoding="utf-8")):
            if token.type == "tr_open":
                cells = []
            elif token.type == "inline":
                cells = [*cells, token.content]
            elif token.type == "tr_close" and not headings:
                headings = cells
            elif token.type == "tr_close":
                yield str(path.relative_to(DOCS.parent)), dict(zip(headings, cells, strict=True))
            elif token.type == "table_close":
                headings = []


def entries() -> Iterator[Entry]:
    for page, row in rows():
        for heading in (heading for heading in row if heading.startswith("Key of ")):
            for table in [_key(name) for name in _CODE.findall(heading)] or [()]:
                yield from _entries_of(table, _CODE.findall(row[heading]), row, page)


def _entries_of(table: Key, names: list[str], row: Row, page: str) -> Iterator[Entry]:
    """A row gives one default for all its keys, or one for each."""
    default, meaning = row.get("Default", ""), row.get("Meaning", "")
    defaults = default.split(", ")
    if len(defaults) != len(names):
        defaults = [default] * len(names)
    inner_keys = _INNER_KEYS.match(meaning)
    for name, default in zip(names, defaults, strict=True):
        key = (*table, *_key(name.partition(" = ")[0]))
        yield Entry(key, default, meaning, page)
        for inner in _COMMA_BETWEEN_KEYS.split(inner_keys[1]) if inner_keys else ():
            inner_name, _, inner_default = inner.partition(" = ")
            yield Entry((*key, inner_name), inner_default, meaning, page)


def _key(name: str) -> Key:
    """From `[adc]`, `[[block]]`, `[front_end.models.NAME]` or `codec.name`."""
    parts = tuple(name.strip("[]").replace("NAME", "*").split("."))
    return (*parts, "*") if name.startswith("[[") else parts
