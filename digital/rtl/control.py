# SPDX-License-Identifier: MIT
"""Controllers of the front-end, as `digital/control/models.py` describes them.

Each takes a code, at most one a clock, and answers it on the next. Its output is low after reset.
"""

from myhdl import Signal, always_comb, always_seq, block, modbv

from biohil.digital.control.models import limit_margin, loud_and_quiet
from biohil.digital.rtl.decimator import Strobed
from biohil.digital.rtl.signals import Logic, Wire, up_to


@block
def from_lowest(code: Wire, position: Wire, zero: int) -> Logic:
    """Unsigned and two's complement codes alike, counted up from the ADC's lowest."""
    bias = ((1 << (len(code) - 1)) - zero) % (1 << len(code))

    @always_comb
    def shift() -> None:
        position.next = code + bias

    return shift


@block
def restore_controller(
    clk: Wire, rst: Wire, codes: Strobed, restore: Wire, zero: int, trip: int, hold: int
) -> Logic:
    bits = len(codes.data)
    bottom, top = limit_margin(bits), (1 << bits) - 1 - limit_margin(bits)
    position, run, left = Signal(modbv(0)[bits:]), up_to(trip), up_to(hold)

    @always_seq(clk.posedge, reset=rst)
    def decide() -> None:
        if codes.valid:
            run.next = 0
            if left != 0:
                left.next = left - 1
                restore.next = left != 1
            elif position < bottom or position > top:
                if run == trip - 1:
                    left.next = hold
                    restore.next = True
                else:
                    run.next = run + 1

    return from_lowest(codes.data, position, zero), decide


@block
def gain_controller(
    clk: Wire, rst: Wire, codes: Strobed, attenuate: Wire, zero: int, hold: int
) -> Logic:
    bits = len(codes.data)
    middle, (loud, quiet) = 1 << (bits - 1), loud_and_quiet(bits)
    loud_below, loud_above = middle - loud, middle + loud
    quiet_above, quiet_below = middle - quiet, middle + quiet
    position, run = Signal(modbv(0)[bits:]), up_to(hold)

    @always_seq(clk.posedge, reset=rst)
    def decide() -> None:
        if codes.valid:
            run.next = 0
            if not attenuate:
                attenuate.next = position <= loud_below or position >= loud_above
            elif position > quiet_above and position < quiet_below:
                if run == hold - 1:
                    attenuate.next = False
                else:
                    run.next = run + 1

    return from_lowest(codes.data, position, zero), decide
