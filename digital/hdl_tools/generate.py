"""Our own designs, as the Verilog that MyHDL makes of them."""

import os
from importlib.metadata import version
from pathlib import Path

from biohil.codec.blocks.adapter import BlockCodec
from biohil.codec.hybrid import constants as hybrid
from biohil.codec.protocol import NamedCodec
from biohil.codec.rice import constants as rice
from biohil.core import process
from biohil.core.cache import cached, content_key, source_key
from biohil.core.errors import InputError, ToolError
from biohil.core.signals import Format
from biohil.digital.hdl_tools.design import Design
from biohil.digital.hdl_tools.simulators.simulation import BUILD_TIMEOUT_S

MOST_BITS = {"hybrid": hybrid.MAX_SAMPLE_BITS, "rice": rice.MAX_SAMPLE_BITS}
RECORDER_CODEC = "hybrid"  # the encoder behind the ADC's controller
_WIDEST = max(MOST_BITS.values())
# What each name exports, and the widest codes that it takes.
MODULES = {
    **{codec: (f"{codec}_encoder", bits) for codec, bits in MOST_BITS.items()},
    **{name: (f"{name}_controller", _WIDEST) for name in ("sar", "restore", "gain")},
    "decimator": ("decimator", _WIDEST),
    "filter": ("filter", _WIDEST),
    "recorder": ("recorder", MOST_BITS[RECORDER_CODEC]),
}


def has_rtl(codec: NamedCodec) -> bool:
    return codec.framed and codec.name in MOST_BITS


def built_in_encoder(codec: NamedCodec, fmt: Format) -> Design:
    if isinstance(codec, BlockCodec) and not codec.files:
        return generate(codec.name, fmt, *map(int, codec.target_params.values()))
    if not has_rtl(codec):
        raise InputError(
            f"target hdl has RTL for {' and '.join(MOST_BITS)}, but none for {codec.name}: "
            "name yours with target.hdl.rtl"
        )
    codec.require_bits(fmt, MOST_BITS[codec.name])
    return generate(f"{codec.name}_encoder", fmt)


def generate(top: str, fmt: Format, *settings: int) -> Design:
    """One of the modules of `digital/rtl/tops.py`."""
    arguments = [top, *map(str, (fmt.bits, fmt.zero, fmt.channels, *settings))]

    def convert(folder: Path) -> None:
        done = process.run(
            [*process.python_module("biohil.digital.rtl.tops"), *arguments],
            timeout_s=BUILD_TIMEOUT_S,
            cwd=folder,
            env={**os.environ, "PYTHONHASHSEED": "0"},  # MyHDL writes sets in their own order
        )
        if done.status:
            cause = " ".join(" ".join(done.output.splitlines()[-2:]).split())
            raise ToolError(f"MyHDL could not convert {top}: {cause}")

    key = content_key(
        source_key("digital/rtl", "digital/control", "codec"), version("myhdl"), *arguments
    )
    return Design((cached("verilog", key, convert) / f"{top}.v",), top)
