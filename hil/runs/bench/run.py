"""The front-end's figures against its profiles, with the cause of each failure."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache, partial
from pathlib import Path

from biohil.analog.bench.causes import Causes
from biohil.analog.bench.doubts import doubts
from biohil.analog.bench.frequency import Analyser
from biohil.analog.bench.measure import Measurements, measure, solved
from biohil.analog.bench.procedure import Procedure, Unsolved
from biohil.analog.body.lead_gains import RESPONDS, warn_of_unequal_gains
from biohil.analog.front_end import FrontEnd
from biohil.analog.models.unconfirmed import caveats
from biohil.analog.netlist.bill import bill_of
from biohil.analog.netlist.diagram import Diagram, diagram_of
from biohil.analog.netlist.model import GROUND, Device, Noise
from biohil.analog.ngspice import ladder
from biohil.analog.solver import Solver
from biohil.core.checks import Check, number_or_none
from biohil.core.errors import warn
from biohil.core.metrics import in_which_leads
from biohil.core.signals import StartProgress, start_no_progress
from biohil.core.spread import spread
from biohil.core.stopwatch import working_seconds
from biohil.hil.results.bench import BenchResult, Finding
from biohil.hil.results.chain import LeadResult
from biohil.hil.results.metrics import BENCH
from biohil.hil.runs.bench.advice import advised
from biohil.hil.runs.bench.curves import curve_sets, curves_of, keep_curves
from biohil.hil.runs.bench.draw import draw_of
from biohil.hil.runs.bench.plan import NOT_MEASURED, BenchPlan, Round
from biohil.hil.runs.tolerance.draws import Draw, Wanted
from biohil.hil.runs.tolerance.study import Study

_WORTH_A_LIMIT = ("impulse_uv", "recovery_s", "aliasing_db", "input_range_mv")
_OF_SEVERAL_LEADS = ("lead_error_percent", "crosstalk_percent")
_OF_A_DEAD_LEAD_TOO = (
    RESPONDS,
    "lead_error_percent",
    "headroom_v",
    "input_range_mv",
    "output_dc_v",
)
_RINGING_DEG = 45.0
_EMG_RISE = 1.3  # from an ECG's 10 Hz to 100 Hz, as behind a high-pass at 9 Hz
_MOST_LISTED = 8


def run_bench(
    plan: BenchPlan, study: Study | None, folder: Path, start: StartProgress = start_no_progress
) -> BenchResult:
    nominal = _run_nominal(plan, folder, start)
    if study is None:
        return nominal
    with Solver(plan.front_end.engine) as asked_for, Solver("fast") as quick:

        def run_draw(built: FrontEnd, wanted: Wanted) -> Draw:
            return draw_of(plan, built, quick if built.engine == "fast" else asked_for, wanted)

        def stop_ngspice() -> None:
            quick.stop()
            asked_for.stop()

        design, over = plan.front_end, partial(spread, before_forking=stop_ngspice)
        return study.added_to(
            nominal, nominal.engine, design, run_draw, "noise_uv_rms", start, over
        )


def _run_nominal(plan: BenchPlan, folder: Path, start: StartProgress) -> BenchResult:
    progress, started = start(f"bench {plan.front_end.name}", 2), working_seconds()
    with Solver(plan.front_end.engine) as solver:
        analyser = Analyser(plan.front_end, plan.first.setup, solver)
        measured = measure(analyser, plan.first.procedures)
        needed = set(solver.needed)  # the search for causes is no part of the figures
        progress(1)
        checks, unchecked, blamed = _judged(plan.first, analyser, measured)
        sources = dict(plan.first.sources)
        sets = list(curve_sets(analyser, measured, checks, plan.first.name * bool(plan.others)))
        for other in plan.others:
            again = Analyser(plan.front_end, other.setup, solver)
            found = measure(again, other.procedures, with_recovery="recovery_s" in other.limits)
            more, notes, parts = _judged(other, again, found)
            sets += curve_sets(again, found, more, other.name)
            blamed |= {f"{other.name}.{name}": each for name, each in parts.items()}
            checks, unchecked = checks + _named_after(other, more), unchecked + notes
            sources |= {f"{other.name}.{name}": each for name, each in other.sources.items()}
        _warn_of_another_band(analyser, checks)
        checks = advised(plan, checks, blamed)
        progress(1)
        seconds = working_seconds() - started
        of_first_lead = curves_of(analyser, measured) if measured.leads else sets[0].curves
    sources = {check.metric: sources[check.metric] for check in checks if check.metric in sources}
    if doubtful := [name for name, source in sources.items() if not source.confirmed]:
        names = ", ".join(doubtful)
        unchecked.append(
            f"whether the limits on {names} are the standard's: they are not confirmed"
        )
    tests = {"impulse": measured.impulse, "overload": measured.overload}
    engines = {test: recorded.engine for test, recorded in tests.items() if recorded}
    whys = [f"{test}: {engine.name}, as {engine.why}" for test, engine in engines.items()]
    if used := sorted(analyser.player.engines):
        whys.append(f"the other tests in time: {' and '.join(used)}")
    metrics = BENCH.in_order(measured.metrics)
    unsolved = {name: v.reason for name, v in metrics.items() if isinstance(v, Unsolved)}
    _warn(unsolved, measured)
    diagram = _diagram(plan.front_end)
    return BenchResult(
        checks=tuple(checks),
        metrics=metrics,
        unchecked=tuple(dict.fromkeys([*unchecked, *_unchecked(plan)])),
        seconds={"bench": seconds},
        versions={name: version for e in engines.values() for name, version in e.versions.items()},
        bill=bill_of(plan.front_end.netlist),
        circuit=plan.front_end.name,
        profile=plan.profile,
        engine=measured.engine,
        engine_why=("; ".join(whys) or "impulse: none could solve it") + ladder.remark(needed),
        rung=ladder.highest(needed).number,
        unsolved=unsolved,
        headroom_v=measured.headroom_v(plan.first.setup.signal_v),
        pinned=measured.pinned,
        findings=_findings(plan.first.procedures, measured),
        sources=sources,
        files=keep_curves(of_first_lead, folder),
        curve_sets=sets,
        diagram=diagram,
        leads=[LeadResult(n, BENCH.in_order(its.metrics)) for n, its in measured.leads.items()],
        worst_leads={name: lead for name in metrics if (lead := _lead_of(name, measured))},
        blamed={metric: diagram.named(names) for metric, names in blamed.items()},
    )


def _judged(
    round_: Round, analyser: Analyser, measured: Measurements
) -> tuple[list[Check], list[str], dict[str, list[str]]]:
    """The checks with their causes, what went unchecked, and the parts that each cause names."""
    checks, unchecked = round_.checks(measured.metrics)
    unchecked += (line for each in round_.procedures for line in each.unchecked(analyser))
    for message in doubts(analyser, measured, checks):
        warn(message)

    @lru_cache(1)  # each holds a solved circuit for every part
    def causes_in(lead: str | None) -> Causes:
        if lead is None:
            return Causes(analyser, measured, round_.procedures)
        return Causes(analyser.leads[lead], measured.leads[lead], round_.procedures)

    failed = [check for check in checks if not check.passed and check.value is not NOT_MEASURED]
    explained: dict[str, Check] = {}
    blamed: dict[str, list[str]] = {}
    for check in sorted(failed, key=lambda check: _lead_of(check.metric, measured) or ""):
        causes = causes_in(lead := _lead_of(check.metric, measured))
        where = in_which_leads(check, measured.by_lead(check.metric)) if lead else ""
        its = measured.leads[lead] if lead else measured
        is_idle = not its.responds and check.metric not in _OF_A_DEAD_LEAD_TOO
        why = "it does not respond" if is_idle else causes.cause(check.metric)
        cause = ": ".join(filter(None, (where, why)))
        explained[check.metric] = replace(check, cause=cause)
        blamed |= causes.blamed
    return [explained.get(check.metric, check) for check in checks], unchecked, blamed


def _lead_of(metric: str, measured: Measurements) -> str | None:
    """The worst, unless there is only one or the figure is the whole board's."""
    worst = measured.figures[metric].worst if metric in measured.figures else None
    leads_differ = len(set(measured.by_lead(metric).values())) > 1
    return measured.worst.get(metric) if leads_differ or (worst and worst.lead) else None


