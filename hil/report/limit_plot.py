"""A plot with limits on it: each is a labelled line, its value a point, and both are in the key."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from matplotlib.axes import Axes

from biohil.core.checks import Check, format_value, number_or_none
from biohil.core.metrics import Metric
from biohil.hil.report import wording
from biohil.hil.report.figures import GREEN, GREY, HALF_INCHES, RED, drawing, plain

Checks = Mapping[str, tuple[Check, Metric]]  # by the metric's own name
Point = tuple[float, float]

_ALIGN_UP = {1: "bottom", -1: "top"}
_MARKERS = "os^Dv<>p"
_PLOT_INCHES, _TITLE_INCHES, _AXIS_INCHES, _KEY_ROW_INCHES = 2.1, 0.3, 0.45, 0.185
_LINE: dict[str, Any] = {"linewidth": 1, "linestyle": (0, (4, 2))}
_BACKING = {"facecolor": "white", "edgecolor": "none", "alpha": 0.8, "pad": 0.6}


class Limit(NamedTuple):
    value: float
    label: str
    side: int  # that it forbids: -1 below it, or 1 above
    colour: str


class LimitPlot:
    def __init__(self, axes: Axes, checks: Checks) -> None:
        self.axes, self._checks = axes, checks
        self._labelled: set[Limit] = set()
        self.keys = 0

    def limits(self, name: str, words: str = "{}") -> list[Limit]:
        if name not in self._checks:
            return []
        check, metric = self._checks[name]
        value = number_or_none(check.value)

        def of_side(limit: float, sign: str, side: int) -> Limit:
            label = words.format(f"{sign} {format_value(limit)} {metric.unit}")
            is_broken = value is None or side * (value - limit) > 0
            return Limit(limit, label, side, RED if is_broken else GREY)

        sides = (check.min, "≥", -1), (check.max, "≤", 1)
        return [of_side(limit, sign, side) for limit, sign, side in sides if limit is not None]

    def value(self, name: str) -> float | None:
        return number_or_none(self._checks[name][0].value) if name in self._checks else None

    def level(self, limit: Limit, across: Sequence[float], up: float | None = None) -> None:
        """Labelled at the first of its ends; only once, where the next band shares it."""
        up = limit.value if up is None else up
        self.line(limit, across, [up, up])
        if limit not in self._labelled:
            self._labelled.add(limit)
            ha, va = "left" if across[0] < across[1] else "right", _ALIGN_UP[limit.side]
            self.label(limit, (across[0], up), (0, 3 * limit.side), ha=ha, va=va)

    def upright(self, limit: Limit) -> None:
        self.axes.axvline(limit.value, color=limit.colour, **_LINE)
        style = {"ha": "left" if limit.side > 0 else "right", "va": "bottom", "rotation": 90}
        at, shift = (limit.value, 0), (3 * limit.side, 4)
        self.label(limit, at, shift, xycoords=("data", "axes fraction"), **style)

    def beyond(self, limit: Limit, *, is_right: bool) -> None:
        """For an upright limit that lies far off the axes."""
        label = f"limit {limit.label} →" if is_right else f"← limit {limit.label}"
        style = {"ha": "right" if is_right else "left", "va": "top", "xycoords": "axes fraction"}
        self.label(limit._replace(label=label), (is_right, 1), (0, -2), **style)

    def line(self, limit: Limit, across: Sequence[float], up: Sequence[float]) -> None:
        self.axes.plot(across, up, color=limit.colour, **_LINE)

    def label(self, limit: Limit, at: Point, shift: Point, **style: Any) -> None:
        style |= {"color": limit.colour, "fontsize": 8, "bbox": _BACKING}
        self.axes.annotate(limit.label, at, shift, textcoords="offset points", **style)

    def point(self, name: str, across: float | None, up: float | None) -> None:
        """A check without a value is in the key all the same."""
        if name not in self._checks:
            return
        check, metric = self._checks[name]
        value, limit = wording.measured(check, metric), wording.limit(check, metric)
        self.axes.plot(
            *(([], []) if across is None or up is None else ([across], [up])),
            _MARKERS[self.keys % len(_MARKERS)],
            color=GREEN if check.passed else RED,
            markerfacecolor="white" if check.passed else RED,
            markersize=5,
            zorder=4,
            clip_on=False,
            label=plain(
                f"{'' if check.passed else 'FAIL  '}{metric.label}: {value} (limit: {limit})"
            ),
        )
        self.keys += 1


@contextmanager
def limit_plot(path: Path, checks: Checks) -> Iterator[LimitPlot]:
    """The figure grows with its key, so that all plots are of one size."""
    with drawing(path, width_inches=HALF_INCHES) as figure:
        figure.set_layout_engine("none")
        yield (plot := LimitPlot(figure.add_subplot(), checks))
        rows = len(plot.axes.get_legend_handles_labels()[0])
        below = _AXIS_INCHES + _KEY_ROW_INCHES * rows + 0.1 * bool(rows)
        figure.set_figheight(height := _TITLE_INCHES + _PLOT_INCHES + below)
        plot.axes.set_position((0.1, below / height, 0.865, _PLOT_INCHES / height))
        if rows:
            figure.legend(loc="lower left", fontsize=8.5, handlelength=1.2, labelspacing=0.45)
