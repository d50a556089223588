"""Run every draw, and add what they show to the nominal circuit's result."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from biohil.analog.front_end import FrontEnd
from biohil.analog.variation import Variation
from biohil.core.checks import Check, number_or_none
from biohil.core.errors import warn
from biohil.core.metrics import Limits, apply_limits
from biohil.core.signals import Floats, StartProgress
from biohil.core.stopwatch import working_seconds
from biohil.hil.results.metrics import WORST_CASES, YIELD, YIELD_SHOWN
from biohil.hil.results.run import RunResult
from biohil.hil.results.tolerance import ToleranceResult, WorstDraw
from biohil.hil.runs.tolerance import statistics
from biohil.hil.runs.tolerance.builder import Builder
from biohil.hil.runs.tolerance.draws import Draw, Over, RunDraw, in_turn
from biohil.hil.runs.tolerance.margins import margins_of
from biohil.hil.runs.tolerance.worst_case import WorstCases

_MOST_HISTOGRAMS = 4
_MOST_NAMED = 10
_LARGE_BYTES = 16 << 20
_MOST_RANGES = 120  # for which worst cases are found unasked

Nominal = TypeVar("Nominal", bound=RunResult)


@dataclass(frozen=True)
class Study:
    runs: int
    variation: Variation
    frozen: list[str]
    seed: int
    limits: Limits  # on the yield and the worst cases
    worst_case: bool | None  # None: where the boards are quick
    unchecked: Sequence[str]

    def of_each_draw(self, limits: Limits) -> Limits:
        return {name: limit for name, limit in limits.items() if name not in self.limits}

    def added_to(
        self,
        nominal: Nominal,
        nominal_engine: str,
        design: FrontEnd,
        run_draw: RunDraw,
        headline: str,
        start: StartProgress,
        over: Over = in_turn,
    ) -> Nominal:
        """`headline` picks the worst draw where no check tells them apart."""
        started = working_seconds()
        # Once it has freed so large a block, glibc keeps each board's memory for the next.
        np.empty(_LARGE_BYTES, np.uint8)
        points = self.variation.draw(self.runs, self.seed)
        builder = Builder(design, run_draw, headline).quickened(self.variation, nominal_engine)
        builder, draws, why = self._run(builder, points, start, over)
        found = self._summary(nominal, points, draws, headline, why)
        unchecked = [*nominal.unchecked, *self.unchecked]
        if self.worst_case is None and (slow := self._why_slow(builder)):
            unchecked.append(
                f"the worst case of each limit: {slow}; set tolerance.worst_case = true"
            )
        elif self.worst_case is not False:
            drawn = list(zip(points, draws, strict=True))
            cases = WorstCases(self.variation, builder, over, start).of(nominal.checks, drawn)
            found = replace(found, worst_cases=cases)
        metrics, checks = self._judged(found)
        self._warn(found)
        return replace(
            nominal,
            checks=(*nominal.checks, *checks),
            metrics={**nominal.metrics, **metrics},
            unchecked=tuple(dict.fromkeys(unchecked)),
            tolerance=found,
            seconds={**nominal.seconds, "tolerance": working_seconds() - started},
        )

    def _run(
        self, builder: Builder, points: Floats, start: StartProgress, over: Over
    ) -> tuple[Builder, list[Draw], str]:
        """Fast keeps the boards only if it also holds for the worst of them."""
        boards = list(map(self.variation.board, points))

        def run_all(builder: Builder) -> list[Draw]:
            progress, draws = start("boards", self.runs), []
            for draw in over(builder.run, boards):
                draws.append(draw)
                progress(1)
            return draws

        draws = run_all(builder)
        if not builder.quick:
            return builder, draws, f"each board ran with engine = {builder.design.engine}"
        if not builder.holds(boards[worst := _worst(draws, builder.headline)], draws[worst]):
            why = "fast did not hold for the worst board, so each board was checked"
            return builder.checked, run_all(builder.checked), why
        how = ", with the makers' models linearised once," * builder.has_tangents
        why = f"fast{how} was checked against ngspice on the nominal and the worst board"
        return builder, draws, why

    def _why_slow(self, builder: Builder) -> str:
        if (count := len(self.variation.names)) > _MOST_RANGES:
            return f"{count} things vary, so that takes long"
        return "" if builder.needs_no_ngspice else "the boards need ngspice, so that takes long"

    def _summary(
        self, nominal: RunResult, points: Floats, draws: Sequence[Draw], headline: str, why: str
    ) -> ToleranceResult:
        passed = sum(all(check.passed for check in draw.checks) for draw in draws)
        failures = Counter(c.metric for draw in draws for c in draw.checks if not c.passed)
        columns = {name: _column(draws, name) for name in nominal.metrics}
        columns = {name: column for name, column in columns.items() if not np.isnan(column).all()}
        sides = dict(zip(self.variation.names, points.T, strict=True))
        influences = {name: statistics.influences(sides, each) for name, each in columns.items()}
        low, high = statistics.yield_interval(passed, self.runs)
        margins = margins_of(nominal.checks, draws)
        checked = {each.nominal.metric: np.array(each.values) for each in margins if each.values}
        worst = _worst(draws, headline)
        return ToleranceResult(
            runs=self.runs,
            passed=passed,
            yield_percent=100 * passed / self.runs,
            yield_shown_percent=low,
            yield_interval_percent=[low, high],
            engine_why=why,
            failures=dict(failures.most_common()),
            unsolved={str(n): d.unsolved for n, d in enumerate(draws, 1) if d.unsolved},
            frozen=self.frozen,
            spread={name: statistics.spread(column) for name, column in columns.items()},
            parts={name: shares for name, shares in influences.items() if shares},
            worst_board=self._described(worst, draws[worst], points[worst]),
            histograms=_histograms(columns | checked, [*checked, headline]),
            margins=margins,
            tolerances=self.variation.extents,
        )

    def _described(self, index: int, draw: Draw, point: Floats) -> WorstDraw:
        metrics = {name: number_or_none(value) for name, value in draw.metrics.items()}
        failed = [check.metric for check in draw.checks if not check.passed]
        return WorstDraw(index + 1, self.variation.board(point), metrics, failed, point.tolist())

    def _judged(self, found: ToleranceResult) -> tuple[dict[str, float], list[Check]]:
        low, high = found.yield_interval_percent
        confidence = f"with 95 % confidence, {low:.1f} to {high:.1f} % of all boards pass"
        cause = "; ".join([*_causes(found), confidence])
        metrics = {YIELD.name: found.yield_percent, YIELD_SHOWN.name: low}
        causes = {name: cause + self._too_few(name, found) for name in metrics.keys() & self.limits}
        if found.worst_cases:
            missed = [case.check for case in found.worst_cases if not case.check.passed]
            metrics[WORST_CASES.name] = len(missed)
            reached = (f"{check.metric} can be {check.shown}" for check in missed)
            causes[WORST_CASES.name] = "; ".join(reached)
        return metrics, apply_limits(self.limits, metrics, causes=causes)

    def _too_few(self, metric: str, found: ToleranceResult) -> str:
        """The end of a sentence, where the boards meet a limit and are too few to show it."""
        wanted, seen = self.limits[metric].min, found.yield_percent
        if wanted is None or not found.yield_shown_percent < wanted <= seen or wanted >= 100:
            return ""
        boards = statistics.boards_to_show(wanted, seen)
        more = f"{boards:,} boards that pass at this rate" if boards else "a better rate than this"
        return f"; to show {wanted:g} % takes {more}"

    def _warn(self, found: ToleranceResult) -> None:
        if YIELD.name in self.limits and (too_few := self._too_few(YIELD.name, found)):
            warn(
                f"limits.{YIELD.name}: {found.passed} passes in {self.runs} boards show only that"
                f" {found.yield_shown_percent:.1f} % of all boards pass{too_few};"
                f" a limit on {YIELD_SHOWN.name} asks for that"
            )
        if numbers := list(found.unsolved):
            named = ", ".join(numbers[:_MOST_NAMED]) + (", ..." * (len(numbers) > _MOST_NAMED))
            warn(
                f"tolerance: {len(numbers)} of the boards could not be solved, and so do not pass"
                f" (board {named}): {found.unsolved[numbers[0]]}"
            )


def _column(draws: Sequence[Draw], metric: str) -> Floats:
    values = (number_or_none(draw.metrics.get(metric, np.nan)) for draw in draws)
    return np.array([np.nan if value is None else value for value in values], dtype=np.float64)


def _worst(draws: Sequence[Draw], headline: str) -> int:
    return statistics.worst([draw.checks for draw in draws], _column(draws, headline))


def _histograms(columns: Mapping[str, Floats], first: Sequence[str]) -> dict[str, list[float]]:
    """Of the metrics that vary, with those in `first` before the others."""
    known = {name: column[~np.isnan(column)] for name, column in columns.items()}
    varying = [n for n, values in known.items() if np.ptp(values) > 1e-9 * abs(values).max()]
    names = [name for name in dict.fromkeys([*first, *varying]) if name in varying]
    return {name: known[name].tolist() for name in names[:_MOST_HISTOGRAMS]}


def _causes(found: ToleranceResult) -> Iterator[str]:
    for metric, count in list(found.failures.items())[:3]:
        parts = ", ".join(list(found.parts.get(metric, {}))[:3])
        yield f"{count} fail {metric}" + (f" (mostly {parts})" if parts else "")
