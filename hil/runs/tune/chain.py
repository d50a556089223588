"""The chain, as a search over part values tries it."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

from biohil.analog.body.lead_gains import RESPONDS
from biohil.analog.electrodes import with_electrodes
from biohil.analog.front_end import FrontEnd
from biohil.analog.solver import Solver
from biohil.analog.tuning.trials import Effort, Figures
from biohil.core.checks import Check
from biohil.core.files import scratch_folder
from biohil.core.metrics import Limit, Limits
from biohil.hil.results.chain import ChainResult
from biohil.hil.runs.chain.plan import Plan
from biohil.hil.runs.chain.run import run_chain
from biohil.hil.runs.tolerance.chain import plan_for_draws


@dataclass(frozen=True)
class ChainTest:
    plan: Plan
    limits: Limits

    @classmethod
    def of(cls, plan: Plan, before: ChainResult) -> "ChainTest":
        """Only the reference encodes. The full run holds the targets to their own checks."""
        quick = plan_for_draws(plan, before)
        if plan.encoding.quality:  # it is searched for anew, as the full run will do
            quick = replace(quick, encoding=replace(plan.encoding, targets=()))
        assert plan.analog
        own = {check.metric for check in _checks(quick, plan.analog.front_end)}
        own.discard(RESPONDS)  # the safeguards hold the gain, which has a slope
        return cls(quick, {c.metric: Limit(c.min, c.max) for c in before.checks if c.metric in own})

    def effort(self, name: str) -> Effort:
        return Effort.LONG

    def figures(self, built: FrontEnd, solver: Solver, names: Collection[str]) -> Figures:
        if self.limits.keys().isdisjoint(names):
            return {}
        return {check.metric: check.value for check in _checks(self.plan, built)}


def _checks(plan: Plan, built: FrontEnd) -> Sequence[Check]:
    assert plan.analog
    body = with_electrodes(plan.analog.body, built)
    analog = replace(plan.analog, body=body, front_end=built, cache_key=None)
    with scratch_folder() as scratch:
        return run_chain(replace(plan, analog=analog), scratch).checks
