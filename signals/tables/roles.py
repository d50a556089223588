"""Which columns are times, which are counters, and which are signals."""

from collections.abc import Sequence

import numpy as np

from biohil.core.errors import warn
from biohil.core.signals import Floats
from biohil.signals import words
from biohil.signals.reading import Reading
from biohil.signals.rows.columns import Column, Role, overrule
from biohil.signals.rows.grid import Grid
from biohil.signals.text import HEAD_LINES

_ROWS_TO_JUDGE = 8  # fewer can rise by chance
_UNIX_2001_S = 1e9
_LONGEST_PACKET_S = 30


def assign_roles(reading: Reading, columns: Sequence[Column], grid: Grid) -> None:
    """A name alone is not enough: `RR (ms)` is no time, and `sample` may be the signal."""
    overrule(reading, columns)
    first_rows = grid.read(0, min(grid.rows, HEAD_LINES))
    for n, column in enumerate(columns):
        values = first_rows[:, column.index]
        values = values[~np.isnan(values)]
        if column.role:
            continue
        if words.is_voltage(column.unit) or column.calibration:
            column.role = Role.SIGNAL
        elif len(columns) > 1 and _is_counter(column, values):
            column.role = Role.COUNTER
        elif _is_time(column, values, columns[:n]):
            column.role = Role.TIME
        elif len(columns) > 1 and _is_unnamed_time(column, values, columns[:n], first_rows):
            if all(other.role != Role.TIME for other in columns):
                warn(f"{reading.path}: {column.label} only rises, so it is taken as the time")
            column.role = Role.TIME
        else:
            column.role = Role.SIGNAL
            if column.unit == column.name and words.seconds_per(column.unit):
                column.unit = ""  # `hr` is then no hour


def rises(values: Floats) -> bool:
    return len(values) > 2 and bool(np.mean(values[1:] > values[:-1]) > 0.99)


def _is_counter(column: Column, values: Floats) -> bool:
    if words.seconds_per(column.unit) or not len(values) or (values != np.rint(values)).any():
        return False
    steps = np.diff(values)
    if not column.name and column.unit.casefold() != "sequence":
        return column.index == 0 and len(steps) >= 2 and bool(np.mean(steps == 1) > 0.9)
    if not words.names_counter(column.name) and column.unit.casefold() != "sequence":
        return False
    if column.name.casefold() in ("i", "x", "n"):  # also a lead, a time or a force
        return len(steps) >= 2 and bool(np.mean(steps == 1) > 0.9)
    # It may start again, or count frames of several rows; a signal would fall as often as rise.
    return not len(steps) or bool(np.mean((steps >= 0) | (values[1:] == values.min())) > 0.9)


def _is_time(column: Column, values: Floats, before: Sequence[Column]) -> bool:
    """`HR` and `RR (ms)` only sound like times, and hold each value for many rows."""
    as_unit, in_seconds = words.seconds_per(column.name), words.seconds_per(column.unit)
    named = words.names_time(column.name) and not as_unit
    if (named and in_seconds) or ((named or as_unit) and len(column.name) > 3):
        return True
    if not (named or as_unit or in_seconds):
        return False
    if rises(values):
        return True
    # Or else a packet's rows share one time.
    if not named and any(other.role != Role.COUNTER for other in before):
        return False
    steps = np.diff(values)
    if not len(changes := steps[steps != 0]):
        return bool(as_unit and as_unit < _LONGEST_PACKET_S)
    packet_s = np.median(changes) * (in_seconds or as_unit or 0)
    return bool(np.mean(changes > 0) > 0.9 and packet_s < _LONGEST_PACKET_S)


def _is_unnamed_time(
    column: Column, values: Floats, before: Sequence[Column], first_rows: Floats
) -> bool:
    """Unix time; the first column but for counters; or a copy of it, as ngspice writes them."""
    leads = all(other.role == Role.COUNTER for other in before)
    if len(values) < _ROWS_TO_JUDGE or (column.name and not leads):
        return False
    steps = np.diff(values)
    if (steps >= 0).all() and steps.any() and values[0] > _UNIX_2001_S:
        return True
    if leads:  # a packet's rows share one time
        shared = not column.name and (steps >= 0).all() and np.count_nonzero(steps) >= 3
        return rises(values) or bool(shared)
    same = np.array_equal(first_rows[:, column.index], first_rows[:, before[0].index])
    return same and before[0].role == Role.TIME
