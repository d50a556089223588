"""What a set of boards says about all boards."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from biohil.core.checks import Check
from biohil.core.signals import Floats

_Z_95 = 1.959964
_FALSE_ALARMS = 0.01  # the chance of naming, for one metric, any part that has no effect
_MOST_PARTS = 5


def yield_interval(passed: int, runs: int) -> tuple[float, float]:
    """Wilson's 95 % interval, in percent. Unlike the usual one it has a width at 0 and 100."""
    centre = (passed + _Z_95**2 / 2) / (runs + _Z_95**2)
    half = _Z_95 * math.sqrt(passed * (runs - passed) / runs + _Z_95**2 / 4) / (runs + _Z_95**2)
    return round(100 * max(centre - half, 0.0), 9), round(100 * min(centre + half, 1.0), 9)


def spread(values: Floats) -> dict[str, float]:
    """Of the boards on which the metric has a value."""
    known = values[~np.isnan(values)]
    points = np.percentile(known, [0, 5, 50, 95, 100]).tolist()
    named = dict(zip(("min", "p5", "median", "p95", "max"), points, strict=True))
    return named | {"mean": float(known.mean()), "std": float(known.std()), "boards": len(known)}


def influences(parts: Mapping[str, Floats], values: Floats) -> dict[str, float]:
    """The percentage of a metric's variance that each part explains, where that is beyond chance.

    Each part gets a parabola, since a notch or a bridge suffers from an error of either sign.
    Parts are taken one by one, the strongest first, so that it does not hide the next.
    """
    known = ~np.isnan(values)
    rest = values[known] - values[known].mean()
    total = rest @ rest
    shares: dict[str, float] = {}
    if len(rest) < 10 or np.ptp(rest) <= 1e-9 * abs(values[known]).max():
        return {}
    bases = {
        name: np.linalg.qr(np.vander((x[known] - x.mean()) / (x.std() or 1), 3, increasing=True))[0]
        for name, x in parts.items()
    }
    by_chance = 1 - (_FALSE_ALARMS / len(parts)) ** (2 / (len(rest) - 3))
    while bases and len(shares) < _MOST_PARTS:
        explained = {name: float(np.square(rest @ basis).sum()) for name, basis in bases.items()}
        name = max(explained, key=explained.__getitem__)
        if explained[name] <= max(by_chance * (rest @ rest), 0.01 * total):
            break
        shares[name], basis = 100 * explained[name] / float(total), bases.pop(name)
        rest = rest - basis @ (rest @ basis)
    return shares


def worst(boards: Sequence[Sequence[Check]], tie_break: Floats) -> int:
    """The board that fails most checks; among those, the one furthest toward any limit."""
    margins: dict[str, Floats] = {}
    for number, checks in enumerate(boards):
        for check in checks:
            column = margins.setdefault(check.metric, np.full(len(boards), np.nan))
            column[number] = np.nan if check.margin is None else check.margin
    nearness = np.full(len(boards), -np.inf)
    for column in margins.values():
        if not np.isnan(column).all() and (deviation := np.nanstd(column)) > 0:
            nearness = np.fmax(nearness, -column / deviation)
    failures = [sum(not check.passed for check in checks) for checks in boards]
    return int(np.lexsort(np.array([np.nan_to_num(tie_break), nearness, failures]))[-1])
