# SPDX-License-Identifier: MIT
"""A span's samples as the fields that `codec/rice/differences.py` draws."""

from myhdl import always_comb, always_seq, block, intbv

from biohil.codec.rice.constants import MEAN_SHIFT
from biohil.digital.rtl.bits import Fields, floor_log2
from biohil.digital.rtl.signals import Logic, Wire, flag, signed, unsigned, up_to
from biohil.digital.rtl.spans import Span


@block
def differences(clk: Wire, rst: Wire, span: Span, out: Fields) -> Logic:
    """A field for each sample. The running sum stays below four times the largest difference."""
    bits = len(span.sample)
    previous = signed(bits)
    running_sum, mean = unsigned(bits + 1 + MEAN_SHIFT), unsigned(bits + 1)
    k = up_to(bits)
    busy = flag()
    rice_parameter = floor_log2(clk, rst, out, mean, k)

    @always_comb
    def average() -> None:
        mean.next = running_sum >> MEAN_SHIFT

    # `out.valid` is high for a clock at least, in which the store fetches the next sample.
    @always_seq(clk.posedge, reset=rst)
    def pack() -> None:
        if out.valid:
            out.valid.next = not out.ready
        elif busy:
            if span.offset == 0:
                out.data.next = span.sample[bits:]
                out.width.next = bits
                running_sum.next = 0
            else:
                difference = intbv(0, min=-(1 << bits), max=1 << bits)
                folded = intbv(0)[bits + 1 :]
                difference[:] = span.sample - previous
                if difference >= 0:
                    folded[:] = 2 * difference
                else:
                    folded[:] = -2 * difference - 1
                out.data.next = folded
                out.width.next = k
                running_sum.next = running_sum - mean + folded
            previous.next = span.sample
            out.valid.next = True
            out.rice.next = span.offset != 0
            if span.offset == span.count - 1:
                out.last.next = True
                span.offset.next = 0
                busy.next = False
            else:
                out.last.next = False
                span.offset.next = span.offset + 1
        elif span.start:
            busy.next = True

    return rice_parameter, average, pack
