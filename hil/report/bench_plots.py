"""A bench's plots, each with the limits that can be read from it, and its circuit."""

import math
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.axis import Axis
from matplotlib.ticker import EngFormatter, NullLocator

from biohil.core.signals import Floats
from biohil.hil.report import wording
from biohil.hil.report.circuit_drawing import MOST_PARTS, draw_circuit
from biohil.hil.report.figures import BLUE, GREY, SKY, plain
from biohil.hil.report.limit_plot import LimitPlot, limit_plot
from biohil.hil.results.bench import BenchCurves, BenchResult, CurveSet

_SHOWN_DB = 55
_NOTCH_HZ = (30, 100)  # a limit's line is wider than the 45 to 65 Hz that it holds for
_IMPULSE_SHOWN_S, _SLOPE_SHOWN_S = 0.5, 0.2


class _Plot(NamedTuple):
    title: str
    curve: str
    draw: Callable[[LimitPlot, Floats, Floats, BenchCurves], None]
    metrics: str  # a pattern of those whose limits it draws
    caption: str


def _plots_of(run: BenchResult) -> Iterator[tuple[str, _Plot, CurveSet]]:
    """By the role of its file. A further lead or profile has only the plots with its limits."""
    for role, plot in _PLOTS.items():
        for number, each in enumerate(run.curve_sets, 1):
            if number == 1:
                yield role, plot, each
            elif any(re.fullmatch(plot.metrics, check.metric) for check in each.checks):
                yield f"{role}_{number}", plot, each


def captions_of(run: BenchResult) -> dict[str, str]:
    return {role: plot.caption for role, plot, _ in _plots_of(run)}


def plot_bench(run: BenchResult, folder: Path) -> dict[str, str]:
    drawn = []
    for role, kind, shown in _plots_of(run):
        checks = {
            check.metric: (check, wording.describe(run, check.metric)) for check in shown.checks
        }
        with limit_plot(folder / f"{role}.svg", checks) as plot:
            plot.axes.set_title(plain(f"{kind.title} ({shown.title})".removesuffix(" ()")), y=1)
            if points := getattr(shown.curves, kind.curve):
                kind.draw(plot, np.array(points[0]), np.array(points[1]), shown.curves)
            else:
                plot.axes.text(0.5, 0.5, "This could not be solved", ha="center", color=GREY)
                plot.axes.set_axis_off()
        drawn.append(role)
    if len(run.diagram.symbols) <= MOST_PARTS:
        blamed = {name for names in run.blamed.values() for name in names}
        draw_circuit(run.diagram, blamed, folder / "circuit.svg")
        drawn.append("circuit")
    return {name: f"{name}.svg" for name in drawn}


def _over_frequency(plot: LimitPlot, hz: Floats, values: Floats) -> None:
    plot.axes.semilogx(hz, values, color=BLUE)
    plot.axes.set(xlabel="Frequency, Hz", xmargin=0)
    _plain_decades(plot.axes.xaxis)


def _plain_decades(scale: Axis) -> None:
    """Minor ticks and typeset powers would take longer to draw than the bench takes to run."""
    scale.set_minor_locator(NullLocator())
    scale.set_major_formatter(EngFormatter(sep=""))


def _show(plot: LimitPlot, low: float, high: float) -> None:
    """At least from `low` to `high`, and every limit and point, with room for their labels."""
    marks = [line for line in plot.axes.lines[1:] if line.get_transform() is plot.axes.transData]
    values = [low, high, *(up for line in marks for up in np.asarray(line.get_ydata()))]
    room = 0.12 * np.ptp(values) or 1
    plot.axes.set_ylim(min(values) - room, max(values) + room)


