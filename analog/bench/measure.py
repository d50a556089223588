"""Everything that the bench measures on one circuit."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TypeVar

import numpy as np

from biohil.analog.bench import levels, pulses
from biohil.analog.bench.frequency import Analyser
from biohil.analog.bench.procedure import Figure, Procedure, Unsolved
from biohil.analog.body.lead_gains import LEAST_GAIN, RESPONDS
from biohil.analog.ngspice.session import UnsolvedError
from biohil.core.checks import Undefined, Value, number_or_none
from biohil.core.errors import InputError
from biohil.core.metrics import Limit, Limits, worst_first

Found = TypeVar("Found")

_RANGES = ("input_range_mv", "headroom_v")
_ROUNDING = 1e-9  # in any metric's unit
_AFTERMATH = ("impulse_uv", "impulse_slope_uv_per_s")


def solved(find: Callable[[], Found]) -> Found | Unsolved:
    try:
        return find()
    except UnsolvedError as error:
        return Unsolved(str(error))


@dataclass(frozen=True)
class Measurements:
    metrics: dict[str, Value]
    figures: dict[str, Figure]  # those of the metrics that the tests give
    headrooms: list[levels.Headroom]  # under the profile's offset, of either sign, and under none
    offset_limiters: list[str]
    impulse: pulses.Recorded | None
    overload: pulses.Recorded | None
    # With several outputs, the above hold the worst of each.
    leads: Mapping[str, "Measurements"] = field(default_factory=dict)
    worst: Mapping[str, str] = field(default_factory=dict)  # the lead, by metric

    def by_lead(self, metric: str) -> dict[str, Value]:
        return {n: its.metrics[metric] for n, its in self.leads.items() if metric in its.metrics}

    @property
    def responds(self) -> bool:
        return bool(self.metrics[RESPONDS])

    @property
    def engine(self) -> str:
        """That of the impulse. Only ngspice can fail at it."""
        return self.impulse.engine.name if self.impulse else "ngspice"

    @property
    def pinned(self) -> list[str]:
        """What is at a limit before any signal."""
        return list(
            dict.fromkeys(headroom.name for headroom in self.headrooms if headroom.left_v < 0)
        )

    def headroom_v(self, signal_v: float) -> dict[str, float]:
        """By op-amp, and the ADC's."""
        least: dict[str, float] = {}
        for headroom in self.headrooms:
            least[headroom.name] = min(
                least.get(headroom.name, np.inf), headroom.headroom_v(signal_v)
            )
        return least


def measure(
    analyser: Analyser,
    procedures: Sequence[Procedure],
    *,
    with_recovery: bool = True,
    only: Collection[str] | None = None,
) -> Measurements:
    """Every figure rests on the gain. Any other that cannot be solved costs only itself.

    With `only`, whatever gives none of those metrics is left out.
    """

    def wanted(*names: str) -> bool:
        return only is None or any(name in only for name in names)

    _ = [its.gain for its in analyser.leads.values()]  # without it there is no bench
    figures: dict[str, dict[str, Figure]] = {lead: {} for lead in analyser.leads}
    for procedure in (each for each in procedures if wanted(*each.worst)):
        for lead, its_figures in procedure.figures_by_lead(analyser).items():
            figures[lead] |= its_figures
    leads = {
        lead: _of_one_lead(its, figures[lead], wanted, with_recovery)
        for lead, its in analyser.leads.items()
    }
    return _worst_of(leads, analyser.setup.worst_by) if len(leads) > 1 else leads.popitem()[1]


def _worst_of(leads: Mapping[str, Measurements], worst_by: Limits) -> Measurements:
    each = [*leads.values()]
    whole = replace(
        each[0], headrooms=[room for its in each for room in its.headrooms], leads=leads
    )
    metrics = dict.fromkeys(metric for its in each for metric in its.metrics)
    worst = {name: _worst_lead(whole.by_lead(name), worst_by.get(name)) for name in metrics}
    return replace(
        whole,
        metrics={name: leads[lead].metrics[name] for name, lead in worst.items()},
        figures={
            n: leads[lead].figures[n] for n, lead in worst.items() if n in leads[lead].figures
        },
        worst=worst,
    )


