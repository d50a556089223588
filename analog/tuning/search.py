"""The fewest parts to change, and the values on sale that leave the widest margins.

A point holds the logarithm of each variable's factor. The set of variables that may move grows by
one at a time. The sensitivities say which to try next; a trust region around SciPy's least squares
fits the set; and the values on sale near that fit are ranked by the same straight lines, and tried.
"""

import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import least_squares

from biohil.analog.tuning.margins import AMPLE, NO_VALUE
from biohil.analog.tuning.planes import Plane, lowest_of
from biohil.analog.tuning.series import is_in
from biohil.analog.tuning.variables import USUAL_RANGES, Values, Variable
from biohil.core.signals import Floats

Free = tuple[int, ...]  # the variables that may move
# With the margins of a point nearby, it may copy those that are ample there and slow to measure.
MarginsOf = Callable[[Values, Floats | None], Floats]

MOST_VARIABLES = 8

_SAFE = 0.01  # the margin that a fit aims for before it widens any
_MISSING, _WIDENING, _UNUSUAL, _MISMATCH = 5.0, 0.1, 0.02, 0.06  # weights of residuals
_MOVING, _UNMATCHED, _RARE_CAPACITOR, _SIDE_EFFECT = 2e-4, 6e-4, 4e-5, 5e-4  # costs
_NUDGE = 0.04
_FIRST_RADIUS, _LEAST_RADIUS, _MOST_STEPS = 2.5, 0.01, 10
_MOST_EARLIER = 2  # planes
_TRIED = (4, 2)  # how many variables are tried with the best set so far, and with the next
_SCANNED = np.log([1.5, 3, 10, 100])
_MOST_RANKED, _MOST_BOUGHT = 20_000, 4
_WORTHWHILE, _GOOD_PROGRESS = 0.95, 0.5  # of the cost before


@dataclass(frozen=True, eq=False)
class Choice:
    free: Free
    point: Floats
    margins: Floats
    cost: float
    is_on_sale: bool = False

    @property
    def passes(self) -> bool:
        return bool((self.margins >= 0).all())


