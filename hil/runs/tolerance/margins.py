"""How near the boards of a study come to each limit."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from biohil.core.checks import Check
from biohil.hil.results.tolerance import LimitMargin
from biohil.hil.runs.tolerance.draws import Draw

_STEADY = 1e-9  # of a figure's size: a spread below this is rounding


def margins_of(nominal: Sequence[Check], draws: Sequence[Draw]) -> list[LimitMargin]:
    """The nearest first: by the boards that fail, and then by standard deviations."""
    by_name: dict[str, list[Check]] = {}
    for check in (check for draw in draws for check in draw.checks):
        by_name.setdefault(check.metric, []).append(check)
    found = [_margin(check, by_name[check.metric]) for check in nominal if check.metric in by_name]
    return sorted(found, key=lambda each: (-each.failures, _or_infinite(each.deviations)))


def _margin(nominal: Check, boards: Sequence[Check]) -> LimitMargin:
    worst = min(boards, key=lambda check: -math.inf if check.margin is None else check.margin)
    values = np.array([check.value for check in boards if check.margin is not None], float)
    deviations = None
    if len(values) > 1 and np.ptp(values) > _STEADY * abs(values).max():
        margin = replace(nominal, value=float(values.mean())).margin or 0.0
        deviations = margin / float(values.std(ddof=1))
    failures = sum(not check.passed for check in boards)
    return LimitMargin(nominal, worst.value, values.tolist(), failures, deviations)


def _or_infinite(deviations: float | None) -> float:
    return math.inf if deviations is None else deviations
