"""What a bench is to measure, and to hold the figures against."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from biohil.analog.bench.procedure import Procedure, Unsolved
from biohil.analog.bench.setup import Setup
from biohil.analog.body.lead_gains import RESPONDS
from biohil.analog.front_end import FrontEnd
from biohil.core.checks import Check, Metrics, Undefined
from biohil.core.metrics import Limits, apply_limits
from biohil.hil.results.bench import LimitSource

NOT_MEASURED = Undefined("this circuit or profile has nothing to measure it on")


@dataclass(frozen=True)
class Round:
    """The tests of one profile, or of several that agree on their conditions."""

    name: str
    setup: Setup
    procedures: tuple[Procedure, ...]
    limits: Limits
    optional: frozenset[str]  # the limits that hold only where the circuit has such a figure
    if_solved: frozenset[str]  # and those that hold only where it could be solved
    either: Sequence[Sequence[str]]  # groups of limits, of which one must be met
    sources: Mapping[str, LimitSource]

    def checks(self, metrics: Metrics) -> tuple[list[Check], list[str]]:
        """Those that count, and a line on each failure that does not."""
        checks = [
            check
            for check in apply_limits(self.limits, metrics, absent=NOT_MEASURED)
            if check.metric not in self.optional or isinstance(check.value, float | Unsolved)
        ]
        failed = {check.metric: check for check in checks if not check.passed}
        excused = {
            name: f"{name}: it could not be solved"
            for name in self.if_solved & failed.keys()
            if isinstance(failed[name].value, Unsolved)
        }
        if any(failed.keys().isdisjoint(group) for group in self.either):
            for check in (failed[n] for group in self.either for n in group if n in failed):
                excused[check.metric] = (
                    f"{check.metric}: it is {check.shown}, not {check.limit}, but"
                    f" {self.name} accepts another test in its place"
                )
        is_dead = metrics.get(RESPONDS) == 0 and RESPONDS not in self.limits
        dead = [Check(RESPONDS, 0, min=1)] * is_dead
        return [*dead, *(c for c in checks if c.metric not in excused)], [*excused.values()]


@dataclass(frozen=True)
class BenchPlan:
    front_end: FrontEnd
    first: Round  # its figures are the result's metrics
    others: tuple[Round, ...]  # their checks are named after them
    profile: Mapping[str, Any]  # as the result quotes it
    not_run: tuple[str, ...]
    rate_is_assumed: bool
    files: tuple[Path, ...]
