"""A record of passing runs, and the drift of later runs from it.

Floating-point analog flips a few ADC codes from one machine to the next. So the analog stages and
the metrics are held to tolerances, and the codec's hashes count only where the codes' hash matches.
"""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal

from pydantic import Field, ValidationError

from biohil.core.checks import Check, format_value, number_or_none
from biohil.core.errors import InputError
from biohil.core.files import read_bounded, staged_file
from biohil.hil.result import RunResult
from biohil.hil.scenario.section import NonNegative, Section

FORMAT = 1
MAX_BYTES = 64 << 20

_STAGES = ("signal", "front_end", "adc", "codec")
_LEVEL_SHARE = {"signal": 1e-4, "front_end": 5e-3, "adc": 5e-3}  # of the stage's RMS
_LEVEL_SLACK_LSB = 0.1
_MOST_NAMED = 4

# A few flipped codes move these by more than any share of their value.
_SLACK = {
    "prd": 0.02, "prdb": 0.1, "prdn": 0.1, "worst_prdn": 0.3, "chain_prdn": 0.1,
    "clipped_percent": 0.1, "recovery_s": 0.02,
}  # fmt: skip
_OF_THE_FRONT_END = ("clipped_percent", "recovery_s")


class _Stage(Section):
    samples: int | None = None
    mean: list[float] = Field(default_factory=list)
    rms: list[float] = Field(default_factory=list)
    step_rms: list[float] = Field(default_factory=list)
    sha256: str | None = None
    decoded_sha256: str | None = None


class _Entry(Section):
    metrics: dict[str, float | None] = Field(default_factory=dict)
    stages: dict[str, _Stage] = Field(default_factory=dict)

    @classmethod
    def of(cls, run: RunResult) -> "_Entry":
        steady = (name for name in run.metrics if run.kind != "chain" or name in _STEADY)
        metrics = {name: number_or_none(run.metrics[name]) for name in steady}
        document = {"metrics": metrics, "stages": run.details.get("stages", {})}
        return cls.model_validate(json.loads(json.dumps(document), parse_float=_six_digits))


_STEADY = {"cr", "zeros_percent", "lost_samples", *_SLACK}


class Baseline(Section):
    format: Literal[1] = 1
    tolerance_percent: NonNegative = 2.0
    runs: dict[str, _Entry] = Field(default_factory=dict)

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
            return cls.model_validate(document)
        except ValidationError as error:
            first = error.errors()[0]
            place = ".".join(map(str, first["loc"]))
            raise InputError(f"{path}: not a baseline: {place}: {first['msg']}") from None

    def write_updated(self, path: Path, runs: Sequence[RunResult], *, keep_others: bool) -> None:
        entries = {run.name: _Entry.of(run) for run in runs}
        entries = self.runs | entries if keep_others else entries
        document = {
            "format": FORMAT,
            "tolerance_percent": self.tolerance_percent,
            "runs": {
                name: entries[name].model_dump(exclude_defaults=True) for name in sorted(entries)
            },
        }
        with staged_file(path) as draft:
            draft.write_text(_a_line_per_figure(document) + "\n")

    def judge(self, run: RunResult) -> RunResult:
        """The run, with one more check: how many of its figures have drifted."""
        if run.error:
            return run
        if run.name not in self.runs:
            cause = "the baseline does not have this run; add it with --update"
            return replace(run, checks=(*run.checks, Check("in_baseline", 0, min=1, cause=cause)))
        drifts = list(self._drifts(self.runs[run.name], _Entry.of(run), run))
        drifts.sort(key=lambda drift: _STAGES.index(drift.stage))
        cause, details = "", run.details
        if drifts:
            named = "; ".join(drift.text for drift in drifts[:_MOST_NAMED])
            cause = f"{drifts[0].stage} moved first: {named}"
            details = {**details, "first_moved": drifts[0].stage}
        check = Check("baseline_drifts", len(drifts), max=0, cause=cause)
        return replace(run, checks=(*run.checks, check), details=details)

    def _drifts(self, old: _Entry, new: _Entry, run: RunResult) -> Iterator["_Drift"]:
        if old.stages.keys() != new.stages.keys():
            yield _Drift("front_end", "the run has other stages than it had")
            return
        slacks = {"front_end": run.details.get("lsb_v", 0), "adc": 1, "signal": 0}
        for stage in old.stages.keys() & _LEVEL_SHARE:
            slack = _LEVEL_SLACK_LSB * slacks[stage]
            yield from _level_drifts(stage, old.stages[stage], new.stages[stage], slack)
        yield from _hash_drifts(old.stages, new.stages)
        for name, was in old.metrics.items():
            now = new.metrics.get(name)
            allowed = abs(was or 0) * self.tolerance_percent / 100 + _SLACK.get(name, 0)
            if (was is None) != (now is None) or abs((now or 0) - (was or 0)) > allowed:
                analog = run.kind == "bench" or (name in _OF_THE_FRONT_END and "adc" in new.stages)
                yield _Drift("front_end" if analog else "codec", _change(name, was, now))


@dataclass(frozen=True)
class _Drift:
    stage: str
    text: str


def _level_drifts(stage: str, old: _Stage, new: _Stage, slack: float) -> Iterator[_Drift]:
    if (old.samples, len(old.rms)) != (new.samples, len(new.rms)):
        sizes = [f"{side.samples} x {len(side.rms)}" for side in (old, new)]
        yield _Drift(stage, f"{stage} has {sizes[1]} samples, not {sizes[0]}")
        return
    for level in ("rms", "step_rms", "mean"):
        for was, now, rms in zip(getattr(old, level), getattr(new, level), old.rms, strict=False):
            scale = max(rms, abs(was) / 100) if level == "mean" else was
            if abs(now - was) > _LEVEL_SHARE[stage] * scale + slack:
                yield _Drift(stage, _change(f"{stage} {level}", was, now))


def _hash_drifts(old: Mapping[str, _Stage], new: Mapping[str, _Stage]) -> Iterator[_Drift]:
    if "codec" not in new:
        return
    codes = "adc" if "adc" in new else "signal"
    if old[codes].sha256 != new[codes].sha256:
        if codes == "signal":  # with no circuit there is no floating point to excuse it
            yield _Drift("signal", "the record's codes have changed")
    elif old["codec"].sha256 != new["codec"].sha256:
        yield _Drift("codec", "the same codes give other bytes")
    elif old["codec"].decoded_sha256 != new["codec"].decoded_sha256:
        yield _Drift("codec", "the same bytes decode to other codes")


def _change(name: str, was: float | None, now: float | None) -> str:
    share = f" ({100 * (now - was) / abs(was):+.1f} %)" if was and now is not None else ""
    return f"{name} went from {format_value(was)} to {format_value(now)}{share}"


def _six_digits(text: str) -> float:
    return float(f"{float(text):.6g}")


def _a_line_per_figure(value: Any, indent: str = "") -> str:
    """JSON with its lists kept on one line."""
    if not isinstance(value, dict) or not value:
        return json.dumps(value)
    inner = indent + "  "
    lines = (f"{inner}{json.dumps(k)}: {_a_line_per_figure(v, inner)}" for k, v in value.items())
    return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
