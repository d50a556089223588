"""Which way to move a part, for each of a bench's failures."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from biohil.analog.bench.frequency import Analyser
from biohil.analog.body.lead_gains import RESPONDS
from biohil.analog.solver import Solver
from biohil.analog.tuning.advice import Adviser
from biohil.analog.tuning.trials import Trials
from biohil.analog.tuning.variables import variables_of
from biohil.core.checks import Check
from biohil.hil.runs.bench.plan import BenchPlan
from biohil.hil.runs.bench.trials import tests_of


def advised(
    plan: BenchPlan, checks: list[Check], blamed: Mapping[str, Sequence[str]]
) -> list[Check]:
    """None for one board, whose values are not the designer's to choose, or for a dead lead."""
    is_dead = any(check.metric.endswith(RESPONDS) and not check.passed for check in checks)
    if all(check.passed for check in checks) or plan.front_end.nominal or is_dead:
        return checks
    with Solver("fast") as solver:
        trials = Trials(plan.front_end, list(tests_of(plan, checks)), solver)
        variables = variables_of(Analyser(trials.quick, plan.first.setup, solver))
        advice = Adviser(trials, variables, checks).advice(blamed)
    return [replace(check, advice=advice.get(check.metric)) for check in checks]
