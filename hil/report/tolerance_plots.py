"""How the boards of a tolerance run spread."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from biohil.core.checks import number_or_none
from biohil.core.signals import Floats
from biohil.hil.report.figures import GREY, RED, drawing
from biohil.hil.result import RunResult

_ACROSS, _MOST = 3, 6


def plot_spreads(
    path: Path, columns: Mapping[str, Floats], nominal: RunResult, first: Sequence[str]
) -> None:
    """Histograms of the metrics in `first`, then of those with a limit, then of any that vary."""
    checks = {check.metric: check for check in nominal.checks}
    known = {name: column[~np.isnan(column)] for name, column in columns.items()}
    varying = [n for n, values in known.items() if np.ptp(values) > 1e-9 * abs(values).max()]
    names = [name for name in dict.fromkeys([*first, *checks, *varying]) if name in varying][:_MOST]
    rows = max(math.ceil(len(names) / _ACROSS), 1)
    with drawing(path, 2.2 * rows) as figure:
        for number, name in enumerate(names, 1):
            axes, values = figure.add_subplot(rows, _ACROSS, number), known[name]
            axes.hist(values, bins=min(len(values), 30), histtype="stepfilled")
            axes.set(title=name, ylabel="boards" if number % _ACROSS == 1 else "")
            axes.locator_params(nbins=5)
            axes.ticklabel_format(useOffset=False)
            if (value := number_or_none(nominal.metrics[name])) is not None:
                axes.axvline(value, color=GREY, linestyle=":")
            for limit in (checks[name].min, checks[name].max) if name in checks else ():
                if limit is not None and abs(limit - values.mean()) < 3 * np.ptp(values):
                    axes.axvline(limit, color=RED)
