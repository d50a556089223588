"""Two revisions of a design, side by side."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import PurePath
from typing import Any

from biohil.analog.netlist.bill import differing
from biohil.core.checks import Check, Undefined, format_value
from biohil.core.errors import InputError
from biohil.core.metrics import Metric
from biohil.hil.results.metrics import BENCH, CHAIN
from biohil.hil.results.revision import Revision
from biohil.hil.results.run import FORMAT

Pairs = dict[str, tuple[Any, Any]]  # what each name is in A and in B; None where it is absent

_LISTED_AS_PARTS = ("front_end.parts.", "front_end.as_built.")


@dataclass(frozen=True)
class Reading:
    """A metric of one revision."""

    value: float | None
    is_measured: bool
    check: Check | None

    @property
    def fails(self) -> bool:
        return bool(self.check and not self.check.passed)

    def __str__(self) -> str:
        return (format_value(self.value) if self.is_measured else "-") + " (fails)" * self.fails


@dataclass(frozen=True)
class MetricRow:
    metric: Metric
    a: Reading
    b: Reading

    @property
    def change(self) -> float | None:
        return None if self.a.value is None or self.b.value is None else self.b.value - self.a.value

    @property
    def differs(self) -> bool:
        """As far as it is shown."""
        return str(self.a) != str(self.b)

    @property
    def changes_outcome(self) -> bool:
        return self.a.fails != self.b.fails

    @property
    def judgement(self) -> str:
        """Of B. A check's outcome weighs more than the way that a value has moved."""
        if self.changes_outcome:
            return "now fails" if self.b.fails else "now passes" if self.b.check else "no limit now"
        if not (self.differs and self.change and self.metric.better):
            return ""
        if (ideal := self.metric.ideal) is not None:
            before, after = (abs((side.value or 0) - ideal) for side in (self.a, self.b))
            return "better" if after < before else "worse"
        return "better" if (self.change > 0) == (self.metric.better == "higher") else "worse"

    @property
    def limit(self) -> str:
        limits = (side.check.limit if side.check else "none" for side in (self.a, self.b))
        return ", then ".join(dict.fromkeys(limits)) if self.a.check or self.b.check else ""


@dataclass(frozen=True)
class Diff:
    a: Revision
    b: Revision

    def __post_init__(self) -> None:
        if self.a.kind != self.b.kind:
            raise InputError(
                f"{self.a.name} is a {self.a.kind} run and {self.b.name} a {self.b.kind} run,"
                " so they have no metrics to compare"
            )

    @property
    def parts(self) -> Pairs:
        a, b = self.a.bill, self.b.bill
        return {} if a is None or b is None else {name: (x, y) for name, x, y in differing(a, b)}

    @property
    def settings(self) -> Pairs:
        a, b = (dict(_dotted(side.scenario)) for side in (self.a, self.b))
        shown = self.parts
        return {
            key: pair
            for key, pair in _unequal(a, b).items()
            if not any(key.removeprefix(table) in shown for table in _LISTED_AS_PARTS)
        }

    @property
    def edited_files(self) -> list[str]:
        """Those that both read under one name, and that differ."""
        a, b = ({PurePath(p).name: sha for p, sha in s.inputs.items()} for s in (self.a, self.b))
        return [name for name, pair in _unequal(a, b).items() if all(pair)]

    @property
    def rows(self) -> list[MetricRow]:
        a, b = _readings(self.a), _readings(self.b)
        declared, absent = BENCH if self.a.kind == "bench" else CHAIN, Reading(None, False, None)
        return [
            MetricRow(_metric(name, declared), a.get(name, absent), b.get(name, absent))
            for name in {**a, **b}
        ]

    @property
    def warnings(self) -> list[str]:
        sides = {"A": self.a, "B": self.b}
        lines = [
            line if line in self.a.warnings and line in self.b.warnings else f"{label}: {line}"
            for label, side in sides.items()
            for line in side.warnings
        ]
        return list(dict.fromkeys(lines)) + [
            f"{label}: an earlier release wrote it without its parts, so they are not compared"
            for label, side in sides.items()
            if side.bill is None
        ]

    def as_json(self) -> dict[str, Any]:
        def both(pairs: Pairs) -> dict[str, Any]:
            return {name: {"a": a, "b": b} for name, (a, b) in pairs.items()}

        def side(revision: Revision) -> dict[str, Any]:
            return revision.model_dump(include={"name", "verdict", "metrics", "checks"})

        return {
            "format": FORMAT,
            "a": side(self.a),
            "b": side(self.b),
            "parts": both(self.parts),
            "settings": both(self.settings),
            "edited_files": self.edited_files,
            "metrics": {
                row.metric.name: {"a": row.a.value, "b": row.b.value, "change": row.change}
                for row in self.rows
            },
            "warnings": self.warnings,
        }


def _readings(revision: Revision) -> dict[str, Reading]:
    values = revision.metrics | {f"budget.{name}": v for name, v in revision.budget.items()}
    readings = {name: Reading(value, True, None) for name, value in values.items()}
    for stored in revision.checks:
        value = Undefined("") if stored.value is None else stored.value
        check = Check(stored.metric, value, stored.min, stored.max)
        readings[stored.metric] = Reading(stored.value, True, check)
    return readings


def _metric(name: str, declared: Mapping[str, Metric]) -> Metric:
    """A check of a further profile has that profile's name in front."""
    owner, _, own = name.rpartition(".")
    if owner == "budget":
        return Metric(name, f"Error of {own}", "%", "its share of the error budget", "lower")
    known = declared.get(own, Metric(own, own, "", ""))
    label = f"{known.label} ({owner})" if owner else known.label
    return replace(known, name=name, label=label)


def _dotted(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _dotted(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def _unequal(a: Mapping[str, Any], b: Mapping[str, Any]) -> Pairs:
    return {key: (a.get(key), b.get(key)) for key in {**a, **b} if a.get(key) != b.get(key)}
