"""What a comparison of codecs found."""

import statistics
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from biohil.codec.protocol import Params
from biohil.codec.quality import Quality
from biohil.core.checks import number_or_none
from biohil.core.signals import Floats
from biohil.hil.results.metrics import BATTERY_METRICS
from biohil.hil.results.run import FORMAT, Kind, RunResult

HEADLINE = ("cr", "prdn", "prd", "worst_prdn", "zeros_percent", "saving_percent")
METRICS = (*HEADLINE, "prdb", "snr_db", "max_error", "bits_per_second")
BATTERY = BATTERY_METRICS[0]


@dataclass(frozen=True)
class Entry:
    """A codec with its params, at one quality."""

    label: str  # the codec as the user wrote it
    spec: str  # what `load_codec` takes
    params: Params
    quality: Quality | None

    @property
    def target(self) -> str:
        return f"{self.quality.metric} {self.quality.value:g}" if self.quality else ""


@dataclass(frozen=True)
class Excerpt:
    """The stretch of one channel around the largest error, in physical units."""

    channel: str
    unit: str
    times_s: Floats
    original: Floats
    decoded: Floats


@dataclass(frozen=True, kw_only=True)
class Row(RunResult):
    """One entry on one input, which is its name."""

    kind: Kind = "compare"
    channel: str
    entry: Entry
    samples: int
    size: int | None = None  # of the stream, in bytes
    params: Params = field(default_factory=dict)
    excerpt: Excerpt | None = None
    power_assumptions: Sequence[str] = ()

    def value(self, metric: str) -> float | None:
        return number_or_none(self.metrics[metric]) if metric in self.metrics else None

    def fields(self, metrics: Sequence[str]) -> dict[str, Any]:
        return {
            "input": self.name,
            "channel": self.channel,
            "codec": self.entry.label,
            "target": self.entry.target or None,
            **{metric: self.value(metric) for metric in metrics},
            "samples": self.samples,
            "bytes": self.size,
            "params": dict(self.params),
            "error": self.error or None,
        }


@dataclass(frozen=True)
class Comparison:
    entries: Sequence[Entry]
    rows: Sequence[Row]

    @property
    def errors(self) -> list[str]:
        return list(dict.fromkeys(f"{row.name}: {row.error}" for row in self.rows if row.error))

    @property
    def has_power(self) -> bool:
        return any(BATTERY in row.metrics for row in self.rows)

    @property
    def headline(self) -> tuple[str, ...]:
        return (BATTERY, *HEADLINE) if self.has_power else HEADLINE

    @property
    def ranked(self) -> list[Entry]:
        """The best first: by days on a battery, or else by cr within each quality."""
        if self.has_power:
            return sorted(self.entries, key=lambda entry: -(self.mean(entry, BATTERY) or 0))
        targets = [entry.target for entry in self.entries]
        return sorted(
            self.entries, key=lambda e: (targets.index(e.target), -(self.mean(e, "cr") or 0))
        )

    @property
    def power_assumptions(self) -> dict[str, Sequence[str]]:
        """Of each entry on its first input."""
        firsts = (self.rows_of(entry)[0] for entry in self.ranked)
        return {
            f"{row.entry.label} {row.entry.target}".strip(): row.power_assumptions
            for row in firsts
            if row.power_assumptions
        }

    def rows_of(self, entry: Entry) -> list[Row]:
        return [row for row in self.rows if row.entry == entry]

    def mean(self, entry: Entry, metric: str) -> float | None:
        """Over all the inputs or not at all: leaving out the hard ones would flatter a codec."""
        values = [row.value(metric) for row in self.rows_of(entry)]
        known = [value for value in values if value is not None]
        return statistics.fmean(known) if len(known) == len(values) else None

    def as_json(self) -> dict[str, Any]:
        metrics = (*METRICS, *BATTERY_METRICS) if self.has_power else METRICS
        means = [
            {
                "codec": entry.label,
                "target": entry.target or None,
                **{metric: self.mean(entry, metric) for metric in metrics},
            }
            for entry in (self.ranked if self.has_power else self.entries)
        ]
        return {
            "format": FORMAT,
            "verdict": "error" if self.errors else "pass",
            **({"error": self.errors[0]} if self.errors else {}),
            "rows": [row.fields(metrics) for row in self.rows],
            "means": means,
            **({"power_assumptions": self.power_assumptions} if self.has_power else {}),
        }
