"""The highest point of a function on a box whose sides run from -1 to 1.

Slopes at the middle lead to the right corner only if the function is nearly flat-sided. A null, a
peak, or the worst of several figures needs a climb, one side at a time, from several starts.
"""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from biohil.core.signals import Floats

_IDLE = 2e-4  # of the function's spread: a change that is not worth a step
_MATTERS = 0.03
_DOUBT = 2.0
_INWARD = 0.05
_MOST_SWEEPS = 4
_MOST_IDLE_SINGLY = 2
_LINE_TOLERANCE = 0.004

Choices = Mapping[int, Sequence[float]]  # for a side that has only a few places


@dataclass(frozen=True)
class Plane:
    """The function's value in the middle, and its rise to the far end of each side."""

    middle: float
    slopes: Floats

    @property
    def corner(self) -> Floats:
        """Rounding moves no side."""
        return np.sign(self.slopes) * (abs(self.slopes) > 1e-9 * abs(self.middle))

    def at(self, points: Floats) -> Floats:
        return self.middle + points @ self.slopes


class Climb:
    def __init__(
        self, height: Callable[[Floats], float], plane: Plane, spread: float, choices: Choices
    ) -> None:
        """`height` remembers its answers, and infinity ends a climb. `spread` is how it varies."""
        self.at, self._plane, self._spread, self._choices = height, plane, spread, choices
        self.effects = np.nan_to_num(abs(plane.slopes))  # of each side, where it last moved
        self._climbed: set[bytes] = set()
        self._effects_at: dict[bytes, Floats] = {}  # by summit: another has other effects
        self._point = plane.corner

    def from_the_corner(self, miss: float) -> Floats:
        """Where the plane is good to `miss`, only a side that does less than that is in doubt."""
        self._sweep(np.flatnonzero(self.effects <= _DOUBT * miss).tolist())
        return self._point

    def highest(self, starts: Sequence[Floats]) -> Floats:
        """A null has a second summit opposite the first."""
        best = max(map(self._from, starts), key=self.at)
        if self.at(best) < math.inf and self.at(-best) > self._plane.middle:
            best = max(best, self._from(-best), key=self.at)
        self._point, self.effects = best, self._effects_at.get(best.tobytes(), self.effects)
        self._leave_the_corner()
        return self._point

    def _from(self, start: Floats) -> Floats:
        self._point = max(start, np.sign(start), key=self.at)
        for _ in range(_MOST_SWEEPS):
            before = self.at(self._point)
            if before == math.inf or (key := self._point.tobytes()) in self._climbed:
                break
            self._climbed.add(key)
            self._sweep(range(len(start)))
            if self.at(self._point) - before <= _IDLE * self._spread:
                break
        self._effects_at.setdefault(self._point.tobytes(), self.effects.copy())
        return self._point

    def _sweep(self, sides: Iterable[int]) -> None:
        order = sorted(sides, key=lambda side: -self.effects[side])
        idle = [side for side in order if self.effects[side] <= _IDLE * self._spread]
        for side in (side for side in order if side not in idle):
            self._move(side)
        self._wake(idle)

    def _move(self, side: int) -> None:
        here, start = self.at(self._point), self._point
        heights = [self._try(side, place) for place in self._choices.get(side, (-1.0, 1.0))]
        changes = (abs(h - here) for h in heights if math.isfinite(h - here))
        self.effects[side] = max(changes, default=0.0) / (1 + abs(start[side]))

    def _wake(self, sides: list[int]) -> None:
        """Sides that did nothing may matter here. Halving finds those few in few trials."""
        if len(sides) <= _MOST_IDLE_SINGLY:
            for side in sides:
                self._move(side)
            return
        # Unequal steps, so that two matched parts do not cancel.
        steps = np.linspace(1, 0.6, len(sides)) * np.resize([1, -1], len(sides))
        here, now = self.at(self._point), self._point[sides]
        for sign in (1, -1)[: 1 + (abs(now) < 1).any()]:
            moved = self._point.copy()
            moved[sides] = np.where(abs(now) == 1, -now * abs(steps), sign * steps)
            if abs(self.at(moved) - here) > _IDLE * self._spread:
                self._wake(sides[: len(sides) // 2])
                self._wake(sides[len(sides) // 2 :])
                return

    def _leave_the_corner(self) -> None:
        """Along any side on which the summit lies between the ends."""
        for _ in range(_MOST_SWEEPS):
            if (before := self.at(self._point)) == math.inf:
                return
            for side in np.flatnonzero(self.effects > _MATTERS * self._spread).tolist():
                if side not in self._choices:
                    self._along(side)
            if self.at(self._point) - before <= _IDLE * self._spread:
                return

    def _along(self, side: int) -> None:
        here, place = self.at(self._point), self._point[side]
        if abs(place) == 1 and self._try(side, place * (1 - _INWARD)) <= here:
            return
        from scipy.optimize import minimize_scalar

        minimize_scalar(
            lambda place: -float(np.nan_to_num(self._try(side, place), posinf=1e30, neginf=-1e30)),
            bounds=(-1, 1),
            method="bounded",
            options={"xatol": _LINE_TOLERANCE},
        )

    def _try(self, side: int, place: float) -> float:
        """It stays there if that is higher."""
        moved = self._point.copy()
        moved[side] = place
        if self.at(moved) > self.at(self._point):
            self._point = moved
        return self.at(moved)
