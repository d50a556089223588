"""For each limit, the board within the tolerances that comes nearest to it or furthest past it."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from biohil.analog.bench.procedure import Unsolved
from biohil.analog.variation import Variation
from biohil.core.checks import Check, Undefined, number_or_none
from biohil.core.errors import InputError, ToolError
from biohil.core.signals import Floats, StartProgress
from biohil.hil.results.tolerance import WorstCase
from biohil.hil.runs.tolerance.builder import Builder
from biohil.hil.runs.tolerance.draws import Draw, Item, Over, Result, Wanted
from biohil.hil.runs.tolerance.search import Climb, Plane

# Of the rise that the sensitivities foretell: how well they must foretell each board to be trusted.
_AMONG_DRAWS, _AT_THE_CORNER = 0.05, 0.15
_LEAST_DRAWS, _OWN_SEED = 30, 0
_NEAR = 0.5  # of the nominal margin
_ROUNDING, _LARGE_LIMIT = 1e-6, 10.0
_MOST_NAMED = 5
_WORTH_NAMING = 0.1  # of the largest effect

Tried = tuple[Floats, Draw]


@dataclass(frozen=True)
class _Bound:
    """One end of a check's limits."""

    nominal: Check
    sign: int  # 1 for its maximum

    def check(self, draw: Draw) -> Check | None:
        """None where the limit does not apply to this board."""
        if not draw.engine:
            return replace(self.nominal, value=Undefined(draw.checks[0].why))
        own = (c for c in (*draw.checks, *draw.uncounted) if c.metric == self.nominal.metric)
        return max(own, key=self.badness_of, default=None)

    def badness(self, draw: Draw) -> float:
        return -math.inf if (check := self.check(draw)) is None else self.badness_of(check)

    def badness_of(self, check: Check) -> float:
        """No board is worse than one without a figure."""
        return math.inf if (value := number_or_none(check.value)) is None else self.sign * value


@dataclass(frozen=True)
class WorstCases:
    variation: Variation
    builder: Builder
    over: Over
    start: StartProgress

    def of(self, checks: Sequence[Check], drawn: Sequence[Tried]) -> list[WorstCase]:
        """`drawn` are the Monte Carlo's boards, which show where the sensitivities mislead."""
        run = partial(self._at, wanted={check.metric for check in checks})

        def tried(label: str, points: Iterable[Floats]) -> list[Tried]:
            listed = list(points)
            return list(zip(listed, self._each(label, run, listed), strict=True))

        if (lacking := _LEAST_DRAWS - len(drawn)) > 0:
            drawn = [*drawn, *tried("more boards", self.variation.draw(lacking, _OWN_SEED))]
        sides = len(self.variation.names)
        nudged = tried("sensitivities", [np.zeros(sides), *np.eye(sides)])
        bounds = list(_bounds(checks, [draw for _, draw in (*nudged, *drawn)]))
        planes = [_plane([bound.badness(draw) for _, draw in nudged]) for bound in bounds]
        corners = tried("corners", {p.corner.tobytes(): p.corner for p in planes}.values())
        worst = partial(self._worst, drawn=drawn, others=[*nudged, *corners])
        cases = self._each("worst cases", worst, list(zip(bounds, planes, strict=True)))
        near = [n for n, case in enumerate(cases) if 0 <= _margin_left(case) < _NEAR]
        if near and self.builder.quick:
            nearest = min(near, key=lambda n: _margin_left(cases[n]))
            cases[nearest] = self._checked(bounds[nearest], cases[nearest])
        return cases

    def _checked(self, bound: _Bound, case: WorstCase) -> WorstCase:
        """With the worse of its figures from fast alone, and from fast beside ngspice."""
        again = bound.check(_run(self.builder.checked, case.parts, None)) or case.check
        value = max(case.check, again, key=bound.badness_of).value
        return replace(case, check=replace(case.check, value=value))

    def _each(self, label: str, task: Callable[[Item], Result], items: list[Item]) -> list[Result]:
        progress, results = self.start(label, len(items)), []
        for result in self.over(task, items):
            results.append(result)
            progress(1)
        return results

    def _at(self, point: Floats, wanted: Wanted) -> Draw:
        return _run(self.builder, self.variation.board(point), wanted)

    def _worst(
        self, task: tuple[_Bound, Plane], drawn: Sequence[Tried], others: Sequence[Tried]
    ) -> WorstCase:
        bound, plane = task
        # Among equals, the plainest board: the middle, and then the limit's own corner.
        corner = next(each for each in others if (each[0] == plane.corner).all())
        tried = [others[0], corner, *others, *drawn]
        known = {point.tobytes(): draw for point, draw in tried}

        def draw_at(point: Floats) -> Draw:
            if (key := point.tobytes()) not in known:
                known[key] = self._at(point, [bound.nominal.metric])
            return known[key]

        points = np.array([point for point, _ in tried])
        heights = np.array([bound.badness(draw) for _, draw in tried])
        worst, finite = points[heights.argmax()], heights[np.isfinite(heights)]
        if heights.max() == math.inf or _is_flat(finite, bound.nominal):
            is_one_side = heights.max() == math.inf and np.count_nonzero(worst) == 1
            return self._described(bound, worst, draw_at(worst), abs(worst) * is_one_side, False)
        spread = float(finite.max() - np.median(finite)) or float(np.ptp(finite))
        climb = Climb(lambda p: bound.badness(draw_at(p)), plane, spread, self.variation.choices)
        miss = _trusted_to(plane, points, heights, len(drawn))
        if miss is None:
            worst = climb.highest([worst, points[-len(drawn) :][heights[-len(drawn) :].argmax()]])
        else:
            worst = climb.from_the_corner(miss)
        return self._described(bound, worst, draw_at(worst), climb.effects, searched=miss is None)

    def _described(
        self, bound: _Bound, point: Floats, draw: Draw, effects: Floats, searched: bool
    ) -> WorstCase:
        both = bound.check(draw) or bound.nominal
        ends = (None, both.max) if bound.sign > 0 else (both.min, None)
        check = Check(both.metric, both.value, *ends)
        is_set = (point != 0) | [side in self.variation.choices for side in range(len(point))]
        ranked = np.argsort(-effects, kind="stable")[:_MOST_NAMED].tolist()
        named = [n for n in ranked if is_set[n] and effects[n] > _WORTH_NAMING * effects.max()]
        return WorstCase(
            check,
            number_or_none(bound.nominal.value),
            "search" if searched else "sensitivities",
            [self.variation.setting(side, point) for side in named],
            self.variation.board(point),
        )


