"""How far a run has moved from its entry in a baseline, and which stage moved first.

Floating-point analog flips a few ADC codes from one machine to the next. So the analog stages and
the metrics are held to tolerances, and a stage's hash counts only where its input's hash matches.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from biohil.core.checks import Check, format_value, number_or_none
from biohil.hil.results.chain import ChainResult
from biohil.hil.results.run import RunResult
from biohil.hil.results.stage import Fingerprint, LevelDrift
from biohil.hil.suite.baseline import Entry, metric_of

_MOST_NAMED = 4
_LEVELS = {"rms": "RMS", "step_rms": "RMS step between samples", "mean": "mean"}
_LINK = "link"  # it has a fingerprint only where it did damage, and none in a baseline of format 1


@dataclass(frozen=True)
class _Drift:
    stage: str  # empty where any stage could be the cause
    text: str


def with_drift_check(run: RunResult, old: Entry, tolerance_percent: float) -> RunResult:
    """The run, with one more check: how many of its figures have drifted."""
    new = Entry.of(run)
    if changed := (old.stages.keys() ^ new.stages.keys()) - {_LINK}:
        first = next(name for name in (*new.stages, *old.stages) if name in changed)
        drifts = [_Drift(first, "the run's stages differ from the baseline's")]
    else:
        drifts = [*_stage_drifts(run, old, new), *_metric_drifts(run, old, new, tolerance_percent)]
    order = {stage.name: number for number, stage in enumerate(run.stages)}
    drifts.sort(key=lambda drift: order.get(drift.stage, len(order)))
    first = (drifts[0].stage or _suspect(run, old, new)) if drifts else ""
    changes = [*_part_changes(old, new)[:_MOST_NAMED], *(d.text for d in drifts[:_MOST_NAMED])]
    cause = f"{first} moved first: {'; '.join(changes)}"
    check = Check("baseline_drifts", len(drifts), max=0, cause=cause)
    return replace(run, checks=(*run.checks, check), first_moved=first)


def _part_changes(old: Entry, new: Entry) -> list[str]:
    """They are no drift themselves, but its likeliest cause."""
    was, now = (dict(part.partition("=")[::2] for part in side.parts) for side in (old, new))
    return [
        f"{name} went from {was.get(name, 'absent')} to {now.get(name, 'absent')}"
        for name in now | was
        if was and was.get(name) != now.get(name)
    ]


def _suspect(run: RunResult, old: Entry, new: Entry) -> str:
    """Where no stage shows a change of its own."""
    if old.stages.get(_LINK) != new.stages.get(_LINK):
        return _LINK
    return "front_end" if run.kind == "bench" else "codec"


def _stage_drifts(run: RunResult, old: Entry, new: Entry) -> Iterator[_Drift]:
    """Only a stage that took exactly what it took before must give exactly what it gave."""
    same_input = True
    for stage in run.stages:
        name, was, now = stage.name, old.stages.get(stage.name), new.stages.get(stage.name)
        if was is None or now is None:
            continue
        yield from _level_drifts(name, was, now, stage.drift)
        if same_input and was.sha256 != now.sha256:
            yield _Drift(name, _other_output(name, now, is_first=stage is run.stages[0]))
        elif same_input and was.decoded_sha256 != now.decoded_sha256:
            yield _Drift("", "the same bytes now decode to different codes")
        same_input = now.sha256 is not None and was.sha256 == now.sha256


def _other_output(stage: str, now: Fingerprint, is_first: bool) -> str:
    if is_first:
        return "the record's codes have changed"
    if stage == _LINK:
        return "the link damages the same bytes differently"
    return f"the same codes now give different {'codes' if now.samples else 'bytes'}"


def _level_drifts(
    stage: str, old: Fingerprint, new: Fingerprint, allowed: LevelDrift
) -> Iterator[_Drift]:
    sizes = [f"{side.samples} x {len(side.rms or ())}" for side in (old, new)]
    if sizes[0] != sizes[1]:
        yield _Drift(stage, f"{stage} has {sizes[1]} samples, not {sizes[0]}")
        return
    for level, words in _LEVELS.items():
        leads = (values or () for values in (getattr(old, level), getattr(new, level), old.rms))
        for was, now, rms in zip(*leads, strict=False):
            scale = max(rms, abs(was) / 100) if level == "mean" else was
            if abs(now - was) > allowed.share * scale + allowed.slack:
                yield _Drift(stage, _change(f"{stage}'s {words}", was, now))


def _metric_drifts(run: RunResult, old: Entry, new: Entry, percent: float) -> Iterator[_Drift]:
    stages = {stage.name for stage in run.stages}
    for name, was in old.metrics.items():
        now, metric = new.metrics.get(name), metric_of(run, name)
        if name == "cr" and was and "missing_percent" not in old.metrics:
            was *= _present_share(run)  # format 1 counted missing samples as compressed
        allowed = abs(was or 0) * percent / 100 + (metric.drift or 0)
        if (was is None) != (now is None) or abs((now or 0) - (was or 0)) > allowed:
            yield _Drift(metric.stage if metric.stage in stages else "", _change(name, was, now))


def _present_share(run: RunResult) -> float:
    leads = run.leads if isinstance(run, ChainResult) else ()
    missing = sum(number_or_none(lead.metrics["missing_percent"]) or 0 for lead in leads)
    return 1 - missing / 100 / max(len(leads), 1)


def _change(name: str, was: float | None, now: float | None) -> str:
    share = f" ({100 * (now - was) / abs(was):+.1f} %)" if was and now is not None else ""
    return f"{name} went from {format_value(was)} to {format_value(now)}{share}"
