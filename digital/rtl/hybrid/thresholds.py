# SPDX-License-Identifier: MIT
"""The dead-zone quantiser, which divides by multiplying with a reciprocal."""

from myhdl import Signal, always_comb, always_seq, block, concat, enum, intbv

from biohil.codec.hybrid.constants import (
    BAND_SCALE_BITS,
    BAND_SCALES,
    DETAIL_BITS,
    HOP,
    MAGNITUDE_BITS,
    MAX_STEP,
    MIN_STEP,
    RATIO_FRACTION_BITS,
    RECIPROCAL_BITS,
    RECIPROCAL_ONE,
    ROUNDING,
    TAIL_THRESHOLD,
)
from biohil.digital.rtl.hybrid.values import Values
from biohil.digital.rtl.signals import Logic, Wire, flag, unsigned, up_to

Setup = enum("BEGIN", "SCALE", "DIVIDE", "READY")
State = enum("TAKE", "MULTIPLY", "ROUND")

BANDS = len(BAND_SCALES)
SCALE_BITS = max(BAND_SCALES).bit_length()
SCALED_BITS = (MAX_STEP * max(BAND_SCALES)).bit_length()
DIVISOR_BITS = SCALED_BITS - BAND_SCALE_BITS
QUOTIENT_BITS = (RECIPROCAL_ONE // (MIN_STEP * min(BAND_SCALES) >> BAND_SCALE_BITS)).bit_length()
RATIO_BITS = MAGNITUDE_BITS + RATIO_FRACTION_BITS


@block
def band_reciprocals(
    clk: Wire, rst: Wire, step: Wire, band: Wire, reciprocal: Wire, ready: Wire
) -> Logic:
    """Scales `step` for each band and divides one by it, a bit a clock, after every reset.

    Once `ready`, some 340 clocks later, `reciprocal` follows `band` at once.
    """
    state = Signal(Setup.BEGIN)
    reciprocals = [unsigned(QUOTIENT_BITS) for _ in range(BANDS)]
    current = up_to(BANDS - 1)
    bit = up_to(RECIPROCAL_BITS - 1)
    scale, scaled = unsigned(SCALE_BITS), unsigned(SCALED_BITS)
    remainder, quotient = unsigned(DIVISOR_BITS), unsigned(QUOTIENT_BITS)

    @always_comb
    def select() -> None:
        reciprocal.next = reciprocals[band]
        ready.next = state == Setup.READY

    @always_seq(clk.posedge, reset=rst)
    def derive() -> None:
        if state == Setup.BEGIN:
            scale.next = BAND_SCALES[int(current)]
            scaled.next = 0
            remainder.next = 0
            quotient.next = 0
            bit.next = SCALE_BITS - 1
            state.next = Setup.SCALE
        elif state == Setup.SCALE:
            if scale[bit]:
                scaled.next = (scaled << 1) + step
            else:
                scaled.next = scaled << 1
            if bit == 0:
                bit.next = RECIPROCAL_BITS - 1
                state.next = Setup.DIVIDE
            else:
                bit.next = bit - 1
        elif state == Setup.DIVIDE:
            dividend = intbv(0)[DIVISOR_BITS + 1 :]
            longer = intbv(0)[QUOTIENT_BITS:]
            dividend[:] = concat(remainder, True)  # every bit of RECIPROCAL_ONE is set
            if dividend >= scaled[:BAND_SCALE_BITS]:
                remainder.next = dividend - scaled[:BAND_SCALE_BITS]
                longer[:] = (quotient << 1) + 1
            else:
                remainder.next = dividend
                longer[:] = quotient << 1
            quotient.next = longer
            if bit != 0:
                bit.next = bit - 1
            else:
                reciprocals[current].next = longer
                if current == BANDS - 1:
                    state.next = Setup.READY
                else:
                    current.next = current + 1
                    state.next = Setup.BEGIN

    return select, derive


@block
def thresholds(clk: Wire, rst: Wire, step: Wire, values: Values, out: Values) -> Logic:
    """Quantises a value in four clocks. In a block's row, all before the first to reach 3/4 of
    a step become 0. No `step` from MIN_STEP up can overflow the magnitude.
    """
    state = Signal(State.TAKE)
    size, reciprocal = unsigned(DETAIL_BITS - 1), unsigned(QUOTIENT_BITS)
    ratio = unsigned(RATIO_BITS)
    negative, in_tail, ready = flag(), flag(), flag()
    setup = band_reciprocals(clk, rst, step, out.band, reciprocal, ready)

    @always_comb
    def admit() -> None:
        values.ready.next = ready and state == State.TAKE and not out.valid

    @always_seq(clk.posedge, reset=rst)
    def quantise() -> None:
        if out.valid:
            out.valid.next = not out.ready
        elif state == State.TAKE:
            if values.valid and ready:
                negative.next = values.data < 0
                size.next = -values.data if values.data < 0 else values.data
                out.index.next = values.index
                out.band.next = values.band
                if values.index == HOP - 1:
                    in_tail.next = values.band == 0
                state.next = State.MULTIPLY
        elif state == State.MULTIPLY:
            ratio.next = size * reciprocal
            state.next = State.ROUND
        else:
            rounded = intbv(0)[RATIO_BITS:]
            magnitude = intbv(0, min=out.data.min, max=out.data.max)
            if ratio >= TAIL_THRESHOLD or not in_tail:
                in_tail.next = False
                rounded[:] = ratio + ROUNDING
                magnitude[:] = rounded[:RATIO_FRACTION_BITS]
            out.data.next = -magnitude if negative else magnitude
            out.valid.next = True
            state.next = State.TAKE

    return setup, admit, quantise
