"""How the encoder finds beats and picks their templates. A decoder needs none of it."""

import numpy as np

from biohil.codec.beat import constants as c
from biohil.codec.beat.arithmetic import bytes_used, clamp, step_of
from biohil.codec.beat.beats import BLANK, COPIED, KNOWN, code_beat, code_more, latest_time
from biohil.codec.beat.state import Lead, Leads, State
from biohil.codec.beat.templates import interpolate, place_of, ticks_of
from biohil.codec.format.bits import Bytes, Integers, floor_log2
from biohil.core.jit import jit
from biohil.core.signals import Codes

_NO_BEAT = -1
_ALONE = c.TEMPLATES  # in place of a rank: with no template
_CENTRE = c.MATCH_BEFORE + c.MATCH_LAG  # the beat's place in a segment
_POINT = 1 << c.TICK_BITS


@jit
def send_beats(state: State, leads: Leads, coder: Integers, data: Bytes, samples: Codes) -> None:
    """A candidate is the highest slope within 0.2 s, and is sent only if it should pay.

    `samples` has a row for each lead.
    """
    slopes = np.empty(c.BLOCK + state.lookahead, np.int32)
    mean = _sum_slopes(leads, samples, state.rate_hz, slopes)
    full = bytes_used(coder) + 2 * c.MARGIN_BYTES
    stop = min(c.BLOCK + state.horizon, samples.shape[1])
    for n in range(state.horizon if state.age else 0, stop):
        if state.beats == c.MAX_BEATS or bytes_used(coder) > full:
            break
        time = ticks_of(state, n)
        if (
            slopes[n] > mean
            and 16 * slopes[n] >= 5 * state.peak
            and time - latest_time(state) >= c.REFRACTORY_TICKS
            and _is_highest(slopes, n, state.rate_hz // 5)
        ):
            kind, rank, offset = _judge(state, leads, samples, n, slopes[n] > 2 * mean)
            if kind != _NO_BEAT:
                state.peak += (slopes[n] - state.peak) >> 2
                code_more(state, coder, data, True)
                code_beat(state, leads, coder, data, kind, rank, time + offset)
    code_more(state, coder, data, False)
    state.peak -= state.peak >> 3


@jit
def _slope(samples: Codes, n: int, lag: int) -> int:
    last = len(samples) - 1
    return int(abs(samples[clamp(n + lag, 0, last)] - samples[clamp(n - lag, 0, last)]))


@jit
def _slopes_around(samples: Codes, rate_hz: int, centre: int) -> int:
    """The sum over 80 ms."""
    lag, reach, total = max(rate_hz // 180, 1), rate_hz // 25, 0
    for n in range(centre - reach, centre + reach + 1):
        total += _slope(samples, n, lag)
    return total


@jit
def _slope_weight(samples: Codes, lag: int, count: int) -> int:
    """Q16. All leads then have the same mean slope, so a large or noisy one hides no other."""
    total = 1
    for n in range(count):
        total += _slope(samples, n, lag)
    return (1 << 30) // total


@jit
def _sum_slopes(leads: Leads, samples: Codes, rate_hz: int, slopes: Codes) -> int:
    """Fill `slopes` with sums over 80 ms and over all leads, and return their mean."""
    lag, reach, total = max(rate_hz // 180, 1), rate_hz // 25, 0
    for n in range(len(slopes)):
        slopes[n] = 0
    for number in range(len(leads)):
        own = samples[number]
        weight = _slope_weight(own, lag, len(slopes)) if len(leads) > 1 else 1 << 16
        running = _slopes_around(own, rate_hz, -1)
        for n in range(len(slopes)):
            running += _slope(own, n + reach, lag) - _slope(own, n - reach - 1, lag)
            slopes[n] += (running * weight) >> 16
            total += (running * weight) >> 16
        leads[number].slope_weight = weight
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
    state: State, leads: Leads, samples: Codes, n: int, prominent: bool
) -> tuple[int, int, int]:
    """The beat's kind, its template's rank, and how many ticks later than `n` it fits best.

    The clearest lead decides its time and its kind, and all leads its template.
    """
    guide = _clearest(state, leads, samples, n)
    offsets = _offsets(state, leads[guide], _segment(state, samples[guide], n))
    finest = leads[guide].step_index
    for lead in leads:
        finest = min(finest, lead.step_index)

    misfits, totals = np.zeros((len(leads), _ALONE + 1), np.int64), np.zeros(_ALONE + 1, np.int64)
    for number in range(len(leads)):
        _fill_misfits(state, leads[number], samples[number], n, offsets, misfits[number])
        octaves = (leads[number].step_index - finest + 2) >> 2  # of its squared step
        for rank in range(_ALONE + 1):
            totals[rank] += misfits[number, rank] >> octaves
    rank = _best_rank(totals, _bit(state, finest))
    bit = _bit(state, leads[guide].step_index)
    kind = _kind_of(state, misfits[guide, rank], misfits[guide, _ALONE], bit, prominent)
    return kind, 0 if rank == _ALONE else rank, offsets[rank]


@jit
def _unit(step_index: int) -> int:
    return (step_of(step_index) >> 2) + 1


@jit
def _bit(state: State, step_index: int) -> int:
    """The misfit that one bit is worth."""
    unit = _unit(step_index)
    return int((unit * unit * state.block_ticks) >> 18) + 1


@jit
def _clearest(state: State, leads: Leads, samples: Codes, n: int) -> int:
    """The lead in which a candidate stands out most."""
    best = highest = 0
    for number in range(len(leads)):
        height = _slopes_around(samples[number], state.rate_hz, n) * leads[number].slope_weight
        if height > highest:
            best, highest = number, height
    return best


@jit
def _segment(state: State, samples: Codes, n: int) -> Codes:
    segment = np.empty(_CENTRE + c.MATCH_AFTER, np.int32)
    for point in range(len(segment)):
        place = place_of(state, ticks_of(state, n) + (point - _CENTRE) * _POINT)
        segment[point] = interpolate(samples, place, 1 << c.TEMPLATE_FRACTION_BITS)
    return segment


@jit
def _offsets(state: State, lead: Lead, segment: Codes) -> Integers:
    """Where each template in use fits best, by rank."""
    offsets, scale = np.zeros(_ALONE + 1, np.int64), 1 << lead.template_shift
    for rank in range(c.TEMPLATES):
        if state.uses[state.recent[rank]]:
            template = lead.templates[state.recent[rank]]
            offsets[rank] = _align(segment, template, scale, _unit(lead.step_index))
    return offsets


@jit
def _fill_misfits(
    state: State, lead: Lead, samples: Codes, n: int, offsets: Integers, misfits: Integers
) -> None:
    """How well one lead fits with each template in use, by rank, and lastly with none."""
    segment, unit = _segment(state, samples, n), _unit(lead.step_index)
    stop = _CENTRE + min(c.MATCH_AFTER, ticks_of(state, len(samples) - n) >> c.TICK_BITS)
    misfits[_ALONE] = _misfit(segment, lead.templates[0], 0, 0, c.MATCH_LAG, stop, unit)
    for rank in range(c.TEMPLATES):
        misfits[rank] = misfits[_ALONE]
        if state.uses[state.recent[rank]]:
            template, scale = lead.templates[state.recent[rank]], 1 << lead.template_shift
            misfits[rank] = _misfit(
                segment, template, scale, offsets[rank], c.MATCH_LAG, stop, unit
            )


@jit
def _best_rank(misfits: Integers, bit: int) -> int:
    """That of the template which saves most, or `_ALONE` if none saves anything."""
    best, lowest = _ALONE, 1 << 62
    for rank in range(c.TEMPLATES):
        naming = bit * (2 + floor_log2(rank)) if rank else 0
        if misfits[rank] < misfits[_ALONE] and misfits[rank] + naming < lowest:
            best, lowest = rank, misfits[rank] + naming
    return best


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
