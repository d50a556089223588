"""Search with quick trials, and let full runs give the verdict."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from biohil.analog.bench.frequency import Analyser
from biohil.analog.netlist.spelling import spelled
from biohil.analog.solver import Solver
from biohil.analog.tuning.trials import Test, Trials
from biohil.analog.tuning.tuner import Tuner
from biohil.analog.tuning.variables import Values, Variable, variables_of
from biohil.core.errors import InputError, suggest, warn
from biohil.core.signals import StartProgress
from biohil.hil.results.chain import ChainResult
from biohil.hil.results.run import RunResult
from biohil.hil.results.tune import Change, TuneResult
from biohil.hil.runs.bench.trials import RoundTest, as_judged, tests_of
from biohil.hil.runs.tune.boards import with_yield
from biohil.hil.runs.tune.chain import ChainTest
from biohil.hil.runs.tune.plan import TunePlan
from biohil.hil.runs.tune.safeguards import stability_test, wishes

FullRun = Callable[[Values], RunResult]

_MOST_FULL_RUNS = 3  # after the first


def run_tune(plan: TunePlan, run: FullRun, start: StartProgress) -> TuneResult:
    with Solver("fast") as solver:
        analyser = Analyser(replace(plan.design, engine="fast"), plan.bench.first.setup, solver)
        variables = _chosen(variables_of(analyser), plan)
        before = run({})
        if before.verdict == "pass":
            return TuneResult(before, before)
        trials = Trials(plan.design, list(_tests(plan, before, analyser)), solver, start)
        tuner = Tuner(trials, variables, plan.series)
        values, after = min(
            _attempts(plan, trials, tuner, run, before), key=lambda each: _rank(before, each[1])
        )
        changes = [
            Change(variable.parts, variable.value, values[variable.parts[0]])
            for variable in variables
            if variable.parts[0] in values
        ]
        _warn_of_leads(variables, values, after)
    failing = {check.metric for check in after.failures}
    obstacles = [each for each in tuner.obstacles if each.check in failing]
    return TuneResult(before, after, changes, obstacles)


def _tests(plan: TunePlan, before: RunResult, analyser: Analyser) -> Iterator[Test]:
    yield stability_test(plan.bench.first, analyser)
    if plan.chain:
        yield RoundTest(as_judged(replace(plan.bench.first, either=[]), ()))
        assert isinstance(before, ChainResult)
        yield ChainTest.of(plan.chain, before)
    else:
        yield from tests_of(plan.bench, before.checks)


def _attempts(
    plan: TunePlan, trials: Trials, tuner: Tuner, run: FullRun, before: RunResult
) -> Iterator[tuple[Values, RunResult]]:
    """Each full run that fails shows the search what its trials have missed."""
    tried: list[Values] = [{}]
    last, wished = before, list(wishes(trials, plan.bench.first.setup))
    yield {}, before
    tuner.correct({}, {check.metric: check.value for check in before.failures})
    for _ in range(_MOST_FULL_RUNS):
        values = tuner.mend()
        for wish, worth in wished:
            values = tuner.mend_with([wish], values, worth) or values
        if plan.study and last.tolerance and not tuner.obstacles:
            values = with_yield(plan.study.variation, trials, tuner, values, last)
        if values in tried:
            return
        tried.append(values)
        yield values, (last := run(values))
        if last.verdict == "pass":
            return
        tuner.correct(values, {check.metric: check.value for check in last.failures})


def _rank(before: RunResult, run: RunResult) -> tuple[bool, int, float]:
    """The lowest is the best. Values that fail a check which passed are worse than none."""
    failed = {check.metric for check in before.failures}
    is_harmful = bool(run.error) or any(check.metric not in failed for check in run.failures)
    return is_harmful, len(run.failures), -run.tolerance.passed if run.tolerance else 0


def _chosen(variables: Sequence[Variable], plan: TunePlan) -> Sequence[Variable]:
    if not variables:
        raise InputError(f"{plan.design.name} has no resistor or capacitor that could be changed")
    names = {part.lower(): part for variable in variables for part in variable.parts}
    for name in (name for name in plan.vary if name.lower() not in names):
        raise InputError(
            f"--vary {name}: {plan.design.name} has no such resistor or capacitor that can be"
            f" changed; {suggest(name, list(names.values())[:80])}"
        )
    wanted = {names[name.lower()] for name in plan.vary or names}
    chosen = [variable for variable in variables if not wanted.isdisjoint(variable.parts)]
    for variable in (variable for variable in chosen if not wanted >= set(variable.parts)):
        warn(f"--vary: {' and '.join(variable.parts)} are matched, so they change together")
    return chosen


def _warn_of_leads(variables: Sequence[Variable], values: Values, after: RunResult) -> None:
    is_judged = any(check.metric.endswith("fault_dc_ua") for check in after.checks)
    for each in (each for each in variables if each.is_in_a_lead):
        value = values.get(each.parts[0], each.value)
        lowered = f"{' and '.join(each.parts)} at {spelled(value)} may let"
        if each.kind == "R" and value < each.value and not is_judged:
            warn(f"{lowered} more current through the patient; check that with the profile safety")
        elif each.kind == "C" and value < each.value / 2:
            warn(f"{lowered} radio interference into the inputs, which no test covers")
