"""What a designer would keep, though the scenario may have no limit on it."""

from collections.abc import Iterator
from dataclasses import replace

from biohil.analog.bench.frequency import Analyser
from biohil.analog.bench.measure import measure
from biohil.analog.bench.setup import Setup
from biohil.analog.body.lead_gains import LEAST_GAIN, RESPONDS
from biohil.analog.tuning.trials import Goal, Trials
from biohil.core.metrics import Limit
from biohil.hil.runs.bench.plan import Round
from biohil.hil.runs.bench.trials import RoundTest, as_judged

PREFIX = "stability."

_LOOPS = ("phase_margin_deg", "drive_phase_margin_deg", "in_use_drive_margin_deg")
_ENOUGH_DEG, _SLACK_DEG = 45.0, 1.0
_KEPT_GAIN, _FILLED_RANGE = 0.5, 0.25
_A_FILTER_DB, _SAME_MAINS_HZ = 10.0, 4.0


def stability_test(round_: Round, analyser: Analyser) -> RoundTest:
    """No lead may die, and no margin fall under 45°, or under what it was if that is less."""
    metrics = measure(analyser, round_.procedures, only=_LOOPS).metrics
    limits = {
        name: Limit(min(degrees - _SLACK_DEG, _ENOUGH_DEG))
        for name in _LOOPS
        if isinstance(degrees := metrics.get(name), float)
    }
    limits |= {"gain": Limit(LEAST_GAIN), RESPONDS: Limit(0.5)}  # the first has a slope
    setup = replace(round_.setup, worst_by={**round_.setup.worst_by, **limits})
    guarded = replace(round_, setup=setup, limits=limits, either=[])
    return RoundTest(as_judged(guarded, limits), PREFIX)


def wishes(trials: Trials, setup: Setup) -> Iterator[tuple[Goal, int]]:
    """Many limits are met most easily by throwing the gain or a filter away. That comes last.

    Each wish comes with the number of further changes that it is worth.
    """
    figures = trials.figures({}, ["gain", "notch_hz", "notch_edge_db", "aliasing_db"])
    if isinstance(gain := figures["gain"], float) and "gain" not in trials.limits:
        filling = setup.adc_span_v / max(2 * setup.signal_v, 1e-9)
        yield Goal("gain", Limit(min(_KEPT_GAIN * gain, _FILLED_RANGE * filling))), 2
    for name, worth in ("notch_edge_db", 1), ("aliasing_db", 0):
        if isinstance(db := figures[name], float) and db > _A_FILTER_DB:
            yield Goal(name, Limit(min(db / 2, _A_FILTER_DB))), worth
            if name == "notch_edge_db" and isinstance(hz := figures["notch_hz"], float):
                yield Goal("notch_hz", Limit(hz - _SAME_MAINS_HZ, hz + _SAME_MAINS_HZ)), worth
