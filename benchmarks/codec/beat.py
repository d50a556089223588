"""Regenerate the tables of docs/codec/beat.md: all of them, or those that are named."""

import sys
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import numpy as np
import wfdb
from beat_runs import (
    FIGURES,
    PAGE,
    PRDN_5,
    Part,
    coded,
    figures,
    mean,
    round_trip,
    unseen_records,
    whole_records,
)
from codec_tables import PAPER_CODECS, compared, entry, first_leads, headers, missed, publish
from sleepecg import detect_heartbeats

from biohil.codec.quality import LOSSLESS, Quality
from biohil.hil.scenario.discovery import data_folders
from biohil.signals import annotations_of, open_signal
from biohil.signals.clinical.ec57 import LEARNING_S

# The mean cr that each quality must reach on MIT-BIH, and the best published figure.
LOSSY = [
    (Quality("prdn", 2), 9.5, ""),
    (PRDN_5, 31, ""),
    (Quality("prdn", 9), 67, ""),
    (Quality("prd", 0.53), 57, "23.17"),
    (Quality("prd", 0.6), 66, "39"),
    (Quality("prd", 1.71), 158, "62.5"),
]
BEAT_CLASSES = {"Normal": "NLRej", "Supraventricular": "AaJS", "Ventricular": "VEF", "Other": "/fQ"}
QRS_SAMPLES = 36  # 0.1 s on each side of a label
MATCH_SAMPLES = 54  # 0.15 s, as in AAMI EC57
UV_PER_CODE = 5


def lossy() -> bool:
    rows, misses = [], []
    for quality, least, published in LOSSY:
        outcomes = [coded(part, quality) for part in whole_records()]
        cr, target = mean(outcomes, "cr"), f"`{quality.metric}` {quality.value}"
        lowest = min(outcome.metrics[quality.metric] for outcome in outcomes) / quality.value
        rows.append((target, *figures(outcomes), mean(outcomes, "prdn"), published))
        report = f"{target}: cr {cr:.2f} for {least}, {1 - lowest:.1%} under at most"
        misses.append(missed(report, cr >= least and lowest >= 0.94))
    publish(PAGE, "lossy", ("Each record at", *FIGURES, "Mean `prdn`", "Published"), rows)
    return any(misses)


def unseen() -> bool:
    rows = []
    for quality in (Quality("prdn", 2), PRDN_5, Quality("prdn", 9), Quality("worst_prdn", 5)):
        outcomes = [coded(part, quality) for part in unseen_records()]
        worst = max(outcome.metrics["worst_prdn"] for outcome in outcomes)
        target = f"`{quality.metric}` {quality.value}"
        rows.append((target, *figures(outcomes), mean(outcomes, "prdn"), worst))
    header = ("Each record at", *FIGURES, "Mean `prdn`", "Highest `worst_prdn`")
    publish(PAGE, "unseen", header, rows)
    return False


def leads() -> bool:
    twelve = tuple(range(12))
    rows, misses = [], []
    for label, parts, least in [
        ("`ptbdb`, 12 leads", [Part(header, twelve) for header in headers("ptbdb/*")], 1.7),
        ("MIT-BIH, 48 records", whole_records((0, 1)), 1),
        ("MIT-BIH, the 35 unseen", unseen_records((0, 1)), 1),
        *_more_twelve_leads(twelve),
    ]:
        together = [coded(part, PRDN_5) for part in parts]
        apart = [
            sum(coded(replace(part, channels=(n,)), PRDN_5).bytes for n in part.channels)
            for part in parts
        ]
        gains = np.divide(apart, [outcome.bytes for outcome in together])
        rows.append((label, *figures(together), gains.mean(), gains.min()))
        report = f"{label}: {gains.mean():.3f} times as compact as the leads apart, for {least}"
        misses.append(missed(report, gains.mean() >= least))
    publish(PAGE, "leads", ("Records", *FIGURES, "Mean gain", "Least gain"), rows)
    return any(misses)


