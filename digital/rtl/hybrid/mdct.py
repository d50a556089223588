# SPDX-License-Identifier: MIT
"""The MDCT as a direct sum over a 16-bit table, four bins at a time."""

from myhdl import Signal, always_comb, always_seq, block, concat, enum

from biohil.codec.hybrid.constants import (
    ACCUMULATOR_BITS,
    FRAME_SAMPLES,
    HOP,
    MDCT_SHIFT,
    MDCT_TABLE,
    WINDOW,
)
from biohil.digital.rtl.hybrid.values import Values
from biohil.digital.rtl.memory import rom
from biohil.digital.rtl.signals import Logic, Wire, flag, signed, up_to
from biohil.digital.rtl.spans import Span

State = enum("IDLE", "READ", "SETTLE", "SEND")

LANES = 4
LANE_BITS = (LANES - 1).bit_length()
TABLE_BITS = max(abs(entry) for row in MDCT_TABLE for entry in row).bit_length() + 1
HALF = 1 << (MDCT_SHIFT - 1)


@block
def lane(
    clk: Wire,
    rst: Wire,
    sample: Wire,
    entry: Wire,
    summing: Wire,
    shifting: Wire,
    behind: Wire,
    total: Wire,
) -> Logic:
    """One multiplier and its accumulator, which `shifting` loads from the lane behind."""

    @always_seq(clk.posedge, reset=rst)
    def accumulate() -> None:
        if summing:
            total.next = total + sample * entry
        elif shifting:
            total.next = behind

    return accumulate


@block
def mdct(clk: Wire, rst: Wire, span: Span, out: Values) -> Logic:
    """Bins 31 to 0 of each block, with 4 fraction bits, rounded half up; about 18 clocks a bin.

    `out.last` marks the span's last block. No input can overflow an accumulator.
    """
    state = Signal(State.IDLE)
    block_start = up_to(FRAME_SAMPLES - HOP)
    n = up_to(WINDOW - 1)
    address = up_to(HOP // LANES * WINDOW - 1)
    summing, shifting = flag(), flag()

    # The totals leave through the highest lane, and the rounding constant enters behind them.
    totals = [signed(ACCUMULATOR_BITS, reset=HALF) for _ in range(LANES + 1)]
    fresh, finished = totals[0], totals[-1]
    lanes = []
    for number in range(LANES):
        entry = signed(TABLE_BITS)
        table = [entry for row in MDCT_TABLE[number::LANES] for entry in row]
        lanes += [
            rom(clk, address, entry, f"mdct_table_{number}", table),
            lane(clk, rst, span.sample, entry, summing, shifting, *totals[number : number + 2]),
        ]

    @always_comb
    def fetch() -> None:
        span.offset.next = block_start + n
        address.next = concat(out.index[:LANE_BITS], n)

    @always_comb
    def offer() -> None:
        fresh.next = HALF
        shifting.next = out.valid and out.ready
        out.data.next = finished >> MDCT_SHIFT

    @always_seq(clk.posedge, reset=rst)
    def control() -> None:
        if state == State.READ:
            summing.next = True
            if n == WINDOW - 1:
                n.next = 0
                state.next = State.SETTLE
            else:
                n.next = n + 1
        elif state == State.SETTLE:
            summing.next = False
            out.valid.next = True
            out.last.next = block_start + HOP >= span.advance
            state.next = State.SEND
        elif state == State.SEND:
            if out.ready:
                if out.index[LANE_BITS:] == 0:
                    out.valid.next = False
                    state.next = State.READ
                if out.index != 0:
                    out.index.next = out.index - 1
                elif out.last:
                    state.next = State.IDLE
                else:
                    out.index.next = HOP - 1
                    block_start.next = block_start + HOP
        elif span.start:
            out.index.next = HOP - 1
            block_start.next = 0
            state.next = State.READ

    return lanes, fetch, offer, control
