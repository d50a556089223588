"""Tolerances from the electrodes to the decoded signal."""

from dataclasses import replace
from pathlib import Path

from biohil.analog.electrodes import with_electrodes
from biohil.analog.front_end import FrontEnd
from biohil.core.files import scratch_folder
from biohil.core.signals import StartProgress
from biohil.hil.results.chain import ChainResult
from biohil.hil.results.metrics import BATTERY_METRICS
from biohil.hil.runs.capture.run import run_with_capture
from biohil.hil.runs.chain.blocks.findings import CORE_METRICS
from biohil.hil.runs.chain.plan import Plan
from biohil.hil.runs.chain.run import run_chain
from biohil.hil.runs.tolerance.draws import Draw, Wanted, of_each_lead
from biohil.hil.runs.tolerance.study import Study
from biohil.signals import clinical


def run_with_tolerance(plan: Plan, study: Study, folder: Path, start: StartProgress) -> ChainResult:
    nominal, analog = run_with_capture(plan, folder, start), plan.analog
    assert analog
    if (quality := plan.encoding.quality) and quality.metric not in plan.limits:
        skipped = f"{quality.metric} of each board: only the nominal one is held to the quality"
        nominal = replace(nominal, unchecked=(*nominal.unchecked, skipped))
    for_draws = plan_for_draws(plan, nominal)

    def run_draw(built: FrontEnd, _: Wanted) -> Draw:
        body = with_electrodes(analog.body, built)
        own = replace(analog, body=body, front_end=built, cache_key=None)
        drawn = replace(for_draws, analog=own)
        with scratch_folder() as scratch:
            run = run_chain(drawn, scratch)
        leads = of_each_lead(run.checks, [lead.metrics for lead in run.leads])
        return Draw(run.metrics, run.checks, _engine(run), leads)

    engine = _engine(nominal)
    return study.added_to(nominal, engine, analog.front_end, run_draw, "chain_prdn", start)


def _engine(run: ChainResult) -> str:
    assert run.analog
    return run.analog.engine


def plan_for_draws(plan: Plan, nominal: ChainResult) -> Plan:
    """Every board ships with the same encoder, so all draws get the nominal run's `params`.

    The targets have shown their bytes in the nominal run, and do not run again.
    """
    of_targets = {*nominal.targets, *CORE_METRICS}
    limits = {k: v for k, v in plan.limits.items() if of_targets.isdisjoint(k.split("."))}
    detector = plan.detector and replace(plan.detector, block=plan.detector.block.alone())
    return replace(
        plan,
        encoding=replace(plan.encoding, quality=None, params=nominal.params, targets=()),
        limits=limits,
        acquisition=None,
        power=None if limits.keys().isdisjoint(BATTERY_METRICS) else plan.power,
        blocks=tuple(block.alone() for block in plan.blocks),
        detector=detector,
        measures_clinical=not limits.keys().isdisjoint(clinical.METRICS[plan.kind]),
    )
