# SPDX-License-Identifier: MIT
"""The significance map and the values, as the fields that `codec/hybrid/rows.py` draws."""

from myhdl import Signal, always_comb, always_seq, block, concat, enum, intbv

from biohil.codec.hybrid.constants import HOP, INDEX_BITS, MAGNITUDE_BITS
from biohil.digital.rtl.bits import Fields, floor_log2
from biohil.digital.rtl.hybrid.values import Values
from biohil.digital.rtl.signals import Logic, Wire, flag, unsigned, up_to

State = enum("TAKE", "INDEX", "CODE", "SIGN", "APPROXIMATION")


@block
def rows(clk: Wire, rst: Wire, values: Values, out: Fields) -> Logic:
    """Turns each value into at most three fields. The approximation's is the `last`."""
    state = Signal(State.TAKE)
    magnitude, latest, second, third, recent = (unsigned(MAGNITUDE_BITS) for _ in range(5))
    index, k = unsigned(INDEX_BITS), up_to(MAGNITUDE_BITS - 1)
    negative = flag()
    begun = flag()  # the row has had a non-zero value
    rice_parameter = floor_log2(clk, rst, out, recent, k)

    @always_comb
    def admit() -> None:
        values.ready.next = state == State.TAKE and not out.valid

    @always_comb
    def weigh() -> None:
        total = intbv(0)[MAGNITUDE_BITS + 2 :]
        total[:] = 2 * latest + second + third + 2
        recent.next = total >> 2

    @always_seq(clk.posedge, reset=rst)
    def pack() -> None:
        if out.valid:
            out.valid.next = not out.ready
        elif state == State.TAKE:
            if values.valid:
                negative.next = values.data < 0
                magnitude.next = -values.data if values.data < 0 else values.data
                index.next = values.index
                if values.index == HOP - 1:
                    begun.next = False
                    latest.next = 0
                    second.next = 0
                    third.next = 0
                if values.index == 0:
                    state.next = State.APPROXIMATION
                elif begun and values.index != HOP - 1:
                    state.next = State.CODE
                elif values.data != 0 or values.index == 1:
                    state.next = State.INDEX
        else:
            out.valid.next = True
            out.rice.next = state == State.CODE
            out.last.next = state == State.APPROXIMATION
            state.next = State.TAKE
            if state == State.INDEX:
                out.data.next = 0
                out.width.next = INDEX_BITS
                if magnitude != 0:
                    out.data.next = index
                    state.next = State.CODE
            elif state == State.CODE:
                out.data.next = magnitude if begun else magnitude - 1
                out.width.next = k
                begun.next = True
                latest.next = magnitude
                second.next = latest
                third.next = second
                if magnitude != 0:
                    state.next = State.SIGN
            elif state == State.SIGN:
                out.data.next = negative
                out.width.next = 1
            else:
                out.data.next = concat(magnitude, negative)
                out.width.next = MAGNITUDE_BITS + 1

    return rice_parameter, admit, weigh, pack
