"""`report.html` for any set of results. A run's own part comes from `templates/<kind>.html.j2`."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from biohil.hil.chain.measures.metrics import MEANINGS
from biohil.hil.report import summary
from biohil.hil.report.page import write_page
from biohil.hil.report.plots import plot_signals, plot_spectra, plot_sweep
from biohil.hil.report.traces import scope_data, traces_of
from biohil.hil.result import RunResult, overall_verdict

_MOST_SECTIONS = 60
_MOST_PLOTTED = 4
_MOST_SWEEP_PLOTS = 8
_TRACE_BYTES = 3_200_000  # for all runs together, which keeps the page under 5 MB

_STAGES = {
    "front_end": "Front-end",
    "front_end_linear": "its linear shaping",
    "front_end_rest": "its clipping, noise and interference",
    "adc": "ADC",
    "codec": "Codec",
    "link": "Link",
}


@dataclass(frozen=True)
class _Section:
    run: RunResult
    folder: Path
    view: dict[str, Any]  # what a chain's template needs beyond the result


def write_report(out: Path, runs: Sequence[RunResult]) -> None:
    """Each run's files are in `out / run.folder`, where its figures are saved too."""
    runs = summary.worst_first(runs)
    shown = runs[:_MOST_SECTIONS]
    chains = [run for run in shown if "codes" in run.files and run.kind == "chain"]
    plotted = chains[:_MOST_PLOTTED]
    views = {run.folder: _view(run) for run in chains}
    for run in plotted:
        views[run.folder] |= _plots(run, out / run.folder, _TRACE_BYTES // len(plotted))
    write_page(
        out / "report.html",
        "results.html.j2",
        verdict=overall_verdict(runs),
        title=runs[0].name if len(runs) == 1 else summary.tally(runs),
        runs=runs,
        headline=summary.headline_metrics(runs),
        sections=[_Section(run, out / run.folder, views.get(run.folder, {})) for run in shown],
        sweeps=_sweep_plots(out, runs),
    )


def _view(run: RunResult) -> dict[str, Any]:
    route = summary.route(run).replace(" -> ", " → ")
    if why := run.details.get("engine_why"):
        route += f". The engine: {why}."
    return {"route": route, "meanings": MEANINGS, "stages": _STAGES, "scope": None}


def _plots(run: RunResult, folder: Path, trace_bytes: int) -> dict[str, Any]:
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