def _diagram(front_end: FrontEnd) -> Diagram:
    ports = {net: f"{lead} electrode" for lead, net in front_end.electrodes.items()}
    ports |= {front_end.reference or GROUND: "third electrode"}
    for lead, net in front_end.outputs.items():
        ports[net] = "output" if front_end.is_a_pair else f"output {lead}"
    return diagram_of(front_end.netlist, front_end.electrodes.values(), ports)


def _named_after(round_: Round, checks: Sequence[Check]) -> list[Check]:
    return [replace(check, metric=f"{round_.name}.{check.metric}") for check in checks]


def _findings(procedures: Sequence[Procedure], measured: Measurements) -> dict[str, Finding]:
    tests = {metric: each.name for each in procedures for metric in each.worst}
    return {
        metric: Finding(tests[metric], dict(itertools.islice(f.candidates.items(), _MOST_LISTED)))
        for metric, f in measured.figures.items()
        if any(f.candidates)
    }


def _warn(unsolved: dict[str, str], measured: Measurements) -> None:
    if measured.leads and measured.responds:
        gains = measured.by_lead("gain")
        warn_of_unequal_gains({lead: number_or_none(gains[lead]) or 0 for lead in gains})
    for reason in dict.fromkeys(unsolved.values()):
        names = ", ".join(name for name in unsolved if unsolved[name] == reason)
        warn(f"{names} could not be solved: {reason}")
    margins = (its.figures.get("phase_margin_deg") for its in measured.leads.values() or [measured])
    for label, degrees in {
        k: v for each in margins if each for k, v in each.candidates.items()
    }.items():
        if degrees < _RINGING_DEG:
            warn(f"the phase margin {label} is {degrees:.0f}°: it rings, and may oscillate")


