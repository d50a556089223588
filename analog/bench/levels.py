"""How much offset and signal a circuit takes before an op-amp or the ADC clips."""

import math
from dataclasses import dataclass

import numpy as np

from biohil.analog.bench.frequency import Analyser
from biohil.analog.body.model import DIFFERENTIAL
from biohil.analog.netlist.model import GROUND
from biohil.analog.ngspice.session import FailedError
from biohil.analog.rig import INPUT_OF, Threshold, across

ADC = "the ADC"
MOST_OFFSET_V = 10.0

_LEAST_OFFSET_V = 1e-6
_GAIN_LOSS = 0.05
_RESOLUTION = 1.004
_LONGEST_STRIDE = 10.0
_MOST_UNSOLVED = 4  # each has been through the whole ladder


@dataclass(frozen=True)
class Headroom:
    """One limit of one op-amp, or of the ADC, under one offset."""

    name: str
    left_v: float  # before any signal; negative past the limit
    gain: float  # from the input to it

    def headroom_v(self, signal_v: float) -> float:
        return self.left_v - self.gain * signal_v

    @property
    def range_v(self) -> float:
        return min(self.left_v / max(self.gain, 1e-30), MOST_OFFSET_V) if self.left_v > 0 else 0.0


def headrooms(analyser: Analyser, offset_v: float, hz: float | None = None) -> list[Headroom]:
    """Each op-amp's two, then the ADC's two."""
    rig, setup = analyser.rig, analyser.setup
    adc = [
        Threshold(ADC, rig.pin, GROUND, setup.adc_high_v),
        Threshold(ADC, GROUND, rig.pin, -setup.adc_low_v),
    ]
    limits = [*analyser.swings, *adc]
    nets, signs = across(limits)
    at_rest = analyser.solver.linearise(rig, {DIFFERENTIAL: offset_v})
    at_hz = np.array([setup.gain_hz if hz is None else hz])
    gains = abs(signs @ at_rest.response(DIFFERENTIAL, nets, at_hz)[0])
    levels_v = signs @ at_rest.dc_v(nets)
    return [
        Headroom(limit.name, float(limit.volts - level_v), float(gain))
        for limit, level_v, gain in zip(limits, levels_v, gains, strict=True)
    ]


def saturated(analyser: Analyser) -> list[str]:
    """The op-amps whose outputs are at their swing, with no offset and no signal."""
    past = (room.name for room in headrooms(analyser, 0.0)[:-2] if room.left_v < 0)
    return [name for name in past if not name.endswith(INPUT_OF.format(""))]


def offset_range(analyser: Analyser) -> tuple[float, list[str]]:
    """The least offset that the circuit cannot take, and the op-amps that then clip.

    An offset under which it cannot be solved sends the search lower, but is never the answer.
    """
    at_dc = headrooms(analyser, 0.0, hz=0.0)[:-2]
    guess_v = max(
        min((headroom.range_v for headroom in at_dc), default=MOST_OFFSET_V), _LEAST_OFFSET_V
    )
    good_v, bad_v, clipping = 0.0, math.inf, []
    unsolved: dict[float, FailedError] = {}
    trial_v, stride = guess_v, _RESOLUTION
    while bad_v > max(good_v * _RESOLUTION, _LEAST_OFFSET_V) and good_v < MOST_OFFSET_V:
        try:
            failure = _failure_under(analyser, trial_v)
        except FailedError as error:
            unsolved[trial_v], failure, stride = error, [], _LONGEST_STRIDE
        if failure is None:
            good_v = trial_v
        else:
            bad_v, clipping = trial_v, failure
        if len(unsolved) > _MOST_UNSOLVED:
            break
        if good_v and bad_v < math.inf:
            trial_v = math.sqrt(good_v * bad_v)
        else:  # the linear guess is nearly always right, so move away from it slowly at first
            trial_v = min(good_v * stride, MOST_OFFSET_V) if good_v else bad_v / stride
            stride = min(stride**4, _LONGEST_STRIDE)
    if bad_v in unsolved:
        raise FailedError(f"{unsolved[bad_v]}; it does take {1e3 * good_v:.3g} mV")
    return good_v, clipping


def _failure_under(analyser: Analyser, offset_v: float) -> list[str] | None:
    """A failure under one sign settles it, even if the other cannot be solved."""
    unsolved = None
    for signed_v in (offset_v, -offset_v):
        try:
            *op_amps, _, adc = headrooms(analyser, signed_v)
        except FailedError as error:
            unsolved = error
            continue
        clipping = [headroom.name for headroom in op_amps if headroom.left_v < 0]
        if clipping or adc.gain < (1 - _GAIN_LOSS) * analyser.gain:
            return clipping
    if unsolved:
        raise unsolved
    return None
