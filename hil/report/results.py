"""`report.html` for any set of results. A run's own part comes from `templates/<kind>.html.j2`."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from biohil.hil.report import summary
from biohil.hil.report.page import write_page
from biohil.hil.report.plots import plot_signals, plot_spectra, plot_sweep
from biohil.hil.report.traces import scope_data, traces_of
from biohil.hil.results.chain import ChainResult
from biohil.hil.results.run import RunResult, overall_verdict

_MOST_SECTIONS = 60
_MOST_PLOTTED = 4
_MOST_SWEEP_PLOTS = 8
_TRACE_BYTES = 3_200_000  # for all runs together, which keeps the page under 5 MB


@dataclass(frozen=True)
class _Section:
    run: RunResult
    folder: Path
    plots: dict[str, Any]  # only the first chains have any


def write_report(out: Path, runs: Sequence[RunResult]) -> None:
    """Each run's files are in `out / run.folder`, where its figures are saved too."""
    runs = summary.worst_first(runs)
    shown = runs[:_MOST_SECTIONS]
    plotted = [run for run in shown if isinstance(run, ChainResult)][:_MOST_PLOTTED]
    plots = {r.folder: _plots(r, out / r.folder, _TRACE_BYTES // len(plotted)) for r in plotted}
    write_page(
        out / "report.html",
        "results.html.j2",
        verdict=overall_verdict(runs),
        title=runs[0].name if len(runs) == 1 else summary.tally(runs),
        runs=runs,
        route=summary.route,
        headline=summary.headline_metrics(runs),
        sections=[_Section(run, out / run.folder, plots.get(run.folder, {})) for run in shown],
        beat_table=summary.beat_table(runs),
        sweeps=_sweep_plots(out, runs),
    )


def _plots(run: ChainResult, folder: Path, trace_bytes: int) -> dict[str, Any]:
    traces = traces_of(run, folder)
    plot_signals(folder / "signals.svg", run, traces)
    return {
        "scope": scope_data(run, traces, trace_bytes),
        "spectra": plot_spectra(folder / "spectra.svg", run, traces),
    }


def _sweep_plots(out: Path, runs: Sequence[RunResult]) -> dict[str, dict[str, Path]]:
    axes = dict.fromkeys((run.sweep, key) for run in runs for key in run.swept)
    plots: dict[str, dict[str, Path]] = {}
    for number, (sweep, key) in enumerate(itertools.islice(axes, _MOST_SWEEP_PLOTS), 1):
        members = sorted((run for run in runs if run.sweep == sweep), key=lambda run: run.name)
        if metrics := summary.headline_metrics(members):
            plots.setdefault(sweep, {})[key] = out / f"sweep-{number}.svg"
            plot_sweep(plots[sweep][key], members, key, metrics)
    return plots
