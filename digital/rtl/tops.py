# SPDX-License-Identifier: MIT
"""The top-level modules. `python -m ... NAME BITS ZERO CHANNELS [SETTING...]` writes NAME.v.

MyHDL numbers its instances across a whole process, so only a fresh one gives the same text twice.
"""

import re
import sys
from pathlib import Path
from typing import Any

from myhdl import ResetSignal

from biohil.codec.blocks.protocol import WordFormat
from biohil.codec.hybrid.constants import STEP_BITS
from biohil.core.signals import Format
from biohil.digital.rtl.control import gain_controller, restore_controller
from biohil.digital.rtl.decimator import Strobed, decimator
from biohil.digital.rtl.filter import biquads
from biohil.digital.rtl.hybrid.encoder import hybrid
from biohil.digital.rtl.rice.encoder import rice
from biohil.digital.rtl.sar import PERIOD_BITS, Converter, recorder, sar_controller
from biohil.digital.rtl.signals import Handshake, Logic, flag, unsigned


def elaborate(name: str, bits: int, zero: int, channels: int, *settings: int) -> Logic:
    clock = (flag(), ResetSignal(False, active=True, isasync=False))
    codes, out, step = Handshake(unsigned(bits)), Handshake(unsigned(8)), unsigned(STEP_BITS)
    control = (unsigned(PERIOD_BITS), flag(), flag(), Converter(bits, channels))
    one_lead = Strobed(unsigned(bits))
    tops: dict[str, tuple[Any, ...]] = {
        "hybrid_encoder": (hybrid, codes, out, zero, channels, step),
        "rice_encoder": (rice, codes, out, zero, channels),
        "sar_controller": (sar_controller, *control, codes, channels),
        "recorder": (recorder, *control, out, channels, step),
        "decimator": (decimator, one_lead, Strobed(unsigned(32))),
        "restore_controller": (restore_controller, one_lead, flag(), zero),
        "gain_controller": (gain_controller, one_lead, flag(), zero),
    }
    if name == "filter":
        *widths, _ = settings[:4]  # and how many sections, which the coefficients tell too
        words = Handshake(unsigned(WordFormat.holding(Format(bits, zero, 0)).bits))
        return biquads(*clock, codes, words, zero, channels, *widths, settings[4:])
    top, *arguments = tops[name]
    return top(*clock, *arguments, *settings)


def write_verilog(name: str, bits: int, zero: int, channels: int, *settings: int) -> None:
    elaborate(name, bits, zero, channels, *settings).convert(
        name=name, testbench=False, no_myhdl_header=True, timescale="1ns/1ps"
    )
    path = Path(f"{name}.v")
    text = path.read_text()
    if name not in ("sar_controller", "recorder"):  # `in` cannot be an argument's name in Python
        text = re.sub(r"\bcodes_(?=(data|valid|ready|last)\b)", "in_", text)
    path.write_text(
        "// SPDX-License-Identifier: MIT\n"
        f"// Made by biohil for {channels} channel(s) of {bits}-bit codes whose zero is {zero}.\n"
        + text
    )


if __name__ == "__main__":
    write_verilog(sys.argv[1], *map(int, sys.argv[2:]))