class Search:
    def __init__(
        self,
        variables: Sequence[Variable],
        on_sale: Sequence[Floats],
        margins_of: MarginsOf,
        side_effects_of: Callable[[Values], float] = lambda _: 0.0,
    ) -> None:
        """`on_sale` has each variable's values. A side effect of 1 is a figure changed e-fold."""
        self._variables, self._margins_of = variables, margins_of
        self._side_effects_of = side_effects_of
        self._drawn = np.array([v.value for v in variables])
        self._on_sale = [
            np.log(values / v.value) for v, values in zip(variables, on_sale, strict=True)
        ]
        self._low, self._high = self._logs([(v.low, v.high) for v in variables])
        usual_low, usual_high = self._logs([USUAL_RANGES[v.kind] for v in variables])
        self._usual = np.minimum(usual_low, 0), np.maximum(usual_high, 0)
        self._counterparts = np.log([(v.counterpart_value or np.nan) / v.value for v in variables])
        self.lacks_finer_values = False  # a fit passed, and nothing on sale near it did

    def values(self, choice: Choice) -> dict[str, float]:
        return self._values(choice.point)

    def fewest(self, most: int = MOST_VARIABLES, hint: Values | None = None) -> Choice:
        """One that passes, or else the nearest. `hint` nearly passes, and is tried first."""
        start = self._tried((), np.zeros(len(self._variables)), is_on_sale=True)
        if start.passes:
            return start
        if hint and (again := self._settled(self._from(hint))).passes:
            return self._pruned(again)
        nearest, best = start, [start]
        for _ in range(min(most, len(self._variables))):
            grown = self._grown(best)
            if passing := [choice for choice in grown if choice.passes]:
                return self._pruned(min(passing, key=self._preference))
            if not grown or grown[0].cost > _WORTHWHILE * nearest.cost:
                break
            better = (choice for choice in grown if choice.cost < nearest.cost)
            best = sorted(better, key=lambda choice: choice.cost * self._count(choice.free))
            nearest = grown[0]
        return nearest

    def _grown(self, best: Sequence[Choice]) -> list[Choice]:
        """Sets with one more variable, the best first."""
        grown: list[Choice] = []
        self._grow(grown, best[0], self._rematched(best[0]), _TRIED[0])
        for choice, count in zip(best, _TRIED, strict=False):
            if choice is best[0] or not any(each.passes for each in grown):
                self._grow(grown, choice, self._predicted(choice), count)
        enough = _GOOD_PROGRESS * best[0].cost
        if not any(each.passes or each.is_on_sale or each.cost < enough for each in grown):
            self._grow(grown, best[0], self._scanned(best[0]), _TRIED[0])
        by_set = {frozenset(each.free): each for each in sorted(grown, key=_merit, reverse=True)}
        return sorted(by_set.values(), key=_merit)

    def _grow(
        self, grown: list[Choice], parent: Choice, starts: Iterator[Choice], count: int
    ) -> None:
        """Once one passes, only a set that might pass with as few parts is worth a fit."""

        def fewest() -> float:
            return min((self._count(each.free) for each in grown if each.passes), default=np.inf)

        hopeful = (start for start in starts if self._count(start.free) < fewest() + start.passes)
        for tried, start in enumerate(itertools.islice(hopeful, 2 * count)):
            if tried >= count and not self._count(start.free) < fewest() < np.inf:
                continue  # more tries go only to single parts that could replace a matched set
            leapt = self._tried(start.free, start.point)
            stayed = self._choice(start.free, parent.point, parent.margins)
            grown.append(self._settled(min(leapt, stayed, key=_merit)))

    def _predicted(self, choice: Choice) -> Iterator[Choice]:
        """What the sensitivities expect of each further variable, the best first."""
        slopes = self._slopes(choice, tuple(range(len(self._variables))))
        moving = np.flatnonzero(abs(slopes[choice.margins < AMPLE]).max(axis=0) > 1e-4).tolist()
        expected = []
        for free in ((*choice.free, n) for n in moving if n not in choice.free):
            plane = Plane(choice.point[list(free)], choice.margins, slopes[:, free])
            expected.append(self._expected(replace(choice, free=free), [plane], _FIRST_RADIUS))
        return iter(sorted(expected, key=_merit))

    def _rematched(self, choice: Choice) -> Iterator[Choice]:
        """A null is too sharp for a slope to find, so each part is tried at its counterpart's."""
        for n, variable in enumerate(self._variables):
            if variable.counterpart_value and n not in choice.free:
                matched = self._moved(
                    choice, n, np.log(variable.counterpart_value / variable.value)
                )
                if matched.cost < choice.cost:
                    yield matched

    def _scanned(self, choice: Choice) -> Iterator[Choice]:
        """Where a stage is saturated, or a figure has no value, only a long step shows anything."""
        found = []
        for n in (n for n in range(len(self._variables)) if n not in choice.free):
            steps = np.unique(np.clip([*_SCANNED, *-_SCANNED], self._low[n], self._high[n]))
            found.append(min((self._moved(choice, n, step) for step in steps), key=_merit))
        return (each for each in sorted(found, key=_merit) if each.cost < _WORTHWHILE * choice.cost)

    def _settled(self, start: Choice) -> Choice:
        """Fitted and, if it can pass, on sale."""
        fitted = self._fitted(start)
        if not fitted.passes:
            return fitted
        bought = self._bought(fitted)
        self.lacks_finer_values |= not bought.passes
        return bought

    def _fitted(self, choice: Choice) -> Choice:
        radius, planes = _FIRST_RADIUS, [self._plane(choice)]
        for _ in range(_MOST_STEPS):
            expected = self._expected(choice, planes, radius)
            would_pass = expected.passes and not choice.passes
            if not (would_pass or expected.cost < _WORTHWHILE * choice.cost):
                break
            tried = self._tried(choice.free, expected.point)
            if tried.cost < choice.cost:
                choice, radius = tried, min(2 * radius, _FIRST_RADIUS)
                planes = [self._plane(choice), *planes[:_MOST_EARLIER]]
            elif (radius := abs(tried.point - choice.point).max() / 3) < _LEAST_RADIUS:
                break
            elif not choice.passes:
                planes = [planes[0], self._plane(tried), *planes[1:_MOST_EARLIER]]
        return choice

    def _expected(self, choice: Choice, planes: Sequence[Plane], radius: float) -> Choice:
        """The best point within the radius, if the margins were straight lines."""
        free, here = choice.free, choice.point[list(choice.free)]
        low = np.maximum(self._low[list(free)] - here, -radius)
        high = np.minimum(self._high[list(free)] - here, radius)
        margins_at = lowest_of(planes)

        def residuals(step: Floats) -> Floats:
            return self._residuals(margins_at(step), here + step, free)

        bounds = np.minimum(low, 0) - 1e-9, np.maximum(high, 0) + 1e-9
        found = least_squares(
            residuals, np.zeros(len(free)), bounds=bounds, method="dogbox", ftol=1e-4, max_nfev=30
        )
        point = choice.point.copy()
        point[list(free)] += found.x
        return self._choice(free, point, margins_at(found.x))

    def _plane(self, choice: Choice) -> Plane:
        slopes = self._slopes(choice, choice.free)
        return Plane(choice.point[list(choice.free)], choice.margins, slopes)

    def _bought(self, fitted: Choice) -> Choice:
        """Every combination of nearby values on sale is ranked, and the best few are tried."""
        free, here = fitted.free, fitted.point[list(fitted.free)]
        count = min(max(int(_MOST_RANKED ** (1 / len(free))), 2), 25)
        offers = [self._nearest(n, fitted.point[n], count) for n in free]
        points = np.stack(np.meshgrid(*offers), axis=-1).reshape(-1, len(free))
        margins = fitted.margins + (points - here) @ self._slopes(fitted, free).T
        costs = np.square(self._residuals(margins, points, free)).sum(axis=-1)
        dislikes = (
            [self._dislike(n, x) for x in each] for n, each in zip(free, offers, strict=True)
        )
        costs += np.sum(np.meshgrid(*dislikes), axis=0).reshape(-1)
        distances = abs(points - here).max(axis=-1)
        ranked = np.argsort(costs + np.square(_SAFE * distances))  # far off, a line is unsure
        tried = []
        for row in dict.fromkeys([*ranked[:_MOST_BOUGHT], distances.argmin()]):
            point = np.zeros_like(fitted.point)
            point[list(free)] = points[row]
            tried.append(self._tried(free, point, is_on_sale=True))
        return min(tried, key=_merit)

    def _nearest(self, n: int, x: float, count: int) -> Floats:
        offers = np.union1d(self._on_sale[n], [0.0])
        return offers[np.argsort(abs(offers - x))[:count]]

    def _pruned(self, choice: Choice) -> Choice:
        """A variable that was taken early may not be needed beside those that came later."""
        free = tuple(n for n in choice.free if abs(choice.point[n]) > 1e-6)
        fewer = []
        for n in free if len(free) > 1 else ():
            point = choice.point.copy()
            point[n] = 0
            fewer.append(self._settled(self._tried(tuple(m for m in free if m != n), point)))
        passing = [each for each in fewer if each.passes]
        return self._pruned(min(passing, key=self._preference)) if passing else choice

    def _count(self, free: Free) -> int:
        return sum(len(self._variables[n].parts) for n in free)

    def _preference(self, choice: Choice) -> tuple[int, float]:
        values = self.values(choice)
        return len(values), choice.cost + _SIDE_EFFECT * self._side_effects_of(values)

    def _slopes(self, choice: Choice, free: Free) -> Floats:
        """Margins x variables. A figure that is lost on one side says nothing of its slope."""
        columns = []
        for n in free:
            nudged = self._moved(choice, n, choice.point[n] + _NUDGE).margins
            is_known = np.minimum(nudged, choice.margins) > NO_VALUE
            columns.append(np.where(is_known, (nudged - choice.margins) / _NUDGE, 0.0))
        return np.column_stack(columns)

    def _from(self, values: Values) -> Choice:
        point = np.log([values.get(v.parts[0], v.value) / v.value for v in self._variables])
        return self._tried(tuple(np.flatnonzero(point).tolist()), point)

    def _moved(self, choice: Choice, n: int, to: float) -> Choice:
        point = choice.point.copy()
        point[n] = to
        margins = self._margins_of(self._values(point), choice.margins)
        return self._choice(tuple(dict.fromkeys((*choice.free, n))), point, margins)

    def _tried(self, free: Free, point: Floats, is_on_sale: bool = False) -> Choice:
        return self._choice(free, point, self._margins_of(self._values(point), None), is_on_sale)

    def _choice(
        self, free: Free, point: Floats, margins: Floats, is_on_sale: bool = False
    ) -> Choice:
        cost = float(np.square(self._residuals(margins, point[list(free)], free)).sum())
        cost += sum(self._dislike(n, point[n]) for n in free) if is_on_sale else 0.0
        return Choice(free, point, margins, cost, is_on_sale)

    def _residuals(self, margins: Floats, xs: Floats, free: Free) -> Floats:
        """Along the last axis. A limit that is missed by far must not drown the others."""
        low, high = (ends[list(free)] for ends in self._usual)
        terms = [
            _MISSING * np.arcsinh(np.maximum(_SAFE - margins, 0)),
            _WIDENING * (AMPLE - np.clip(margins, -AMPLE, AMPLE)),
            xs * np.sqrt(_MOVING / np.hypot(xs, _NUDGE)),  # so a margin is left where it flattens
            _MISMATCH * np.nan_to_num(np.tanh(xs - self._counterparts[list(free)])),
            _UNUSUAL * (xs - np.clip(xs, low, high)),
        ]
        return np.concatenate(terms, axis=-1)

    def _dislike(self, n: int, x: float) -> float:
        """Of a value on sale: it differs from its counterpart's, or is a capacitor that is rare."""
        variable, value = self._variables[n], self._drawn[n] * np.exp(x)
        rarity = sum(not is_in(name, value) for name in ("E6", "E12", "E24"))
        cost = _RARE_CAPACITOR * rarity * (variable.kind == "C")
        is_matched = abs(value / (variable.counterpart_value or np.inf) - 1) < 1e-3
        return cost + _UNMATCHED * (not is_matched) if abs(x) > 1e-6 else 0.0

    def _values(self, point: Floats) -> dict[str, float]:
        values: dict[str, float] = {}
        for n in np.flatnonzero(point).tolist():
            values |= self._variables[n].at(float(f"{self._drawn[n] * np.exp(point[n]):.6g}"))
        return values

    def _logs(self, ranges: Sequence[tuple[float, float]]) -> Floats:
        return np.asarray(np.log(np.reshape(ranges, (-1, 2)).T / self._drawn))


def _merit(choice: Choice) -> tuple[bool, float]:
    return not choice.passes, choice.cost
