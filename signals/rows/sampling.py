"""Which row is which sample: the rate, settled between the times, the heading and the user."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from biohil.core.errors import InputError, warn
from biohil.core.signals import with_first_row
from biohil.signals.reading import Reading
from biohil.signals.rows.timing import Blocks, FittedLine, TimeGaps, Times, counter_gaps, simplest

_SAME_RATE = 0.02  # a recorder's clock and its host's differ by less
_ROUGHLY = 1.25  # a host that stalls or drops rows still shows the rate within this factor
_MAX_LOST_PER_ROW = 100
_MAX_TIME = 1e20
_UNITS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
_UNIX_S = (9e8, 4e9)  # 1998 to 2096
_SPREADSHEET_DAYS = (35_796, 71_590)  # the same years
_DAY_S = 86_400.0


@dataclass(frozen=True)
class TableSampling:
    rate_hz: float | None
    samples: int
    gaps: TimeGaps = field(default_factory=TimeGaps)
    step: float | None = None  # where the rows are resampled: one sample, in their times' unit


@dataclass(frozen=True)
class TimeColumn:
    name: str
    seconds: float | None  # in its unit; None if that is not stated
    rows: int
    blocks: Blocks
    arrival: bool  # they are known to say when rows arrived


def by_count(
    reading: Reading, rows: int, stated_hz: float | None, counter: Blocks | None
) -> TableSampling:
    """Every row is a sample, and only a counter can show that some were lost."""
    path, given_hz = reading.path, reading.given_hz
    if given_hz and stated_hz and abs(given_hz / stated_hz - 1) > 1e-3:
        warn(f"{path}: its heading says {stated_hz:g} Hz; the {given_hz:g} Hz given is used")
    rate_hz = given_hz or stated_hz
    counted = counter_gaps(counter) if counter and rows > 2 else None
    if counted is None:
        return TableSampling(rate_hz, rows)
    gaps, repeats = counted
    if repeats:
        warn(f"{path}: its counter repeats {repeats} times; all rows are kept")
    return _with_gaps(path, TableSampling(rate_hz, rows), gaps, "counter")


def by_time(reading: Reading, column: TimeColumn, stated_hz: float | None) -> TableSampling | None:
    """None where the times are of no use, and the rows are to be counted instead."""
    path, given_hz = reading.path, reading.given_hz
    rate_hz = given_hz or stated_hz
    if column.rows < 2:
        return None
    times = Times(lambda: _checked(path, column))
    if times.span <= 0 and times.shortest == 0:
        return None
    line = times.regular
    if line and _within_bursts(line, times.rows, rate_hz):
        line = None
    step = line.step if line else times.mean_step
    seconds = column.seconds or _guess_unit(path, column, times.first, step, rate_hz)
    if seconds is None:
        if line is None and reading.overrides.resample:
            raise reading.error(f"{column.name!r} has no unit, so it cannot be resampled")
        if line is None:
            warn(f"{path}: the steps of {column.name!r} are uneven; each row is taken as a sample")
            return None
        return _with_gaps(path, TableSampling(rate_hz, times.rows), line.gaps, "times")
    if line and (line.exact or not (reading.overrides.resample and rate_hz)):
        found_hz = simplest(1 / (line.step * seconds), line.doubt)
        if not given_hz or _agree(given_hz, found_hz) or line.exact:
            return _regular(path, times, line, found_hz, rate_hz, given_hz is None)
    return _Uneven(reading, column, times, seconds, stated_hz).sampling()


def _checked(path: Path, column: TimeColumn) -> Iterator[np.ndarray]:
    for at, block in with_first_row(column.blocks()):
        if not (usable := np.abs(block) < _MAX_TIME).all():
            raise InputError(
                f"{path}: row {at + usable.argmin() + 1} of the table has no time; "
                "--time-column none reads it without its times"
            )
        yield np.where(np.abs(block) < 1 / _MAX_TIME, 0.0, block)


def _agree(one_hz: float, other_hz: float) -> bool:
    return math.isclose(one_hz, other_hz, rel_tol=_SAME_RATE)


def _within_bursts(line: FittedLine, rows: int, rate_hz: float | None) -> bool:
    """Where a host stamps a burst's rows one by one, the pauses only look like lost rows."""
    gaps, lost = len(line.gaps.rows), line.gaps.lost.sum()
    if rate_hz:
        fits = any(_agree(rate_hz * line.step * seconds, 1) for seconds in (*_UNITS.values(), 60))
        return bool(lost > rows / 2 and not fits)
    return bool((gaps >= 5 and lost > rows) or (gaps >= 2 and lost > 10 * rows))


def _guess_unit(
    path: Path, column: TimeColumn, first: float, step: float, rate_hz: float | None
) -> float | None:
    for seconds in _UNITS.values():
        unix = _UNIX_S[0] < first * seconds < _UNIX_S[1] and 0 < step * seconds < 0.1
        if _agree(rate_hz * step * seconds, 1) if rate_hz else unix:
            return seconds
    if _SPREADSHEET_DAYS[0] < first < _SPREADSHEET_DAYS[1] and step * _DAY_S < 0.1:
        return _DAY_S
    if step < 0.1:  # in any smaller unit this would be over 10 kHz
        warn(f"{path}: {column.name!r} has no unit, and is taken to be in seconds")
        return 1.0
    if rate_hz is None:
        raise InputError(
            f"{path}: the sampling rate is unknown, since {column.name!r} has no unit and steps "
            f"by {step:g} ({1000 / step:.5g} Hz, if that is in ms); give --rate or signal.rate_hz"
        )
    return None


