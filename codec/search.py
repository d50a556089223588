"""Finding the setting of a knob at which a measured value just meets a goal.

Both CR and distortion rise with a step, close to a power law, so the secant method on logarithms
needs few trials. They do not rise strictly: only a setting that was tried counts as safe.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from biohil.codec.protocol import Knob

PROMISED = 0.02  # if no safe value is this near the goal, the settings around a jump are tried too

_USUAL_SLOPE = 0.8
_FLATTEST_SLOPE = 0.1  # a plateau would otherwise send the secant to an end of the knob
_SECANT_TRIALS = 6  # after these, every other trial halves the bracket, which bounds their number
_NARROWEST = 1.0002  # the ratio of two settings that are not worth telling apart
_NARROWEST_IF_WHOLE = 1.01
_NEIGHBOURS = 40  # on each side of a jump
_NEIGHBOUR_SPACING = 0.002


@dataclass(frozen=True)
class Goal:
    value: float
    floor: bool = False  # else a ceiling
    whole: bool = False  # values are whole numbers, so many settings give the goal exactly
    close: float = 0.002  # a safe value this near the goal, as a share of it, ends the search
    slack: float = 0  # as does a first guess this near

    def met_by(self, value: float) -> bool:
        return value >= self.value if self.floor else value <= self.value

    def within(self, share: float, value: float) -> bool:
        return self.met_by(value) and abs(value - self.value) <= share * self.value

    @property
    def aim(self) -> float:
        return self.value * (1 + self.close / 2 if self.floor else 1 - self.close / 2)


def search(knob: Knob, goal: Goal, guess: float, trial: Callable[[int], float]) -> int:
    """The safe setting nearest the goal; with none, the end of the knob that comes nearest."""
    if knob.finest > knob.coarsest:  # as a "quality" from 100 down to 1: search its mirror image
        mirror, mirrored = knob.finest + knob.coarsest, Knob(knob.name, knob.coarsest, knob.finest)
        return mirror - search(mirrored, goal, mirror / 2, lambda setting: trial(mirror - setting))

    tried: dict[int, float] = {}
    below, above = knob.finest - 1, knob.coarsest + 1  # the bracket; these two cannot be tried
    narrowest = _NARROWEST_IF_WHOLE if goal.whole else _NARROWEST
    while above - below > 1 and above > below * narrowest:
        setting = round(min(max(guess, below + 1), above - 1))
        tried[setting] = value = trial(setting)
        if not goal.whole and goal.within(max(goal.close, goal.slack * (len(tried) == 1)), value):
            return setting
        if goal.met_by(value) == goal.floor:
            above = setting
        else:
            below = setting
        guess = _next_guess(tried, goal, below, above)

    if below in tried and above in tried and not goal.whole:
        for setting in _neighbours(knob, below):
            if any(goal.within(PROMISED, value) for value in tried.values()):
                break
            if setting not in tried:
                tried[setting] = trial(setting)
    return _nearest(knob, goal, tried)


def _next_guess(tried: dict[int, float], goal: Goal, below: int, above: int) -> float:
    bracketed = below in tried and above in tried
    middle = math.sqrt(max(below, 1) * above)
    setting, value = list(tried.items())[-1]
    if goal.whole or not (0 < value < math.inf and goal.value > 0):
        leap = 2 ** len(tried)
        return middle if bracketed else setting * leap if setting == below else setting / leap
    if len(tried) >= _SECANT_TRIALS and len(tried) % 2 == 0:
        return middle
    guess = setting * math.exp(min(math.log(goal.aim / value) / _slope(tried), 50))
    return middle if bracketed and not below < guess < above else guess


def _slope(tried: dict[int, float]) -> float:
    """Between the last two trials, on logarithms."""
    points = [(setting, value) for setting, value in tried.items() if 0 < value < math.inf]
    if len(points) < 2:
        return _USUAL_SLOPE
    (earlier, before), (later, after) = points[-2:]
    return max(math.log(after / before) / math.log1p(later / earlier - 1), _FLATTEST_SLOPE)


def _neighbours(knob: Knob, jump: int) -> Iterator[int]:
    spacing = max(round(jump * _NEIGHBOUR_SPACING), 1)
    for distance in range(spacing, (_NEIGHBOURS + 1) * spacing, spacing):
        for setting in (jump - distance, jump + distance):
            if knob.finest <= setting <= knob.coarsest:
                yield setting


def _nearest(knob: Knob, goal: Goal, tried: dict[int, float]) -> int:
    safe = [setting for setting, value in tried.items() if goal.met_by(value)]
    if not safe:
        return knob.coarsest if goal.floor else knob.finest
    if goal.floor:
        return min(safe, key=lambda setting: (tried[setting], setting))
    return max(safe, key=lambda setting: (0 if goal.whole else tried[setting], setting))
