"""`report.html` for any set of results. A run's own part comes from `templates/<kind>.html.j2`."""

import itertools
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from markupsafe import Markup

from biohil.core.checks import Check, number_or_none
from biohil.hil.report import focus, summary, wording
from biohil.hil.report.packing import pack_text
from biohil.hil.report.page import fill, write_page
from biohil.hil.report.plots import plot_signals, plot_spectra, plot_sweep
from biohil.hil.report.scope import scope_data, size_of
from biohil.hil.report.traces import lanes_of
from biohil.hil.results.bench import BenchResult
from biohil.hil.results.chain import ChainResult
from biohil.hil.results.run import RunResult, overall_verdict

_MOST_PLAIN = 40  # runs. A larger suite's are packed in batches, of which the first is plain HTML
_BATCH = 10
_MOST_SAVED = 4  # runs whose signals are also saved as figures
_MOST_SWEEP_PLOTS = 8
_RUN_BYTES = 3_600_000  # for one run's signals: half an hour of one lead, with every sample
_PAGE_BYTES = 5_000_000  # for all runs' together
_FAILED_WEIGHT = 3


def write_report(out: Path, runs: Sequence[RunResult]) -> None:
    """Each run's files are in `out / run.folder`, where its figures are saved too."""
    runs = summary.worst_first(runs)
    scopes = dict(_scopes(out, [run for run in runs if isinstance(run, ChainResult)]))
    size = len(runs) if len(runs) <= _MOST_PLAIN else _BATCH
    batches = [
        Markup().join(_section(out, run, scopes.get(run.folder)) for run in runs[n : n + size])
        for n in range(0, len(runs), size)
    ]
    write_page(
        out / "report.html",
        "suite.html.j2" if len(runs) > 1 else "results.html.j2",
        verdict=overall_verdict(runs),
        title=runs[0].name if len(runs) == 1 else summary.tally(runs),
        sections=batches[0],
        has_scopes=bool(scopes),
        **(_of_a_suite(out, runs, batches[1:]) if len(runs) > 1 else {}),
    )


def _section(out: Path, run: RunResult, scope: dict[str, Any] | None) -> Markup:
    template = f"{run.kind}.html.j2" if run.own_json() and not run.error else "run.html.j2"
    context: dict[str, Any] = {"scope": scope, "route": summary.route, "focus": focus}
    if isinstance(run, BenchResult):
        from biohil.hil.report.bench_plots import captions_of

        context["captions"] = captions_of(run)
    return fill(template, run=run, folder=out / run.folder, **context)


def _scopes(out: Path, runs: Sequence[ChainResult]) -> Iterator[tuple[str, dict[str, Any]]]:
    """The shortest runs go first, so that the bytes which they do not need go to the longer."""
    weights = {run.folder: 1 if run.verdict == "pass" else _FAILED_WEIGHT for run in runs}
    saved = {run.folder for run in runs[:_MOST_SAVED]}
    bytes_left, weight_left = _PAGE_BYTES, sum(weights.values())
    for run in sorted(runs, key=lambda run: run.samples * len(run.leads)):
        folder, weight = out / run.folder, weights[run.folder]
        lanes = lanes_of(run, folder)
        if run.folder in saved:
            plot_signals(folder / "signals.svg", run, lanes)
            plot_spectra(folder / "spectra.svg", run, lanes)
        scope = scope_data(run, lanes, min(bytes_left * weight // weight_left, _RUN_BYTES))
        bytes_left, weight_left = max(bytes_left - size_of(scope), 0), weight_left - weight
        yield run.folder, scope


def _of_a_suite(out: Path, runs: Sequence[RunResult], batches: list[Markup]) -> dict[str, Any]:
    headline = summary.headline_metrics(runs)
    return {
        "runs": runs,
        "batch": _BATCH if batches else len(runs),
        "packed": list(map(pack_text, batches)),
        "headline": [wording.describe(_first_with(runs, name), name) for name in headline],
        "failing": _by_failed_check(runs),
        "beat_table": summary.beat_table(runs),
        "bits_table": summary.bits_table(runs),
        "sweeps": _sweep_plots(out, runs),
    }


def _has_a_value(runs: Sequence[RunResult], name: str) -> bool:
    return any(number_or_none(run.metrics[name]) is not None for run in runs if name in run.metrics)


def _first_with(runs: Sequence[RunResult], metric: str) -> RunResult:
    return next(run for run in runs if metric in run.metrics)


def _by_failed_check(runs: Sequence[RunResult]) -> list[tuple[int, RunResult, Check]]:
    """How many runs fail each check, and the one that misses it by most. The commonest first."""
    failing: dict[tuple[str, str], list[tuple[RunResult, Check]]] = defaultdict(list)
    for run in runs:
        for check in run.failures:
            failing[run.kind, check.metric].append((run, check))
    return [
        (len(pairs), *min(pairs, key=lambda pair: pair[1].margin or 0))
        for pairs in sorted(failing.values(), key=len, reverse=True)
    ]


def _sweep_plots(out: Path, runs: Sequence[RunResult]) -> dict[str, dict[str, Path]]:
    axes = dict.fromkeys((run.sweep, key) for run in runs for key in run.swept)
    plots: dict[str, dict[str, Path]] = {}
    for number, (sweep, key) in enumerate(itertools.islice(axes, _MOST_SWEEP_PLOTS), 1):
        members = sorted((run for run in runs if run.sweep == sweep), key=lambda run: run.name)
        if names := [n for n in summary.headline_metrics(members) if _has_a_value(members, n)]:
            metrics = [wording.describe(_first_with(members, name), name) for name in names]
            plots.setdefault(sweep, {})[key] = out / f"sweep-{number}.svg"
            plot_sweep(plots[sweep][key], members, key, metrics)
    return plots
