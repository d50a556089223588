"""How the encoder finds the gains of `mixing.py`, afresh in each block. A decoder needs none of it.

Least squares proposes them. It overrates a few large coefficients, so an estimate of the bits
that they save decides whether they are sent.
"""

import numpy as np

from biohil.codec.beat import constants as c
from biohil.codec.beat.arithmetic import bytes_used, clamp, ratio_of, step_of
from biohil.codec.beat.mixing import code_gains, gather, places, weigh
from biohil.codec.beat.state import Leads, State
from biohil.codec.format.bits import Bytes, Integers, floor_log2
from biohil.core.jit import jit
from biohil.core.signals import Codes

_ONE = 1 << c.GAIN_BITS
_INT16_MAX = 0x7FFF


@jit
def send_gains(state: State, leads: Leads, coder: Integers, data: Bytes, number: int) -> None:
    lead = leads[number]
    gather(state, lead, state.original, -1, state.predicted, state.wanted)
    step = clamp(step_of(lead.step_index) >> lead.shift, 1, _INT16_MAX)
    for region in range(c.MIX_REGIONS):
        _multiply(leads, number - 1, region)
        gains = sent = lead.gains[region]
        if bytes_used(coder) + c.GAINS_BYTES <= state.byte_limit:
            fitted = _fit(state, leads, number, region, step)
            if _pays(state, leads, number, region, step, fitted):
                gains = fitted
        code_gains(state, coder, data, number, sent, gains)


@jit
def _product(one: Codes, other: Codes, region: int) -> int:
    total = 0
    for place in places(region):
        total += one[place] * other[place]
    return total


@jit
def _multiply(leads: Leads, number: int, region: int) -> None:
    lead = leads[number]
    for other in range(number + 1):
        lead.products[region, other] = _product(lead.residual, leads[other].residual, region)


@jit
def _product_of(leads: Leads, region: int, one: int, other: int) -> int:
    return int(leads[max(one, other)].products[region, min(one, other)])


@jit
def _fit(state: State, leads: Leads, number: int, region: int, step: int) -> Codes:
    """One gain at a time, the most useful first. To move a gain at all has a price."""
    sent = leads[number].gains[region]
    gains: Codes = sent.copy()
    slopes, price = np.zeros(number, np.int64), c.MOVE_PRICE * (step * _ONE) ** 2
    for one in range(number):
        slopes[one] = _ONE * _product(state.wanted, leads[one].residual, region)
        for other in range(number):
            slopes[one] -= _product_of(leads, region, one, other) * gains[other]
    for _ in range(c.FIT_ROUNDS):
        best = chosen = move = 0
        for one in range(number):
            energy = _product_of(leads, region, one, one)
            moved = gains[one] + ratio_of(slopes[one], energy + (step * step >> 2))
            change = clamp(moved, -c.MAX_GAIN, c.MAX_GAIN) - gains[one]
            saving = change * (2 * slopes[one] - change * energy)
            saving -= price if gains[one] == sent[one] else price >> c.SECOND_MOVE_SHIFT
            if saving > best:
                best, chosen, move = saving, one, change
        if not move:
            break
        gains[chosen] += move
        for one in range(number):
            slopes[one] -= move * _product_of(leads, region, one, chosen)
    return gains


@jit
def _pays(state: State, leads: Leads, number: int, region: int, step: int, gains: Codes) -> bool:
    sent, price = leads[number].gains[region], 0
    for other in range(number):
        price += 0 if gains[other] == sent[other] else 32 * c.MOVE_BITS
    if not price:
        return False
    weigh(state, leads, number, region, gains)
    cost = _cost(state, region, step) + price
    weigh(state, leads, number, region, sent)
    return cost <= _cost(state, region, step)


@jit
def _cost(state: State, region: int, step: int) -> int:
    """About what the forecast in `work` leaves to send, in 1/32 bit, give or take a constant."""
    unseen, cost = step * _ONE >> 2, 0
    for place in places(region):
        error = state.wanted[place] * _ONE - state.work[place]
        square = error * error + unseen * unseen
        octave = floor_log2(square)
        cost += 16 * octave + ((square >> (octave - 4)) & 15)
    return cost
