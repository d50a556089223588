"""What a design takes of an iCE40 UP5K (Lattice FPGA-DS-02008), by yosys and nextpnr."""

import json
import re
import shutil
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from biohil.core import process
from biohil.core.cache import cached, content_key
from biohil.core.errors import ToolError
from biohil.core.files import scratch_folder
from biohil.core.tools import NEXTPNR, YOSYS
from biohil.digital.hdl_tools import yosys
from biohil.digital.hdl_tools.simulators.simulation import complaint
from biohil.digital.hdl_tools.testbench import HdlTestbench
from biohil.digital.hdl_tools.yosys import WRAPPER

UP5K = {"luts": 5280, "flip_flops": 5280, "block_rams": 30, "multipliers": 8}
SIZE_FIGURES = (*UP5K, "fits_up5k", "logic_cells", "max_clock_mhz")
ROUTING_TIMEOUT_S = 600.0

_CELLS = {
    "luts": "SB_LUT4",
    "flip_flops": "SB_DFF",
    "block_rams": "SB_RAM40_4K",
    "multipliers": "SB_MAC16",
}
_SYNTHESIS = (f"synth_ice40 -dsp -top {WRAPPER}", "write_json mapped.json")
_CHIP = ("--up5k", "--package", "sg48")
_PLACING = ("--seed", "1", "--timing-allow-fail", "--ignore-loops", "--report", "report.json")
_NO_ROOM = re.compile(
    r"no BELs remaining|[Ff]ailed to (expand|place|route|find a route)|[Uu]nable to (place|find)"
)
_UNTIMED = "hdl's timing through its multipliers: nextpnr does not know their delay"


@dataclass(frozen=True)
class Size:
    figures: dict[str, float | bool]  # those of `SIZE_FIGURES` that could be had
    unchecked: tuple[str, ...] = ()


def measure_size(bench: HdlTestbench) -> Size:
    try:
        mapped = _synthesised(bench)
    except ToolError as error:
        return Size({}, (f"the size of hdl: {error}",))
    cells = [cell["type"] for cell in _top(mapped)["cells"].values()]
    used = {kind: sum(cell.startswith(name) for cell in cells) for kind, name in _CELLS.items()}
    if any(used[kind] > most for kind, most in UP5K.items()):
        return Size({**used, "fits_up5k": False})
    try:
        figures = {**used, **_routed(mapped, bench.roles["clk"].name)}
    except ToolError as error:
        unrouted = f"placing and routing hdl, so fits_up5k only counts its cells: {error}"
        return Size({**used, "fits_up5k": True}, (unrouted,))
    return Size(figures, (_UNTIMED,) if used["multipliers"] and figures["fits_up5k"] else ())


def _synthesised(bench: HdlTestbench) -> Path:
    module = bench.module

    def build(entry: Path) -> None:
        nets = {port.name: yosys.escaped(port.name) for port in module.ports}
        with scratch_folder() as folder:
            yosys.read(bench.design, module, module.ports, nets, _SYNTHESIS, folder)
            shutil.move(folder / "mapped.json", entry)

    key = content_key(bench.key, YOSYS.version(), *_SYNTHESIS)
    return cached("yosys", key, build) / "mapped.json"


def _top(netlist: Path) -> dict[str, Any]:
    return dict(json.loads(netlist.read_text())["modules"][WRAPPER])


def _routed(mapped: Path, clock: str) -> dict[str, float | bool]:
    framed = json.dumps({"modules": {WRAPPER: _between_registers(_top(mapped), clock)}})

    def build(entry: Path) -> None:
        (entry / "framed.json").write_text(framed)
        command: process.Command = [NEXTPNR.require(), *_CHIP, *_PLACING, "--json", "framed.json"]
        done = process.run(command, timeout_s=ROUTING_TIMEOUT_S, cwd=entry)
        (entry / "framed.json").unlink()
        if done.status and not _NO_ROOM.search(complaint(done.output)):
            raise ToolError(f"nextpnr failed: {complaint(done.output)}")

    key = content_key(framed, NEXTPNR.version(), *_CHIP, *_PLACING)
    if not (path := cached("nextpnr", key, build) / "report.json").exists():
        return {"fits_up5k": False}
    report = json.loads(path.read_text())
    figures = {"fits_up5k": True, "logic_cells": report["utilization"]["ICESTORM_LC"]["used"]}
    # An unclocked multiplier counts as a clock domain of the constant on its clock pin.
    clocks = [net["achieved"] for name, net in report["fmax"].items() if "$PACKER" not in name]
    return figures | ({"max_clock_mhz": round(min(clocks), 1)} if clocks else {})


def _between_registers(core: dict[str, Any], clock: str) -> dict[str, Any]:
    """The mapped core as it would sit in a larger design, on two pins whatever its ports.

    A shift register feeds its inputs and a flip-flop takes each output, so that the paths through
    its ports are timed. nextpnr removes no logic, not even a flip-flop that drives nothing.
    """
    ports = dict(core["ports"])
    pins = {"clock": ports.pop(clock)}
    nets = (bit for net in core["netnames"].values() for bit in net["bits"])
    feed = 1 + max(bit for bit in nets if isinstance(bit, int))
    pins["feed"] = {"direction": "input", "bits": [feed]}
    inputs, outputs = (
        [bit for port in ports.values() if port["direction"] == way for bit in port["bits"]]
        for way in ("input", "output")
    )
    driven = dict.fromkeys(bit for bit in outputs if isinstance(bit, int))
    stages = [*zip([feed, *inputs], inputs, strict=False)]
    stages += [(bit, feed + number) for number, bit in enumerate(driven, start=1)]
    registers = {
        f"$port{number}": {
            "type": "SB_DFF",
            "port_directions": {"C": "input", "D": "input", "Q": "output"},
            "connections": {"C": pins["clock"]["bits"], "D": [d], "Q": [q]},
        }
        for number, (d, q) in enumerate(stages)
    }
    return {**core, "ports": pins, "cells": core["cells"] | registers, "netnames": {}}
