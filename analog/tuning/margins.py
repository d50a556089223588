"""How far a figure is within its limits, on one scale for all metrics."""

import math

from biohil.core.checks import Value, number_or_none
from biohil.core.metrics import Limit

AMPLE = 0.25  # a margin that is not worth widening
NO_VALUE = -100.0

_FAR = 3.0
_NEPER_DB = 20 / math.log(10)
_NEAR_ZERO = 0.01  # of a limit; below it a logarithm would run away


def margins(metric: str, limit: Limit, value: Value) -> tuple[float, float]:
    """Above its minimum and below its maximum: about the share of the limit, negative beyond it.

    Most figures go as a power of a part's value, so in logarithms they are nearly straight lines.
    The middle of a narrow window counts as ample.
    """
    if (number := number_or_none(value)) is None:
        return NO_VALUE * (limit.min is not None), NO_VALUE * (limit.max is not None)
    above = _FAR if limit.min is None else _beyond(metric, limit.min, number)
    below = _FAR if limit.max is None else -_beyond(metric, limit.max, number)
    scale = 1.0
    if limit.min is not None and limit.max is not None and limit.min < limit.max:
        scale = min(_beyond(metric, limit.min, limit.max) / (2 * AMPLE), 1.0)
    return max(above / scale, NO_VALUE), max(below / scale, NO_VALUE)


def _beyond(metric: str, limit: float, number: float) -> float:
    if metric.endswith("_db"):
        return (number - limit) / _NEPER_DB
    if limit <= 0 or metric.endswith(("_percent", "_v")):  # those can have either sign
        return (number - limit) / (abs(limit) or 1.0)
    share = number / limit
    return math.log(share) if share > _NEAR_ZERO else math.log(_NEAR_ZERO) + share - _NEAR_ZERO


def change(before: Value | None, now: Value | None) -> float:
    """How far a positive figure has moved: the logarithm of its factor, and at most 1."""
    if not isinstance(before, float) or before <= 0:
        return 0.0
    return min(abs(math.log(now / before)), 1.0) if isinstance(now, float) and now > 0 else 1.0
