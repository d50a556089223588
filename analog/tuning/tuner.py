"""Values that meet every limit, or as many as can be met together, and why the rest cannot.

A search watches only the limits that have been in its way. What it finds is then held against the
others, the quickest first, and any that it endangers are watched from then on.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from biohil.analog.tuning.margins import AMPLE, change
from biohil.analog.tuning.search import MOST_VARIABLES, Search
from biohil.analog.tuning.series import USUAL
from biohil.analog.tuning.trials import AS_DRAWN, Effort, Goal, Trials
from biohil.analog.tuning.variables import Values, Variable
from biohil.core.checks import Value, number_or_none
from biohil.core.signals import Floats

# What makes a design what it is, even without a limit.
CHARACTER = ("gain", "low_corner_hz", "high_corner_hz", "notch_edge_db", "aliasing_db")

_WEIGHTS = {"gain": 3.0}  # of side effects; another gain also changes the firmware's scale
_SLIGHT = 0.02  # a margin
_MOST_FOR_ONE_LIMIT = 4  # variables


@dataclass(frozen=True)
class Obstacle:
    """Why a check was given up."""

    check: str
    rivals: tuple[str, ...]  # those that cannot be met with it; none if it cannot be met at all
    nearest: float | None  # its best value on its own
    parts: Values  # that give that value


class Tuner:
    def __init__(self, trials: Trials, variables: Sequence[Variable], series: str | None) -> None:
        """Without a series, resistors come from E96 too if nothing else will do."""
        self._trials, self._variables = trials, variables
        self._series = {kind: [series or USUAL] for kind in "RC"}
        self._may_refine = series is None
        self.goals = [Goal(name, limit) for name, limit in trials.limits.items()]
        self.obstacles: list[Obstacle] = []
        self._watched: list[Goal] = []

    @property
    def series(self) -> list[str]:
        return self._series["R"]

    def mend(self) -> Values:
        """Checks that cannot be met go to `obstacles`, and the others are still mended."""
        while True:
            self._watch([])
            values, passes = self._met({})
            if passes:
                return values
            self._give_up(values)

    def mend_with(
        self, more: Sequence[Goal], hint: Values, further: int = MOST_VARIABLES
    ) -> Values | None:
        """`hint` meets the goals so far. These are kept if so many further variables meet them."""
        before = self.goals, self._watched
        self.goals = [*self.goals, *more]
        if min(self._margins(hint, more).values(), default=0) >= 0:
            return hint
        self._watch(self._endangered(hint))
        most = sum(variable.parts[0] in hint for variable in self._variables) + further
        values, passes = self._met(hint, min(most, MOST_VARIABLES))
        if not passes:
            self.goals, self._watched = before
        return values if passes else None

    def correct(self, values: Values, truth: Mapping[str, Value]) -> bool:
        """Allow for how a full run's failures differ from the trials'. Say whether any do."""
        missed = [goal for goal in self.goals if goal.name in truth and goal.board is AS_DRAWN]
        missed = [goal for goal in missed if min(goal.margins(truth[goal.name])) < 0]
        for goal in missed:
            error = min(goal.margins(truth[goal.name])) - self._trials.margin(values, goal)
            self._replace(goal, replace(goal, credit=goal.credit + max(error, -1.0) - _SLIGHT))
        return bool(missed)

    def _met(self, values: Values, most: int = MOST_VARIABLES) -> tuple[Values, bool]:
        while True:
            values, passes = self._searched(self._watched, most, values)
            if not passes or not (endangered := self._endangered(values)):
                return values, passes
            self._watch(endangered)

    def _searched(
        self, goals: Sequence[Goal], most: int, hint: Values | None = None
    ) -> tuple[Values, bool]:
        is_quick = np.array([self._trials.effort(goal) is Effort.SHORT for goal in goals])

        def margins_of(values: Values, nearby: Floats | None) -> Floats:
            found = np.zeros((len(goals), 2)) if nearby is None else nearby.reshape(-1, 2).copy()
            rows = np.flatnonzero(is_quick | (found.min(axis=1) < AMPLE))
            measured = self._trials.margins(values, [goals[n] for n in rows.tolist()])
            found[rows] = np.array(measured).reshape(-1, 2)
            return found.ravel()

        on_sale = [variable.on_sale(self._series[variable.kind]) for variable in self._variables]
        search = Search(self._variables, on_sale, margins_of, self._side_effects)
        choice = search.fewest(most, hint)
        if not choice.passes and search.lacks_finer_values and self._may_refine:
            self._series["R"], self._may_refine = [USUAL, "E96"], False
            return self._searched(goals, most)
        return search.values(choice), choice.passes

    def _endangered(self, values: Values) -> list[Goal]:
        """Unwatched goals that fail, or that these values have brought near to failing."""
        found = []
        for effort in Effort:
            of_it = [goal for goal in self.goals if self._trials.effort(goal) is effort]
            goals = [goal for goal in of_it if goal not in self._watched]
            now, before = (self._margins(each, goals) for each in (values, {}))
            found += [g for g in goals if now[g] < max(min(AMPLE, before[g] - _SLIGHT), 0)]
            if any(margin < 0 for margin in now.values()):
                break
        return found

    def _watch(self, goals: Sequence[Goal]) -> None:
        """The quickest figures are cheaper to watch from the start than to search again for."""
        quick = (g for g in self.goals if self._trials.effort(g) is Effort.SHORT)
        along = (goal for goal in quick if goal.board is AS_DRAWN)
        self._watched = list(dict.fromkeys([*self._watched, *goals, *along]))

    def _give_up(self, nearest: Values) -> None:
        """The checks that nothing mends; or else the one that is furthest off in the compromise."""
        now, before = self._margins(nearest, self._watched), self._margins({}, self._watched)
        failing = sorted((goal for goal in self._watched if before[goal] < 0), key=now.__getitem__)
        missed = [goal for goal in failing if now[goal] < 0] or failing
        alone = {goal: self._searched([goal], _MOST_FOR_ONE_LIMIT) for goal in missed}
        hopeless = [goal for goal, (_, passes) in alone.items() if not passes]
        for goal in hopeless or missed[:1]:
            values, passes = alone[goal]
            rivals = self._rivals(goal, values, now) if passes else ()
            figure = self._trials.figures(values, [goal.name], goal.board)[goal.name]
            best = None if figure is None else number_or_none(figure)
            self.obstacles.append(Obstacle(goal.name, rivals, best, values))
            # It may stay as it is, and get no worse.
            self._replace(goal, replace(goal, credit=goal.credit + _SLIGHT - before[goal]))

    def _rivals(
        self, goal: Goal, alone: Values, compromise: Mapping[Goal, float]
    ) -> tuple[str, ...]:
        """Those that fail once it is met: at best, the ones that also bind in the compromise."""
        others = [each for each in self._watched if each != goal]
        broken = [each for each, margin in self._margins(alone, others).items() if margin < 0]
        binding = [each for each in others if compromise[each] < _SLIGHT / 2]
        rivals = [each for each in broken if each in binding] or binding or broken
        return tuple(dict.fromkeys(each.name for each in rivals))

    def _replace(self, goal: Goal, by: Goal) -> None:
        self.goals[self.goals.index(goal)] = by
        self._watched = [*(each for each in self._watched if each != goal), by]

    def _margins(self, values: Values, goals: Sequence[Goal]) -> dict[Goal, float]:
        return dict(zip(goals, map(min, self._trials.margins(values, goals)), strict=True))

    def _side_effects(self, values: Values) -> float:
        """How far its character has moved."""
        now, before = (self._trials.figures(each, CHARACTER) for each in (values, {}))
        return sum(_WEIGHTS.get(name, 1.0) * change(before[name], now[name]) for name in CHARACTER)
