"""What a Monte Carlo study found. Each draw is one set of part values, as on one built board."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any, Literal

from biohil.core.checks import Check, Value, number_or_none


@dataclass(frozen=True)
class WorstDraw:
    number: int  # from 1
    parts: Mapping[str, float]
    metrics: Mapping[str, float | None]
    failed: list[str]
    shares: list[float]  # of each range, from -1 to 1


@dataclass(frozen=True)
class WorstCase:
    """The board that is worst for one limit."""

    check: Check  # against that limit alone
    nominal: float | None
    found_by: Literal["sensitivities", "search"]
    mostly: list[str]  # what matters most on it, in words
    parts: Mapping[str, float]

    @property
    def name(self) -> str:
        return f"{self.check.metric}.{'max' if self.check.min is None else 'min'}"

    @property
    def role(self) -> str:
        """Of the file that runs it again."""
        return f"worst_case.{self.name}"

    @property
    def cause(self) -> str:
        return "; ".join(filter(None, (self.check.why, ", ".join(self.mostly))))

    def as_json(self) -> dict[str, Any]:
        own = {name: value for name, value in vars(self).items() if name != "check"}
        return self.check.as_json() | own


@dataclass(frozen=True)
class LimitMargin:
    """The boards of a study against one check."""

    nominal: Check
    worst: Value
    values: list[float]  # of each board that has one
    failures: int
    deviations: float | None  # from the boards' mean to the nearer limit; None if they are alike

    def as_json(self) -> dict[str, Any]:
        return {
            "metric": self.nominal.metric,
            "worst": number_or_none(self.worst),
            "failures": self.failures,
            "deviations": self.deviations,
        }


@dataclass(frozen=True)
class ToleranceResult:
    runs: int
    passed: int
    yield_percent: float
    yield_shown_percent: float
    yield_interval_percent: list[float]
    engine_why: str
    failures: Mapping[str, int]  # by metric, the most frequent first
    unsolved: Mapping[str, str]  # the reason, by the board's number; none of them passes
    frozen: list[str]  # the subcircuits whose parts did not vary
    spread: Mapping[str, Mapping[str, float]]
    parts: Mapping[str, Mapping[str, float]]  # by metric: each part's share of its variance
    worst_board: WorstDraw
    histograms: Mapping[str, list[float]]  # every draw's value of the metrics worth a plot
    margins: Sequence[LimitMargin]  # the nearest first
    tolerances: Mapping[str, list[str]]  # what varies, by how far: "±1 %"
    worst_cases: Sequence[WorstCase] = ()  # none, if they were not sought

    def as_json(self) -> dict[str, Any]:
        found = asdict(replace(self, histograms={}, margins=()))
        del found["histograms"], found["worst_board"]["shares"]
        return found | {
            "margins": [margin.as_json() for margin in self.margins],
            "worst_cases": [case.as_json() for case in self.worst_cases],
        }
