"""What `beat` does to each class of beats, and to a detector that then looks for them."""

from collections import defaultdict

import numpy as np
import wfdb
from beat_runs import PAGE, PRDN_5, Part, round_trip, unseen_records, whole_records
from codec_tables import missed, publish
from sleepecg import detect_heartbeats

from biohil.signals import annotations_of, open_signal
from biohil.signals.clinical.ec57 import LEARNING_S

CLASSES = {"Normal": "NLRej", "Supraventricular": "AaJS", "Ventricular": "VEF", "Other": "/fQ"}
UNSEEN = "Ventricular, held out"
MOST_POINTS_LOST = {"All": 0.1, "Ventricular": 0.5, UNSEEN: 0.5}
RATE_HZ, ZERO, UV_PER_CODE = 360, 1024, 5
QRS_SAMPLES = 36  # 0.1 s on each side of a label
MATCH_SAMPLES = 54  # 0.15 s, as in AAMI EC57


def beats() -> bool:
    unseen_from = {part.header: part.start_s * RATE_HZ for part in unseen_records()}
    by_class = defaultdict(list)
    for part in whole_records():
        notes = wfdb.rdann(str(part.header.with_suffix("")), "atr")
        chosen = {name: np.isin(notes.symbol, list(symbols)) for name, symbols in CLASSES.items()}
        chosen["All"] = np.any(list(chosen.values()), axis=0)
        is_unseen = notes.sample >= unseen_from.get(part.header, np.inf)
        chosen[UNSEEN] = chosen["Ventricular"] & is_unseen
        measured = _measure(part, notes.sample)
        for name, mask in chosen.items():
            by_class[name].append(measured[mask])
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
        for name, most in MOST_POINTS_LOST.items()
    ]
    return any(misses)


def _measure(part: Part, labels: np.ndarray) -> np.ndarray:
    """For each label: its error in µV and as prdn, found before, found after, and counted."""
    original, decoded = (codes[:, 0].astype(float) for codes in round_trip(part, PRDN_5)[1:])
    around = np.arange(-QRS_SAMPLES, QRS_SAMPLES + 1)
    windows = np.clip(labels[:, None] + around, 0, len(original) - 1)
    errors = np.sqrt(np.square(decoded - original)[windows].mean(axis=1))
    sizes = np.maximum(original[windows].std(axis=1), 1)
    found = [_detected(signal, labels) for signal in (original, decoded)]
    counted = _counted_by_ec57(part, labels)
    return np.column_stack([UV_PER_CODE * errors, 100 * errors / sizes, *found, counted])


def _detected(signal: np.ndarray, labels: np.ndarray) -> np.ndarray:
    found = detect_heartbeats(signal - ZERO, RATE_HZ)
    first = np.searchsorted(found, labels - MATCH_SAMPLES)
    return np.searchsorted(found, labels + MATCH_SAMPLES, side="right") > first


def _counted_by_ec57(part: Part, labels: np.ndarray) -> np.ndarray:
    counted = labels >= RATE_HZ * LEARNING_S
    for from_s, to_s in annotations_of(open_signal(part.header)).flutter_s:
        counted &= (labels < RATE_HZ * from_s) | (labels > RATE_HZ * to_s)
    return counted