def _run(builder: Builder, board: Mapping[str, float], wanted: Wanted) -> Draw:
    """A corner that the engine refuses is unknown, which must not cost the study its verdict."""
    try:
        return builder.run(board, wanted)
    except (InputError, ToolError) as error:
        return Draw({}, [Check("solved", Unsolved(str(error)), min=1)], "")


def _bounds(checks: Sequence[Check], draws: Sequence[Draw]) -> Iterator[_Bound]:
    """Some checks, such as a target's, are made on the nominal circuit alone."""
    made = {check.metric for draw in draws for check in (*draw.checks, *draw.uncounted)}
    for check in checks:
        if check.metric in made or not any(draw.engine for draw in draws):
            ends = (-1, check.min), (1, check.max)
            yield from (_Bound(check, sign) for sign, end in ends if end is not None)


def _margin_left(case: WorstCase) -> float:
    """As a share of the nominal circuit's."""
    left, nominal = case.check.margin, replace(case.check, value=case.nominal or 0.0).margin
    return left / abs(nominal) if left is not None and nominal else math.inf


def _is_flat(heights: Floats, check: Check) -> bool:
    """It moves by no more than rounding does, beside its size or its limit."""
    limit = min(abs(end) for end in (check.min, check.max) if end is not None)
    return bool(np.ptp(heights) <= _ROUNDING * max(abs(heights).max(), min(limit, _LARGE_LIMIT)))


def _plane(heights: Sequence[float]) -> Plane:
    middle, *ends = heights
    return Plane(middle, np.array([e - middle if math.isfinite(e - middle) else 0.0 for e in ends]))


def _trusted_to(plane: Plane, points: Floats, heights: Floats, drawn: int) -> float | None:
    """The most by which the sensitivities miss a board, unless they miss by too much to be trusted.

    The second point is their own corner, and the last ones were drawn by chance.
    """
    misses, rise = abs(plane.at(points) - heights), abs(plane.slopes).sum()
    is_close = (
        misses[-drawn:].max() <= _AMONG_DRAWS * rise and misses.max() <= _AT_THE_CORNER * rise
    )
    return float(misses.max()) if is_close and heights[1] == heights.max() else None