def _regular(
    path: Path, times: Times, line: FittedLine, found_hz: float, rate_hz: float | None, stated: bool
) -> TableSampling:
    if rate_hz and not math.isclose(rate_hz, found_hz, rel_tol=1e-3) and stated:
        used = "first" if _agree(rate_hz, found_hz) else "second"
        warn(f"{path}: its heading says {rate_hz:g} Hz, its times {found_hz:g}; the {used} is used")
    if not line.exact:
        warn(
            f"{path}: the time steps are uneven, by up to {line.spread / line.step / 2:.2g} "
            "samples in all; the rows are taken as evenly spaced"
        )
    elif not rate_hz and line.spread > 0.005 * times.span:
        warn(f"{path}: its times are too coarse to give the rate exactly; --rate gives it")
    settled = rate_hz if rate_hz and _agree(rate_hz, found_hz) else found_hz
    return _with_gaps(path, TableSampling(settled, times.rows), line.gaps, "times")


class _Uneven:
    """Times that are uneven: truly, as a simulator's, or as stamps of when rows arrived."""

    def __init__(
        self,
        reading: Reading,
        column: TimeColumn,
        times: Times,
        seconds: float,
        stated_hz: float | None,
    ) -> None:
        self._reading, self._times, self._seconds = reading, times, seconds
        self._span_s = times.span * seconds
        self._rate_hz = reading.given_hz or stated_hz or 0.0
        self._stated = bool(stated_hz and _agree(stated_hz, self._rate_hz))
        unix = _UNIX_S[0] < times.first * seconds < _UNIX_S[1]
        self._arrival = column.arrival or unix or times.in_bursts
        self._what = (
            f"the time steps are uneven ({times.shortest * seconds:.3g} to "
            f"{times.longest * seconds:.3g} s)"
        )

    def sampling(self) -> TableSampling | None:
        """None if each row is a sample."""
        resample = self._reading.overrides.resample
        if self._rate_hz and (resample is False or (resample is None and self._rows_fit_rate())):
            rows_s = (self._times.rows - 1) / self._rate_hz
            lost = f", {rows_s:g} s in all, though they span {self._span_s:g} s"
            warn(
                f"{self._reading.path}: {self._what}; each row is taken as a sample"
                + ("" if _agree(rows_s, self._span_s) else lost)
            )
            return None
        if cause := self._refusal():
            raise self._reading.error(cause)
        warn(f"{self._reading.path}: {self._what}; it is resampled along straight lines")
        self._reading.account.resampled = True
        samples = math.floor(self._span_s * self._rate_hz + 1e-6) + 1
        return TableSampling(self._rate_hz, samples, step=1 / (self._rate_hz * self._seconds))

    def _rows_fit_rate(self) -> bool:
        times, span_s = self._times, self._span_s
        if self._stated or (times.capped and not self._arrival):
            return self._stated
        rows_s = (times.rows - 1) / self._rate_hz
        # A host that stamps rows as they arrive is never far from the true time.
        if times.straight.spread * self._seconds < min(1.0, 0.1 * span_s) and _agree(
            rows_s, span_s
        ):
            return True
        leap_s = times.longest * self._seconds  # a pause, or the burst that the span lacks
        roughly = (span_s - leap_s) / _ROUGHLY <= rows_s <= (span_s + leap_s) * _ROUGHLY
        return self._arrival and times.shortest >= 0 and roughly

    def _refusal(self) -> str | None:
        times, rate_hz = self._times, self._rate_hz
        after = f"after {times.shortest_after:.12g}"
        if times.shortest < 0:
            return f"the time runs backwards {after}; --time-column none reads it without its times"
        last_burst_s = times.longest * self._seconds if times.in_bursts else 0
        usual = f"the rows come at about {times.rows / (self._span_s + last_burst_s):.3g} Hz"
        if not rate_hz and self._arrival:
            return f"{self._what}, and {usual}; give the device's rate: --rate or signal.rate_hz"
        if not rate_hz:
            advice = "--rate or signal.rate_hz gives one, or resamples"
            return f"{self._what}, the shortest {after}, and no rate is given; {advice}"
        if self._reading.overrides.resample is None and (self._arrival or times.regular):
            return (
                f"{usual}, not the {rate_hz:g} Hz given; --no-resample takes each row as a sample "
                "all the same, and --resample interpolates between their times"
            )
        if not 0 < self._span_s * rate_hz < max(_MAX_LOST_PER_ROW * times.rows, 1e7):
            return f"{times.rows} rows over {self._span_s:g} s cannot give {rate_hz:g} Hz"
        return None


def _with_gaps(path: Path, sampling: TableSampling, gaps: TimeGaps, witness: str) -> TableSampling:
    if not len(gaps.rows):
        return sampling
    row, lost = int(gaps.rows[0]), int(gaps.lost.sum())
    where = f"{(row - 1) / sampling.rate_hz:g} s" if sampling.rate_hz else f"row {row}"
    places = "a gap" if len(gaps.rows) == 1 else f"{len(gaps.rows)} gaps, the first"
    message = f"{path}: by its {witness}, {lost} samples are missing in {places} after {where}"
    if lost > _MAX_LOST_PER_ROW * sampling.samples:
        raise InputError(f"{message}; that is more than {_MAX_LOST_PER_ROW} for each row")
    warn(message)
    return replace(sampling, samples=sampling.samples + lost, gaps=gaps)
