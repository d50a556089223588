# SPDX-License-Identifier: MIT
"""Memories in the form that synthesis maps to block RAM: a clocked read, and no reset."""

from collections.abc import Sequence

from myhdl import Signal, always, block

from biohil.digital.rtl.signals import Logic, Wire


@block
def ram(
    clk: Wire,
    write: Wire,
    write_address: Wire,
    write_data: Wire,
    address: Wire,
    data: Wire,
    depth: int,
) -> Logic:
    """`data` follows `address` by one clock."""
    words = [Signal(data.val) for _ in range(depth)]

    @always(clk.posedge)
    def access() -> None:
        if write:
            words[write_address].next = write_data
        data.next = words[address]

    return access


@block
def rom(clk: Wire, address: Wire, data: Wire, name: str, table: Sequence[int]) -> Logic:
    """Signed `data` follows `address` by one clock."""

    @always(clk.posedge)
    def access() -> None:
        data.next = table[int(address)]

    # MyHDL would write a `case`, which Icarus searches from the top on every clock.
    rom.verilog_code = "\n".join(
        [
            f"reg signed [{len(data) - 1}:0] {name} [0:{len(table) - 1}];",
            "initial begin",
            *(f"    {name}[{index}] = {entry};" for index, entry in enumerate(table)),
            "end",
            f"always @(posedge $clk) $data <= {name}[$address];",
        ]
    )
    address.read = True
    data.driven = "reg"
    return access