def _more_twelve_leads(twelve: tuple[int, ...]) -> list[tuple[str, list[Part], float]]:
    """The PTB-XL records of that folder, HR*, were tuned on."""
    found = [path for folder in data_folders() for path in folder.glob("cinc2021/[EJ]*.hea")]
    if not found:
        print("no folder cinc2021 in BIOHIL_DATA, so its row is left out")
        return []
    parts = [Part(header, twelve) for header in sorted(found)]
    return [(f"`cinc2021`, {len(parts)} records of 12 leads and 10 s", parts, 1)]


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
        ("The same, and a restart every 46 s", {"latency_ms": 4000, "restart_blocks": 16}),
    ]:
        outcomes = [coded(part, PRDN_5, **params) for part in unseen_records()]
        changes.append(mean(outcomes, "cr") / (rows[0][1] if rows else mean(outcomes, "cr")) - 1)
        rows.append((label, *figures(outcomes), f"{100 * changes[-1]:+.1f} %"))
    publish(PAGE, "latency", ("Latency", *FIGURES, "Change in the mean"), rows)
    return missed(f"4 s of latency cost {-changes[1]:.1%}, for at most 12 %", changes[1] >= -0.12)


def detected(signal: np.ndarray, labels: np.ndarray) -> np.ndarray:
    found = detect_heartbeats(signal - 1024, 360)
    first = np.searchsorted(found, labels - MATCH_SAMPLES)
    return np.searchsorted(found, labels + MATCH_SAMPLES, side="right") > first


def counted_by_ec57(header: Path, labels: np.ndarray) -> np.ndarray:
    counted = labels >= 360 * LEARNING_S
    for from_s, to_s in annotations_of(open_signal(header)).flutter_s:
        counted &= (labels < 360 * from_s) | (labels > 360 * to_s)
    return counted


def beats() -> bool:
    by_class = defaultdict(list)
    for part in whole_records():
        original, decoded = (codes[:, 0].astype(float) for codes in round_trip(part, PRDN_5)[1:])
        notes = wfdb.rdann(str(part.header.with_suffix("")), "atr")
        windows = np.clip(
            notes.sample[:, None] + np.arange(-QRS_SAMPLES, QRS_SAMPLES + 1), 0, len(original) - 1
        )
        errors = np.sqrt(np.square(decoded - original)[windows].mean(axis=1))
        sizes = np.maximum(original[windows].std(axis=1), 1)
        found = [detected(signal, notes.sample) for signal in (original, decoded)]
        counted = counted_by_ec57(part.header, notes.sample)
        columns = np.column_stack([UV_PER_CODE * errors, 100 * errors / sizes, *found, counted])
        for name, symbols in {**BEAT_CLASSES, "All": "".join(BEAT_CLASSES.values())}.items():
            by_class[name].append(columns[np.isin(notes.symbol, list(symbols))])
    rows, lost = [], {}
    for name, parts in by_class.items():
        errors_uv, prdn, before, after, counted = np.concatenate(parts).T
        losses = 100 * (before - after)
        lost[name] = losses.mean(), losses[counted > 0].mean()
        distortion = errors_uv.mean(), prdn.mean(), np.percentile(prdn, 99)
        rows.append((name, f"{len(prdn):,}", *distortion, 100 * before.mean(), *lost[name]))
    header = ("Beats", "Count", "RMS error, µV", "`prdn`", "Its 99th percentile")
    publish(PAGE, "beats", (*header, "Found before, %", "Points lost", "As EC57 counts"), rows)
    misses = [
        missed(f"{name}: {max(lost[name]):.3f} points lost, for {most}", max(lost[name]) < most)
        for name, most in (("All", 0.1), ("Ventricular", 0.5))
    ]
    return any(misses)


if __name__ == "__main__":
    tables = {t.__name__: t for t in (beats, leads, latency, unseen, lossy, emg, lossless)}
    misses = [tables[name]() for name in sys.argv[1:] or tables]
    sys.exit(any(misses))
