"""What every kind of run finds, and all that a run which could not start has."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Literal, Self

from biohil.analog.netlist.bill import Bill
from biohil.core.checks import (
    Check,
    Metrics,
    Undefined,
    Value,
    Verdict,
    number_or_none,
    verdict_of,
)
from biohil.core.errors import InputError, ToolError, explain, warn
from biohil.core.metrics import MetricTable
from biohil.hil.results.stage import StageResult
from biohil.hil.results.tolerance import ToleranceResult

FORMAT = 1

Kind = Literal["chain", "bench", "verify", "compare"]


@dataclass(frozen=True)
class RunResult:
    declared: ClassVar[MetricTable] = MetricTable()

    name: str = ""
    folder: str = ""  # its own, within the output folder
    kind: Kind = "chain"
    checks: tuple[Check, ...] = ()
    metrics: Mapping[str, Value] = field(default_factory=dict)
    unchecked: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    stages: tuple[StageResult, ...] = ()
    first_moved: str = ""  # the first stage that has drifted from a baseline
    tolerance: ToleranceResult | None = None
    bill: Bill = field(default_factory=dict)  # of its circuit
    files: Mapping[str, str] = field(default_factory=dict)  # relative to the run's own folder
    seconds: Mapping[str, float] = field(default_factory=dict)
    versions: Mapping[str, str] = field(default_factory=dict)
    inputs: Mapping[str, str] = field(default_factory=dict)  # each file's SHA-256
    scenario: Mapping[str, Any] = field(default_factory=dict)
    command: str = ""  # runs it again
    sweep: str = ""  # the scenario whose sweep it is part of
    swept: Mapping[str, Any] = field(default_factory=dict)
    path: str = ""  # of the user's scenario file, absolute
    error: str = ""
    error_status: int = 0

    @property
    def verdict(self) -> Verdict:
        return "error" if self.error else verdict_of(self.checks)

    @property
    def exit_status(self) -> int:
        return self.error_status or int(self.verdict != "pass")

    @property
    def failures(self) -> list[Check]:
        return [check for check in self.checks if not check.passed]

    @property
    def problems(self) -> list[str]:
        """Why it did not pass, a line each."""
        if self.error:
            return [self.error]
        return [
            f"{check.metric} is {check.shown}, and must be {check.limit}"
            + (f": {check.why}" if check.why else "")
            for check in self.failures
        ]

    def failing(self, error: Exception) -> Self:
        message, status = explain(error)
        return replace(self, error=message, error_status=status)

    def raise_for_error(self) -> None:
        """Issue the run's warnings again, and raise its error."""
        for warning in self.warnings:
            warn(warning)
        if self.error:
            bad_input = self.error_status == InputError.exit_status
            raise InputError(self.error) if bad_input else ToolError(self.error)

    def as_json(self) -> dict[str, Any]:
        head: dict[str, Any] = {"name": self.name, "kind": self.kind, "verdict": self.verdict}
        if self.swept:
            head["swept"] = self.swept
        if self.error:
            return {**head, "error": self.error, "scenario": self.scenario}
        return {
            **head,
            **metrics_json(self.metrics),
            **self.own_json(),
            **({"tolerance": self.tolerance.as_json()} if self.tolerance else {}),
            **({"first_moved": self.first_moved} if self.first_moved else {}),
            "checks": [check.as_json() for check in self.checks],
            "unchecked": list(self.unchecked),
            "warnings": list(self.warnings),
            "seconds": {stage: round(seconds, 4) for stage, seconds in self.seconds.items()},
            "files": {role: f"{self.folder}/{name}" for role, name in self.files.items()},
            "command": self.command,
            "scenario": self.scenario,
            "parts": {name: part.value for name, part in self.bill.items()},
            "wiring": {name: part.wiring for name, part in self.bill.items()},
            "inputs": dict(self.inputs),
            "versions": dict(self.versions),
        }

    def own_json(self) -> dict[str, Any]:
        """The fields that only this kind of run has."""
        return {}


def metrics_json(metrics: Metrics) -> dict[str, Any]:
    """The values, and a reason for each `null` among them."""
    return {
        "metrics": {name: number_or_none(value) for name, value in metrics.items()},
        "undefined": {name: v.reason for name, v in metrics.items() if isinstance(v, Undefined)},
    }


def given(fields: Mapping[str, Any]) -> dict[str, Any]:
    """For JSON fields that are left out, and not `null`, where there is nothing to say."""
    return {name: value for name, value in fields.items() if value is not None}


def overall_verdict(results: Iterable[RunResult]) -> Verdict:
    verdicts = {result.verdict for result in results}
    return "pass" if verdicts == {"pass"} else "error" if "error" in verdicts else "fail"
