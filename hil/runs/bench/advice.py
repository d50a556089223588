"""Which way to move a part, for each of a bench's failures."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from biohil.analog.bench.frequency import Analyser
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
    """One board gets no advice, since its values are not the designer's to choose."""
    if all(check.passed for check in checks) or plan.front_end.nominal:
        return checks
    with Solver("fast") as solver:
        trials = Trials(plan.front_end, list(tests_of(plan, checks)), solver)
        variables = variables_of(Analyser(trials.quick, plan.first.setup, solver))
        advice = Adviser(trials, variables, checks).advice(blamed)
    return [replace(check, advice=advice.get(check.metric)) for check in checks]
