"""What a metric is, and the one way in which limits are applied to metrics."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

from biohil.core.checks import Check, Metrics, Undefined, Value

NOT_MEASURED = Undefined("this run does not measure it")


@dataclass(frozen=True)
class Metric:
    name: str
    label: str
    unit: str
    meaning: str
    better: Literal["higher", "lower"] | None = None
    drift: float | None = 0  # in its unit, on top of a baseline's percentage; None: it is not held
    stage: str = ""  # to blame for a drift; by default whichever moved first
    ideal: float | None = None  # past which it gets worse again, though a limit may not say so

    @property
    def heading(self) -> str:
        return f"{self.label}, {self.unit}" if self.unit else self.label


class MetricTable(dict[str, Metric]):
    def __init__(self, *metrics: Metric) -> None:
        super().__init__((metric.name, metric) for metric in metrics)

    def in_order(self, values: Metrics) -> dict[str, Value]:
        if undeclared := values.keys() - self.keys():
            raise ValueError(f"{min(undeclared)} is measured, but not declared")
        return {name: values[name] for name in self if name in values}


class Limit(NamedTuple):
    min: float | None = None
    max: float | None = None


Limits = Mapping[str, Limit]


def worst_first(limit: Limit, by_lead: Metrics) -> list[str]:
    """The leads by their margin. One without a value comes after those that miss by a number."""

    def margin(lead: str) -> tuple[float, bool]:
        found = Check(lead, by_lead[lead], *limit).margin
        return (0.0, False) if found is None else (found, True)

    return sorted(by_lead, key=margin)


def in_which_leads(check: Check, by_lead: Metrics) -> str:
    """Those that fail it, the worst first; nothing if none does on its own."""
    ranked = worst_first(Limit(check.min, check.max), by_lead)
    failing = [lead for lead in ranked if not replace(check, value=by_lead[lead]).passed]
    if isinstance(check.value, Undefined):  # its reason is that of a lead without a value
        failing.sort(key=lambda lead: not isinstance(by_lead[lead], Undefined))
    if len(failing) < 2:
        return f"in lead {failing[0]}" if failing else ""
    others = "every other" if len(failing) == len(ranked) > 2 else ", ".join(failing[1:])
    return f"in lead {failing[0]} (and {others})"


def apply_limits(
    limits: Limits,
    values: Metrics,
    defaults: Iterable[Check] = (),
    causes: Mapping[str, str] | None = None,
    absent: Undefined = NOT_MEASURED,
) -> list[Check]:
    """A limit replaces the default check of its name. One on a metric that is absent fails."""
    checks = {check.metric: check for check in defaults}
    for name, limit in limits.items():
        checks[name] = Check(name, values.get(name, absent), *limit, (causes or {}).get(name, ""))
    return list(checks.values())
