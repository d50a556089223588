"""The saved figures of chain runs and of sweeps."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from biohil.core.checks import number_or_none
from biohil.core.metrics import Metric
from biohil.hil.report import focus
from biohil.hil.report.figures import BLUE, HALF_INCHES, RED, drawing, plain
from biohil.hil.report.spectra import spectra_of
from biohil.hil.report.traces import Lane, envelope, traces_in
from biohil.hil.results.chain import ChainResult
from biohil.hil.results.run import RunResult

_SHOWN_S, _BEFORE_S = 10, 2.5
_MOST_POINTS, _BAND_STEPS = 6000, 1000
_MOST_LABELS = 60


def plot_signals(path: Path, run: ChainResult, lanes: Sequence[Lane]) -> None:
    """The worst lead, around its failure or else its largest error."""
    lead, rate_hz = focus.leads_worst_first(run)[0], run.rate_hz
    count = min(run.samples, max(round(_SHOWN_S * rate_hz), 1))
    start = round((focus.times_of_interest_s(run, lead)[0] - _BEFORE_S) * rate_hz)
    start = min(max(start, 0), run.samples - count)
    stride = 1 if count <= _MOST_POINTS else math.ceil(count / _BAND_STEPS)
    times_s = np.arange(start, start + count, stride) / rate_hz
    with drawing(path, height := 0.5 + 1.3 * len(lanes)) as figure:
        figure.set_layout_engine("none")  # measuring the labels takes as long as drawing them
        bottom, top = 0.48 / height, 1 - 0.28 / height
        grid = figure.add_gridspec(
            len(lanes), left=0.07, right=0.985, bottom=bottom, top=top, hspace=0.36
        )
        rows = grid.subplots(sharex=True, squeeze=False)[:, 0]
        for axes, lane in zip(rows, lanes, strict=True):
            for trace in lane.traces:
                low, high = (e[:, lead] for e in envelope(trace, start, start + count, stride))
                if stride == 1:
                    axes.plot(times_s, low, color=trace.colour, linewidth=0.7)
                else:
                    axes.fill_between(times_s, low, high, step="post", color=trace.colour, lw=0.4)
            for rail in filter(axes.dataLim.containsy, lane.traces[0].rails):
                axes.axhline(rail, color=RED, linewidth=0.7)
            axes.set_title(plain(lane.title), y=1)
        rows[-1].set_xlabel(plain(f"Time in {run.leads[lead].name}, s"))
        rows[-1].set_xlim(start / rate_hz, (start + count) / rate_hz)


def plot_spectra(path: Path, run: ChainResult, lanes: Sequence[Lane]) -> None:
    """The worst lead's, unless the run is too short for any."""
    if not (spectra := spectra_of(run, traces_in(lanes))):
        return
    lead = focus.leads_worst_first(run)[0]
    with drawing(path) as figure:
        figure.set_layout_engine("none")
        axes = figure.add_axes((0.07, 0.14, 0.915, 0.76))
        for trace, density in spectra.densities:
            if np.isfinite(density[:, lead]).any():
                style = {"color": trace.colour, "label": plain(trace.label)}
                axes.semilogy(spectra.frequencies_hz, density[:, lead], **style)
        axes.minorticks_off()
        axes.yaxis.set_major_formatter("{x:g}")  # typeset powers are slow to draw
        axes.set(xlabel="Frequency, Hz", ylabel=spectra.unit, xlim=(0, run.rate_hz / 2))
        if axes.lines:
            figure.legend(loc="upper center", ncols=len(axes.lines))


def plot_sweep(path: Path, runs: Sequence[RunResult], key: str, metrics: Sequence[Metric]) -> None:
    """A row per metric against one key. Runs that agree in all other keys are joined."""
    values = [run.swept[key] for run in runs]
    numeric = all(type(value) in (int, float) for value in values)
    labels = list(dict.fromkeys(map(str, values)))
    positions = np.array(values if numeric else [labels.index(str(value)) for value in values])
    others = np.array([repr({**run.swept, key: None}) for run in runs])
    failed = np.array([run.verdict != "pass" for run in runs])
    order = np.argsort(positions)
    with drawing(path, 0.6 + 1.35 * len(metrics), HALF_INCHES) as figure:
        rows = figure.subplots(len(metrics), sharex=True, squeeze=False)[:, 0]
        for axes, metric in zip(rows, metrics, strict=True):
            measured = (run.metrics.get(metric.name, np.nan) for run in runs)
            found = np.array(list(map(number_or_none, measured)), float)
            for group in np.unique(others)[:_MOST_LABELS] if numeric else ():
                members = order[others[order] == group]
                axes.plot(positions[members], found[members], color=BLUE, alpha=0.25)
            axes.plot(positions[~failed], found[~failed], "o", color=BLUE, markersize=4)
            axes.plot(positions[failed], found[failed], "x", color=RED, markersize=5)
            axes.set_title(plain(metric.heading))
        rows[-1].set_xlabel(plain(key))
        if not numeric and len(labels) <= _MOST_LABELS:
            turned = 90 if len(labels) > 3 else 0
            shown = [plain(label[-24:]) for label in labels]
            rows[-1].set_xticks(range(len(labels)), shown, rotation=turned)
