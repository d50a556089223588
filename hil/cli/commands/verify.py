"""`biohil verify`"""

from pathlib import Path

from biohil.hil.cli import options
from biohil.hil.cli.options import option, switch


def verify(
    codec: str | None = option("NAME", "The reference: a built-in codec, file.py:Class or file.c."),
    block: str | None = option("NAME", "Or a block: filter, file.py:Class or file.c."),
    tolerance: float | None = option("N", "How far a block's output may be from its model's."),
    bits: int | None = option("N", "The codes' width. Default: your in_data's, or else 10."),
    target: list[str] | None = option("T", "hdl, arm or board. Default: yours, or hdl and arm."),
    rtl: list[str] | None = option("FILE", "Your own Verilog or VHDL."),
    top: str | None = option("NAME", "Its top module."),
    port_map: list[str] | None = option(
        "ROLE=PORT", "Its name for a port, as rst_n=resetn.", "--map"
    ),
    elf: str | None = option("FILE", "Your own firmware: an ELF for ARM7 or Cortex-M, or C."),
    port: str | None = option("URL", "The serial port of a board."),
    param: list[str] | None = option("KEY=VALUE", "Fix a parameter of the codec or the block."),
    record: list[str] | None = option("FILE", "Also run this signal file's codes."),
    quick: bool = switch("--quick", "Skip long inputs, coverage, proofs and synthesis."),
    settings: list[str] | None = options.SETTINGS,
    out: Path = options.OUT,
    json: bool = options.JSON,
) -> int:
    """Check that RTL and firmware give the reference's bytes, and whether they fit their chips."""
    from biohil.hil.cli.results import Delivery, run_and_say, say_verify
    from biohil.hil.scenario.scenario import from_flags
    from biohil.hil.scenario.settings import parse_params, parse_settings

    flags = {
        "verify": {},
        "codec.name": codec,
        "block.name": block,
        "block.params" if block else "codec.params": parse_params(param) or None,
        "verify.tolerance": tolerance,
        "run.targets": ",".join(target or ()) or None,
        "target.hdl.rtl": rtl,
        "target.hdl.top": top,
        "target.hdl.ports": parse_settings("--map", port_map) or None,
        "target.arm.elf": elf,
        "target.board.port": port,
        "verify.bits": bits,
        "verify.records": record,
        "verify.quick": quick or None,
    }
    scenario = from_flags("verify", flags, parse_settings("--set", settings))
    return run_and_say(scenario, Delivery(out, json), say_verify).exit_status
