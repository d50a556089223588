"""A round of the bench, as a search over part values tries it."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace

from biohil.analog.bench.frequency import Analyser
from biohil.analog.bench.measure import measure
from biohil.analog.bench.procedures import ALWAYS
from biohil.analog.front_end import FrontEnd
from biohil.analog.solver import Solver
from biohil.analog.tuning.trials import Effort, Figures
from biohil.core.checks import Check
from biohil.core.metrics import Limits
from biohil.hil.runs.bench.plan import BenchPlan, Round

_LONG = ("overload_recovery_s", "recovery_s", "fault_dc_ua", "pin_rating_", "adc_overdrive_v",
         "defibrillator_", "pacemaker_")  # fmt: skip


@dataclass(frozen=True)
class RoundTest:
    round: Round
    prefix: str = ""  # of its checks' names

    @property
    def limits(self) -> Limits:
        return {self.prefix + name: limit for name, limit in self.round.limits.items()}

    def effort(self, name: str) -> Effort:
        metric = name.removeprefix(self.prefix)
        if metric.startswith(_LONG):
            return Effort.LONG
        slow = (each for each in self.round.procedures if type(each) not in ALWAYS)
        is_slow = metric.endswith("margin_deg") or any(metric in each.worst for each in slow)
        return Effort.MEDIUM if is_slow else Effort.SHORT

    def figures(self, built: FrontEnd, solver: Solver, names: Collection[str]) -> Figures:
        own = {n.removeprefix(self.prefix) for n in names if n.startswith(self.prefix)}
        if not (own := {metric for metric in own if "." not in metric}):
            return {}
        alternatives = {metric for group in self.round.either for metric in group}
        own |= alternatives if own & alternatives else set()
        analyser = Analyser(built, self.round.setup, solver)
        metrics = measure(analyser, self.round.procedures, only=own).metrics
        counted = {check.metric for check in self.round.checks(metrics)[0]}
        return {
            self.prefix + metric: value if metric in counted or metric not in alternatives else None
            for metric, value in metrics.items()
            if metric in own or metric not in alternatives
        }


def tests_of(plan: BenchPlan, checks: Sequence[Check]) -> Iterator[RoundTest]:
    """A limit that held only if there was such a figure must not be met by losing the figure."""
    judged = {check.metric for check in checks}
    for round_, prefix in (plan.first, ""), *((each, f"{each.name}.") for each in plan.others):
        yield RoundTest(as_judged(round_, judged, prefix), prefix)


def as_judged(round_: Round, judged: Collection[str], prefix: str = "") -> Round:
    alternatives = {metric for group in round_.either for metric in group}
    limits = {m: v for m, v in round_.limits.items() if prefix + m in judged or m in alternatives}
    return replace(round_, limits=limits, optional=frozenset(), if_solved=frozenset())
