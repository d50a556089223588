"""What is to be tuned, and which of its parts may change."""

from collections.abc import Sequence
from dataclasses import dataclass

from biohil.analog.front_end import FrontEnd
from biohil.hil.runs.bench.plan import BenchPlan
from biohil.hil.runs.chain.plan import Plan
from biohil.hil.runs.tolerance.study import Study


@dataclass(frozen=True)
class TunePlan:
    design: FrontEnd
    bench: BenchPlan  # beside a chain, it serves only to measure the circuit's loops and gain
    chain: Plan | None
    study: Study | None
    vary: Sequence[str]  # none: any part
    series: str | None
