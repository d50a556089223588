"""The plots of two revisions, one over the other, from the files that their runs kept."""

import json
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import EngFormatter, NullLocator

from biohil.core.errors import InputError
from biohil.core.signals import MISSING_CODE, Floats, spans
from biohil.hil.report.figures import BLUE, ORANGE, drawing, plain
from biohil.hil.results.diff import Diff
from biohil.hil.results.revision import Revision

_STYLES: dict[str, Any] = {"A": {"color": ORANGE, "linewidth": 2.2}, "B": {"color": BLUE}}
_SHOWN_S = 4.0
_MOST_POINTS = 20_000
_STAGES = {"pin": "At the ADC's pin, V", "decoded": "Decoded codes"}


class _Panel(NamedTuple):
    curve: str
    title: str
    across: str = "Hz"
    span: float | None = None  # of the values, down from the highest
    logarithmic: bool = False


_BENCH = (
    _Panel("gain_db", "Gain, dB", span=70),
    _Panel("phase_deg", "Phase, degrees"),
    _Panel("band_percent", "Response, % from its reference", span=80),
    _Panel("noise_nv_per_root_hz", "Noise at the pin over the gain, nV/√Hz", logarithmic=True),
    _Panel("impulse_tail_uv", "After 3 mV for 100 ms: µV at the input", "s"),
    _Panel("overload_v", "After a held step of 300 mV: V at the pin", "s"),
)


def plot_overlays(diff: Diff, out: Path) -> Iterator[tuple[Path, str]]:
    """Each figure with its caption; none where a revision's files are gone."""
    sides = diff.a, diff.b
    try:
        if all(side.file("curves") for side in sides):
            _plot_bench(out / "diff-bench.svg", sides)
            yield out / "diff-bench.svg", "The bench's curves of both."
        if roles := [role for role in _STAGES if all(side.file(role) for side in sides)]:
            yield out / "diff-signals.svg", _plot_signals(out / "diff-signals.svg", sides, roles)
    except (ValueError, LookupError, TypeError, EOFError) as error:
        names = f"{diff.a.name} or {diff.b.name}"
        raise InputError(f"a file that {names} kept is damaged: {error}") from None


def _plot_bench(path: Path, sides: Sequence[Revision]) -> None:
    curves = [_bench_curves(side) for side in sides]
    with drawing(path, 8.4) as figure:
        for axes, panel in zip(figure.subplots(3, 2).flat, _BENCH, strict=True):
            for (label, style), side, own in zip(_STYLES.items(), sides, curves, strict=True):
                across, up = own[panel.curve] or ([], [])
                axes.plot(across, up, label=plain(f"{label}: {side.name}"), **style)
            _scale(axes, panel)
        figure.legend(handles=figure.axes[0].lines, loc="outside upper left", ncols=2)


def _bench_curves(side: Revision) -> dict[str, Any]:
    curves: dict[str, Any] = json.loads(Path(side.file("curves") or "").read_text())
    times_s, input_uv = np.array(curves["impulse_uv"] or ([], []))
    counts = times_s >= curves["impulse_counts_from_s"]
    hz, degrees = curves["phase_deg"] or ([], [])
    return curves | {
        "phase_deg": (hz, np.unwrap(degrees, period=360)),
        "impulse_tail_uv": (times_s[counts], input_uv[counts]),
    }


def _scale(axes: Axes, panel: _Panel) -> None:
    axes.set(title=panel.title, xlabel=panel.across, xmargin=0)
    lowest, highest = axes.dataLim.intervaly
    if not np.isfinite(highest):
        return
    if panel.across == "Hz":
        axes.set_xscale("log")
        axes.xaxis.set(minor_locator=NullLocator(), major_formatter=EngFormatter(sep=""))
    if panel.logarithmic and highest > 0:
        axes.set(yscale="log", ylim=(max(lowest / 2, highest / 1000), highest * 2))
        axes.yaxis.set(minor_locator=NullLocator(), major_formatter=EngFormatter(sep=""))
    if panel.span and highest - lowest > panel.span:
        axes.set_ylim(highest - panel.span, highest + panel.span / 15)


def _plot_signals(path: Path, sides: Sequence[Revision], roles: Sequence[str]) -> str:
    tapes = {role: [np.load(s.file(role) or "", mmap_mode="r") for s in sides] for role in roles}
    rates_hz, (a, b) = [side.rate_hz or 1.0 for side in sides], tapes[roles[-1]]
    aligned = a.shape == b.shape and rates_hz[0] == rates_hz[1]
    sample, lead = _farthest_apart(a, b) if aligned else (0, 0)
    shown_s = min(_SHOWN_S, _MOST_POINTS / max(rates_hz))
    from_s = max(min(sample / rates_hz[0] - shown_s / 2, len(a) / rates_hz[0] - shown_s), 0)
    with drawing(path, 0.6 + 2.2 * len(roles)) as figure:
        rows = figure.subplots(len(roles), sharex=True, squeeze=False)[:, 0]
        for axes, role in zip(rows, roles, strict=True):
            for label, side, tape, rate_hz in zip("AB", sides, tapes[role], rates_hz, strict=True):
                first = round(from_s * rate_hz)
                values = _known(tape[first : first + round(shown_s * rate_hz), lead])
                times_s = (first + np.arange(len(values))) / rate_hz
                axes.plot(times_s, values, label=plain(f"{label}: {side.name}"), **_STYLES[label])
            axes.set(title=_STAGES[role], xmargin=0)
        rows[-1].set_xlabel("Time, s")
        figure.legend(handles=rows[0].lines, loc="outside upper left", ncols=2)
    name = sides[0].leads[lead].name
    return f"{name}, where the two differ most." if aligned else f"The start of {name}."


def _known(values: Any) -> Floats:
    return np.where(values == MISSING_CODE, np.nan, values)


def _farthest_apart(a: Any, b: Any) -> tuple[int, int]:
    """The sample and the lead."""
    largest, place = 0.0, (0, 0)
    for first, stop in spans(0, len(a), a.shape[1]):
        gaps = np.nan_to_num(np.abs(_known(a[first:stop]) - _known(b[first:stop])))
        if gaps.max() > largest:
            sample, lead = divmod(int(gaps.argmax()), a.shape[1])
            largest, place = gaps.max(), (first + sample, lead)
    return place
