"""Target `hdl`: an encoder in RTL, ours or a user's, in a simulator."""

import tempfile
from collections.abc import Iterable
from dataclasses import dataclass, field
from importlib.metadata import version
from pathlib import Path

from biohil.codec.protocol import NamedCodec, Params
from biohil.core.errors import InputError
from biohil.core.signals import Codes, Format, Progress, no_progress
from biohil.core.tools import IVERILOG
from biohil.digital.hdl import icarus
from biohil.digital.hdl.design import Design, Module, Port, find_constants, find_roles
from biohil.digital.hdl.generate import built_in_encoder
from biohil.digital.hdl.job import DRAIN_CLOCKS, IDLE_CLOCKS, Job, Status, Traffic
from biohil.digital.hdl.simulation import TIMEOUT_S, fault, run_cocotb
from biohil.digital.targets.protocol import Sink, TargetReport, output_cap


@dataclass(frozen=True)
class HdlTarget:
    design: Design | None = None  # None for our own encoder of the codec
    timeout_s: float = TIMEOUT_S
    traffic: Traffic = field(default_factory=Traffic)
    name = "hdl"

    @property
    def files(self) -> tuple[Path, ...]:
        return self.design.sources if self.design else ()

    def prepare(self, codec: NamedCodec, fmt: Format) -> None:
        design = self.design or built_in_encoder(codec, fmt)
        with tempfile.TemporaryDirectory(prefix="biohil-") as folder:
            _roles(design, icarus.compile_design(design, Path(folder)).module, fmt)

    def run(
        self,
        codec: NamedCodec,
        fmt: Format,
        params: Params,
        codes: Iterable[Codes],
        sink: Sink,
        progress: Progress = no_progress,
    ) -> TargetReport:
        design = self.design or built_in_encoder(codec, fmt)
        shown = 0

        def on_status(status: Status) -> None:
            nonlocal shown
            progress(max(status.taken // fmt.channels - shown, 0))
            shown = max(status.taken // fmt.channels, shown)

        with tempfile.TemporaryDirectory(prefix="biohil-") as name:
            folder = Path(name)
            build = icarus.compile_design(design, folder)
            job = self._job(design, build.module, fmt, params, codes, folder)
            bench = "biohil.digital.hdl.bench"
            outcome = run_cocotb(build, bench, job, folder, self.timeout_s, on_status)
            with job.output.open("rb") as output:
                while data := output.read(1 << 16):
                    sink(data)
        samples = outcome.status.taken // fmt.channels
        return TargetReport(
            samples,
            outcome.seconds,
            {
                "simulator": build.simulator,
                "cycles_per_sample": outcome.status.clocks / max(samples, 1),
            },
            {"iverilog": IVERILOG.version(), "cocotb": version("cocotb")},
            fault=fault(job, outcome),
        )

    def _job(
        self,
        design: Design,
        module: Module,
        fmt: Format,
        params: Params,
        codes: Iterable[Codes],
        folder: Path,
    ) -> Job:
        roles = _roles(design, module, fmt)
        constants = find_constants(design, module, roles, params)
        with (folder / "codes").open("wb") as file:
            values = sum(file.write(chunk.astype("<i4").tobytes()) for chunk in codes) // 4
        (folder / "output").touch()
        idle_clocks = design.idle_clocks or (IDLE_CLOCKS if "out_last" in roles else DRAIN_CLOCKS)
        return Job(
            roles,
            constants,
            folder,
            values,
            idle_clocks + design.clocks_per_sample,
            output_cap(values),
            design.byte_order,
            design.clocks_per_sample,
            self.traffic,
        )


def _roles(design: Design, module: Module, fmt: Format) -> dict[str, Port]:
    roles = find_roles(design, module)
    if (port := roles["in_data"]).width < fmt.bits:
        raise InputError(
            f"{module.name}: {port.name} has {port.width} bits, but the codes have {fmt.bits}"
        )
    return roles