def _warn_of_another_band(analyser: Analyser, checks: Sequence[Check]) -> None:
    loses_the_band = any(c.metric == "band_min_percent" and not c.passed for c in checks)
    if loses_the_band and analyser.setup.band_hz[0] < 1:
        rise = solved(lambda: abs(analyser.at(100.0)) / analyser.gain)
        if isinstance(rise, float) and rise > _EMG_RISE:
            warn('it passes 100 Hz better than an ECG; if it is for EMG, set bench.profile = "emg"')


def _unchecked(plan: BenchPlan) -> Iterator[str]:
    netlist, setup = plan.front_end.netlist, plan.first.setup
    if hidden := plan.front_end.unchecked:
        yield f"clipping within {', '.join(hidden)}: no op-amp with a known swing was found there"
    noisy = {element.chip for element in netlist.elements if isinstance(element, Noise | Device)}
    if quiet := [chip.name for chip in netlist.chips if chip.name not in noisy]:
        yield f"the noise of {', '.join(quiet)}: their models have no source of it but resistors"
    yield from caveats(netlist)
    if plan.rate_is_assumed:
        yield f"the ADC's rate: adc.rate_hz is not set, so {setup.adc_rate_hz:g} Hz is assumed"
    worth = _WORTH_A_LIMIT + _OF_SEVERAL_LEADS * plan.front_end.has_several_leads
    if free := [name for name in worth if name not in plan.first.limits]:
        yield f"{', '.join(free)}: measured, but without a limit"
    yield from plan.not_run
    yield "compliance: this is a simulation against limits as they are commonly quoted"
