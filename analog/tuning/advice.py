"""For a failed check: one part to move, and a value with which that check has been seen to pass."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress

import numpy as np

from biohil.analog.netlist.spelling import spelled
from biohil.analog.tuning.margins import AMPLE, NO_VALUE, change
from biohil.analog.tuning.series import is_in
from biohil.analog.tuning.trials import Effort, Goal, Trials
from biohil.analog.tuning.variables import Values, Variable
from biohil.core.checks import Advice, Check

_SERIES = {"R": ("E24", "E96"), "C": ("E12", "E24")}  # the second if the first is too coarse
_NUDGE, _LONGEST_STEP, _MOST_STEPS = 0.04, 2.5, 5  # in the logarithm of a value
_AIM, _LEAST_SLOPE, _AGREEMENT = 0.1, 0.02, 0.03  # in margins
_MOST_TRIED = 3
_MOST_EFFORT = 200  # for all of a bench's advice together, so that nobody waits for it


class _OutOfTimeError(Exception):
    pass


class Adviser:
    def __init__(
        self, trials: Trials, variables: Sequence[Variable], checks: Sequence[Check]
    ) -> None:
        self._trials, self._variables = trials, variables
        most = Effort.MEDIUM if trials.is_ours else Effort.SHORT  # ngspice is slow in time
        goals = {check: Goal(check.metric, trials.limits[check.metric]) for check in checks}
        self._goals = {check: goal for check, goal in goals.items() if trials.effort(goal) <= most}
        self._given: dict[Advice, Values] = {}

    def advice(self, blamed: Mapping[str, Collection[str]]) -> dict[str, Advice]:
        """By check. One piece of advice serves as many of them as it can."""
        failed = {
            c: g for c, g in self._goals.items() if isinstance(c.value, float) and not c.passed
        }
        failed = {check: goal for check, goal in failed.items() if self._agrees(check, goal)}
        levers = {goal: self._levers(goal, blamed.get(goal.name, ())) for goal in failed.values()}
        found: dict[Goal, list[Advice]] = {}
        with suppress(_OutOfTimeError):
            for check, goal in sorted(failed.items(), key=lambda each: len(levers[each[1]])):
                for advice in self._advices(goal, levers[goal] if check.value else []):
                    found.setdefault(goal, []).append(advice)
                    if _flaws(advice) == (False, 0):
                        break
        for goal in failed.values():
            if not any(advice.value for advice in found.setdefault(goal, [])):
                found[goal] += self._repeated(goal)
        return {goal.name: min(each, key=_flaws) for goal, each in found.items() if each}

    def _agrees(self, check: Check, goal: Goal) -> bool:
        """Whether the quick engine finds what the bench did, and so can be trusted near it."""
        return abs(self._trials.margin({}, goal) - min(goal.margins(check.value))) < _AGREEMENT

    def _levers(self, goal: Goal, blamed: Collection[str]) -> Sequence[Variable]:
        """Where an op-amp or the ADC is to blame, any part may be the one that overdrives it."""
        named = [each for each in self._variables if not set(each.parts).isdisjoint(blamed)]
        is_quick = self._trials.effort(goal) is Effort.SHORT
        return self._variables if not named and is_quick else named

    def _advices(self, goal: Goal, levers: Sequence[Variable]) -> Iterator[Advice]:
        yield from self._repeated(goal)
        yield from self._rematched(goal)
        for variable, slope in self._ranked(goal, levers)[:_MOST_TRIED]:
            if value := self._on_sale(goal, variable, slope):
                yield self._to(variable, value)
            elif levers is not self._variables:  # behind a saturated stage, a slope means little
                yield Advice(variable.parts, "raise" if slope > 0 else "lower")

    def _repeated(self, goal: Goal) -> Iterator[Advice]:
        given = list(self._given.items())[:_MOST_TRIED]
        return (advice for advice, values in given if self._trials.margin(values, goal) >= 0)

    def _rematched(self, goal: Goal) -> Iterator[Advice]:
        """A part at its counterpart's value, where that is on sale. The best comes first."""
        margins = {
            (variable, same): self._margin(variable.at(same), goal)
            for variable in self._variables
            if (same := variable.counterpart_value)
            and any(is_in(series, same) for series in _SERIES[variable.kind])
        }
        ranked = sorted(margins, key=margins.__getitem__, reverse=True)
        return (self._to(*each) for each in ranked if margins[each] >= 0)

    def _to(self, variable: Variable, value: float) -> Advice:
        direction, values = "raise" if value > variable.value else "lower", variable.at(value)
        advice = Advice(variable.parts, direction, spelled(value), self._breaks(values))
        self._given[advice] = values
        return advice

    def _ranked(self, goal: Goal, levers: Sequence[Variable]) -> list[tuple[Variable, float]]:
        """With the slope of each. Of those that are alike, one that keeps the gain comes first."""
        now, strengths = self._margin({}, goal), {}
        for variable in levers if now > NO_VALUE else ():
            nudged = variable.at(variable.value * math.exp(_NUDGE))
            slope = ((then := self._margin(nudged, goal)) - now) / _NUDGE
            if then > NO_VALUE and abs(slope) > _LEAST_SLOPE * min(-now, 1):
                gains = (self._trials.figures(each, ["gain"])["gain"] for each in ({}, nudged))
                moves_gain = change(*gains) > _NUDGE / 4
                strengths[variable, slope] = abs(slope) / len(variable.parts) / (1 + moves_gain)
        return sorted(strengths, key=strengths.__getitem__, reverse=True)

    def _on_sale(self, goal: Goal, variable: Variable, slope: float) -> float | None:
        if (wanted := self._solved(goal, variable, slope)) is None:
            return None
        for series in _SERIES[variable.kind]:
            on_sale = variable.on_sale([series])
            for value in on_sale[np.argsort(abs(np.log(on_sale / wanted)))[:2]].tolist():
                if self._margin(variable.at(value), goal) >= 0:
                    return float(value)
        return None

    def _solved(self, goal: Goal, variable: Variable, slope: float) -> float | None:
        """By secants, on the end of the limit that is missed."""
        start = self._margins({}, goal)
        end, value, margin, passing = int(np.argmin(start)), variable.value, min(start), None
        for _ in range(_MOST_STEPS):
            step = np.clip((_AIM - margin) / slope, -_LONGEST_STEP, _LONGEST_STEP)
            ahead = float(np.clip(value * math.exp(step), variable.low, variable.high))
            if math.isclose(ahead, value, rel_tol=1e-4):
                break
            both = self._margins(variable.at(ahead), goal)
            secant = (both[end] - margin) / math.log(ahead / value)
            passing = ahead if min(both) >= 0 else passing
            if 0 <= min(both) <= both[end] <= AMPLE or secant * slope <= 0:
                break
            value, margin, slope = ahead, both[end], secant
        return passing

    def _breaks(self, values: Values) -> tuple[str, ...]:
        passing = [goal for check, goal in self._goals.items() if check.passed]
        margins = zip(passing, self._trials.margins(values, passing), strict=True)
        return tuple(goal.name for goal, both in margins if min(both) < 0)

    def _margin(self, values: Values, goal: Goal) -> float:
        return min(self._margins(values, goal))

    def _margins(self, values: Values, goal: Goal) -> tuple[float, float]:
        if self._trials.spent > _MOST_EFFORT:
            raise _OutOfTimeError
        return self._trials.margins(values, [goal])[0]


def _flaws(advice: Advice) -> tuple[bool, int]:
    return advice.value is None, len(advice.breaks)
