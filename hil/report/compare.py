"""A comparison of codecs as `compare.json`, `compare.csv` and `compare.html`."""

import json
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullFormatter

from biohil.hil.report.figures import BLUE, COLOURS, GREY, ORANGE, drawing, plain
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
    curves = out / "compare-curves.svg"
    _plot_curves(curves, comparison, by_codec)
    overlays = []
    for number, entries in enumerate(list(by_codec.values())[:_MOST_OVERLAYS], 1):
        row = _worst(comparison.rows_of(entries[len(entries) // 2]))
        if row.excerpt and row.value("max_error"):
            overlays.append((row, out / f"compare-overlay-{number}.svg"))
            _plot_overlay(overlays[-1][1], row.excerpt)

    write_page(
        out / "compare.html",
        "compare.html.j2",
        comparison=comparison,
        codecs=list(by_codec),
        inputs=list(dict.fromkeys(row.name for row in comparison.rows)),
        metrics={name: CHAIN[name].meaning for name in comparison.headline},
        curves=curves,
        overlays=overlays,
        most_rows=_MOST_ROWS,
    )
    return out / "compare.html"


def _worst(rows: Sequence[Row]) -> Row:
    return max(rows, key=lambda row: row.value("worst_prdn") or row.value("prdn") or 0)


def _plot_curves(path: Path, comparison: Comparison, by_codec: dict[str, list[Entry]]) -> None:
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
        axes.set(xlabel=across, ylabel=up)

    with drawing(path, 4.6) as figure:
        real, papers = figure.subplots(1, 2)
        draw(real, "prdn", "cr")
        real.set(title="From real bytes, with the mean removed")
        if real.dataLim.y1 > 5 * real.dataLim.y0 > 0:
            real.set_yscale("log")
            real.yaxis.set(major_locator=LogLocator(subs=(1, 2, 5)), major_formatter="{x:g}")
            real.yaxis.set_minor_formatter(NullFormatter())
        figure.legend(loc="outside lower center", ncols=6)
        draw(papers, "prd", "zeros_percent")
        papers.set(title="As the papers count: zeroed coefficients, with the offset left in")


def _plot_overlay(path: Path, excerpt: Excerpt) -> None:
    with drawing(path, 2.8) as figure:
        signals, error = figure.subplots(2, sharex=True, height_ratios=(2.5, 1))
        signals.plot(excerpt.times_s, excerpt.original, color=GREY, label="original")
        signals.plot(excerpt.times_s, excerpt.decoded, color=BLUE, linewidth=0.8, label="decoded")
        signals.set_ylabel(plain(f"{excerpt.channel[:20]} {excerpt.unit[:10]}"))
        difference = excerpt.decoded - excerpt.original
        error.plot(excerpt.times_s, difference, color=ORANGE, linewidth=0.7, label="error")
        error.set(xlabel="Time, s", xmargin=0)
        signals.set(xmargin=0)
        figure.legend(loc="outside upper right", ncols=3)
