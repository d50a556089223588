"""What the templates predict for a block, and what they learn from its decoded samples."""

import numpy as np

from biohil.codec.beat import constants as c
from biohil.codec.beat.arithmetic import clamp
from biohil.codec.beat.state import Lead, State
from biohil.codec.format.bits import floor_log2
from biohil.core.jit import jit

_TICKS_BEFORE = c.POINTS_BEFORE << c.TICK_BITS
_WHOLE = 1 << c.WEIGHT_BITS
_TO_SAMPLE = c.WEIGHT_BITS + c.TEMPLATE_FRACTION_BITS - c.FRACTION_BITS
_INT16_MAX = 0x7FFF


@jit
def interpolate(values: np.ndarray, place: int, scale: int) -> int:
    """`scale` times the Catmull-Rom spline at `place` (Q5), held beyond the ends."""
    at, part, last = place >> 5, place & 31, len(values) - 1
    left = values[clamp(at, 0, last)] * scale
    if not part:
        return int(left)
    before = values[clamp(at - 1, 0, last)] * scale
    right = values[clamp(at + 1, 0, last)] * scale
    after = values[clamp(at + 2, 0, last)] * scale
    cubic = 3 * (left - right) + after - before
    square = 2 * before - 5 * left + 4 * right - after
    rise = part * (1024 * (right - before) + part * (32 * square + part * cubic))
    return int(left + ((rise + 0x8000) >> 16))


@jit
def place_of(state: State, ticks: int) -> int:
    """In samples, Q5."""
    return int((ticks * state.samples_per_tick) >> 16)


@jit
def ticks_of(state: State, sample: int) -> int:
    return int((sample * state.block_ticks) >> c.BLOCK_BITS)


@jit
def _rise(state: State, beat: int, ticks: int) -> int:
    """A beat fades in, and so the one before it out, in the lull ahead of its P wave."""
    if beat == state.beats:
        return 0
    span = _TICKS_BEFORE
    if beat:
        span = min(span, (state.times[beat] - state.times[beat - 1]) * 3 >> 3)
    into = 3 * (ticks - state.times[beat] + span)
    return 0 if into <= 0 else _WHOLE if into >= span else int(into * _WHOLE // span)


@jit
def _share(state: State, beat: int, ticks: int) -> int:
    return max(_rise(state, beat, ticks) - _rise(state, beat + 1, ticks), 0)


@jit
def predict(state: State, lead: Lead) -> None:
    """Fill `predicted` with samples."""
    for n in range(c.BLOCK):
        state.predicted[n] = 0
    for beat in range(state.beats):
        _add_beat(state, lead, beat)


@jit
def _add_beat(state: State, lead: Lead, beat: int) -> None:
    template, begins = lead.templates[state.shapes[beat]], state.times[beat] - _TICKS_BEFORE
    start, stop = max(place_of(state, begins) >> 5, 0), c.BLOCK
    if beat + 1 < state.beats:
        stop = min(place_of(state, state.times[beat + 1]) >> 5, stop)
    for n in range(start, stop):
        ticks = ticks_of(state, n)
        value = interpolate(template, ticks - begins, 1 << lead.template_shift)
        state.predicted[n] += (value * _share(state, beat, ticks)) >> _TO_SAMPLE


@jit
def learn(state: State, lead: Lead) -> None:
    """Move each beat's template towards the decoded samples in `work`, which this uses up."""
    predict(state, lead)
    for n in range(c.BLOCK):
        state.work[n] -= state.predicted[n]
    _remove_baseline(state)
    for beat in range(state.beats):
        _move_template(state, lead, beat)


@jit
def _remove_baseline(state: State) -> None:
    """The baseline is the mean of two running means of about 0.35 s, forwards and backwards."""
    work, forwards = state.work, state.predicted
    shift = min(floor_log2(state.rate_hz * 3 >> 1) - 2, c.BLOCK_BITS)
    head = tail = 0
    for n in range(1 << shift):
        head += work[n]
        tail += work[c.BLOCK - 1 - n]
    head, tail = (head << 4) >> shift, (tail << 4) >> shift
    for n in range(c.BLOCK):
        head += (16 * work[n] - head) >> shift
        forwards[n] = head
    for n in range(c.BLOCK - 1, -1, -1):
        tail += (16 * work[n] - tail) >> shift
        work[n] -= (forwards[n] + tail) >> 5


@jit
def _move_template(state: State, lead: Lead, beat: int) -> None:
    shape, alike = state.shapes[beat], 0
    for other in range(state.beats):
        alike += state.shapes[other] == shape and 0 <= state.times[other] < state.block_ticks
    gain = 4096 // max(state.uses[shape], alike, 1)  # Q12; together they must not overshoot
    for point in range(c.POINTS):
        ticks = state.times[beat] - _TICKS_BEFORE + (point << c.TICK_BITS)
        share = _share(state, beat, ticks)
        if share and 0 <= ticks < state.block_ticks:
            error = interpolate(state.work, place_of(state, ticks), 1)
            shift = 20 + lead.template_shift
            move = (error * share * gain + (1 << shift >> 1)) >> shift
            value = lead.templates[shape, point] + move
            while abs(value) > _INT16_MAX and lead.template_shift < c.MAX_TEMPLATE_SHIFT:
                _halve_templates(lead)
                value >>= 1
            lead.templates[shape, point] = clamp(value, -_INT16_MAX, _INT16_MAX)


@jit
def _halve_templates(lead: Lead) -> None:
    """They give up fraction bits only as a signal turns out to need the range."""
    lead.template_shift += 1
    for shape in range(c.TEMPLATES):
        for point in range(c.POINTS):
            lead.templates[shape, point] >>= 1


@jit
def next_block(state: State) -> None:
    """Keep the last two beats before it, and all later ones."""
    spent = 0
    while spent + 2 < state.beats and state.times[spent + 2] <= state.block_ticks:
        spent += 1
    state.beats -= spent
    for beat in range(state.beats):
        earliest = c.LONG_AGO + beat * c.USUAL_INTERVAL
        state.times[beat] = max(state.times[beat + spent] - state.block_ticks, earliest)
        state.shapes[beat] = state.shapes[beat + spent]
