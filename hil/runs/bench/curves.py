"""What the report plots of a bench."""

import json
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np

from biohil.analog.bench import pulses
from biohil.analog.bench.frequency import NOISE_HZ, NOTCH_HZ, SWEEP_HZ, Analyser
from biohil.analog.bench.measure import Measurements, solved
from biohil.analog.bench.procedure import Unsolved
from biohil.core.checks import Check, number_or_none
from biohil.core.signals import Floats
from biohil.hil.results.bench import BenchCurves, Curve, CurveSet


def curve_sets(
    analyser: Analyser, measured: Measurements, checks: Sequence[Check], profile: str = ""
) -> Iterator[CurveSet]:
    """The lead that is the worst in most failures, with all checks; then others, with their own."""
    if not measured.leads:
        yield CurveSet(profile, curves_of(analyser, measured), checks)
        return
    failed: dict[str, list[Check]] = {}
    for check in (each for each in checks if not each.passed and each.metric in measured.worst):
        failed.setdefault(measured.worst[check.metric], []).append(check)
    first = max(failed, key=lambda lead: len(failed[lead]), default=next(iter(measured.leads)))
    metrics = measured.leads[first].metrics
    its_own = [replace(c, value=metrics[c.metric]) for c in checks if c.metric in metrics]
    for lead, drawn in [(first, its_own), *(pair for pair in failed.items() if pair[0] != first)]:
        curves = curves_of(analyser.leads[lead], measured.leads[lead])
        yield CurveSet(f"{profile} lead {lead}".lstrip(), curves, drawn)


def curves_of(analyser: Analyser, measured: Measurements) -> BenchCurves:
    def curve(find: Callable[[], tuple[Floats, Floats]]) -> Curve | None:
        found = solved(find)
        return None if isinstance(found, Unsolved) else (found[0].tolist(), found[1].tolist())

    def in_time(recorded: pulses.Recorded | None, up: Callable[[Floats], Floats]) -> Curve | None:
        return (recorded.times_s.tolist(), up(recorded.pin_v).tolist()) if recorded else None

    setup, impulse, overload = analyser.setup, measured.impulse, measured.overload
    floor_hz = number_or_none(measured.metrics["notch_hz"]) or NOTCH_HZ[0]
    hz = np.union1d(SWEEP_HZ[::2], [*NOTCH_HZ, floor_hz])
    response = cache(lambda: analyser.response(hz))
    edges_hz = [edge for band_hz in setup.bands_hz.values() for edge in band_hz]
    uv_per_v = 1e6 * (np.sign(analyser.at(setup.gain_hz).real) or 1) / analyser.gain
    return BenchCurves(
        gain_db=curve(lambda: (hz, 20 * np.log10(np.maximum(abs(response()), 1e-15)))),
        phase_deg=curve(lambda: (hz, np.degrees(np.angle(response())))),
        band_percent=curve(lambda: analyser.band_percent((min(edges_hz) / 3, max(edges_hz) * 3))),
        noise_nv_per_root_hz=curve(lambda: (NOISE_HZ, 1e9 * np.sqrt(analyser.noise_v2_per_hz))),
        impulse_uv=in_time(impulse, lambda pin_v: (pin_v - pin_v[0]) * uv_per_v),
        overload_v=in_time(overload, lambda pin_v: pin_v),
        bands_hz=setup.bands_hz,
        gain_hz=setup.gain_hz,
        folds_from_hz=analyser.folds_from_hz,
        impulse_counts_from_s=pulses.IMPULSE_S + pulses.BLANKING_S,
        adc_rate_hz=setup.adc_rate_hz,
        adc_range_v=(setup.adc_low_v, setup.adc_high_v),
    )


def keep_curves(curves: BenchCurves, folder: Path) -> dict[str, str]:
    """For `biohil diff`, and for plots of the user's own."""
    (folder / "curves.json").write_text(json.dumps(vars(curves)))
    return {"curves": "curves.json"}
