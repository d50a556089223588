"""Measurements in time: the standards' impulse, and recovery from an overload."""

from contextlib import closing
from dataclasses import dataclass

import numpy as np

from biohil.analog import engines
from biohil.analog.bench.frequency import Analyser
from biohil.analog.rig import Grid
from biohil.core.checks import Undefined, Value
from biohil.core.signals import Floats, Mask

IMPULSE_V, IMPULSE_S, BLANKING_S = 3e-3, 0.1, 0.02
OVERLOAD_V = 0.3

_IMPULSE_HZ, _AFTERMATH_S = 4000.0, 1.0
_RECOVERY_HZ, _LONGEST_RECOVERY_S = 1000.0, 30.0
_RECOVERED_S = 3.0  # in range for so long, it is taken to stay there


@dataclass(frozen=True)
class Recorded:
    """The pin, from one sample before the edge."""

    rate_hz: float
    pin_v: Floats
    engine: engines.Engine

    @property
    def times_s(self) -> Floats:
        return (np.arange(len(self.pin_v)) - 0.5) / self.rate_hz


def impulse(analyser: Analyser) -> Recorded:
    drive_v = np.zeros(round((IMPULSE_S + _AFTERMATH_S) * _IMPULSE_HZ))
    drive_v[1 : 1 + round(IMPULSE_S * _IMPULSE_HZ)] = IMPULSE_V
    engine = _engine(analyser, drive_v, _IMPULSE_HZ)
    traces = engine.run(iter([drive_v[:, None, None]]))
    return Recorded(_IMPULSE_HZ, np.concatenate([trace.pin_v for trace in traces]), engine)


def impulse_figures(recorded: Recorded, gain: float) -> dict[str, Value]:
    after = recorded.times_s >= IMPULSE_S + BLANKING_S
    deviation_uv = (recorded.pin_v[after] - recorded.pin_v[0]) / gain * 1e6
    every_ms = deviation_uv[:: round(recorded.rate_hz / 1000)]
    return {
        "impulse_uv": abs(deviation_uv).max(),
        "impulse_slope_uv_per_s": 1000 * abs(np.diff(every_ms)).max(),
    }


def overload(analyser: Analyser) -> Recorded:
    drive_v = np.full(round((_LONGEST_RECOVERY_S + _RECOVERED_S) * _RECOVERY_HZ), OVERLOAD_V)
    drive_v[0] = 0
    engine = _engine(analyser, drive_v, _RECOVERY_HZ)
    seconds = iter(drive_v.reshape(-1, round(_RECOVERY_HZ), 1, 1))
    pin_v: Floats = np.empty(0)
    with closing(engine.run(seconds)) as traces:
        for trace in traces:
            pin_v = np.append(pin_v, trace.pin_v)
            latest_v = pin_v[-round(_RECOVERED_S * _RECOVERY_HZ) :]
            is_inside = not _outside(latest_v, analyser.setup.adc_vref_v).any()
            if len(latest_v) < len(pin_v) and is_inside:
                break
    return Recorded(_RECOVERY_HZ, pin_v, engine)


def recovery_s(recorded: Recorded, vref_v: float) -> Value:
    last_s = recorded.times_s[_outside(recorded.pin_v, vref_v)].max(initial=0.0)
    if last_s > _LONGEST_RECOVERY_S:
        return Undefined(f"the pin is still out of range after {_LONGEST_RECOVERY_S:g} s")
    return float(last_s)


def _outside(pin_v: Floats, vref_v: float) -> Mask:
    return (pin_v < 0) | (pin_v > vref_v)


def _engine(analyser: Analyser, drive_v: Floats, rate_hz: float) -> engines.Engine:
    return engines.choose(
        analyser.front_end.engine,
        analyser.solver,
        analyser.rig,
        Grid(rate_hz, 1, len(drive_v)),
        lambda: iter([drive_v[:, None, None]]),
        analyser.setup.lsb_v,
    )
