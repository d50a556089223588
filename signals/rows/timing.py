"""What a column of times or counts says about the rate, and about rows that were lost."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from biohil.core.signals import Floats, with_first_row

Blocks = Callable[[], Iterator[Floats]]

_GAP_STEPS = 1.5  # a longer step has lost a row
_MAX_GAP_SHARE = 0.1  # of the steps: more long ones than this are no accidents


@dataclass(frozen=True)
class TimeGaps:
    rows: Floats = field(default_factory=lambda: np.zeros(0))  # the row that follows each
    lost: Floats = field(default_factory=lambda: np.zeros(0))  # how many each has lost


@dataclass(frozen=True)
class FittedLine:
    """The straight line that fits the times best, once the gaps are counted in."""

    step: float
    spread: float  # the width of the band around it that holds them all
    gaps: TimeGaps
    exact: bool = False  # rounding explains the spread
    doubt: float = 0.0  # by what share the step may be wrong


class Times:
    """Two or more rising times, in the column's own unit. They are read again, not kept."""

    def __init__(self, blocks: Blocks) -> None:
        self._blocks = blocks
        self.rows, self.shortest, self.longest, self.shortest_after = 0, math.inf, -math.inf, 0.0
        first_steps, self.resolution = np.zeros(0), 0.0
        for times, steps in _stepped(self._blocks):
            if not self.rows:
                self.first = float(times[0])
            self.rows, self.last = self.rows + len(times), float(times[-1])
            if len(first_steps) < 1 << 16:
                first_steps = np.append(first_steps, steps)
            if len(steps) and steps.min() < self.shortest:
                self.shortest = float(steps.min())
                self.shortest_after = float(times[steps.argmin() - len(steps)]) - self.shortest
            self.longest = float(steps.max(initial=self.longest))
            # Times with a fixed number of significant digits grow coarser towards the ends.
            for some in (
                (steps[:100], steps[-100:]) if len(steps) >= min(100, self.rows - 1) else ()
            ):
                self.resolution = max(self.resolution, _resolution(some))
        self.span = self.last - self.first
        self.mean_step = self.span / (self.rows - 1)
        usual = first_steps <= 2.5 * max(float(np.median(first_steps)), self.resolution)
        self._usual_step = float(first_steps[usual].mean()) if usual.any() else 0.0
        self._long_share = float(np.mean(first_steps > _GAP_STEPS * self._usual_step))
        self._first_steps = first_steps

    @cached_property
    def in_bursts(self) -> bool:
        """Whether most of the time passes in lone leaps, between rows that came together."""
        steps = np.abs(self._first_steps)
        beside = np.maximum(np.append(0, steps[:-1]), np.append(steps[1:], 0))
        return bool(steps[steps > 4 * beside].sum() > steps.sum() / 2 or np.mean(steps == 0) > 0.25)

    @cached_property
    def capped(self) -> bool:
        """Whether the usual step is also the longest, as a simulator's largest step makes it."""
        return self.shortest > 0 and self.longest < 1.001 * float(np.median(self._first_steps))

    @cached_property
    def straight(self) -> FittedLine:
        return self._fit(TimeGaps())

    @cached_property
    def regular(self) -> FittedLine | None:
        """The line, if the rows are evenly spaced but for rounding, some jitter and a few gaps."""
        if self.shortest == 0 and (line := _line_of_packets(self._blocks)):
            return line
        line = self._line_of_rows()
        return line and replace(line, exact=self._is_exact(line), doubt=self._doubt(line))

    def _line_of_rows(self) -> FittedLine | None:
        if self.shortest < 0 or self._usual_step <= 0:
            return None
        rounding = self.resolution * 1.01
        # Milliseconds at 900 Hz make long steps too, but many of them, and evenly spread.
        coarse = self._long_share >= 0.01 and self._long_share * self.rows >= 3
        if coarse and self.straight.spread <= 1.1 * rounding:
            return self.straight
        longest = _GAP_STEPS * self._usual_step
        gaps = self._gaps(max(longest, rounding) if self.shortest == 0 else longest)
        if gaps is None:
            return None
        line = self._fit(gaps) if len(gaps.rows) else self.straight
        if line.spread <= 1.1 * rounding and self.shortest >= line.step - rounding * 0.99:
            return line
        steady = self.shortest >= line.step / 2 and line.spread <= line.step + 0.005 * self.span
        return line if steady else None

    def _is_exact(self, line: FittedLine) -> bool:
        return line.spread <= max(1.11 * self.resolution, 0.1 * line.step)

    def _doubt(self, line: FittedLine) -> float:
        """From the rounding of text and of floats."""
        digits = self.resolution / 2 if self.resolution < line.step / 1000 else 0
        floats = 2 * math.ulp(max(abs(self.first), abs(self.last)))
        return min(max(line.spread / 2, digits, floats) / self.span, 2e-4)

    def _gaps(self, longest: float) -> TimeGaps | None:
        rows, lengths, at = [], [], 0
        for times, steps in _stepped(self._blocks):
            at += len(times)
            long = np.flatnonzero(steps > longest)
            rows.append(at - len(steps) + long)
            lengths.append(steps[long])
            if sum(map(len, rows)) > max(_MAX_GAP_SHARE * self.rows, 1):
                return None
        jumps = np.concatenate(lengths)
        step = (self.span - jumps.sum()) / max(self.rows - 1 - len(jumps), 1)
        # A step of 1.6 is a late row rather than a lost one, unless rounding explains it.
        if step <= 0 or (jumps < min(1.75 * step, 2 * step - 1.01 * self.resolution)).any():
            return None
        return TimeGaps(np.concatenate(rows).astype(np.float64), np.rint(jumps / step) - 1)

    def _fit(self, gaps: TimeGaps) -> FittedLine:
        lost = np.append(0.0, np.cumsum(gaps.lost))
        rough = self.span / (self.rows - 1 + lost[-1])

        def residuals() -> Iterator[tuple[Floats, Floats]]:
            for at, times in with_first_row(self._blocks()):
                rows = np.arange(at, at + len(times))
                index = rows + lost[np.searchsorted(gaps.rows, rows, side="right")]
                yield index, times - self.first - rough * index

        sums = np.sum([[k.sum(), r.sum(), k @ k, k @ r] for k, r in residuals()], axis=0)
        k, r, kk, kr = (sums / self.rows).tolist()
        slope = (kr - k * r) / (kk - k * k)
        ends = [((off := r - slope * k).min(), off.max()) for k, r in residuals()]
        return FittedLine(float(rough + slope), float(np.ptp(ends)), gaps)


