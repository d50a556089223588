"""Measurements, the limits on them, and the verdict that they add up to."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass
from typing import Any, Literal

Verdict = Literal["pass", "fail", "error"]

_MOST_MORE_DIGITS = 14  # to the 17 that tell any two floats apart


@dataclass(frozen=True)
class Undefined:
    """Stands in for a measurement that has no value. It is `null` in JSON and fails any limit."""

    reason: str


Value = float | Undefined
Metrics = Mapping[str, Value]


def number_or_none(value: Value) -> float | None:
    return None if isinstance(value, Undefined) or not math.isfinite(value) else value


def format_value(value: Value | None, more_digits: int = 0) -> str:
    if value is None or isinstance(value, Undefined):
        return "undefined"
    return f"{value:,.{more_digits}f}" if abs(value) >= 1000 else f"{value:.{4 + more_digits}g}"


def format_figure(value: Value | str | None) -> str:
    """As `format_value`, for figures that may also be a yes or no, or words."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    return value if isinstance(value, str) else format_value(value)


@dataclass(frozen=True)
class Advice:
    """Which way to move a part, or matched parts together, for one check to pass."""

    parts: tuple[str, ...]
    direction: str  # "raise" or "lower"
    value: str | None = None  # None where no value of it was found to be enough
    breaks: tuple[str, ...] = ()  # the checks that pass now, and then do not

    def __str__(self) -> str:
        move = f"{self.direction} {' and '.join(self.parts)}"
        if self.value is None:
            return f"{move}, though that alone may not be enough"
        broken = f", which then fails {', '.join(self.breaks)}" * bool(self.breaks)
        return f"{move} to about {self.value}{broken}"

    def as_json(self) -> dict[str, Any]:
        return asdict(self) | {"parts": list(self.parts), "breaks": list(self.breaks)}


@dataclass(frozen=True)
class Check:
    """One measurement against its limits."""

    metric: str
    value: Value
    min: float | None = None
    max: float | None = None
    cause: str = ""  # what is to blame, where the check fails
    advice: Advice | None = None

    def __post_init__(self) -> None:
        if self.min is None and self.max is None:
            raise ValueError(f"a check of {self.metric} without a limit could not fail")

    @property
    def margin(self) -> float | None:
        """The distance to the nearer limit, in the metric's unit: negative beyond it."""
        value = number_or_none(self.value)
        if value is None:
            return None
        above = math.inf if self.min is None else value - self.min
        below = math.inf if self.max is None else self.max - value
        return min(above, below)

    @property
    def passed(self) -> bool:
        return self.margin is not None and bool(self.margin >= 0)

    @property
    def shown(self) -> str:
        return self._formatted(self.value)

    @property
    def limit(self) -> str:
        if self.min is None:
            return f"at most {self._formatted(self.max)}"
        if self.max is None:
            return f"at least {self._formatted(self.min)}"
        return f"{self._formatted(self.min)} to {self._formatted(self.max)}"

    def _formatted(self, figure: Value | None) -> str:
        """With enough digits that a value which fails does not read the same as its limit."""
        limits = [] if self.passed else [x for x in (self.min, self.max) if x is not None]
        for more in range(_MOST_MORE_DIGITS):
            if all(format_value(self.value, more) != format_value(x, more) for x in limits):
                break
        return format_value(figure, more)

    @property
    def why(self) -> str:
        """Why it failed, beyond the numbers; empty for a pass."""
        if self.passed:
            return ""
        reason = self.value.reason if isinstance(self.value, Undefined) else ""
        return "; ".join(filter(None, (reason, self.cause, str(self.advice or ""))))

    def as_json(self) -> dict[str, Any]:
        return {
            "metric": self.metric,
            "value": number_or_none(self.value),
            "min": self.min,
            "max": self.max,
            "margin": self.margin,
            "passed": self.passed,
            "why": self.why,
            **({"advice": self.advice.as_json()} if self.advice else {}),
        }


def verdict_of(checks: Iterable[Check]) -> Verdict:
    """Checking nothing is not a pass."""
    outcomes = [check.passed for check in checks]
    return "pass" if outcomes and all(outcomes) else "fail"