def _worst_lead(values: Mapping[str, Value], limit: Limit | None) -> str:
    """Where neither way is worse, it is the one that differs most from the others."""
    if limit is None:
        numbers = sorted(v for v in map(number_or_none, values.values()) if v is not None) or [0.0]
        limit = Limit(*[numbers[len(numbers) // 2]] * 2)
    return worst_first(limit, values)[0]


def _of_one_lead(
    analyser: Analyser, figures: dict[str, Figure], wanted: Callable[..., bool], with_recovery: bool
) -> Measurements:
    setup, gain = analyser.setup, analyser.gain
    headrooms, ranges = _headrooms(analyser) if wanted(*_RANGES) else ([], {})
    limiters, offset = _offset(analyser) if wanted("offset_range_mv") else ([], {})
    impulse, aftermath = _impulse(analyser) if wanted(*_AFTERMATH) else (None, {})
    with_recovery &= wanted("recovery_s")
    overload, recovery = _recovery(analyser) if with_recovery else (None, {})
    found: dict[str, Value] = {
        "gain": gain,
        "output_dc_v": analyser.rest_v,
        **{name: figure.value for name, figure in figures.items()},
        **offset,
        **ranges,
        **aftermath,
        **recovery,
        **_at_rest(analyser, wanted),
        "uv_per_lsb": 1e6 * setup.lsb_v / gain,
        "adc_bits": setup.adc_bits,
        "adc_rate_hz": setup.adc_rate_hz,
        RESPONDS: int(gain >= 1 or (gain >= LEAST_GAIN and not levels.saturated(analyser))),
    }
    metrics = {name: _plain(value) for name, value in found.items()}
    return Measurements(metrics, figures, headrooms, limiters, impulse, overload)


def _at_rest(analyser: Analyser, wanted: Callable[..., bool]) -> dict[str, Value]:
    setup = analyser.setup
    single: dict[str, Callable[[], Value]] = {
        "polarity": analyser.polarity,
        "aliasing_db": analyser.aliasing_db,
        "band_noise_uv_rms": lambda: analyser.noise_uv_rms(setup.band_hz),
        "cmrr_db": lambda: analyser.cmrr_db(setup.mains_hz, fixture=True),
        "cmrr_harmonic_db": lambda: analyser.cmrr_db(2 * setup.mains_hz, fixture=True),
        "cmrr_direct_db": lambda: analyser.cmrr_db(setup.mains_hz, fixture=False),
        "input_megohm": lambda: analyser.input_megohm(np.array([setup.gain_hz])),
        "band_input_megohm": lambda: analyser.input_megohm(np.geomspace(*setup.band_hz, 20)),
    }
    together: dict[tuple[str, ...], Callable[[], Mapping[str, Value]]] = {
        ("low_corner_hz", "high_corner_hz"): analyser.corners,
        ("notch_hz", "notch_depth_db", "notch_edge_db"): analyser.notch,
        ("drive_gain_db", "drive_phase_margin_deg"): analyser.drive,
    }
    found: dict[str, Value] = {name: solved(find) for name, find in single.items() if wanted(name)}
    for names, find_all in together.items():
        found |= _together(find_all, *names) if wanted(*names) else {}
    return found


def _together(find: Callable[[], Mapping[str, Value]], *names: str) -> Mapping[str, Value]:
    found = solved(find)
    return dict.fromkeys(names, found) if isinstance(found, Unsolved) else found


def _headrooms(analyser: Analyser) -> tuple[list[levels.Headroom], Mapping[str, Value]]:
    setup = analyser.setup
    offsets_v = dict.fromkeys((0.0, setup.offset_v, -setup.offset_v))
    found = solved(lambda: [each for v in offsets_v for each in levels.headrooms(analyser, v)])
    if isinstance(found, Unsolved):
        return [], dict.fromkeys(_RANGES, found)
    op_amps_v = [each.headroom_v(setup.signal_v) for each in found if each.name != levels.ADC]
    return found, {
        "input_range_mv": 1e3 * min(headroom.range_v for headroom in found),
        "headroom_v": min(op_amps_v) if op_amps_v else Undefined("no op-amp's swing is known"),
    }


def _offset(analyser: Analyser) -> tuple[list[str], Mapping[str, Value]]:
    found = solved(lambda: levels.offset_range(analyser))
    if isinstance(found, Unsolved):
        return [], {"offset_range_mv": found}
    return found[1], {"offset_range_mv": 1e3 * found[0]}


def _impulse(analyser: Analyser) -> tuple[pulses.Recorded | None, Mapping[str, Value]]:
    found = solved(lambda: pulses.impulse(analyser))
    if isinstance(found, Unsolved):
        return None, dict.fromkeys(_AFTERMATH, found)
    return found, pulses.impulse_figures(found, analyser.gain)


def _recovery(analyser: Analyser) -> tuple[pulses.Recorded | None, Mapping[str, Value]]:
    """So hard an overload is often beyond `fast`, which says nothing against the other figures."""
    try:
        overload = pulses.overload(analyser)
    except (UnsolvedError, InputError) as error:
        return None, {"recovery_s": Unsolved(str(error))}
    return overload, {"recovery_s": pulses.recovery_s(overload)}


def _plain(value: Value) -> Value:
    if isinstance(value, Undefined | int):
        return value
    return float(value) if abs(value) >= _ROUNDING else 0.0
