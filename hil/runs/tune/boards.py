"""The boards that decide a yield: for each limit, the two that lie furthest along its slopes."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from biohil.analog.tuning.margins import NO_VALUE
from biohil.analog.tuning.trials import AS_DRAWN, Board, Effort, Goal, Trials
from biohil.analog.tuning.tuner import Tuner
from biohil.analog.tuning.variables import Values
from biohil.analog.variation import Variation
from biohil.core.signals import Floats
from biohil.hil.results.metrics import WORST_CASES
from biohil.hil.results.run import RunResult

_DEVIATIONS = (4.5, 3.5, 2.8, 2.0, 1.0)  # of the spread, that a limit should clear
_NUDGE = 0.25  # of a tolerance
_UNIFORM_DEVIATION = 3**-0.5


def with_yield(
    variation: Variation, trials: Trials, tuner: Tuner, values: Values, last: RunResult
) -> Values:
    """`values` pass as they are drawn. `last` is the latest study, of these values or others."""
    assert last.tolerance
    failed = set(last.tolerance.failures)
    if wants_worst := any(check.metric == WORST_CASES.name for check in last.failures):
        failed |= {c.check.metric for c in last.tolerance.worst_cases if not c.check.passed}
    if not failed:
        return values
    judged = {check.metric for check in last.checks}
    goals = [goal for goal in tuner.goals if goal.board is AS_DRAWN and goal.name in judged]
    goals = [goal for goal in goals if trials.effort(goal) < Effort.LONG or goal.name in failed]
    slopes = _slopes(variation, trials, goals, values, np.array(last.tolerance.worst_board.shares))
    for deviations in (*[math.inf] * wants_worst, *_DEVIATIONS):
        on_boards = list(_on_boards(variation, slopes, deviations))
        if (found := tuner.mend_with(on_boards, values)) is not None:
            return found
    return values


def _board(variation: Variation, shares: Floats) -> Board:
    """A share of each tolerance, from -1 to 1, so that it goes with any values."""
    return Board(lambda design: design.as_built(variation.of(design.netlist).board(shares)))


def _slopes(
    variation: Variation, trials: Trials, goals: Sequence[Goal], values: Values, at: Floats
) -> dict[Goal, Floats]:
    """Taken on a board that is off its middle, since at a null every part looks alike."""

    def margins(shares: Floats) -> Floats:
        board = _board(variation, shares)
        return np.array(trials.margins(values, [replace(goal, board=board) for goal in goals]))

    here, steps = margins(at), np.copysign(_NUDGE, -at)
    nudged = np.array([margins(at + step) for step in np.diag(steps)])
    changes = np.where(np.minimum(nudged, here) > NO_VALUE, nudged - here, 0.0)
    nearer = here.argmin(axis=1)
    return {goal: changes[:, n, nearer[n]] / steps for n, goal in enumerate(goals)}


def _on_boards(
    variation: Variation, slopes: Mapping[Goal, Floats], deviations: float
) -> Iterator[Goal]:
    """Each goal on the boards that move its figure by so many standard deviations, either way."""
    for goal, row in slopes.items():
        if abs(row).max() > 1e-6:
            shares = _furthest(row, deviations)
            yield from (replace(goal, board=_board(variation, sign * shares)) for sign in (1, -1))


def _furthest(slopes: Floats, deviations: float) -> Floats:
    """The likeliest board that far out. No part goes past its tolerance, so it may be the worst."""
    wanted = deviations * _UNIFORM_DEVIATION * np.linalg.norm(slopes)
    boards = np.clip(np.geomspace(0.1, 1e3, 200)[:, None] * slopes / abs(slopes).max(), -1, 1)
    return np.asarray(boards[min(int(np.searchsorted(boards @ slopes, wanted)), len(boards) - 1)])
