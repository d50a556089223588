"""BIOPAC AcqKnowledge's and Student Lab's text export.

The heading has the file's name, `0.5 msec/sample`, `2 channels`, a line of name and one of unit for
each, a row such as `sec CH1 CH2`, and a row with the number of samples in each channel.
"""

import re
from itertools import islice

from biohil.core.errors import warn
from biohil.signals import words
from biohil.signals.file import SignalFile
from biohil.signals.layouts.common import signature, unpadded
from biohil.signals.rows.columns import Role
from biohil.signals.tables import parse_rows
from biohil.signals.tables.heading.facts import stated_rate
from biohil.signals.text import EMPTY_ROW, Text

_INTERVAL = r"[\d.,eE+-]+ ?\w+/sample"
_CHANNELS = r"(\d{1,3}) channels?\b"


def fits(text: Text) -> bool:
    return bool(signature(text, _INTERVAL) and signature(text, _CHANNELS))


def read(text: Text) -> SignalFile:
    reading, lines = text.reading, [unpadded(line) for line in text.head]
    interval, channels = signature(text, _INTERVAL), signature(text, _CHANNELS)
    if not interval or not channels:
        raise reading.error("it lacks AcqKnowledge's lines of msec/sample and of channels")
    count = int(channels[1])
    listed = next(n for n, line in enumerate(lines) if line.startswith(channels[0])) + 1
    start, labels, counts = _under_the_list(text, listed + 2 * count, count)
    for number in range(start):
        reading.account.leave_row(number + 1, "heading")
    table = parse_rows(reading, islice(text.lines(), start, None))
    columns = [column for column in table.columns if table.grid.lengths[column.index]]
    if len(columns) not in (count, count + 1):
        raise reading.error(f"it lists {count} channels, but has {len(columns)} columns")
    if len(columns) > count:
        time = columns.pop(0)
        time.name, time.unit = "time", labels[0] if labels else ""
        # Minutes and hours are written with too few digits to show a lost row.
        fine = (words.seconds_per(time.unit) or 60) <= 1
        time.role = Role.TIME if fine else Role.UNUSED_TIME
    for column, name, unit in zip(columns, lines[listed::2], lines[listed + 1 :: 2], strict=False):
        column.name, column.unit, column.role = name, unit, Role.SIGNAL
        column.rate_hz = stated_rate(interval[0])
    for column, due in zip(columns, counts, strict=False):
        if due != (held := table.grid.lengths[column.index]):
            warn(f"{reading.path}: {column.label!r} should have {due} samples, but has {held} rows")
    return table.signals()


def _under_the_list(text: Text, at: int, channels: int) -> tuple[int, list[str], list[int]]:
    """The lines before the first sample, the columns' labels, and the counts of samples."""
    rows = [
        (n, [cell for cell in re.split(r'[\t,;"]+', line.strip()) if cell.strip()])
        for n, line in enumerate(text.head)
        if n >= at and not EMPTY_ROW.match(line)
    ]
    labels = rows.pop(0)[1] if rows and re.match(r"[^\W\d]", rows[0][1][0]) else []
    if not rows:
        raise text.reading.error("no rows of numbers follow its list of channels")
    start, cells = rows[0]
    counts = [re.fullmatch(r" *(\d{1,12})( samples?)? *", cell) for cell in cells]
    if labels and len(counts) == channels and all(counts):
        numbers = [int(count[1]) for count in counts if count]
        if min(numbers) > 0 and text.reading.overrides.first_row != start + 1:
            return start + 1, labels, numbers
    return start, labels, []
