"""What is known of a grid's columns, and what each is for."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum

from biohil.signals import words
from biohil.signals.reading import Reading


class Role(Enum):
    """The value says why such a column is left out."""

    SIGNAL = ""
    TIME = "time"
    UNUSED_TIME = "time, not used"
    COUNTER = "counter"
    STATUS = "status or digital input"
    TEXT = "text"


@dataclass
class Column:
    index: int
    name: str = ""
    unit: str = ""
    role: Role | None = None  # None until a layout, the user or a look at its values has said
    rate_hz: float | None = None
    bits: int | None = None
    calibration: tuple[float, float, int] | None = None  # gain, baseline and zero, as we write them
    clock_period_s: float | None = None  # of a clock in seconds, which then starts again
    arrival: bool = False  # its times say when rows arrived, not when they were sampled

    @property
    def label(self) -> str:
        return self.name or f"column {self.index + 1}"


def overrule(reading: Reading, columns: Sequence[Column]) -> None:
    """Give the columns that the user names the roles that the user says."""
    if reading.overrides.time_column == "none":
        reading.heeded.add("column none")
    for wanted in reading.overrides.keep_columns:
        if column := _named(reading, columns, wanted):
            column.role = Role.SIGNAL
    if column := _named(reading, columns, reading.overrides.time_column):
        column.role = Role.TIME


def time_of(reading: Reading, signal: Column, columns: Sequence[Column]) -> Column | None:
    """The user's choice; or the best of the times that stand together before it, or of all."""
    if wanted := reading.overrides.time_column:
        return _named(reading, columns, wanted)
    times = [column for column in columns if column.role == Role.TIME]
    if before := [time for time in times if time.index < signal.index]:
        signals = (c.index for c in columns if c.role == Role.SIGNAL and c.index < before[-1].index)
        fence = max(signals, default=-1)
        times = [time for time in before if time.index > fence]
    return min(
        times,
        key=lambda time: (
            not words.seconds_per(time.unit),
            not time.clock_period_s,
            not words.names_time(time.name),
        ),
        default=None,
    )


def _named(reading: Reading, columns: Sequence[Column], wanted: str | None) -> Column | None:
    if wanted is None:
        return None
    usable = [column for column in columns if column.role != Role.TEXT]
    name = words.name_and_unit(wanted)[0].casefold()
    found = [column for column in usable if column.label.casefold() == name]
    found = found or [column for column in usable if str(column.index + 1) == wanted]
    if found:
        reading.heeded.add(f"column {wanted}")
    return found[0] if found else None
