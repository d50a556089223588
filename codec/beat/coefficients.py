"""The quantiser, in a loop with a small adaptive filter for each band.

A filter forecasts what the templates missed in a coefficient from the four before it, the
templates' own coefficient, and the three nearest in the band above. The rest is quantised.
"""

import numpy as np

from biohil.codec.beat import constants as c
from biohil.codec.beat.arithmetic import bytes_used, clamp
from biohil.codec.beat.model import Features, code_level, features_of, log_odds
from biohil.codec.beat.state import State
from biohil.codec.beat.wavelet import band_start, band_stride
from biohil.codec.format.bits import Bytes, Integers, floor_log2
from biohil.codec.format.range_coder import code_raw
from biohil.core.jit import jit
from biohil.core.signals import Codes

_OWN_TAPS = 4
_INT16_MAX = 0x7FFF


@jit
def code_band(
    state: State, coder: Integers, data: Bytes, band: int, step: int, thrift: int, trial: bool
) -> None:
    """Leave in `work` the decoded band, less `predicted`. A trial sends and learns nothing."""
    work, predicted, levels = state.work, state.predicted, state.levels
    filters = state.filters[band].copy() if trial else state.filters[band]
    slow, baseline = state.slow[band], state.baseline if band == 0 else 0
    inputs = np.zeros(c.TAPS, np.int64)
    reciprocal, stride = 0xFFFFFFFF // step, band_stride(band)
    latest = second = odd = 0
    for at in range(band_start(band), c.BLOCK, stride):
        template = (_take_template(predicted, inputs, at, stride) * reciprocal) >> 31 if band else 0
        family = _take_parents(state, inputs, at, stride if odd else -stride) if band > 1 else 0
        weights = filters[odd if band > 1 else 0]
        forecast = _forecast(weights, inputs)
        error = state.original[at] - predicted[at] - baseline - forecast

        features, low_bits = features_of(
            band, 2 * latest + second, family, template, (slow * reciprocal) >> 32
        )
        level = _quantise(state, (abs(error) * reciprocal) >> 24, features, low_bits, thrift)
        negative = int(error < 0)
        if not trial:
            full = bytes_used(coder) > c.PAYLOAD_BYTES - c.MARGIN_BYTES
            level = 0 if full else code_level(state, coder, data, features, low_bits, level)
            negative = code_raw(coder, data, min(level, 1), negative)
        size = min(level * step, c.MAX_COEFFICIENT)
        change = -size if negative else size
        if level:
            _adapt(weights, inputs, change, step)

        work[at] = clamp(baseline + forecast + change, -c.MAX_COEFFICIENT, c.MAX_COEFFICIENT)
        for tap in range(_OWN_TAPS - 1, 0, -1):
            inputs[tap] = inputs[tap - 1]
        inputs[0] = forecast + change
        if band == 0:
            baseline = work[at]
        levels[at] = min(level, 255)
        slow += ((min(size, 1 << 22) << 8) - slow) >> (5 + (band > c.LEVELS - 2))
        latest, second, odd = level, latest, 1 - odd
    if not trial:
        state.slow[band] = slow
        if band == 0:
            state.baseline = baseline


@jit
def _take_template(predicted: Codes, inputs: Integers, at: int, stride: int) -> int:
    """Set the filter's input from the templates, and return their size hereabouts."""
    inputs[_OWN_TAPS] = predicted[at] >> 3
    around = abs(_within(predicted, at - stride)) + abs(_within(predicted, at + stride))
    return int(2 * abs(predicted[at]) + around)


@jit
def _take_parents(state: State, inputs: Integers, at: int, side: int) -> int:
    """Likewise from the band above. `side` is the stride, signed to point away from the parent."""
    parent = at - (side >> 1)
    nearer, further = parent + 2 * side, parent - 2 * side
    inputs[_OWN_TAPS + 1] = state.work[parent]
    inputs[_OWN_TAPS + 2] = _within(state.work, nearer)
    inputs[_OWN_TAPS + 3] = _within(state.work, further)
    levels = state.levels
    return int(2 * levels[parent] + _within(levels, nearer) + (_within(levels, further) >> 1))


@jit
def _within(values: Codes, at: int) -> int:
    return int(values[at]) if 0 <= at < c.BLOCK else 0


@jit
def _forecast(weights: Codes, inputs: Integers) -> int:
    total = 0
    for tap in range(c.TAPS):
        total += weights[tap] * inputs[tap]
    return clamp(total >> c.FILTER_FRACTION_BITS, -c.MAX_FORECAST, c.MAX_FORECAST)


@jit
def _quantise(state: State, ratio: int, features: Features, low_bits: int, thrift: int) -> int:
    """Round `ratio` (Q8) up only where the error saved is worth the bits."""
    if ratio < 128:
        return 0
    extra_bits = 256  # Q8
    if ratio < 256 and not low_bits:
        extra_bits = max(384 - (log_odds(state.settled, features) >> 12), 0)
    return min((ratio >> 8) + ((ratio & 255) >= 128 + (extra_bits * thrift >> 9)), c.MAX_LEVEL)


@jit
def _adapt(weights: Codes, inputs: Integers, change: int, step: int) -> None:
    """Normalised LMS. With the error in its norm, a lone spike cannot throw it."""
    energy = 2 * step * step + 4 * change * change
    for tap in range(c.TAPS):
        energy += inputs[tap] * inputs[tap]
    shift = floor_log2(energy) + c.FILTER_RATE_SHIFT - c.FILTER_FRACTION_BITS
    for tap in range(c.TAPS):
        moved = weights[tap] + ((change * inputs[tap] + (1 << shift >> 1)) >> shift)
        weights[tap] = clamp(moved, -_INT16_MAX, _INT16_MAX)
