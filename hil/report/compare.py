"""A comparison of codecs as `compare.json`, `compare.csv` and `compare.html`."""

import json
import os
from collections.abc import Sequence
from itertools import groupby
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullFormatter

from biohil.hil.report.figures import BLUE, COLOURS, GREY, HALF_INCHES, ORANGE, drawing, plain
from biohil.hil.report.page import write_page
from biohil.hil.report.tables import write_csv
from biohil.hil.results.compare import Comparison, Entry, Excerpt, Row
from biohil.hil.results.metrics import CHAIN

_MOST_OVERLAYS = 16
_MOST_ROWS = 3000
_STYLES = ("o-", "s--", "^:")  # once the colours run out


def write_comparison(comparison: Comparison, out: Path) -> Path:
    """Write the three files and their figures, and return the page."""
    document = comparison.as_json()
    (out / "compare.json").write_text(json.dumps(document, indent=2, allow_nan=False))
    rows = [{**row, "params": json.dumps(row["params"])} for row in document["rows"]]
    write_csv(out / "compare.csv", list(rows[0]), (list(row.values()) for row in rows))

    by_codec: dict[str, list[Entry]] = {}
    for entry in comparison.entries:
        by_codec.setdefault(entry.label, []).append(entry)
    overlays = []
    for number, entries in enumerate(list(by_codec.values())[:_MOST_OVERLAYS], 1):
        row = _worst(comparison.rows_of(entries[len(entries) // 2]))
        if row.excerpt and row.value("max_error"):
            overlays.append((row, out / f"compare-overlay-{number}.svg"))
            _plot_overlay(overlays[-1][1], row.entry.label, row.excerpt)

    write_page(
        out / "compare.html",
        "compare.html.j2",
        comparison=comparison,
        codecs=list(by_codec),
        inputs=_short_names([row.name for row in comparison.rows]),
        winners=_winners(comparison) if len(by_codec) > 1 and not comparison.errors else [],
        longest_bar=max(
            comparison.mean(e, comparison.headline[0]) or 0 for e in comparison.entries
        ),
        metrics=[CHAIN[name] for name in comparison.headline],
        curves=_plot_curves(out, comparison, by_codec),
        overlays=overlays,
        most_rows=_MOST_ROWS,
    )
    return out / "compare.html"


def _winners(comparison: Comparison) -> list[Entry]:
    """The best at each quality that has rivals. At a given ratio, none compresses most."""
    if comparison.has_power:
        return comparison.ranked[:1]
    groups = (list(each) for _, each in groupby(comparison.ranked, lambda entry: entry.target))
    return [best for best, *rivals in groups if rivals and not best.target.startswith("cr")]


def _short_names(paths: Sequence[str]) -> dict[str, str]:
    """Each file's name, with only the folders that tell it from the others."""
    whole = {path: Path(path).absolute() for path in paths}
    shared = os.path.commonpath([path.parent for path in whole.values()])
    return {path: str(full.relative_to(shared)) for path, full in whole.items()}


def _worst(rows: Sequence[Row]) -> Row:
    return max(rows, key=lambda row: row.value("worst_prdn") or row.value("prdn") or 0)


def _plot_curves(out: Path, comparison: Comparison, by_codec: dict[str, list[Entry]]) -> list[Path]:
    def draw(axes: Axes, across: str, up: str) -> None:
        for number, (label, entries) in enumerate(by_codec.items()):
            means = [[comparison.mean(e, metric) for metric in (across, up)] for e in entries]
            points = np.array(means, float)
            axes.plot(
                *points[np.argsort(points[:, 0])].T,
                _STYLES[number // len(COLOURS) % len(_STYLES)],
                label=plain(label[-40:]),
                color=COLOURS[number % len(COLOURS)],
                markersize=4,
            )
        axes.set(xlabel=CHAIN[across].heading, title=CHAIN[up].heading)
        axes.figure.legend(loc="outside lower left", ncols=2)

    paths = [out / "compare-curves.svg", out / "compare-zeros.svg"]
    size = 3.4 + 0.1 * len(by_codec), HALF_INCHES
    with drawing(paths[0], *size) as figure:
        draw(real := figure.subplots(), "prdn", "cr")
        if real.dataLim.y1 > 5 * real.dataLim.y0 > 0:
            real.set_yscale("log")
            real.yaxis.set(major_locator=LogLocator(subs=(1, 2, 5)), major_formatter="{x:g}")
            real.yaxis.set_minor_formatter(NullFormatter())
    with drawing(paths[1], *size) as figure:
        draw(figure.subplots(), "prd", "zeros_percent")
    return paths


def _plot_overlay(path: Path, codec: str, excerpt: Excerpt) -> None:
    with drawing(path, 2.8, HALF_INCHES) as figure:
        signals, error = figure.subplots(2, sharex=True, height_ratios=(2.5, 1))
        signals.plot(
            excerpt.times_s, excerpt.original, color=GREY, alpha=0.45, lw=2, label="original"
        )
        signals.plot(excerpt.times_s, excerpt.decoded, color=BLUE, linewidth=0.8, label="decoded")
        signals.set_ylabel(plain(f"{excerpt.channel[:20]} {excerpt.unit[:10]}"))
        difference = excerpt.decoded - excerpt.original
        error.plot(excerpt.times_s, difference, color=ORANGE, linewidth=0.7, label="error")
        error.set(xlabel="Time, s", xmargin=0)
        signals.set(xmargin=0, title=plain(codec[-50:]))
        figure.legend(loc="outside lower left", ncols=3)