def _gain(plot: LimitPlot, hz: Floats, decibels: Floats, curves: BenchCurves) -> None:
    def at(frequency_hz: float) -> float:
        return float(np.interp(math.log(frequency_hz), np.log(hz), decibels))

    _over_frequency(plot, hz, decibels)
    gain_db = at(curves.gain_hz)
    for limit in plot.limits("gain", "gain {}"):
        if limit.value > 0:
            plot.level(limit, [1.5 * hz[0], 2 * curves.gain_hz], 20 * math.log10(limit.value))
    plot.point("gain", curves.gain_hz, gain_db)
    for name in ("low_corner_hz", "high_corner_hz", "notch_hz"):
        for limit in plot.limits(name, name.removesuffix("hz").replace("_", " ") + "{}"):
            if limit.value > 0:
                plot.upright(limit)
        found_hz = plot.value(name)
        plot.point(name, found_hz, at(found_hz) if found_hz else None)
    in_notch, folded = (hz >= 45) & (hz <= 65), hz >= min(curves.folds_from_hz, hz[-1])
    notch_hz = hz[in_notch][decibels[in_notch].argmin()]
    for name, across, at_hz in (
        ("notch_depth_db", _NOTCH_HZ, notch_hz),
        ("notch_edge_db", _NOTCH_HZ, notch_hz),
        ("aliasing_db", (curves.folds_from_hz, hz[-1]), hz[folded][decibels[folded].argmax()]),
    ):
        for limit in plot.limits(name, "{} down"):
            plot.level(limit._replace(side=-limit.side), across, gain_db - limit.value)
        down_db = plot.value(name)
        plot.point(name, at_hz, None if down_db is None else gain_db - down_db)
    _show(plot, decibels.max() - _SHOWN_DB, decibels.max())
    plot.axes.axvline(
        curves.adc_rate_hz / 2, color=GREY, linestyle=":", label="Half the ADC's rate"
    )


def _phase(plot: LimitPlot, hz: Floats, degrees: Floats, _: BenchCurves) -> None:
    wraps = np.flatnonzero(abs(np.diff(degrees)) > 270) + 1
    _over_frequency(plot, np.insert(hz, wraps, hz[wraps]), np.insert(degrees, wraps, np.nan))
    plot.axes.set_yticks(range(-180, 181, 90))


def _band(plot: LimitPlot, hz: Floats, percent: Floats, curves: BenchCurves) -> None:
    _over_frequency(plot, hz, percent)
    for band, band_hz in curves.bands_hz.items():
        plot.axes.axvspan(*band_hz, facecolor=GREY, edgecolor="white", alpha=0.08, linewidth=2)
        inside_hz = np.union1d(band_hz, hz[(hz > band_hz[0]) & (hz < band_hz[1])])
        inside = np.interp(inside_hz, hz, percent)
        for end, extreme in ("min", inside.argmin()), ("max", inside.argmax()):
            for limit in plot.limits(name := f"{band}_{end}_percent"):
                plot.level(limit, band_hz)
            plot.point(name, inside_hz[extreme], plot.value(name))
    _show(plot, -35, 15)


def _noise(plot: LimitPlot, hz: Floats, density: Floats, _: BenchCurves) -> None:
    _over_frequency(plot, hz, density := np.maximum(density, 1e-6))
    plot.axes.set(yscale="log", ylim=(density.max() / 1000, density.max() * 2))
    _plain_decades(plot.axes.yaxis)


def _noise_sum(plot: LimitPlot, hz: Floats, density: Floats, curves: BenchCurves) -> None:
    """A limit on the noise is one on where these curves end."""
    uv2 = np.cumsum(np.diff(hz) * (density[1:] ** 2 + density[:-1] ** 2) / 2e6)
    _over_frequency(plot, hz, np.sqrt(uv2 := np.append(0, uv2)))
    band_hz = np.geomspace(*curves.bands_hz["band"], 100)
    in_band = np.interp(band_hz, hz, uv2)
    plot.axes.plot(band_hz, np.sqrt(in_band - in_band[0]), color=SKY, label="Within the band alone")
    for name, over_hz in ("noise_uv_rms", hz), ("band_noise_uv_rms", band_hz):
        for limit in plot.limits(name):
            plot.level(limit, [over_hz[0], over_hz[-1]])
        plot.point(name, over_hz[-1], plot.value(name))
    plot.axes.set_xmargin(0.02)
    _show(plot, 0, math.sqrt(uv2[-1]))
    plot.axes.set_ylim(bottom=0)


