"""Run every board, and add what they show to the nominal board's result."""

import time
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from biohil.analog.front_end import FrontEnd
from biohil.analog.netlist.parts import OFFSET, with_offsets
from biohil.analog.stability import UnstableError
from biohil.analog.tolerance import Tolerances, draw
from biohil.core.checks import Check, Metrics, number_or_none
from biohil.core.errors import InputError
from biohil.core.signals import Floats, StartProgress
from biohil.hil.result import RunResult
from biohil.hil.scenario.layers import Key, Layers
from biohil.hil.scenario.section import Limit
from biohil.hil.scenario.sections.tolerance import ToleranceSection
from biohil.hil.tolerance import replay, statistics

YIELD = "yield_percent"
WORST_BOARD = "worst-board.toml"


@dataclass(frozen=True)
class Board:
    metrics: Metrics
    checks: Sequence[Check]
    engine: str


@dataclass(frozen=True)
class Study:
    runs: int
    ranges: Mapping[str, tuple[float, float]]
    seed: int
    yield_limit: tuple[float | None, float | None]
    scenario: replay.Values

    @classmethod
    def planned(
        cls,
        section: ToleranceSection | None,
        front_end: FrontEnd | None,
        limits: Mapping[str, Limit],
        seed: int,
        layers: Layers,
    ) -> "Study | None":
        if section is None:
            if YIELD in limits:
                raise InputError(f"limits.{YIELD}: it needs a [tolerance] table")
            return None
        if front_end is None or front_end.nominal:
            raise InputError('tolerance: it needs a design: not circuit = "none", nor as_built')
        tolerances = Tolerances(**section.model_dump(exclude={"runs"}))
        if not (ranges := tolerances.ranges(front_end.netlist)):
            raise InputError("tolerance: no part of this circuit has any")
        limit = limits.get(YIELD, Limit(min=100.0))
        return cls(
            section.runs, ranges, seed, (limit.min, limit.max), replay.standing_alone(layers)
        )

    def added_to(
        self,
        nominal: RunResult,
        design: FrontEnd,
        run_board: Callable[[FrontEnd], Board],
        headline: str,
        folder: Path,
        start: StartProgress,
    ) -> RunResult:
        """`headline` picks the worst board where no check tells them apart."""
        from biohil.hil.report.tolerance_plots import plot_spreads

        started = time.perf_counter()
        values = draw(self.ranges, self.runs, self.seed)
        boards, worst, why = self._run(
            design, values, nominal.details["engine"], run_board, headline, start
        )
        seconds = time.perf_counter() - started

        passed = sum(all(check.passed for check in board.checks) for board in boards)
        failures = Counter(c.metric for board in boards for c in board.checks if not c.passed)
        columns = {name: _column(boards, name) for name in nominal.metrics}
        columns = {name: column for name, column in columns.items() if not np.isnan(column).all()}
        parts = {name: np.array([board[name] for board in values]) for name in self.ranges}
        influences = {
            name: statistics.influences(parts, column) for name, column in columns.items()
        }
        (folder / WORST_BOARD).write_text(self._replay(worst, values[worst]), encoding="utf-8")
        plot_spreads(folder / "tolerance.svg", columns, nominal, [*failures, headline])
        tolerance = {
            "runs": self.runs,
            "passed": passed,
            YIELD: 100 * passed / self.runs,
            "yield_interval_percent": list(statistics.yield_interval(passed, self.runs)),
            "engine_why": why,
            "failures": dict(failures.most_common()),
            "spread": {name: statistics.spread(column) for name, column in columns.items()},
            "parts": {name: shares for name, shares in influences.items() if shares},
            "worst_board": _describe(worst, boards[worst], values[worst]),
        }
        low, high = statistics.yield_interval(passed, self.runs)
        confidence = f"with 95 % confidence, {low:.1f} to {high:.1f} % of all boards pass"
        cause = "; ".join([*_causes(failures, influences), confidence])
        check = Check(YIELD, 100 * passed / self.runs, *self.yield_limit, cause)
        return replace(
            nominal,
            checks=(*nominal.checks, check),
            metrics={**nominal.metrics, YIELD: check.value},
            details={**nominal.details, "tolerance": tolerance},
            files={**nominal.files, "worst_board": WORST_BOARD, "tolerance": "tolerance.svg"},
            seconds={**nominal.seconds, "tolerance": seconds},
        )

    def _run(
        self,
        design: FrontEnd,
        values: list[dict[str, float]],
        nominal_engine: str,
        run_board: Callable[[FrontEnd], Board],
        headline: str,
        start: StartProgress,
    ) -> tuple[list[Board], int, str]:
        """Under `auto`, fast runs every board only if it holds for the nominal and the worst."""
        if any(name.endswith(OFFSET) for name in self.ranges):
            design = replace(design, netlist=with_offsets(design.netlist))

        def run_all(quick: bool) -> tuple[list[Board], int]:
            progress, boards = start("boards", self.runs), []
            for board in map(design.as_built, values):
                boards.append(_run_one(board, run_board, quick))
                progress(1)
            return boards, statistics.worst([b.checks for b in boards], _column(boards, headline))

        quick = design.engine == "auto" and nominal_engine == "fast"
        boards, worst = run_all(quick)
        if not quick:
            return boards, worst, f"each board ran with engine = {design.engine}"
        if (
            _run_one(design.as_built(values[worst]), run_board, False).engine
            == boards[worst].engine
        ):
            return (
                boards,
                worst,
                "fast was checked against ngspice on the nominal and the worst board",
            )
        return *run_all(False), "fast did not hold for the worst board, so each board was checked"

    def _replay(self, number: int, values: Mapping[str, float]) -> str:
        scenario: dict[Key, Any] = {
            ("description",): f"Board {number + 1}, the worst of {self.runs}",
            **self.scenario,
        }
        scenario |= {("front_end", "as_built", name): value for name, value in values.items()}
        return replay.scenario_text(scenario)


def _run_one(board: FrontEnd, run_board: Callable[[FrontEnd], Board], quick: bool) -> Board:
    try:
        return run_board(replace(board, engine="fast") if quick else board)
    except UnstableError as error:
        return Board({}, [Check("stable", 0, min=1, cause=str(error))], "")
    except InputError:
        if not quick:
            raise
    return _run_one(board, run_board, quick=False)  # fast refused it, so let auto choose


def _column(boards: Sequence[Board], metric: str) -> Floats:
    values = (number_or_none(board.metrics.get(metric, np.nan)) for board in boards)
    return np.array([np.nan if value is None else value for value in values], dtype=np.float64)


def _describe(number: int, board: Board, values: Mapping[str, float]) -> dict[str, Any]:
    return {
        "number": number + 1,
        "parts": dict(values),
        "metrics": {name: number_or_none(value) for name, value in board.metrics.items()},
        "failed": [check.metric for check in board.checks if not check.passed],
    }


def _causes(failures: Counter[str], influences: Mapping[str, Mapping[str, float]]) -> Iterator[str]:
    for metric, count in failures.most_common(3):
        parts = ", ".join(list(influences.get(metric, {}))[:3])
        yield f"{count} fail {metric}" + (f" (mostly {parts})" if parts else "")
