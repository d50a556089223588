"""ADInstruments LabChart's text export.

Each block of recording has a heading of `Key=` lines, then rows of an optional date and time, a
value for each channel, and any comment after a `#`.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby, zip_longest

from biohil.core.errors import warn
from biohil.signals.file import SignalFile, joined
from biohil.signals.layouts.common import MAX_SECTIONS, cells_of, signature
from biohil.signals.rows.columns import Role
from biohil.signals.tables import parse_rows
from biohil.signals.tables.cells import CellKind
from biohil.signals.tables.heading.facts import stated_rate
from biohil.signals.text import Line, Text

_ROW = re.compile(r'(?i)\s*"?([-+.,]?\d|nan\b)')
_KEY = re.compile(r' *"?(\w+)="?([\t,; ]?)')
_COMMENT = re.compile(r'[\t,; ]"?#[*\d].*')


@dataclass(frozen=True)
class _Settings:
    rate_hz: float | None
    titles: tuple[str, ...]
    units: tuple[str, ...]


def fits(text: Text) -> bool:
    return bool(signature(text, "Interval=") and signature(text, "ChannelTitle="))


def read(text: Text) -> SignalFile:
    """Blocks in a row that have the same settings are joined."""
    blocks = ((_settings(text, heading), rows) for heading, rows in text.sections(_ROW))
    parts: list[SignalFile] = []
    for settings, alike in groupby(blocks, lambda block: block[0]):
        if len(parts) == MAX_SECTIONS:
            raise text.reading.error(f"its settings change over {MAX_SECTIONS} times")
        suffix = f" (part {len(parts) + 1})" if parts else ""
        parts.append(_read_blocks(text, settings, (rows for _, rows in alike), suffix))
    if len(parts) > 1:
        warn(f"{text.reading.path}: its settings change, so each part has channels of its own")
    return joined(text.reading, parts)


def _settings(text: Text, heading: list[Line]) -> _Settings:
    keyed = {
        key[1]: cells_of(line, key[2] or "\t")[1:]
        for _, line in heading
        if (key := _KEY.match(line))
    }
    if "Interval" not in keyed or "ChannelTitle" not in keyed:
        cause = "this is neither a row of samples nor the heading of a block"
        raise text.reading.error(cause, heading[0][0] if heading else 1)
    titles = keyed["ChannelTitle"]
    while titles and not titles[-1]:
        titles.pop()
    # A channel with no conversion has `*` for its unit, and is in that of its range.
    ranges = [re.sub(r"^[-+\d.,eE]+ ?", "", cell) for cell in keyed.get("Range", ())]
    named = keyed.get("UnitName", ["*"] * len(ranges))
    units = [own if name == "*" else name for name, own in zip_longest(named, ranges, fillvalue="")]
    rate_hz = stated_rate(f"Interval= {' '.join(keyed['Interval'])}")
    return _Settings(rate_hz, tuple(titles), tuple(units + [""] * len(titles))[: len(titles)])


def _read_blocks(
    text: Text, settings: _Settings, blocks: Iterator[Iterator[Line]], suffix: str
) -> SignalFile:
    reading, count = text.reading, 0

    def rows() -> Iterator[Line]:
        nonlocal count
        for block in blocks:
            count += 1
            for number, line in block:
                if "#" in line:
                    reading.account.leave_column("comments", Role.TEXT.value)
                    line = _COMMENT.sub("", line)
                yield number, line

    table = parse_rows(reading, rows())
    kinds = table.layout.kinds
    width = max((n + 1 for n, kind in enumerate(kinds) if kind != CellKind.EMPTY), default=0)
    if not 0 <= (leading := width - len(settings.titles)) <= 2:
        raise reading.error(f"it names {len(settings.titles)} channels, but has {width} columns")
    for column in table.columns[:leading]:
        column.name, column.unit, column.role = "time", "s", Role.TIME
    for column, title, unit in zip(
        table.columns[leading:], settings.titles, settings.units, strict=False
    ):
        column.name, column.unit = title + suffix, unit
        column.role, column.rate_hz = Role.SIGNAL, settings.rate_hz
    if count > 1:
        warn(f"{reading.path}: its {count} blocks are joined, without the pauses between them")
        for column in table.columns[:leading]:
            column.role = Role.UNUSED_TIME
    return table.signals()
