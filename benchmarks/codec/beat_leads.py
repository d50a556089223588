"""How much `beat` gains by coding a record's leads together."""

from dataclasses import replace

import numpy as np
from beat_runs import FIGURES, PAGE, PRDN_5, Part, coded, figures, optional_records, whole_records
from codec_tables import headers, missed, publish

TWELVE = tuple(range(12))


def leads() -> bool:
    (ptb,) = headers("ptbdb/s0010_re")
    sets = [
        ("`ptbdb`, 12 leads", [Part(ptb, TWELVE)], 1.7),
        ("The same, from V6 back to I", [Part(ptb, TWELVE[::-1])], 1),
        ("Its six chest leads", [Part(ptb, TWELVE[6:])], 1),
        ("MIT-BIH, both leads", whole_records((0, 1)), 1),
    ]
    return _gains("leads", sets)


def other_leads() -> bool:
    """The records HR* of cinc2021 were tuned on."""
    sets = [
        ("`cinc2021`, 12 leads", optional_records("cinc2021/[EJ]*", TWELVE), 1.0),
        ("`cpsc2021`, both leads", optional_records("cpsc2021/*", (0, 1)), 1.0),
    ]
    return all(parts for _, parts, _ in sets) and _gains("other_leads", sets)


def _gains(table: str, sets: list[tuple[str, list[Part], float]]) -> bool:
    """Each set has a label, its records, and the mean gain that they must reach."""
    rows, misses = [], []
    for label, parts, least in sets:
        together = [coded(part, PRDN_5) for part in parts]
        gains = np.divide(list(map(_bytes_apart, parts)), [outcome.bytes for outcome in together])
        rows.append((label, *figures(together), gains.mean(), gains.min()))
        report = f"{label}: {gains.mean():.3f} times as compact as the leads apart, for {least}"
        misses.append(missed(report, gains.mean() >= least))
    publish(PAGE, table, ("Records", *FIGURES, "Mean gain", "Least gain"), rows)
    return any(misses)


def _bytes_apart(part: Part) -> int:
    return sum(coded(replace(part, channels=(n,)), PRDN_5).bytes for n in part.channels)
