"""Tolerances from the electrodes to the decoded signal."""

import tempfile
from dataclasses import replace
from pathlib import Path

from biohil.analog.front_end import FrontEnd
from biohil.core.signals import StartProgress
from biohil.hil.chain.plan import Plan
from biohil.hil.chain.run import run_chain
from biohil.hil.result import RunResult
from biohil.hil.tolerance.study import YIELD, Board, Study


def run_with_tolerance(plan: Plan, study: Study, folder: Path, start: StartProgress) -> RunResult:
    """Every board ships with the same encoder, so all get the nominal board's `params`."""
    plan = replace(
        plan, limits={name: limit for name, limit in plan.limits.items() if name != YIELD}
    )
    nominal, analog = run_chain(plan, folder, start), plan.analog
    assert analog
    params = nominal.details["params"]
    encoding = replace(plan.encoding, quality=None, params=params, targets=())
    limits = {
        name: limit
        for name, limit in plan.limits.items()
        if name.split(".")[0] not in nominal.details["targets"]
    }

    def run_board(board: FrontEnd) -> Board:
        built = replace(analog, front_end=board, cache_key=None)
        with tempfile.TemporaryDirectory(prefix="biohil-") as scratch:
            run = run_chain(
                replace(plan, analog=built, encoding=encoding, limits=limits), Path(scratch)
            )
        return Board(run.metrics, run.checks, run.details["engine"])

    scenario = {key: value for key, value in study.scenario.items() if _is_replayed(key, nominal)}
    scenario.setdefault(("codec", "name"), plan.encoding.codec.name)
    scenario |= {("codec", "params", name): value for name, value in params.items()}
    study = replace(study, scenario=scenario)
    return study.added_to(nominal, analog.front_end, run_board, "chain_prdn", folder, start)


def _is_replayed(key: tuple[str, ...], nominal: RunResult) -> bool:
    """All but the quality that was asked for, where `params` now stand for it."""
    is_quality = (
        key[0] == "codec" and key[-1] in ("prdn", "prd", "cr", "max_error") and len(key) == 2
    )
    return not (is_quality and nominal.details["params"])
