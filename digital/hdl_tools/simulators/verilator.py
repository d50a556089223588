"""Verilog in Verilator, for long records and for coverage. It cannot see X."""

import functools
import shutil
from pathlib import Path

from biohil.core import process
from biohil.core.cache import cached, content_key
from biohil.core.errors import ToolError
from biohil.core.files import scratch_folder
from biohil.core.tools import VERILATOR
from biohil.digital.hdl_tools.benches.job import LINGER_CLOCKS, RESET_CLOCKS, BenchJob
from biohil.digital.hdl_tools.design import Design, Module
from biohil.digital.hdl_tools.simulators.simulation import BUILD_TIMEOUT_S, Build, complaint
from biohil.digital.hdl_tools.wiring import MAX_PORT_BITS

WRAPPER_FILE = "biohil_top.sv"

_HARNESS = Path(__file__).parents[1] / "benches" / "harness.cpp"
_OPTIONS = (
    *("--cc", "--exe", "--build", "-j", "2", "--no-MMD"),
    *("--prefix", "Vdut", "--top-module", "biohil_top"),
    *("-O3", "--no-timing", "--x-assign", "unique", "--x-initial", "unique", "--assert"),
    *("-Wno-fatal", "-Wno-lint", "-Wno-style", "--timescale", "1ns/1ps"),
    *("-MAKEFLAGS", "OPT_FAST=-O2 OPT_GLOBAL=-O1"),
)
_COVERAGE = ("--coverage-line", "--coverage-toggle", "--coverage-underscore")
_WHEN_ABSENT = {"in_ready": "1", "out_last": "0", "out_keep": "'1", "out_valid": "in_valid"}
_RAND_RESET = {"zeros": 0, "ones": 1, "random": 2, "unknown": 2}  # random bits at least show an X


def compile_design(
    design: Design, module: Module, job: BenchJob, key: str, cover: bool = False
) -> Build:
    """`key` stands for the design's files. A design that Verilator refuses is a `ToolError`."""
    sources = [source.absolute() for source in design.sources]
    wrapper, options = _wrapper(design, module, job), (*_OPTIONS, *(_COVERAGE if cover else ()))

    def build(folder: Path) -> None:
        # make cannot take a space in a path, which a cache folder may well have.
        with scratch_folder() as scratch:
            (scratch / WRAPPER_FILE).write_text(wrapper)
            shutil.copy(_HARNESS, scratch)
            command: process.Command = [VERILATOR.require(), *options, *design.include_options]
            command = [*command, *sources, WRAPPER_FILE, _HARNESS.name]
            done = process.run(command, timeout_s=BUILD_TIMEOUT_S, cwd=scratch)
            if done.status:
                raise ToolError(f"Verilator could not build the RTL: {complaint(done.output)}")
            shutil.move(scratch / "obj_dir" / "Vdut", folder)

    names = [source.name for source in sources] if cover else []  # which its points carry
    key = content_key(key, wrapper, _HARNESS.read_bytes(), _version(), *options, *names)
    return Build("verilator", module, [cached("verilator", key, build) / "Vdut"], design.home)


def request(job: BenchJob) -> Path:
    traffic = job.traffic
    numbers = (
        *(job.values, RESET_CLOCKS, LINGER_CLOCKS, job.idle_clocks, job.most_clocks),
        *(job.most_bytes, job.clocks_per_sample, job.lanes, int(job.byte_order == "big")),
        *(int(job.can_reset), traffic.gaps, traffic.stalls, traffic.reset_at or 0, traffic.hold),
        *(traffic.seed % 2**31 or 1, _RAND_RESET[traffic.power_up], *job.constants.values()),
    )
    path = job.folder / "job"
    path.write_text(" ".join(map(str, numbers)))
    return path


@functools.cache
def _version() -> str:
    return VERILATOR.version()


def _wrapper(design: Design, module: Module, job: BenchJob) -> str:
    """The design behind the one set of ports that the harness knows."""
    nets = {"rst_n": "!rst"}
    connections = {port.name: nets.get(role, role) for role, port in job.roles.items()}
    connections |= {name: f"constants[{n}]" for n, name in enumerate(job.constants)}
    parameters = ", ".join(f".{name}({value})" for name, value in design.parameters.items())
    top, lanes = MAX_PORT_BITS - 1, job.lanes
    return "\n".join(
        [
            "module biohil_top(",
            f"  input clk, rst, in_valid, in_last, out_ready, input [{top}:0] in_data,",
            f"  input [{top}:0] constants [{len(job.constants) + 1}],",
            "  output in_ready, out_valid, out_last,",
            f"  output [7:0] bytes [{lanes}], output kept [{lanes}]);",
            "  /*verilator coverage_off*/",
            f"  wire [{job.roles['out_data'].width - 1}:0] out_data;",
            f"  wire [{lanes - 1}:0] out_keep;",
            f"  for (genvar n = 0; n < {lanes}; n++) begin : lane",
            "    assign bytes[n] = out_data >> 8 * n, kept[n] = out_keep[n];",
            "  end",
            *(f"  assign {net} = {v};" for net, v in _WHEN_ABSENT.items() if net not in job.roles),
            f"  {module.name} #({parameters}) dut(",
            ",\n".join(f"    .\\{name} ({net})" for name, net in connections.items()) + ");",
            "endmodule\n",
        ]
    )
