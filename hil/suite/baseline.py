"""A baseline file: the figures of passing runs, for later runs to be compared with."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Any, Literal

from pydantic import Field, ValidationError

from biohil.core.checks import number_or_none
from biohil.core.errors import InputError
from biohil.core.files import read_bounded, staged_file
from biohil.core.metrics import Metric
from biohil.hil.results.run import RunResult
from biohil.hil.results.stage import Fingerprint
from biohil.hil.scenario.section import NonNegative, Section

FORMAT = 3
MAX_BYTES = 64 << 20


class Entry(Section):
    path: str = ""  # of the scenario, from the baseline's folder; format 1 has none
    swept: str = ""  # which of its runs
    parts: list[str] = Field(default_factory=list)  # as "C1=10u", to explain a drift; from format 3
    metrics: dict[str, float | None] = Field(default_factory=dict)
    stages: dict[str, Fingerprint] = Field(default_factory=dict)

    @classmethod
    def of(cls, run: RunResult) -> "Entry":
        held = (name for name in run.metrics if metric_of(run, name).drift is not None)
        document = {
            "parts": [f"{name}={part.value}" for name, part in run.bill.items()],
            "metrics": {name: number_or_none(run.metrics[name]) for name in held},
            "stages": {s.name: asdict(s.fingerprint) for s in run.stages if s.fingerprint},
        }
        rounded = json.loads(json.dumps(document), parse_float=_six_digits)
        return cls.model_validate_json(json.dumps(rounded))


class Baseline(Section):
    format: Literal[1, 2, 3] = 3
    tolerance_percent: NonNegative = 2.0
    runs: dict[str, Entry] = Field(default_factory=dict)

    @classmethod
    def read(cls, path: Path) -> "Baseline":
        try:
            document = json.loads(read_bounded(path, MAX_BYTES))
        except (ValueError, RecursionError) as error:
            raise InputError(f"{path}: not a baseline: {error}") from None
        version = document.get("format") if isinstance(document, dict) else None
        if type(version) is int and version > FORMAT:
            raise InputError(f"{path}: its format is {version}; this biohil reads up to {FORMAT}")
        if version is None:
            raise InputError(f"{path}: not a baseline: it has no format")
        try:
            return cls.model_validate_json(json.dumps(document))
        except ValidationError as error:
            first = error.errors()[0]
            place = ".".join(map(str, first["loc"]))
            raise InputError(f"{path}: not a baseline: {place}: {first['msg']}") from None

    def write(self, path: Path) -> None:
        runs = {
            name: self.runs[name].model_dump(exclude_defaults=True) for name in sorted(self.runs)
        }
        document = {"format": FORMAT, "tolerance_percent": self.tolerance_percent, "runs": runs}
        with staged_file(path) as draft:
            draft.write_text(_a_line_per_figure(document) + "\n")


def metric_of(run: RunResult, name: str) -> Metric:
    """A target's figures are its own to name."""
    return run.declared.get(name, Metric(name, name, "", ""))


def _six_digits(text: str) -> float:
    return float(f"{float(text):.6g}")


def _a_line_per_figure(value: Any, indent: str = "") -> str:
    """JSON with its lists kept on one line."""
    if not isinstance(value, dict) or not value:
        return json.dumps(value)
    inner = indent + "  "
    lines = (f"{inner}{json.dumps(k)}: {_a_line_per_figure(v, inner)}" for k, v in value.items())
    return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
