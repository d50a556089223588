"""The figures that a run keeps among its files, whether or not a page shows it."""

import math
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from biohil.core.checks import number_or_none
from biohil.hil.report import wording
from biohil.hil.report.figures import BLUE, GREY, RED, drawing, plain
from biohil.hil.results.bench import BenchResult
from biohil.hil.results.run import RunResult
from biohil.hil.results.tolerance import ToleranceResult
from biohil.hil.results.verify import LISTED_SAMPLES, VerifyResult

_FAR_SPREADS = 6  # a limit so far off would squeeze the histogram into a line


def save_figures(run: RunResult, folder: Path) -> dict[str, str]:
    """Return each file's name by its role."""
    files: dict[str, str] = {}
    if isinstance(run, BenchResult):
        from biohil.hil.report.bench_plots import plot_bench

        files |= plot_bench(run, folder)
    if isinstance(run, VerifyResult):
        files |= _plot_failing_inputs(run, folder)
    if run.tolerance:
        files |= _plot_spreads(run, run.tolerance, folder)
    return files


def _plot_failing_inputs(run: VerifyResult, folder: Path) -> Iterator[tuple[str, str]]:
    for name, target in run.targets.items():
        if target.evidence is None:
            continue
        path = folder / run.files[f"{name}_input"]
        if len(codes := np.loadtxt(path, delimiter=",", ndmin=2)) > LISTED_SAMPLES:
            with drawing(path.with_suffix(".svg"), height_inches=2.4) as figure:
                axes = figure.subplots()
                axes.plot(codes, drawstyle="steps-mid")
                for rail in (target.evidence.fmt.lowest, target.evidence.fmt.highest):
                    axes.axhline(rail, color=RED, linestyle=":", linewidth=0.8)
                axes.set(xlabel="sample", ylabel="code")
            yield f"{name}_plot", path.with_suffix(".svg").name


def _plot_spreads(
    run: RunResult, tolerance: ToleranceResult, folder: Path
) -> Iterator[tuple[str, str]]:
    from biohil.hil.report.limit_plot import limit_plot

    worst = {m.nominal.metric: replace(m.nominal, value=m.worst) for m in tolerance.margins}
    for number, (name, values) in enumerate(tolerance.histograms.items(), 1):
        role, metric = f"tolerance_{number}".removesuffix("_1"), wording.describe(run, name)
        checks = (
            {name: (worst[name], replace(metric, label="Worst value"))} if name in worst else {}
        )
        with limit_plot(folder / f"{role}.svg", checks) as plot:
            axes = plot.axes
            axes.hist(
                values,
                min(round(2 * len(values) ** 0.5), 30),
                histtype="stepfilled",
                color=BLUE,
                alpha=0.6,
            )
            axes.set(title=plain(metric.label), xlabel=metric.unit, ylabel="Boards")
            axes.ticklabel_format(useOffset=False)
            axes.locator_params(nbins=5)
            axes.locator_params("y", integer=True)
            if (nominal := number_or_none(run.metrics.get(name, math.nan))) is not None:
                axes.axvline(nominal, color=GREY, linestyle=":", label="The nominal board")
            for limit in plot.limits(name):
                if abs(limit.value - np.mean(values)) < _FAR_SPREADS * np.ptp(values):
                    plot.upright(limit)
                else:
                    plot.beyond(limit, is_right=limit.value > max(values))
            plot.point(name, plot.value(name), 0)
            axes.margins(x=0.1, y=0.18)
        yield role, f"{role}.svg"
