"""A design on its bench: compiled once, then given any number of streams."""

import functools
import itertools
import shutil
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path
from typing import Literal

import numpy as np

from biohil.codec.protocol import Params, Sink
from biohil.codec.user.output import output_cap
from biohil.core.cache import content_key
from biohil.core.errors import InputError, ToolError, warn
from biohil.core.files import scratch_folder, sha256
from biohil.core.signals import Codes, Format, Progress, no_progress
from biohil.core.tools import GHDL, IVERILOG, VERILATOR
from biohil.digital.hdl_tools.benches.job import (
    CALM,
    DRAIN_CLOCKS,
    IDLE_CLOCKS,
    UNTAMED,
    BenchJob,
    Status,
    Taming,
    Traffic,
)
from biohil.digital.hdl_tools.design import ByteOrder, Design, Words
from biohil.digital.hdl_tools.simulators import cosim, ghdl, icarus, verilator
from biohil.digital.hdl_tools.simulators.simulation import Build, SimulatorProcess
from biohil.digital.hdl_tools.simulators.verilator_coverage import read_coverage
from biohil.digital.hdl_tools.wiring import axi_prefix, find_constants, find_roles
from biohil.digital.hdl_tools.words import WordLayout
from biohil.digital.report import Figures, TargetReport

Simulator = Literal["auto", "icarus", "ghdl", "verilator"]

LONG_VALUES = 50_000  # about where Icarus takes as long as a Verilator build

_BENCH = "biohil.digital.hdl_tools.benches.encoder"
_TOOLS = {"icarus": IVERILOG, "ghdl": GHDL, "verilator": VERILATOR}


