"""The lossless and bounded-error codec: sample by sample, with no transform.

Two normalised LMS filters in series predict each difference. The short one, in the first channel
only, whitens the signal so that the long one learns quickly. That takes what is left of the last 12
differences, and the latest three of up to 8 earlier channels. The error goes in units of
2 x `max_error` + 1.
"""

from biohil.codec.beat import constants as c
from biohil.codec.beat.arithmetic import bytes_used, clamp, half_octaves
from biohil.codec.beat.state import State
from biohil.codec.format.bits import Bytes, Integers, floor_log2
from biohil.codec.format.range_coder import code_bit, code_number, code_raw
from biohil.core.jit import jit
from biohil.core.signals import Codes

_SIGN, _ESCAPE = c.SAMPLE_CELL["sign"], c.SAMPLE_CELL["escape"]
_ROOM = c.SAMPLE_PAYLOAD_BYTES - c.MARGIN_BYTES


@jit
def code_samples(
    state: State, coder: Integers, data: Bytes, block: Codes, channel: int, max_error: int
) -> None:
    """`block` is channels x samples. Its row `channel` becomes decoded, as those above it are."""
    width, half = 2 * max_error + 1, 1 << state.bits >> 1
    leads = min(channel, c.LEADS)
    inputs = state.inputs[: c.OWN_TAPS + c.LEAD_TAPS * leads]
    for n in range(block.shape[1]):
        for lead in range(leads):
            sample, first = block[channel - 1 - lead, n], c.OWN_TAPS + c.LEAD_TAPS * lead
            _shift_in(inputs, first, c.LEAD_TAPS, 16 * (sample - state.leads_previous[lead]))
            state.leads_previous[lead] = sample
        rough = _add_forecast(state.short_weights, state.short_inputs, 16 * state.previous, half)
        forecast = _add_forecast(state.weights, inputs, rough, half)
        rounded = (forecast + 8) >> 4

        error = block[channel, n] - rounded
        level = (abs(error) + max_error) // width * (-1 if error < 0 else 1)
        raw_bytes = ((block.shape[1] - n) * (state.bits + 1)) >> 3
        if bytes_used(coder) + raw_bytes > _ROOM:  # raw from here on, the block is sure to fit
            level = code_raw(coder, data, state.bits + 1, level + 2 * half) - 2 * half
        else:
            level = _code_level(state, coder, data, forecast - 16 * rounded, level)
        block[channel, n] = sample = clamp(rounded + level * width, -half, half - 1)

        size = 16 * abs(16 * sample - forecast) // width
        state.fast += (size - state.fast) >> 2
        state.slow += (size - state.slow) >> 4
        _adapt(state.weights, inputs, 16 * sample - forecast, c.LONG_RATE_SHIFT)
        _shift_in(inputs, 0, c.OWN_TAPS, 16 * sample - rough)
        if channel == 0:
            _adapt(state.short_weights, state.short_inputs, inputs[0], c.SHORT_RATE_SHIFT)
            _shift_in(state.short_inputs, 0, c.SHORT_TAPS, 16 * (sample - state.previous))
        state.previous = sample


@jit
def _add_forecast(weights: Codes, inputs: Codes, base: int, half: int) -> int:
    total = 0
    for tap in range(len(inputs)):
        total += weights[tap] * inputs[tap]
    return clamp(base + (total >> c.SAMPLE_FILTER_FRACTION_BITS), -16 * half, 16 * (half - 1))


@jit
def _shift_in(inputs: Codes, first: int, taps: int, value: int) -> None:
    for tap in range(first + taps - 1, first, -1):
        inputs[tap] = inputs[tap - 1]
    inputs[first] = value


@jit
def _code_level(state: State, coder: Integers, data: Bytes, lean: int, level: int) -> int:
    """The high part in unary, the low bits, and whether the sign is against the forecast's lean."""
    expected = (state.fast + state.slow) >> 1
    low_bits = max(floor_log2(expected) - 10, 0)
    size = half_octaves(expected >> (low_bits + 4))
    trend = (4 * state.fast > 3 * state.slow) + (2 * state.fast > 3 * state.slow)
    cells = (size * c.TRENDS + trend) * c.UNARY
    wanted, high = abs(level) >> low_bits, 0
    while high < c.UNARY and code_bit(coder, data, cells + high, int(high < wanted)):
        high += 1
    if high == c.UNARY:
        high += min(code_number(coder, data, _ESCAPE, c.NUMBER_CELLS, wanted - high), 1 << 17)
    magnitude = (high << low_bits) + code_raw(coder, data, low_bits, abs(level))
    if not magnitude:
        return 0
    cell = _SIGN + 2 * size + (abs(lean) > 4)
    against = code_bit(coder, data, cell, int((level < 0) != (lean < 0)))
    return -magnitude if against != (lean < 0) else magnitude


@jit
def _adapt(weights: Codes, inputs: Codes, miss: int, rate_shift: int) -> None:
    energy = 1024 * len(inputs) + 4 * miss * miss
    for tap in range(len(inputs)):
        energy += inputs[tap] * inputs[tap]
    gain = (miss << (20 + c.SAMPLE_FILTER_FRACTION_BITS)) >> (floor_log2(energy) + rate_shift)
    for tap in range(len(inputs)):
        moved = weights[tap] + ((gain * inputs[tap] + (1 << 19)) >> 20)
        weights[tap] = clamp(moved, -c.MAX_SAMPLE_WEIGHT, c.MAX_SAMPLE_WEIGHT)
