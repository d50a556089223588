"""A packet on each row: perhaps a time or a counter, then consecutive samples of one signal."""

import math
import re
from collections.abc import Iterator
from itertools import takewhile

import numpy as np

from biohil.core.signals import Floats
from biohil.signals import words
from biohil.signals.file import SignalFile
from biohil.signals.layouts.common import NUMBER
from biohil.signals.rows import signals_in
from biohil.signals.rows.columns import Column, Role
from biohil.signals.rows.grid import Spool
from biohil.signals.tables.cells import clock_period_s, clock_s
from biohil.signals.tables.layout import is_row
from biohil.signals.text import Text

_MIN_SAMPLES = 4  # in a packet
_MIN_ROWS = 8  # to judge by the values
_SEPARATORS = re.compile(r'[\s,;"\[\]]+')
_NUMBER = re.compile(rf"{NUMBER}|(?i:nan)")
_CLOCK = re.compile(r'[\["]?(?:\d{4}-\d\d-\d\d[ T])?\d\d?:\d\d:\d\d(?:\.\d+)?Z?\]?')
_SAMPLE_NAME = re.compile(r"(?i)(?:[^\W\d_]+[ _]?)?(?:samples?|smp)[ _\[]?\d+\]?")


def fits(text: Text) -> bool:
    """The names or the rate must prove it. If only the values suggest it, the user must say."""
    names = _names(text)
    if sum(bool(_SAMPLE_NAME.fullmatch(name)) for name in names) >= _MIN_SAMPLES:
        return True
    rows = _first_rows(text)
    leading = _leading(rows)
    if len(rows) < 3 or rows.shape[1] - leading < _MIN_SAMPLES:
        return False
    if names and names[-1].casefold() == "samples" and len(names) == leading + 1:
        return True
    if leading and _steps_by_packets(rows, leading, text.reading.given_hz):
        return True
    if len(rows) >= _MIN_ROWS and _run_on(rows[:, leading:]):
        raise text.reading.error(
            "its columns run on from row to row, as consecutive samples of one signal do; give "
            "--layout packets if they are, or --layout table if each is a channel"
        )
    return False


def read(text: Text) -> SignalFile:
    reading, names, rows = text.reading, _names(text), _first_rows(text)
    numbered = [n for n, name in enumerate(names) if _SAMPLE_NAME.fullmatch(name)]
    if numbered and len({re.sub(r"\d+\]?$", "", names[n]) for n in numbered}) > 1:
        raise reading.error("its packets hold several signals; save each one in a file of its own")
    first = numbered[0] if numbered else _leading(rows)
    stop = numbered[-1] + 1 if numbered else None
    for name in names[stop:] if stop else ():
        reading.account.leave_column(name, Role.STATUS.value)
    columns = _stamps(text, names, rows[:, :first])
    spool = Spool(reading.path, first + 1)
    for values in _packets(text, first):
        samples = values[first:stop]
        spool.append(np.column_stack([np.tile(values[:first], (len(samples), 1)), samples]))
    name, unit = words.name_and_unit(names[first]) if len(names) > first else ("", "")
    signal = Column(first, re.sub(r"[ _\[]?\d+\]?$", "", name), unit, Role.SIGNAL)
    return signals_in(reading, spool, [*columns, signal])


def _values(line: str) -> list[float]:
    """Empty unless all cells are numbers, but for a clock's time before them."""
    clock = _CLOCK.match(line)
    cells = [cell for cell in _SEPARATORS.split(line[clock.end() if clock else 0 :]) if cell]
    if not all(map(_NUMBER.fullmatch, cells)):
        return []
    return [clock_s(clock[0]), *map(float, cells)] if clock else list(map(float, cells))


def _names(text: Text) -> list[str]:
    heading = list(takewhile(lambda line: not _values(line), text.filled_head[:20]))
    cells = re.split(r"[,;\t]", heading[-1]) if heading else []
    return [name for cell in cells if (name := cell.strip(' "#'))]


def _first_rows(text: Text) -> Floats:
    """Cut to one length. With decimal commas or empty cells, no row is understood."""
    lines = [line for line in text.filled_head[:200] if is_row(line)]
    if any(re.search(r'\d,\d.*[;\t]|[;\t].*\d,\d+[;\t]|"-?\d+,\d+"', line[:200]) for line in lines):
        return np.zeros((0, 0))
    rows = [values for line in lines if (values := _values(line))]
    width = int(np.median(list(map(len, rows)))) if rows else 0
    whole = [row[:width] for row in rows if len(row) >= width]
    return np.array(whole).reshape(len(whole), width)


def _leading(rows: Floats) -> int:
    """How many columns at the start hold times or counters."""
    if len(rows) < 2:
        return 0
    with np.errstate(all="ignore"):
        rising = np.mean(np.diff(rows[:, :3], axis=0) > 0, axis=0) >= 0.9
    return len(list(takewhile(bool, rising)))


def _steps_by_packets(rows: Floats, leading: int, rate_hz: float | None) -> bool:
    """Whether the time from row to row is that of all its values, at the rate given."""
    if not rate_hz:
        return False
    packet_s = (rows.shape[1] - leading) / rate_hz
    steps = np.median(np.diff(rows[:, :leading], axis=0), axis=0)
    units = (1, 1e-3, 1e-6, 1e-9)
    if any(math.isclose(s * u, 1 / rate_hz, rel_tol=0.2) for s in steps for u in units if s != 1):
        return False
    return any(math.isclose(s * u, packet_s, rel_tol=0.02) for s in steps for u in units if s != 1)


def _run_on(samples: Floats) -> bool:
    """Whether a row's first value lies much nearer to the last above it than to the first."""
    with np.errstate(all="ignore"):
        down = np.abs(np.diff(samples, axis=0)).mean()
        across = np.abs(np.diff(samples, axis=1)).mean()
        onwards = np.abs(samples[1:, 0] - samples[:-1, -1]).mean()
    return bool(across < 0.6 * down and onwards < 0.75 * down)


def _stamps(text: Text, names: list[str], rows: Floats) -> list[Column]:
    columns = [Column(n) for n in range(rows.shape[1])]
    for column, values in zip(columns, rows.T, strict=True):
        if column.index < len(names):
            column.name, column.unit = words.name_and_unit(names[column.index])
        steps = np.diff(values)
        rises = len(steps) > 0 and np.mean(steps > 0) >= 0.9
        column.role, column.arrival = Role.TIME if rises else Role.STATUS, True
    if columns and (clock := _CLOCK.match(text.filled_head[-1])):
        columns[0].clock_period_s = clock_period_s([clock[0]])
    return columns


def _packets(text: Text, leading: int) -> Iterator[Floats]:
    reading, started = text.reading, False
    reading.heeded.add("first_row")
    for number, line in text.lines():
        values = _values(line) if number >= (reading.overrides.first_row or 0) else []
        if len(values) > leading and not re.search(r"[,;\t] *[,;\t] *[-\d]", line):
            started = True
            yield np.array(values)
        elif is_row(line) and (started or values):
            raise reading.error(f"{line[:40]!r} is not a whole packet of numbers", number)
        else:
            reading.account.leave_row(number, "empty or comment" if started else "heading")
