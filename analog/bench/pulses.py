"""Measurements in time: the standards' impulse, and recovery from an overload."""

from collections.abc import Callable, Mapping
from contextlib import closing, suppress
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from biohil.analog import engines
from biohil.analog.bench.frequency import Analyser
from biohil.analog.rig import EngineOutput, TimeGrid
from biohil.analog.solver import EngineChoice
from biohil.core.checks import Undefined, Value
from biohil.core.errors import InputError
from biohil.core.signals import Floats, Mask

IMPULSE_V, IMPULSE_S, BLANKING_S = 3e-3, 0.1, 0.02
OVERLOAD_V = 0.3

IMPULSE_HZ, AFTERMATH_S = 4000.0, 1.0
RECOVERY_HZ, LONGEST_RECOVERY_S = 1000.0, 30.0
_RECOVERED_S = 3  # in range for so long, it is taken to stay there


class EngineUsed(NamedTuple):
    """Unlike the engine itself, it holds none of its tables."""

    name: str
    why: str
    versions: Mapping[str, str]


@dataclass(frozen=True)
class Recorded:
    """The pin, from one sample before the edge."""

    rate_hz: float
    pin_v: Floats
    clipped: Mask  # by the ADC or an op-amp
    engine: EngineUsed

    @property
    def times_s(self) -> Floats:
        return (np.arange(len(self.pin_v)) - 0.5) / self.rate_hz


def impulse(analyser: Analyser) -> Recorded:
    drive_v = np.zeros(round((IMPULSE_S + AFTERMATH_S) * IMPULSE_HZ))
    drive_v[1 : 1 + round(IMPULSE_S * IMPULSE_HZ)] = IMPULSE_V

    def play(engine: engines.Engine) -> Recorded:
        traces = list(engine.run(iter([drive_v[:, None, None]])))
        return _recorded(traces, IMPULSE_HZ, engine, analyser)

    return _played(play, analyser, drive_v, IMPULSE_HZ)


def impulse_figures(recorded: Recorded, gain: float) -> dict[str, Value]:
    after = recorded.times_s >= IMPULSE_S + BLANKING_S
    deviation_uv = (recorded.pin_v[after] - recorded.pin_v[0]) / gain * 1e6
    every_ms = deviation_uv[:: round(recorded.rate_hz / 1000)]
    return {
        "impulse_uv": abs(deviation_uv).max(),
        "impulse_slope_uv_per_s": 1000 * abs(np.diff(every_ms)).max(),
    }


def overload(analyser: Analyser) -> Recorded:
    drive_v = np.full(round((LONGEST_RECOVERY_S + _RECOVERED_S) * RECOVERY_HZ), OVERLOAD_V)
    drive_v[0] = 0
    return _played(partial(_until_recovered, analyser, drive_v), analyser, drive_v, RECOVERY_HZ)


def _until_recovered(analyser: Analyser, drive_v: Floats, engine: engines.Engine) -> Recorded:
    seconds = iter(drive_v.reshape(-1, round(RECOVERY_HZ), 1, 1))
    so_far: list[EngineOutput] = []
    with closing(engine.run(seconds)) as traces:
        for trace in traces:
            so_far.append(trace)
            latest = _recorded(so_far[-_RECOVERED_S:], RECOVERY_HZ, engine, analyser)
            if len(so_far) > _RECOVERED_S and not latest.clipped.any():
                break
    return _recorded(so_far, RECOVERY_HZ, engine, analyser)


def recovery_s(recorded: Recorded) -> Value:
    """An op-amp on the ADC's own supply clips inside its range, so both count."""
    if recorded.clipped[0]:
        return Undefined("it clips at rest")
    last_s = recorded.times_s[recorded.clipped].max(initial=0.0)
    if last_s > LONGEST_RECOVERY_S:
        return Undefined(f"it still clips after {LONGEST_RECOVERY_S:g} s")
    return float(last_s)


def _recorded(
    traces: list[EngineOutput], rate_hz: float, engine: engines.Engine, analyser: Analyser
) -> Recorded:
    rig = analyser.rig
    own = np.array([analyser.front_end.moves(swing.name) for swing in rig.swings], bool)
    pin_v = np.concatenate([trace.pin_v[:, rig.pins.index(rig.pin)] for trace in traces])
    at_swing = np.concatenate([trace.crossed[:, own].any(axis=1) for trace in traces])
    clipped = at_swing | (pin_v < analyser.setup.adc_low_v) | (pin_v > analyser.setup.adc_high_v)
    return Recorded(rate_hz, pin_v, clipped, EngineUsed(engine.name, engine.why, engine.versions))


def _played(
    play: Callable[[engines.Engine], Recorded], analyser: Analyser, drive_v: Floats, rate_hz: float
) -> Recorded:
    """Once the engines have agreed on a pulse, at every output, `fast` serves the other leads."""
    grid, agreed = TimeGrid(rate_hz, 1, len(drive_v)), analyser.player.agreed_at_hz

    def by(asked: EngineChoice) -> Recorded:
        run = analyser.rig, grid, lambda: iter([drive_v[:, None, None]]), analyser.setup.lsb_v
        return play(engines.choose(asked, analyser.solver, *run))

    if rate_hz in agreed:
        with suppress(InputError):  # this lead is beyond it
            return by("fast")
    recorded = by(analyser.front_end.engine)
    if recorded.engine.name == "fast" and analyser.front_end.only:
        agreed.add(rate_hz)
    return recorded
