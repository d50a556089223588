"""A packet on each row: perhaps a time or a counter, then consecutive samples of one signal.

The samples have a column each, or stand in one cell as a list: `5000,"[-71, -78, -59]"`.
"""

import math
import re
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import takewhile

import numpy as np

from biohil.core.errors import InputError
from biohil.core.signals import Floats, spans
from biohil.signals.file import SignalFile
from biohil.signals.reading import Reading
from biohil.signals.rows import signals_in
from biohil.signals.rows.columns import Column, Role
from biohil.signals.rows.grid import Spool
from biohil.signals.tables import Table, parse_table
from biohil.signals.tables.cells import CellKind
from biohil.signals.tables.layout import is_row
from biohil.signals.text import Text

_MIN_SAMPLES = 4  # in a packet
_ROWS_TO_JUDGE = 200
_SAMPLE_NAME = re.compile(r"(?i)((?:[^\W\d_]+[ _]?)?(?:samples?|smp))[ _\[]?(\d{1,6})\]?")
_LIST = re.compile(r'(.*?[,;\t]) *"?\[([-+\d][^\[\]]*)\]"?(.*)')
_TIME_UNITS_S = (1, 1e-3, 1e-6, 1e-9)


def fits(text: Text) -> bool:
    """The names must prove it, or the rate and the values together. Else the user must say."""
    lines = [line for line in text.filled_head[:_ROWS_TO_JUDGE] if is_row(line)]
    if not lines or len(re.findall(r"[\s,;|]+", lines[len(lines) // 2])) < _MIN_SAMPLES - 1:
        return False
    if _has_lists(lines):
        if not re.search(r"(?i)samples|e[ckm]g|voltage", lines[0]):
            raise _ambiguous(text.reading, "its rows hold lists", "save a column for each")
        return True
    try:
        with warnings.catch_warnings(action="ignore"):
            table = parse_table(Reading(text.reading.path), [lines])
    except InputError:
        return False
    if len(_numbered(table.columns)) >= _MIN_SAMPLES:
        return True
    with np.errstate(all="ignore"):
        return _looks_packed(text.reading, table)


def _looks_packed(reading: Reading, table: Table) -> bool:
    stamps, samples = _split(table)
    rows = table.grid.read(0, table.grid.rows)
    if len(samples) < _MIN_SAMPLES or len(rows) < 3:
        return False
    runs_on = _runs_on(rows[:, [column.index for column in samples]])
    steps = [float(np.median(np.diff(rows[:, column.index]))) for column in stamps]
    timed = _last_a_packet(steps, len(samples), reading.given_hz)
    if timed != runs_on and (timed or len(rows) >= 8):
        sign = "a row lasts as long as all its values" if timed else "its columns run on"
        raise _ambiguous(reading, sign, "give --layout table")
    return timed and runs_on


def _ambiguous(reading: Reading, sign: str, otherwise: str) -> InputError:
    return reading.error(
        f"{sign}, as with packets of one signal's consecutive samples; if they are, give "
        f"--layout packets, and if they are channels, {otherwise}"
    )


def _last_a_packet(steps: Sequence[float], size: int, rate_hz: float | None) -> bool:
    """Whether the step from row to row is that of a packet, and not of a sample, at this rate."""
    samples = [s * unit * (rate_hz or 0) for s in steps if s != 1 for unit in _TIME_UNITS_S]
    if any(math.isclose(count, 1, rel_tol=0.2) for count in samples):
        return False
    return any(math.isclose(count, size, rel_tol=0.02) for count in samples)


def _runs_on(samples: Floats) -> bool:
    """Whether values lie nearer to those before them in reading order than to those above them."""
    down = np.abs(np.diff(samples, axis=0))
    across = np.abs(np.diff(samples, axis=1)).mean()
    onwards = np.abs(samples[1:, 0] - samples[:-1, -1]).mean()
    return bool(across < 0.6 * down.mean() and onwards < 0.7 * down[:, [0, -1]].mean())


def read(text: Text) -> SignalFile:
    reading = text.reading
    if _has_lists([line for line in text.filled_head[:_ROWS_TO_JUDGE] if is_row(line)]):
        return parse_table(reading, (list(_unlisted(lines)) for lines in text.batches())).signals()
    table = parse_table(reading, text.batches())
    stamps, samples = _split(table)
    if not samples:
        raise reading.error("it has no columns of samples")
    if wordy := [c for c in samples if table.layout.kinds[c.index] == CellKind.TEXT]:
        raise reading.error(f"{wordy[0].label!r} does not hold numbers")
    stems = {found[1] for column in samples if (found := _SAMPLE_NAME.fullmatch(column.name))}
    if len(stems) > 1:
        raise reading.error("its packets hold several signals; save each in a file of its own")
    for column in table.columns:
        if column.name and column not in stamps + samples:
            reading.account.leave_column(column.name, "once in a packet")
    columns = [replace(c, index=n, role=Role.TIME, arrival=True) for n, c in enumerate(stamps)]
    signal = replace(samples[0], index=len(stamps), name="".join(stems), role=Role.SIGNAL)
    return signals_in(reading, _unpacked(table, stamps, samples), [*columns, signal])


def _has_lists(lines: Sequence[str]) -> bool:
    return 2 * sum(bool(_LIST.fullmatch(line[:100_000])) for line in lines) > len(lines)


def _unlisted(lines: Sequence[str]) -> Iterator[str]:
    """A row for each sample, with its packet's other cells."""
    for line in lines:
        if found := _LIST.fullmatch(line):
            yield from (found[1] + cell + found[3] for cell in found[2].replace(",", " ").split())
        else:
            yield line


def _numbered(columns: Sequence[Column]) -> list[Column]:
    """`sample0`, `sample1` and so on, in that order."""
    found = [(int(m[2]), n) for n, c in enumerate(columns) if (m := _SAMPLE_NAME.fullmatch(c.name))]
    return [columns[n] for _, n in sorted(found)]


def _split(table: Table) -> tuple[list[Column], list[Column]]:
    """The columns that rise, as times and counters do, and those of the samples."""
    rows = table.grid.read(0, min(table.grid.rows, _ROWS_TO_JUDGE))
    columns = [c for c in table.columns if table.grid.lengths[c.index] or _numbered([c])]

    def rises(column: Column) -> bool:
        steps = np.diff(rows[:, column.index])
        return len(steps) > 0 and bool(np.mean(steps > 0) >= 0.9)

    if samples := _numbered(columns):
        return [column for column in columns if column not in samples and rises(column)], samples
    stamps = list(takewhile(rises, columns[:3]))
    return stamps, columns[len(stamps) :]


def _unpacked(table: Table, stamps: Sequence[Column], samples: Sequence[Column]) -> Spool:
    grid, spool = table.grid, Spool(table.reading.path, len(stamps) + 1)
    # The last packet may be short.
    absent = len(list(takewhile(lambda c: grid.lengths[c.index] < grid.rows, reversed(samples))))
    for start, stop in spans(0, grid.rows, grid.width):
        rows = grid.read(start, stop)
        times = np.repeat(rows[:, [column.index for column in stamps]], len(samples), axis=0)
        block = np.column_stack([times, rows[:, [column.index for column in samples]].ravel()])
        spool.append(block[: len(block) - absent * (stop == grid.rows)])
    return spool
