# SPDX-License-Identifier: MIT
"""One lead's sinc filter and decimation, as integrators and combs (Hogenauer's CIC filter)."""

from myhdl import Signal, always_seq, block, modbv

from biohil.digital.rtl.signals import Logic, Wire, flag, up_to


class Strobed:
    """`data` counts on each rising edge at which `valid` is high. Nothing can stall it."""

    def __init__(self, data: Wire) -> None:
        self.data = data
        self.valid = flag()


@block
def integrator(clk: Wire, rst: Wire, source: Strobed, out: Strobed) -> Logic:
    @always_seq(clk.posedge, reset=rst)
    def add() -> None:
        out.valid.next = source.valid
        if source.valid:
            out.data.next = out.data + source.data

    return add


@block
def one_in(clk: Wire, rst: Wire, source: Strobed, out: Strobed, factor: int) -> Logic:
    count = up_to(factor - 1)

    @always_seq(clk.posedge, reset=rst)
    def pick() -> None:
        out.valid.next = False
        out.data.next = source.data
        if source.valid:
            if count == factor - 1:
                out.valid.next = True
                count.next = 0
            else:
                count.next = count + 1

    return pick


@block
def comb(clk: Wire, rst: Wire, source: Strobed, out: Strobed) -> Logic:
    previous = Signal(modbv(0)[len(source.data) :])

    @always_seq(clk.posedge, reset=rst)
    def subtract() -> None:
        out.valid.next = source.valid
        if source.valid:
            out.data.next = source.data - previous
            previous.next = source.data

    return subtract


@block
def rounder(clk: Wire, rst: Wire, source: Strobed, out: Strobed, shift: int, skip: int) -> Logic:
    bits, half = len(source.data), 1 << shift >> 1
    unsettled = up_to(skip, reset=skip)

    @always_seq(clk.posedge, reset=rst)
    def scale() -> None:
        raised = modbv(0)[bits:]
        raised[:] = source.data + half
        out.data.next = raised[bits:shift]
        out.valid.next = False
        if source.valid:
            if unsettled == 0:
                out.valid.next = True
            else:
                unsettled.next = unsettled - 1

    return scale


@block
def decimator(
    clk: Wire, rst: Wire, codes: Strobed, out: Strobed, factor: int, order: int, shift: int
) -> Logic:
    """Takes unsigned conversions, at most one a clock, and gives a code for every `factor`.

    A code is their weighted sum without its lowest `shift` bits, halves rounded up, and comes
    2 x `order` + 2 clocks after its last conversion. The first comes once the filter is full:
    after `order` x `factor` conversions. The integrators wrap, and the combs undo that.
    """
    bits = len(codes.data) + order * (factor.bit_length() - 1)
    sums = [codes, *(Strobed(Signal(modbv(0)[bits:])) for _ in range(order))]
    steps = [Strobed(Signal(modbv(0)[bits:])) for _ in range(order + 1)]
    integrators = [integrator(clk, rst, sums[n], sums[n + 1]) for n in range(order)]
    picker = one_in(clk, rst, sums[-1], steps[0], factor)
    combs = [comb(clk, rst, steps[n], steps[n + 1]) for n in range(order)]
    return integrators, picker, combs, rounder(clk, rst, steps[-1], out, shift, order - 1)