def _impulse(plot: LimitPlot, times_s: Floats, input_uv: Floats, curves: BenchCurves) -> None:
    counted = times_s >= curves.impulse_counts_from_s
    after_s, after_uv = times_s[counted], input_uv[counted]
    largest, steepest = abs(after_uv).argmax(), abs(np.diff(after_uv)).argmax()
    end_s = max(_IMPULSE_SHOWN_S, after_s[[largest, steepest]].max() + 1.5 * _SLOPE_SHOWN_S)
    plot.axes.plot(times_s[times_s <= end_s], input_uv[times_s <= end_s], color=BLUE)
    for limit in plot.limits("impulse_uv"):
        plot.level(limit, [0.99 * end_s, after_s[0]])
        plot.line(limit, [after_s[0], end_s], [-limit.value] * 2)
    found_uv = plot.value("impulse_uv")
    plot.point(
        "impulse_uv", after_s[largest], found_uv and np.copysign(found_uv, after_uv[largest])
    )
    at_s, at_uv = after_s[steepest], after_uv[steepest]
    for limit in plot.limits("impulse_slope_uv_per_s", "slope {}"):
        to_uv = at_uv + np.copysign(limit.value * _SLOPE_SHOWN_S, after_uv[steepest + 1] - at_uv)
        plot.line(limit, [at_s, at_s + _SLOPE_SHOWN_S], [at_uv, to_uv])
        plot.label(limit, (at_s + _SLOPE_SHOWN_S / 2, min(at_uv, to_uv)), (0, -3), va="top")
    plot.point("impulse_slope_uv_per_s", at_s, at_uv)
    reach_uv = 1.2 * max(abs(after_uv).max(), 10)
    _show(plot, -reach_uv, reach_uv)
    plot.axes.set(xlabel="Time, s", xlim=(0, end_s))


def _overload(plot: LimitPlot, times_s: Floats, pin_v: Floats, curves: BenchCurves) -> None:
    plot.axes.plot(times_s, pin_v, color=BLUE)
    plot.axes.axhspan(*curves.adc_range_v, color=GREY, alpha=0.12, lw=0, label="The ADC's range")
    for limit in plot.limits("recovery_s", "recovery {}"):
        plot.upright(limit)
    found_s = plot.value("recovery_s")
    plot.point("recovery_s", found_s, float(np.interp(found_s or 0, times_s, pin_v)))
    plot.axes.set(xlabel="Time, s")


# fmt: off
_PLOTS = {
    "bode": _Plot("Gain, dB", "gain_db", _gain, "gain|.*_corner_hz|notch_.*|aliasing_db",
                  "From a balanced drive without electrodes to the ADC's pin."),
    "band": _Plot("Flatness, %", "band_percent", _band, ".*band_m(in|ax)_percent",
                  "The response in the shaded bands, against the profile's reference. The curve "
                  "is for a small signal, and any point for the test's own sine."),
    "noise_sum": _Plot("Summed noise, µV RMS", "noise_nv_per_root_hz", _noise_sum,
                       "(band_)?noise_uv_rms",
                       "At the input, up to each frequency, with 51 kΩ ∥ 47 nF in each lead."),
    "noise": _Plot("Noise density, nV/√Hz", "noise_nv_per_root_hz", _noise, "",
                   "The noise at the pin over the gain, with the same electrodes."),
    "step": _Plot("Impulse, µV at the input", "impulse_uv", _impulse, "impulse_.*",
                  "What follows 3 mV for 100 ms. The pulse itself may be off the scale."),
    "overload": _Plot("Overload, V at the pin", "overload_v", _overload, "recovery_s",
                      "After a held step of 300 mV. It has recovered once nothing clips."),
    "phase": _Plot("Phase, degrees", "phase_deg", _phase, "", "From the same drive as the gain."),
}
# fmt: on