def _line_of_packets(blocks: Blocks) -> FittedLine | None:
    """The rows' line, if they share their stamps in packets of one size, evenly spaced."""
    starts: list[int] = []  # the rows at which the second and the third packet start
    at = count = 0
    for times, steps in _stepped(blocks):
        at += len(times)
        rows = at - len(steps) + np.flatnonzero(steps)
        starts += rows[: 2 - len(starts)].tolist()
        due = np.arange(count, count + len(rows))
        if len(starts) == 2 and (rows != starts[0] + due * (starts[1] - starts[0])).any():
            return None
        count += len(rows)
    if count < 3:
        return None
    first, size = starts[0], starts[1] - starts[0]
    if first > size or at > first + count * size:  # only the ends may be short
        return None
    line = Times(lambda: _distinct(blocks)).regular
    if line is None:
        return None
    gaps = TimeGaps(first + (line.gaps.rows - 1) * size, line.gaps.lost * size)
    return replace(line, step=line.step / size, gaps=gaps)


def _distinct(blocks: Blocks) -> Iterator[Floats]:
    for times, steps in _stepped(blocks):
        changed = np.append(np.ones(len(times) - len(steps), dtype=bool), steps != 0)
        if changed.any():
            yield times[changed]


def _stepped(blocks: Blocks) -> Iterator[tuple[Floats, Floats]]:
    """Each block, and the steps that lead to its rows."""
    before = np.zeros(0)
    for block in blocks():
        yield block, np.diff(np.append(before, block))
        before = block[-1:]


def _resolution(steps: Floats) -> float:
    """The largest power of ten of which all steps are multiples."""
    longest = float(np.abs(steps).max(initial=0))
    if longest > 0:
        top = math.floor(math.log10(longest) + 0.01)
        for power in (10.0**n for n in range(top, top - 7, -1)):
            if np.abs(steps / power - np.rint(steps / power)).max() < 0.005:
                return power
    return 0.0


def counter_gaps(blocks: Blocks) -> tuple[TimeGaps, int] | None:
    """What a counter that may start again has skipped, and how often it stood still.

    None if it has no usual step, as one that counts frames of several rows.
    """
    ends = [(block.min(), block.max()) for block in blocks()]
    step = float(np.median(np.diff(next(blocks()))))
    if not step > 0 or np.isnan(ends).any():
        return None
    period = float(np.ptp(ends)) + step
    rows, lost, repeats, at = [], [], 0, 0
    for block, steps in _stepped(blocks):
        skipped = np.rint(steps % period / step) - 1
        at += len(block)
        rows.append(at - len(skipped) + np.flatnonzero(skipped > 0))
        lost.append(skipped[skipped > 0])
        repeats += int((skipped < 0).sum())
        if sum(map(len, rows)) + repeats > max(_MAX_GAP_SHARE * at, 1):
            return None
    return TimeGaps(np.concatenate(rows).astype(np.float64), np.concatenate(lost)), repeats


def simplest(value: float, tolerance: float) -> float:
    """The number of fewest digits within this relative distance: 360 for 359.9997."""
    rounded = (float(f"{value:.{digits}g}") for digits in range(1, 13))
    return next((r for r in rounded if abs(r - value) <= max(tolerance, 1e-11) * value), value)
