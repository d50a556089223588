"""The quantiser, in a loop with a small adaptive filter for each band.

A filter forecasts what the templates missed in a coefficient from the four before it, the
templates' own coefficient, and the three nearest in the band above. The rest is quantised.
"""

import numpy as np

from biohil.codec.beat import constants as c
from biohil.codec.beat.arithmetic import bytes_used, clamp
from biohil.codec.beat.emphasis import qrs_step
from biohil.codec.beat.model import Features, code_level, features_of, log_odds
from biohil.codec.beat.state import Lead, State
from biohil.codec.beat.wavelet import band_start, band_stride
from biohil.codec.format.bits import Bytes, Integers, floor_log2
from biohil.codec.format.range_coder import code_raw
from biohil.core.jit import jit
from biohil.core.signals import Codes

_OWN_TAPS = 4
_INT16_MAX = 0x7FFF


@jit
def code_band(
    state: State,
    lead: Lead,
    coder: Integers,
    data: Bytes,
    band: int,
    usual_step: int,
    thrift: int,
    trial: bool,
) -> None:
    """Leave in `work` the decoded band, less `predicted`. A trial sends and learns nothing."""
    work, predicted, levels = state.work, state.predicted, state.levels
    filters = lead.filters[band].copy() if trial else lead.filters[band]
    slow, baseline = lead.slow[band], lead.baseline if band == 0 else 0
    inputs = np.zeros(c.TAPS, np.int64)
    steps = usual_step, qrs_step(state, band, usual_step)
    reciprocals = 0xFFFFFFFF // steps[0], 0xFFFFFFFF // steps[1]
    stride, rate = band_stride(band), 8 + 160 // (4 + state.age)
    latest = second = odd = 0
    for at in range(band_start(band), c.BLOCK, stride):
        in_qrs, side = state.in_qrs[at >> c.QRS_CELL_BITS], stride if odd else -stride
        step, reciprocal = steps[in_qrs], reciprocals[in_qrs]
        if band:
            inputs[_OWN_TAPS] = predicted[at] >> 3
        if band > 1:
            _take_parents(work, inputs, at, side)
        weights = filters[odd if band > 1 else 0]
        forecast = _forecast(weights, inputs)
        error = state.original[at] - predicted[at] - baseline - forecast
        ratio, level, negative = (abs(error) * reciprocal) >> 24, 0, int(error < 0)

        if ratio >= 128 or not trial:  # most of a trial's levels are plainly 0
            template = (_template_size(predicted, at, stride) * reciprocal) >> 31 if band else 0
            family = _family_size(levels, at, side) if band > 1 else 0
            features, low_bits = features_of(
                band, 2 * latest + second, family, template, (slow * reciprocal) >> 32
            )
            level = _quantise(state, ratio, features, low_bits, thrift)
            if not trial and bytes_used(coder) > state.byte_limit:
                level = 0
            elif not trial:
                level = code_level(lead, coder, data, features, low_bits, level, rate)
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
        lead.slow[band] = slow
        if band == 0:
            lead.baseline = baseline


@jit
def _template_size(predicted: Codes, at: int, stride: int) -> int:
    """The size of the templates' coefficients hereabouts."""
    around = abs(_within(predicted, at - stride)) + abs(_within(predicted, at + stride))
    return int(2 * abs(predicted[at]) + around)


@jit
def _family_size(levels: Codes, at: int, side: int) -> int:
    """That of the band above's levels. `side` is the stride, signed away from the parent."""
    parent = at - (side >> 1)
    nearer, further = _within(levels, parent + 2 * side), _within(levels, parent - 2 * side)
    return int(2 * levels[parent] + nearer + (further >> 1))


@jit
def _take_parents(work: Codes, inputs: Integers, at: int, side: int) -> None:
    parent = at - (side >> 1)
    inputs[_OWN_TAPS + 1] = work[parent]
    inputs[_OWN_TAPS + 2] = _within(work, parent + 2 * side)
    inputs[_OWN_TAPS + 3] = _within(work, parent - 2 * side)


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
