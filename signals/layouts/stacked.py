"""A row for each value, with a column that names its channel: `0.004,II,-375`.

Databases and data frames save this "long" form. Read as a table, its channels would become one.
"""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

from biohil.signals import words
from biohil.signals.file import SignalFile
from biohil.signals.layouts.common import cells_of
from biohil.signals.tables import parse_rows
from biohil.signals.tables.layout import COMMENT, find_separator, is_row
from biohil.signals.text import EMPTY_ROW, Line, Text

_KEY = re.compile(
    r"(?i)(ch|chan|channel|lead|electrode|muscle|sensor|signal|variable)[ _]?(id|name|no)?"
)
_TITLE_LINES = 20
_MAX_HEADING = 10_000
_LEAST_ROUNDS = 8


@dataclass(frozen=True)
class _Stack:
    separator: str
    heading: str
    key: int  # the column that names the channel
    channels: list[str]

    @classmethod
    def of(cls, text: Text) -> "_Stack | None":
        lines = text.filled_head
        for at, heading in enumerate(lines[:_TITLE_LINES]):
            if not _KEY.search(heading[:_MAX_HEADING]):
                continue
            separator = find_separator(list(filter(is_row, lines))) or ","
            names = cells_of(heading, separator)
            others = [n for n, name in enumerate(names) if not _is_stamp(name)]
            for key in (n for n in others if _KEY.fullmatch(names[n]) and len(others) > 1):
                rows = (cells_of(line, separator) for line in lines[at + 1 :])
                if channels := _round([cells[key] for cells in rows if len(cells) > key]):
                    return cls(separator, heading, key, channels)
        return None


def _round(keys: list[str]) -> list[str]:
    """The names that nearly all the rows go round, in their order; none if they do not."""
    steps = Counter(pairwise(keys))
    usual_next = dict(step for step, _ in reversed(steps.most_common()))
    name, path = keys[0] if keys else None, []
    while name is not None and name not in path:
        path.append(name)
        name = usual_next.get(name)
    channels = path[path.index(name) :] if name is not None else []  # less a row of units
    in_order = sum(steps[step] for step in pairwise([*channels, *channels[:1]]))
    is_round = 1 < len(channels) <= len(keys) / _LEAST_ROUNDS and in_order >= 0.8 * len(keys)
    return channels if is_round else []


def fits(text: Text) -> bool:
    return _Stack.of(text) is not None


def read(text: Text) -> SignalFile:
    if not (stack := _Stack.of(text)):
        raise text.reading.error("no column such as 'channel' or 'lead' goes round its channels")
    names = cells_of(stack.heading, stack.separator)
    stamps = [n for n, name in enumerate(names) if _is_stamp(name)]
    value = _value_column(
        text, {n: v for n, v in enumerate(names) if n not in (stack.key, *stamps)}
    )
    table = parse_rows(text.reading, _unstacked(text, stack, stamps, value))
    key, unit = names[stack.key], words.name_and_unit(names[value])[1]
    named = [(f"{key} {name}" if name.isdigit() else name, unit) for name in stack.channels]
    headings = [*(words.name_and_unit(names[n]) for n in stamps), *named]
    if len(table.columns) != len(headings):
        raise text.reading.error(
            f"its column {names[value]!r} does not hold one number in each row"
        )
    for column, heading in zip(table.columns, headings, strict=True):
        column.name, column.unit = heading
    table.remarks += text.filled_head[: text.filled_head.index(stack.heading)]
    return table.signals()


def _is_stamp(heading: str) -> bool:
    name = words.name_and_unit(heading)[0]
    return words.names_time(name) or (words.names_counter(name) and name.casefold() != "sample")


def _value_column(text: Text, others: dict[int, str]) -> int:
    values = [n for n, name in others.items() if re.match(r"(?i)val|ampl|volt", name)] or [*others]
    if len(values) != 1:
        raise text.reading.error(
            "its rows go round several channels, but no one column holds their values; "
            "name that column 'value', or give --layout table"
        )
    for n in sorted(others.keys() - values):
        text.reading.account.leave_column(others[n] or f"column {n + 1}", "not the value")
    return values[0]


def _unstacked(text: Text, stack: _Stack, stamps: list[int], value: int) -> Iterator[Line]:
    """A row for each round. A channel that a round lacks has a missing sample."""
    values: dict[str, str] = {}
    opener: tuple[int, list[str]] = (0, [])

    def row() -> Line:
        cells = [*opener[1], *(values.get(channel) or "nan" for channel in stack.channels)]
        return opener[0], "\t".join(cells)

    latest = -1
    for number, cells in _rows(text, stack):
        if len(cells) <= max(stack.key, value, *stamps) or cells[stack.key] not in stack.channels:
            known = ", ".join(stack.channels)
            raise text.reading.error(f"line {number} holds no value of the channels {known}")
        place = stack.channels.index(cells[stack.key])
        if place <= latest:
            yield row()
            values.clear()
        if not values:
            opener = number, [cells[n] for n in stamps]
        values[cells[stack.key]], latest = cells[value], place
    yield row()


def _rows(text: Text, stack: _Stack) -> Iterator[tuple[int, list[str]]]:
    started = False
    for number, line in text.lines():
        if not started or COMMENT.match(line):
            text.reading.account.leave_row(number, "comment" if started else "heading")
            started = started or line.strip() == stack.heading.strip()
        elif EMPTY_ROW.match(line):
            text.reading.account.leave_row(number, "empty")
        else:
            yield number, cells_of(line, stack.separator)