class HdlTestbench(ExitStack):
    """Use it in a `with` block, which ends its simulator and removes its files."""

    def __init__(self, design: Design, waveform: Path | None = None, cover: bool = False) -> None:
        """With `cover`, a run in Verilator also reports what it exercised."""
        super().__init__()
        self.design, self._cover = design, cover
        self.out_of_reach = ""  # registers that stayed X where a run asked for a power-up state
        with ExitStack() as on_error:
            self._folder = on_error.enter_context(scratch_folder())
            try:
                self._build = compile_design(design, self._folder, _BENCH, waveform)
            except icarus.ParameterError as error:
                raise InputError(f"target.hdl.{error}") from None
            self.module, self.simulator = self._build.module, self._build.simulator
            self.roles = find_roles(design, self.module)
            self.push(on_error.pop_all())
        self._simulation = self.enter_context(SimulatorProcess(self._build, design.timeout_s))

    @property
    def can_stall(self) -> bool:
        """Without `in_ready`, any design would overflow under a long enough stall."""
        return "in_ready" in self.roles and "out_ready" in self.roles

    @property
    def can_reset(self) -> bool:
        return "rst" in self.roles or "rst_n" in self.roles

    @property
    def is_signed(self) -> bool:
        """Whether its codes should be. Only AXI-Stream's `tdata` is taken at its word."""
        by_name = axi_prefix(self.design, self.module, "in") is not None
        return by_name and self.roles["in_data"].signed

    @property
    def layout(self) -> WordLayout:
        design, port = self.design, self.roles["out_data"]
        usual: ByteOrder = "big" if axi_prefix(design, self.module, "out") is None else "little"
        declared: Words = "signed" if port.signed else "unsigned"
        order, words = design.byte_order or usual, design.words or declared
        return WordLayout(port.width, order, words, design.word_bytes)

    def assumptions(self) -> Iterator[str]:
        """What was taken from names and declarations, where a key could have said."""
        design, layout = self.design, self.layout
        prefixes = (axi_prefix(design, self.module, side) for side in ("in", "out"))
        if streams := [f"{prefix}t*" for prefix in prefixes if prefix is not None]:
            yield f"{' and '.join(streams)} are taken as AXI-Stream ports"
        order_assumed = layout.byte_order == "little" and layout.lanes > 1 and not design.byte_order
        if not design.word_bytes and (order_assumed or (layout.bits % 8 and not design.words)):
            yield f"{layout} (see target.hdl.byte_order and target.hdl.words)"

    @functools.cached_property
    def key(self) -> str:
        """Stands for everything that the design is made from."""
        settings = repr((self.module.name, sorted(self.design.parameters.items())))
        return content_key(settings, *map(sha256, self.design.files))

    def require_fit(self, fmt: Format) -> None:
        if (port := self.roles["in_data"]).width < fmt.bits:
            raise InputError(
                f"{self.module.name}: {port.name} has {port.width} bits, "
                f"but the codes have {fmt.bits}"
            )
        size, port = self.design.word_bytes, self.roles["out_data"]
        if size and port.width > 8 * size:
            way_out = "declare as many in the block" if port.width < 64 else "the most is 64"
            raise InputError(f"{self.module.name}: {port.name} has {port.width} bits: {way_out}")

    def run(
        self,
        fmt: Format,
        params: Params,
        codes: Iterable[Codes],
        sink: Sink,
        progress: Progress = no_progress,
        simulator: Simulator | None = None,
        traffic: Traffic = CALM,
        taps: tuple[str, ...] = (),
        taming: Taming = UNTAMED,
    ) -> TargetReport:
        """By default in Icarus or GHDL, by its language: Verilator takes no `taps` or `taming`."""
        self.require_fit(fmt)
        latency = self.design.latency or 0
        job = self._job(params, itertools.chain(codes, [np.full(latency, fmt.zero, np.int32)]))
        job = replace(
            job, traffic=self._bearable(traffic), taps=taps, taming=taming, latency=latency
        )
        shown = 0

        def on_status(status: Status) -> None:
            nonlocal shown
            if (samples := (status.taken - latency) // fmt.channels) > shown:
                progress(samples - shown)
                shown = samples

        if build := self._fast_build(job, simulator):
            with SimulatorProcess(build, self.design.timeout_s) as simulation:
                status, fault = simulation.run(job, verilator.request(job), on_status)
        else:
            build = self._build
            status, fault = self._simulation.run(job, cosim.request(job, job.folder), on_status)
        self.out_of_reach = self.out_of_reach or status.out_of_reach
        layout = self.layout
        with job.output.open("rb") as output:
            output.seek(latency * layout.lanes)
            while data := output.read(layout.lanes << 13):
                sink(layout.to_bytes(data))
        samples = max(status.taken - latency, 0) // fmt.channels
        figures: Figures = {"simulator": build.simulator}
        if samples:
            figures["cycles_per_sample"] = status.clocks / samples
        versions, hits = tools(build.simulator), read_coverage(job.folder / "coverage")
        return TargetReport(samples, status.seconds, figures, versions, fault=fault, coverage=hits)

    def tapped(self, prefix: str) -> list[str] | None:
        """The words, in binary, that the last run logged at a tap; None if it has no such tap."""
        log = self._folder / "job" / prefix
        return log.read_text().split() if log.exists() else None

    def _job(self, params: Params, codes: Iterable[Codes]) -> BenchJob:
        design, layout, folder = self.design, self.layout, self._folder / "job"
        constants = find_constants(design, self.module, self.roles, params)
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir()
        (folder / "output").touch()
        with (folder / "codes").open("wb") as file:
            values = sum(file.write(chunk.astype("<i4").tobytes()) for chunk in codes) // 4
        idle = design.idle_clocks or (IDLE_CLOCKS if "out_last" in self.roles else DRAIN_CLOCKS)
        return BenchJob(
            self.roles,
            constants,
            folder,
            values,
            idle + design.clocks_per_sample - 1,
            output_cap(values) * 8 * layout.lanes // layout.bits,
            layout.byte_order,
            design.clocks_per_sample,
            registers=self.module.registers,
        )

    def _bearable(self, traffic: Traffic) -> Traffic:
        return replace(
            traffic,
            gaps=traffic.gaps if "in_valid" in self.roles else 0,
            stalls=traffic.stalls if self.can_stall else 0,
            hold=traffic.hold if self.can_stall else 0,
            reset_at=traffic.reset_at if self.can_reset else None,
        )

    def _fast_build(self, job: BenchJob, simulator: Simulator | None) -> Build | None:
        if simulator == "verilator":
            return verilator.compile_design(self.design, self.module, job, self.key, self._cover)
        if simulator == "auto" and job.values > LONG_VALUES and not self.design.is_vhdl:
            try:
                return verilator.compile_design(self.design, self.module, job, self.key)
            except ToolError as error:
                warn(f"{error}; this long record goes through Icarus, which is far slower")
        return None


def compile_design(design: Design, folder: Path, bench: str, waveform: Path | None = None) -> Build:
    """With a cocotb bench, for the simulator of its language."""
    compile_ = ghdl.compile_design if design.is_vhdl else icarus.compile_design
    return compile_(design, folder, waveform, bench)


@functools.cache
def tools(simulator: str) -> dict[str, str]:
    tool = _TOOLS[simulator]
    bench = {} if tool is VERILATOR else {"cocotb": version("cocotb")}
    return {tool.program: tool.version(), **bench}
