"""One board of a tolerance study, on the bench."""

from dataclasses import replace

from biohil.analog.bench.frequency import Analyser
from biohil.analog.bench.measure import Measurements, measure
from biohil.analog.bench.procedures import ON_REQUEST
from biohil.analog.body import Body
from biohil.analog.front_end import FrontEnd
from biohil.analog.solver import Solver
from biohil.analog.stability import require_stable
from biohil.core.checks import Check
from biohil.hil.results.metrics import BENCH
from biohil.hil.runs.bench.plan import BenchPlan, Round
from biohil.hil.runs.tolerance.draws import Draw, Wanted, of_each_lead


def draw_of(plan: BenchPlan, built: FrontEnd, solver: Solver, wanted: Wanted) -> Draw:
    require_stable(built.on(Body()), solver)
    measured, checks, uncounted = [], list[Check](), list[Check]()
    for round_, prefix in (plan.first, ""), *((each, f"{each.name}.") for each in plan.others):
        limits = {m: v for m, v in round_.limits.items() if wanted is None or prefix + m in wanted}
        if wanted is not None and not limits:
            continue
        own = replace(round_, limits=limits)
        measured.append(found := _measured(own, built, solver, whole=wanted is None))
        counted = own.checks(found.metrics)[0]
        every = replace(own, either=[]).checks(found.metrics)[0]
        every += of_each_lead(every, [its.metrics for its in found.leads.values()])
        checks += (replace(check, metric=prefix + check.metric) for check in counted)
        uncounted += (replace(c, metric=prefix + c.metric) for c in every if c not in counted)
    return Draw(BENCH.in_order(measured[0].metrics), checks, measured[0].engine, uncounted)


def _measured(round_: Round, built: FrontEnd, solver: Solver, *, whole: bool) -> Measurements:
    """A slow test that has no limit is made on the nominal circuit alone."""
    procedures = [
        each
        for each in round_.procedures
        if type(each) not in ON_REQUEST or each.worst.keys() & round_.limits.keys()
    ]
    analyser, only = Analyser(built, round_.setup, solver), None if whole else round_.limits
    return measure(analyser, procedures, with_recovery="recovery_s" in round_.limits, only=only)
