# SPDX-License-Identifier: MIT
"""Integer Haar lifting of bin 0 across a frame's blocks."""

from myhdl import Signal, always_comb, always_seq, block, enum, intbv

from biohil.codec.hybrid.constants import BLOCKS, COEFFICIENT_BITS, WAVELET_BANDS
from biohil.digital.rtl.hybrid.values import Values
from biohil.digital.rtl.memory import ram
from biohil.digital.rtl.signals import Logic, Wire, flag, signed, up_to

State = enum("PASS", "REPEAT", "READ_ODD", "READ_EVEN", "LIFT", "APPROXIMATION")

LAST_LEAF = 2 * BLOCKS - 1


@block
def wavelet(clk: Wire, rst: Wire, bins: Values, out: Values) -> Logic:
    """Passes bins 31 to 1 on as band 0 and keeps bin 0. After the last block it adds a row:
    the details from fine to coarse and, at index 0, the approximation.

    The means form a binary tree. Block b is node 32 + b, and lifting nodes 2i and 2i + 1 gives
    node i and detail i. A detail is one bit wider than a bin; a mean is not.
    """
    state = Signal(State.PASS)
    node = up_to(LAST_LEAF, reset=BLOCKS)
    address, write_address = up_to(LAST_LEAF), up_to(LAST_LEAF)
    mean, stored, odd = (signed(COEFFICIENT_BITS) for _ in range(3))
    write = flag()
    means = ram(clk, write, write_address, mean, address, stored, LAST_LEAF + 1)

    @always_comb
    def admit() -> None:
        bins.ready.next = state == State.PASS and not out.valid

    @always_comb
    def fetch() -> None:
        address.next = 2 * node[len(node) - 1 :]
        if state == State.READ_ODD:
            address.next[0] = True

    @always_seq(clk.posedge, reset=rst)
    def lift() -> None:
        write.next = False
        if out.valid:
            out.valid.next = not out.ready
        elif state == State.PASS:
            if bins.valid and bins.index != 0:
                out.valid.next = True
                out.data.next = bins.data
                out.index.next = bins.index
                out.band.next = 0
            elif bins.valid:
                mean.next = bins.data
                write.next = True
                write_address.next = node
                if bins.last:
                    state.next = State.REPEAT
                else:
                    node.next = node + 1
        elif state == State.REPEAT:  # a short frame repeats its last block
            if write_address == LAST_LEAF:
                node.next = BLOCKS - 1
                state.next = State.READ_ODD
            else:
                write.next = True
                write_address.next = write_address + 1
        elif state == State.READ_ODD:
            state.next = State.READ_EVEN
        elif state == State.READ_EVEN:
            odd.next = stored
            state.next = State.LIFT
        else:
            out.valid.next = True
            out.index.next = node
            out.band.next = WAVELET_BANDS[int(node)]
            if state == State.LIFT:
                detail = intbv(0, min=out.data.min, max=out.data.max)
                detail[:] = odd - stored
                out.data.next = detail
                mean.next = stored + (detail >> 1)
                write.next = True
                write_address.next = node
                node.next = node - 1
                state.next = State.APPROXIMATION if node == 1 else State.READ_ODD
            else:
                out.data.next = mean
                node.next = BLOCKS
                state.next = State.PASS

    return means, admit, fetch, lift
