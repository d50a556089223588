"""How the encoder finds beats and picks their templates. A decoder needs none of it."""

import numpy as np

from biohil.codec.beat import constants as c
from biohil.codec.beat.arithmetic import bytes_used, clamp
from biohil.codec.beat.beats import BLANK, COPIED, KNOWN, code_beat, code_more, latest_time
from biohil.codec.beat.state import State
from biohil.codec.beat.templates import interpolate, place_of, ticks_of
from biohil.codec.format.bits import Bytes, Integers, floor_log2
from biohil.core.jit import jit
from biohil.core.signals import Codes

_NO_BEAT = -1
_CENTRE = c.MATCH_BEFORE + c.MATCH_LAG  # the beat's place in a segment
_POINT = 1 << c.TICK_BITS


@jit
def send_beats(state: State, coder: Integers, data: Bytes, samples: Codes, step: int) -> None:
    """A candidate is the highest slope within 0.2 s, and is sent only if it should pay."""
    slopes = np.empty(c.BLOCK + state.lookahead, np.int32)
    mean = _sum_slopes(samples, state.rate_hz, slopes)
    full = bytes_used(coder) + 2 * c.MARGIN_BYTES
    for n in range(state.horizon if state.age else 0, min(c.BLOCK + state.horizon, len(samples))):
        if state.beats == c.MAX_BEATS or bytes_used(coder) > full:
            break
        time = ticks_of(state, n)
        if (
            slopes[n] > mean
            and 16 * slopes[n] >= 5 * state.peak
            and time - latest_time(state) >= c.REFRACTORY_TICKS
            and _is_highest(slopes, n, state.rate_hz // 5)
        ):
            kind, rank, offset = _judge(state, samples, n, step, slopes[n] > 2 * mean)
            if kind != _NO_BEAT:
                state.peak += (slopes[n] - state.peak) >> 2
                code_more(state, coder, data, True)
                code_beat(state, coder, data, step, kind, rank, time + offset)
    code_more(state, coder, data, False)
    state.peak -= state.peak >> 3


@jit
def _slope(samples: Codes, n: int, lag: int) -> int:
    last = len(samples) - 1
    return int(abs(samples[clamp(n + lag, 0, last)] - samples[clamp(n - lag, 0, last)]))


@jit
def _sum_slopes(samples: Codes, rate_hz: int, slopes: Codes) -> int:
    """Fill `slopes` with sums over 80 ms, and return their mean."""
    lag, reach = max(rate_hz // 180, 1), rate_hz // 25
    running = total = 0
    for n in range(-reach - 1, reach):
        running += _slope(samples, n, lag)
    for n in range(len(slopes)):
        running += _slope(samples, n + reach, lag) - _slope(samples, n - reach - 1, lag)
        slopes[n] = running
        total += running
    return (total * ((1 << 20) // len(slopes))) >> 20


@jit
def _is_highest(slopes: Codes, n: int, reach: int) -> bool:
    for distance in range(1, reach + 1):
        if n >= distance and slopes[n - distance] >= slopes[n]:
            return False
        if n + distance < len(slopes) and slopes[n + distance] > slopes[n]:
            return False
    return True


@jit
def _judge(
    state: State, samples: Codes, n: int, step: int, prominent: bool
) -> tuple[int, int, int]:
    """The beat's kind, its template's rank, and how many ticks later than `n` it fits best."""
    segment = np.empty(_CENTRE + c.MATCH_AFTER, np.int32)
    for point in range(len(segment)):
        place = place_of(state, ticks_of(state, n) + (point - _CENTRE) * _POINT)
        segment[point] = interpolate(samples, place, 1 << c.TEMPLATE_FRACTION_BITS)
    stop = _CENTRE + min(c.MATCH_AFTER, ticks_of(state, len(samples) - n) >> c.TICK_BITS)
    unit = (step >> 2) + 1
    bit = ((unit * unit * state.block_ticks) >> 18) + 1  # the misfit that one bit is worth

    alone = _misfit(segment, state.templates[0], 0, 0, c.MATCH_LAG, stop, unit)
    cost, misfit, rank, offset = alone, alone, 0, 0
    for other in range(c.TEMPLATES):
        if state.uses[state.recent[other]]:
            template, scale = state.templates[state.recent[other]], 1 << state.template_shift
            moved = _align(segment, template, scale, unit)
            left = _misfit(segment, template, scale, moved, c.MATCH_LAG, stop, unit)
            naming = bit * (2 + floor_log2(other)) if other else 0
            if left < alone and (misfit == alone or left + naming < cost):
                cost, misfit, rank, offset = left + naming, left, other, moved
    return _kind_of(state, misfit, alone, bit, prominent), rank, offset


@jit
def _kind_of(state: State, misfit: int, alone: int, bit: int, prominent: bool) -> int:
    """From the misfit with the best template, and that with none."""
    fits = 2 * misfit < alone
    state.doubt += ((0 if fits else 256) - state.doubt) >> 4
    if fits:
        return KNOWN
    if state.doubt > 128 and state.age & 15:
        return _NO_BEAT  # where templates seldom fit, as in EMG, new ones get one block in 16
    if misfit >= alone:
        return BLANK if prominent else _NO_BEAT
    if prominent:
        return COPIED if misfit > 40 * bit else KNOWN
    return KNOWN if 8 * misfit <= 7 * alone else _NO_BEAT


@jit
def _align(segment: Codes, template: np.ndarray, scale: int, unit: int) -> int:
    """The offset at which the QRS complex fits best: in strides of two points, then by halves."""
    start, stop = _CENTRE - c.QRS_POINTS, _CENTRE + c.QRS_POINTS
    least, best = 1 << 62, 0
    reach, stride = c.SEARCH_TICKS, 2 * _POINT
    while reach >= 4:
        for offset in range(best - reach, best + reach + 1, stride):
            misfit = _misfit(segment, template, scale, offset, start, stop, unit)
            if misfit < least:
                least, best = misfit, offset
        stride = min(reach, stride)
        reach = stride >> 1
    return best


@jit
def _misfit(
    segment: Codes, template: np.ndarray, scale: int, offset: int, start: int, stop: int, unit: int
) -> int:
    """Huber's loss on differences, which ignores drift. A `scale` of 0 leaves the template out."""
    total, knee = 0, 3 * unit
    for first in range(start - c.MATCH_LAG, start):
        previous = 0
        for point in range(first, stop, c.MATCH_LAG):
            place = (point - _CENTRE + c.POINTS_BEFORE) * _POINT - offset
            error = segment[point] - interpolate(template, place, scale)
            if point > first:
                change = abs(error - previous)
                inner = min(change, knee)
                total += inner * (2 * change - inner)
            previous = error
    return total
