"""Regenerate the tables of docs/codec/beat.md: all of them, or those that are named."""

import sys

from beat_detection import beats
from beat_leads import leads, other_leads
from beat_runs import (
    FIGURES,
    PAGE,
    PRDN_5,
    Part,
    coded,
    figures,
    mean,
    optional_records,
    unseen_records,
    whole_records,
)
from codec_tables import PAPER_CODECS, compared, entry, first_leads, headers, missed, publish

from biohil.codec.quality import LOSSLESS, Quality
from biohil.signals import open_signal

# The mean cr that each quality must reach on MIT-BIH, and the best published figure.
LOSSY = [(Quality("prdn", 2), 9.5), (PRDN_5, 31), (Quality("prdn", 9), 67)]
PUBLISHED = [
    (Quality("prd", 0.53), 57, "23.17"),
    (Quality("prd", 0.6), 66, "39"),
    (Quality("prd", 1.71), 158, "62.5"),
]


def lossy() -> bool:
    return _on_mit_bih("lossy", LOSSY)


def published() -> bool:
    return _on_mit_bih("published", PUBLISHED, "Published")


def _on_mit_bih(table: str, targets: list[tuple], *more_columns: str) -> bool:
    rows, misses = [], []
    for quality, least, *more in targets:
        outcomes = [coded(part, quality) for part in whole_records()]
        cr, target = mean(outcomes, "cr"), f"`{quality.metric}` {quality.value}"
        lowest = min(outcome.metrics[quality.metric] for outcome in outcomes) / quality.value
        rows.append((target, *figures(outcomes), mean(outcomes, "prdn"), *more))
        report = f"{target}: cr {cr:.2f} for {least}, {1 - lowest:.1%} under at most"
        misses.append(missed(report, cr >= least and lowest >= 0.94))
    publish(PAGE, table, ("Each record at", *FIGURES, "Mean `prdn`", *more_columns), rows)
    return any(misses)


def lossless() -> bool:
    def whole(pattern: str) -> list[Part]:
        return [Part(h, tuple(range(len(open_signal(h).channels)))) for h in headers(pattern)]

    rows, misses = [], []
    for label, parts, least_cr, most_bits in [
        ("MIT-BIH, first lead", whole_records(), 2.89, 11),
        ("MIT-BIH, both leads", whole("mitdb/*"), 2.98, 11),
        ("`ptbdb`, 15 leads", whole("ptbdb/*"), 1, 4.2),
        ("`emgdb`", whole("emgdb/*"), 1, 10.25),
        ("`semg`", whole("semg/*"), 1, 8.22),
    ]:
        ours, rice = (
            figures([coded(p, LOSSLESS, name) for p in parts]) for name in ("beat", "rice")
        )
        cr, _, bits = ours
        rows.append((label, *ours, rice[0], rice[2]))
        report = f"{label}: cr {cr:.3f}, {bits} bits a sample"
        misses.append(missed(report, cr >= least_cr and float(bits) <= most_bits))
    publish(PAGE, "lossless", ("Records", *FIGURES, "`rice`: mean `cr`", "Bits"), rows)
    return any(misses)


def emg() -> bool:
    rows = []
    for name, source in first_leads("emgdb/*", "semg/*").items():
        ours, *others = compared(
            {name: source}, [entry(c, PRDN_5) for c in ("beat", *PAPER_CODECS)]
        ).rows
        best = max(others, key=lambda row: row.value("cr"))
        share = 100 * ours.value("cr") / best.value("cr")
        rows.append(
            (f"`{name}`", ours.value("cr"), f"`{best.entry.label}`", best.value("cr"), share)
        )
    publish(PAGE, "emg", ("Record", "`cr`", "Best paper codec", "Its `cr`", "Share, %"), rows)
    lowest = min(row[-1] for row in rows)
    return missed(f"EMG: at least {lowest:.1f} % of the best, for 90 %", lowest >= 90)


def latency() -> bool:
    rows, changes = [], []
    for label, params in [
        ("The defaults: 46 s", {}),
        ("`latency_ms` 4000", {"latency_ms": 4000}),
        ("The same, with `restart_blocks` 16", {"latency_ms": 4000, "restart_blocks": 16}),
    ]:
        outcomes = [coded(part, PRDN_5, **params) for part in whole_records()]
        changes.append(mean(outcomes, "cr") / (rows[0][1] if rows else mean(outcomes, "cr")) - 1)
        rows.append((label, *figures(outcomes), f"{100 * changes[-1]:+.1f} %"))
    publish(PAGE, "latency", ("Latency", *FIGURES, "Change in the mean"), rows)
    return missed(f"4 s of latency cost {-changes[1]:.1%}, for at most 12 %", changes[1] >= -0.12)


def unseen() -> bool:
    return _at_each_quality("unseen", unseen_records())


def other() -> bool:
    parts = optional_records("cpsc2021/*", channels=(1,))
    return bool(parts) and _at_each_quality("other", parts)


def _at_each_quality(table: str, parts: list[Part]) -> bool:
    """It cannot miss: a record that does not meet its quality stops the run."""
    rows = []
    for quality in (PRDN_5, Quality("worst_prdn", 5), LOSSLESS):
        outcomes = [coded(part, quality) for part in parts]
        worst = max(outcome.metrics["worst_prdn"] for outcome in outcomes)
        target = f"`{quality.metric}` {quality.value}"
        rows.append((target, *figures(outcomes), mean(outcomes, "prdn"), worst))
    publish(PAGE, table, ("Each record at", *FIGURES, "Mean `prdn`", "Highest `worst_prdn`"), rows)
    return False


if __name__ == "__main__":
    every = (lossy, published, unseen, other, leads, other_leads, latency, beats, emg, lossless)
    tables = {table.__name__: table for table in every}
    misses = [tables[name]() for name in sys.argv[1:] or tables]
    sys.exit(any(misses))
