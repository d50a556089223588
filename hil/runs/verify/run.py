"""A verification: every vector on every target, and what came of it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from biohil.codec.stages import Coverage
from biohil.core.checks import Check, Value
from biohil.core.metrics import apply_limits
from biohil.core.signals import StartProgress, start_no_progress
from biohil.core.stopwatch import working_seconds
from biohil.digital.adc.rtl_check import check_controller
from biohil.digital.formal.rules import Outcome, Proof
from biohil.digital.hdl_tools.generate import RECORDER_CODEC
from biohil.digital.targets.hdl import HdlTarget
from biohil.digital.targets.protocol import Target
from biohil.digital.targets.versions import agree_on_version
from biohil.digital.verify.campaign import Campaign
from biohil.digital.verify.counterexample import investigate
from biohil.digital.verify.reference import check_reference, measure_coverage
from biohil.digital.verify.subjects import subject_for
from biohil.digital.verify.subjects.firmware import FirmwareSubject
from biohil.hil.results.verify import VerifiedTarget, VerifyResult
from biohil.hil.runs.encoding import of_target
from biohil.hil.runs.verify.coverage import design_coverage
from biohil.hil.runs.verify.evidence import (
    evidence_of,
    failure_line,
    save_failure,
    waveform_path,
)
from biohil.hil.runs.verify.plan import VerifyPlan

_STEADY_SAMPLES = 1000  # a shorter run's deadline is mostly the cost of finishing


@dataclass
class _Findings:
    checks: list[Check] = field(default_factory=list)
    metrics: dict[str, Value] = field(default_factory=dict)
    unchecked: list[str] = field(default_factory=list)
    targets: dict[str, VerifiedTarget] = field(default_factory=dict)
    files: dict[str, str] = field(default_factory=dict)
    seconds: dict[str, float] = field(default_factory=dict)
    versions: dict[str, str] = field(default_factory=dict)


def run_verify(
    plan: VerifyPlan, folder: Path, start: StartProgress = start_no_progress
) -> VerifyResult:
    for target in plan.targets:
        for fmt in plan.formats:
            target.prepare(plan.codec, fmt)
    params = agree_on_version(plan.codec, plan.formats[0], plan.params, plan.targets)
    plan = replace(plan, params=params)
    short = [vector for vector in plan.vectors() if vector.group != "long"]
    found = _Findings(list(check_reference(plan.codec, short)))
    if block := plan.block:
        analysis = block.block.analyse(block.fmt, block.params)
        found.metrics |= analysis.metrics
        found.checks += [replace(c, metric=f"{block.name}.{c.metric}") for c in analysis.checks]
    for target in plan.targets:
        started = working_seconds()
        _verify_target(plan, target, folder, start, found)
        found.seconds[target.name] = working_seconds() - started
    covered = measure_coverage(plan.codec, short)
    return VerifyResult(
        checks=tuple(apply_limits(plan.limits, found.metrics, found.checks)),
        metrics=found.metrics,
        unchecked=(*found.unchecked, *_unchecked(plan, covered)),
        files=found.files,
        seconds=found.seconds,
        versions=found.versions,
        codec=plan.codec.name,
        formats=plan.formats,
        block_edges=tuple(plan.edges),
        targets=found.targets,
        coverage=dict(covered.hits),
        widths=covered.widths,
        words=str(plan.block.word_format) if plan.block else None,
    )


def _verify_target(
    plan: VerifyPlan, target: Target, folder: Path, start: StartProgress, found: _Findings
) -> None:
    name, failure, coverage = target.name, None, None
    proofs: tuple[Proof, ...] = ()
    with subject_for(target, plan.codec) as subject:
        campaign = plan.exercise(subject, start)
        figures, own_checks = _typical_and_worst(campaign)
        if campaign.failed:
            waveform = waveform_path(name, folder)
            failure = investigate(subject, plan.codec, campaign.failed, waveform, plan.edges)
            found.files |= save_failure(failure.shrunk, plan.codec, name, folder)
        elif not plan.quick:
            progress = start(f"proofs and size of {name}", 2)
            proofs = subject.prove(plan.formats[0], plan.usual_params, folder)
            progress(1)
            figures |= subject.size(plan.formats[0])
            progress(1)
    if campaign.hits and not failure:
        coverage = design_coverage(campaign.hits, subject.sources())
        figures |= coverage.figures
    cause = failure_line(failure) if failure else ""
    promise = "bit_exact" if plan.tolerance is None else "within_tolerance"
    found.checks.append(Check(f"{name}.{promise}", int(not failure), min=1, cause=cause))
    found.checks += _handshake_check(name, proofs)
    waveforms = {proof.rule.name: proof.waveform for proof in proofs if proof.waveform}
    found.files |= {f"{name}_{rule}": path.name for rule, path in waveforms.items()}
    metrics, checks = of_target(name, figures, own_checks)
    found.checks += checks
    if isinstance(target, HdlTarget) and not target.design and plan.codec.name == RECORDER_CODEC:
        found.checks.append(check_controller(plan.codec, plan.formats[0].bits, plan.seed))
    found.metrics |= metrics
    found.unchecked += subject.unchecked
    for _, report in campaign.reports:
        found.versions |= report.versions
    samples = sum(report.samples for _, report in campaign.reports)
    counts = {"vectors": len(campaign.reports), "samples": samples}
    evidence = evidence_of(failure, plan.codec) if failure else None
    found.targets[name] = VerifiedTarget(
        dict(campaign.groups), counts | figures, evidence, coverage, proofs, plan.tolerance
    )


def _handshake_check(name: str, proofs: Sequence[Proof]) -> list[Check]:
    broken = [str(proof) for proof in proofs if proof.outcome is Outcome.COUNTEREXAMPLE]
    if all(proof.outcome is Outcome.NOT_RUN for proof in proofs):
        return []
    return [Check(f"{name}.handshake", int(not broken), min=1, cause="; ".join(broken))]


def _typical_and_worst(campaign: Campaign) -> tuple[dict[str, Any], list[Check]]:
    """Figures are those of a real record, except where the worst of all vectors counts."""
    steady = [(v, r) for v, r in campaign.reports if r.samples >= _STEADY_SAMPLES and not r.fault]
    figures = dict(next((r.figures for v, r in steady if v.group == "record"), {}))
    # Firmware's finish has no deadline, and a short stream may take the most stack.
    is_firmware = isinstance(campaign.subject, FirmwareSubject)
    judged = [r for _, r in (campaign.reports if is_firmware else steady)]
    worst: dict[str, Check] = {}
    for check in (check for report in judged for check in report.checks):
        earlier = worst.setdefault(check.metric, check)
        worst[check.metric] = min(earlier, check, key=lambda either: either.margin or 0)
    for name in figures:
        if name.startswith("worst_") or name.endswith("_bytes"):
            figures[name] = max(report.figures.get(name, 0) for report in judged)
    if "deadline_cycles" in figures:  # the three figures of a deadline are those of one block
        tightest = max((r.figures for r in judged), key=lambda f: f.get("worst_block_percent", 0))
        figures |= {name: tightest[name] for name in ("worst_block_cycles", "deadline_cycles")}
    if errors := [r.figures["max_error"] for _, r in campaign.reports if "max_error" in r.figures]:
        figures["max_error"] = max(errors)
    if simulators := {str(r.figures["simulator"]) for _, r in steady if "simulator" in r.figures}:
        figures["simulator"] = " and ".join(sorted(simulators))
    return figures, list(worst.values())


def _unchecked(plan: VerifyPlan, covered: Coverage) -> Iterator[str]:
    if not plan.targets:
        yield "bit-exactness: only the reference ran"
    elif all(fmt.channels == 1 for fmt in plan.formats):
        yield "several channels: if the design takes more than one, give verify.channels"
    if plan.tolerance is not None:
        yield f"bit-exactness: a word may lie {plan.tolerance:g} from the model's"
    if not plan.codec.decodes and not plan.block:
        yield f"decoding: {plan.codec.name} has no decoder"
    if not plan.edges and not plan.block:
        yield "block edges: none were found in the reference; give any in verify.lengths"
    if plan.quick:
        yield "long inputs, coverage, and the proofs and size of RTL: this was a quick run"
    if missed := [situation for situation, hits in covered.hits.items() if not hits]:
        yield f"{', '.join(missed)}: no test vector caused them"
