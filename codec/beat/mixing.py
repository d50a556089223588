"""What the templates missed in a lead, predicted from what they missed in the leads before it.

    gains = for each region: whether any changes; if so, for each earlier lead, its change

Baseline, waves and noise reach the leads in different ways, so each region of the bands has its
own gains. `fitting.py` finds them.
"""

import numpy as np

from biohil.codec.beat import constants as c
from biohil.codec.beat.arithmetic import clamp, step_of
from biohil.codec.beat.state import Lead, Leads, State
from biohil.codec.beat.wavelet import band_start, band_stride
from biohil.codec.format.bits import Bytes, Integers, floor_log2
from biohil.codec.format.range_coder import code_bit, code_number, code_raw
from biohil.core.jit import jit
from biohil.core.signals import Codes

_STARTS = np.array(c.REGION_STARTS)
_REMIXED, _MOVED, _MOVE = (c.CELL[name] for name in ("remixed", "moved", "move"))
_INT16_MAX = 0x7FFF


@jit
def places(region: int) -> range:
    return range(_STARTS[region], _STARTS[region + 1])


@jit
def start_mix(state: State, lead: Lead) -> None:
    if not state.age:
        lead.shift = floor_log2(step_of(lead.step_index)) - c.RESIDUAL_STEP_BITS
    lead.earlier_baseline = lead.baseline


@jit
def gather(state: State, lead: Lead, values: Codes, sign: int, other: Codes, into: Codes) -> None:
    """`values` plus `sign` times `other`, band after band. Band 0 goes as differences."""
    previous = lead.earlier_baseline if state.age else values[0] + sign * other[0]
    place = 0
    for band in range(c.BANDS):
        for at in range(band_start(band), c.BLOCK, band_stride(band)):
            value = values[at] + sign * other[at]
            scaled = (value - (0 if band else previous) + (1 << lead.shift >> 1)) >> lead.shift
            into[place] = clamp(scaled, -_INT16_MAX, _INT16_MAX)
            previous, place = value, place + 1


@jit
def weigh(state: State, leads: Leads, number: int, region: int, gains: Codes) -> None:
    """Leave in `work` the earlier leads' residuals, each times its gain."""
    for place in places(region):
        state.work[place] = 0
    for other in range(number):
        residual, gain = leads[other].residual, gains[other]
        if gain:
            for place in places(region):
                state.work[place] += gain * residual[place]


@jit
def code_gains(
    state: State, coder: Integers, data: Bytes, number: int, sent: Codes, gains: Codes
) -> None:
    """Bring one region's gains from `sent` to `gains`."""
    changed = False
    for other in range(number):
        changed |= gains[other] != sent[other]
    if not code_bit(coder, data, _REMIXED + (state.age > 0), int(changed)):
        return
    for other in range(number):
        move = gains[other] - sent[other]
        if number == 1 or code_bit(coder, data, _MOVED + (sent[other] != 0), int(move != 0)):
            size = code_number(coder, data, _MOVE, c.NUMBER_CELLS, abs(move) - 1) + 1
            move = -size if code_raw(coder, data, 1, int(move < 0)) else size
            sent[other] = clamp(sent[other] + move, -c.MAX_GAIN, c.MAX_GAIN)


@jit
def add_mix(state: State, leads: Leads, number: int) -> None:
    """Fill `mixed`, and add it to `predicted`."""
    lead = leads[number]
    for region in range(c.MIX_REGIONS):
        weigh(state, leads, number, region, lead.gains[region])
    place = value = 0
    for band in range(c.BANDS):
        for at in range(band_start(band), c.BLOCK, band_stride(band)):
            scaled = (state.work[place] << lead.shift) >> c.GAIN_BITS
            value = (0 if band else value) + clamp(scaled, -c.MAX_MIX, c.MAX_MIX)
            state.mixed[at] = value
            state.predicted[at] += value
            place += 1


@jit
def keep_residual(state: State, lead: Lead) -> None:
    """From the decoded coefficients in `work`, for the later leads."""
    gather(state, lead, state.work, 1, state.mixed, lead.residual)
    lead.baseline += state.mixed[c.BLOCK - band_stride(0)]
