# SPDX-License-Identifier: MIT
"""The block `filter`: a cascade of biquads in direct form I, on one multiplier."""

from collections.abc import Sequence

from myhdl import always_comb, always_seq, block, intbv, modbv

from biohil.digital.rtl.signals import Handshake, Logic, Wire, signed, up_to

_TAPS = 5
_INTEGER_BITS = 2
_IDLE, _MULTIPLY, _ROUND, _SATURATE, _SCALE, _OFFER = range(6)


@block
def biquads(
    clk: Wire,
    rst: Wire,
    codes: Handshake,
    out: Handshake,
    zero: int,
    channels: int,
    coefficient_bits: int,
    fraction_bits: int,
    headroom_bits: int,
    coefficients: Sequence[int],
) -> Logic:
    """Gives a code for each code, 9 clocks a section and 3 more after taking it.

    `coefficients` are b0, b1, b2, a1, a2 of each section, with two bits before the point. A state
    has `fraction_bits` below a code and `headroom_bits` above it, and saturates; so does `out`.
    """
    bits, sections = len(codes.data), len(coefficients) // _TAPS
    state_bits, shift = headroom_bits + bits + fraction_bits, coefficient_bits - _INTEGER_BITS
    total_bits = state_bits + coefficient_bits + 2
    half, half_code = 1 << shift >> 1, 1 << fraction_bits >> 1
    weights = tuple(-c if n % _TAPS > 2 else c for n, c in enumerate(coefficients))
    sign_bit = state_bits - 1
    highest, highest_level = (1 << sign_bit) - 1, (1 << (bits - 1)) - 1
    lowest, lowest_level = ~highest, ~highest_level
    offset, code_bits = zero % (1 << bits), len(out.data)

    # The last two values at each channel's input and after each of its sections, the latest first.
    kept = 2 * (sections + 1)
    past = [signed(state_bits) for _ in range(channels * kept)]
    place, step, tap = up_to(len(past) - 1), up_to(_OFFER), up_to(_TAPS + 1)
    address = up_to(len(weights))
    x, factor, weight = signed(state_bits), signed(state_bits), signed(coefficient_bits + 1)
    product, total = signed(total_bits), signed(total_bits)

    @always_comb
    def handshake() -> None:
        codes.ready.next = step == _IDLE
        out.valid.next = step == _OFFER

    @always_seq(clk.posedge, reset=rst)
    def compute() -> None:
        level = modbv(0)[bits:]
        code = modbv(0)[code_bits:]
        wide = intbv(0, min=total.min, max=total.max)
        if step == _IDLE:
            level[:] = codes.data - offset
            wide[:] = level.signed()
            x.next = wide << fraction_bits
            out.last.next = codes.last
            if codes.valid:
                step.next = _MULTIPLY
        elif step == _MULTIPLY:  # a pipeline: fetch, multiply, add
            if tap == 0:
                factor.next = x
            elif tap < _TAPS:
                factor.next = past[place + tap - 1]
            if tap < _TAPS:
                weight.next = weights[int(address)]
                address.next = address + 1
            product.next = factor * weight
            if tap < 2:
                total.next = half
            else:
                total.next = total + product
            if tap == _TAPS + 1:
                tap.next = 0
                step.next = _ROUND
            else:
                tap.next = tap + 1
        elif step == _ROUND:
            total.next = total >> shift
            past[place].next = x
            past[place + 1].next = past[place]
            place.next = place + 2
            step.next = _SATURATE
        elif step == _SATURATE:
            wide[:] = total >> sign_bit  # MyHDL would write a 32-bit limit as unsigned
            if wide > 0:
                x.next = highest
            elif wide < -1:
                x.next = lowest
            else:
                x.next = total
            if address == _TAPS * sections:
                step.next = _SCALE
            else:
                step.next = _MULTIPLY
        elif step == _SCALE:
            past[place].next = x
            past[place + 1].next = past[place]
            wide[:] = x + half_code
            wide[:] = wide >> fraction_bits
            if wide > highest_level:
                wide[:] = highest_level
            elif wide < lowest_level:
                wide[:] = lowest_level
            code[:] = wide + zero
            out.data.next = code
            step.next = _OFFER
        elif out.ready:
            address.next = 0
            if place == channels * kept - 2:
                place.next = 0
            else:
                place.next = place + 2
            step.next = _IDLE

    return handshake, compute
