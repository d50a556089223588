"""No board among 10,000 is worse than the worst case.

    python benchmarks/worst_case.py [--boards N] [CASE...]

Each case is a study of 200 boards. The boards that it is held against have another seed, and 5 %
more stand in random corners of the tolerances. The real design needs BIOHIL_DATA.
"""

import argparse
import os
import sys
import tempfile
import time
import tomllib
import warnings
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from biohil.analog.solver import Solver
from biohil.core.checks import number_or_none
from biohil.core.errors import InputWarning
from biohil.core.signals import start_no_progress
from biohil.hil.runs.bench.draw import draw_of
from biohil.hil.runs.bench.run import run_bench
from biohil.hil.runs.tolerance.builder import Builder
from biohil.hil.scenario.planning import plan_bench, plan_study
from biohil.hil.scenario.scenario import load

CASES = tomllib.loads(Path(__file__).with_suffix(".toml").read_text("utf-8"))
ROUNDING = 1e-6  # a board's values have six digits


def planned(case: dict[str, str], folder: Path):
    """Every limit is 0, since only its side matters."""
    limits = "".join(f"{name} = 0\n" for name in case["limits"].split())
    (folder / "limits.toml").write_text(f"[limits]\n{limits}")
    (folder / "circuit.cir").write_text(case.get("netlist", ""))
    head = 'bench.profile = "limits.toml"\nfront_end.engine = "fast"\n'
    (folder / "case.toml").write_text(head + case["scenario"])
    (scenario,) = load(folder / "case.toml", "case", {})
    plan = plan_bench(scenario.tables, scenario.layers.search)
    return plan, plan_study(scenario.tables, plan.front_end, {})


def figures(plan, study, points) -> Iterator[dict[str, float | None]]:
    with Solver("fast") as solver:
        builder = Builder(plan.front_end, lambda b, wanted: draw_of(plan, b, solver, wanted), "")
        for point in points:
            found = builder.run(study.variation.board(point), plan.first.limits).metrics
            yield {metric: number_or_none(value) for metric, value in found.items()}


def holds(name: str, boards: int) -> bool:
    with tempfile.TemporaryDirectory() as folder:
        plan, study = planned(CASES[name], Path(folder))
        started = time.process_time()
        cases = run_bench(plan, replace(study, worst_case=True), Path(folder), start_no_progress)
    print(f"{name}: {len(study.variation.names)} ranges, {time.process_time() - started:.1f} s")
    drawn = list(figures(plan, study, study.variation.draw(boards, study.seed + 1)))
    corners = list(
        figures(plan, study, np.sign(study.variation.draw(boards // 20, study.seed + 2)))
    )
    beaten = 0
    for case in cases.tolerance.worst_cases:
        sign, metric = 1 if case.check.min is None else -1, case.check.metric
        worst, *others = (
            np.array(
                [np.inf if each.get(metric) is None else sign * each[metric] for each in found]
            )
            for found in ([{metric: number_or_none(case.check.value)}], drawn, corners)
        )
        worse = [int((each > worst[0] + ROUNDING * abs(worst[0])).sum()) for each in others]
        print(
            f"  {case.name:<28}{case.found_by:<14}{sign * worst[0]:>12.6g}"
            f"   boards{sign * others[0].max():>12.6g} ({worse[0]} worse)"
            f"   corners{sign * others[1].max():>12.6g} ({worse[1]} worse)",
            flush=True,
        )
        beaten += sum(worse)
    return bool(cases.tolerance.worst_cases) and not beaten


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=CASES, help=", ".join(CASES))
    parser.add_argument("--boards", type=int, default=10_000)
    given = parser.parse_args()
    warnings.simplefilter("ignore", InputWarning)
    os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])  # so that the CPU time is all ours
    missed = [name for name in given.cases if not holds(name, given.boards)]
    sys.exit(f"MISSED: {', '.join(missed)}" if missed else 0)
