"""The target that runs on an emulated ARM core: our firmware, or the user's ELF or C file."""

import copy
import time
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal, Self

import unicorn

from biohil.codec.blocks.protocol import Block
from biohil.codec.protocol import EncodeJob, NamedCodec, Sink
from biohil.codec.stages import Observed, stages_of
from biohil.codec.user.c.codec import CCodec
from biohil.core.errors import InputError, blaming, warn
from biohil.core.signals import Format, Progress, no_progress
from biohil.digital.arm.batch import Batch
from biohil.digital.arm.cores import core_named
from biohil.digital.arm.cores.arm7 import ARM7, LPC2138
from biohil.digital.arm.cores.core import Core
from biohil.digital.arm.cores.cortex_m import with_multiplier
from biohil.digital.arm.coverage import CoverageMeter
from biohil.digital.arm.fit import FIGURES, Fit
from biohil.digital.arm.history import POWER_UP, History
from biohil.digital.arm.image import Image, read_image
from biohil.digital.arm.interrupts import Interrupts
from biohil.digital.arm.monitor import library
from biohil.digital.arm.probes import read_probes
from biohil.digital.firmware.build import SOURCE, build_firmware, compiler_version, firmware_codecs
from biohil.digital.firmware.own import build_own
from biohil.digital.report import FaultError, TargetReport, require_output

Mode = Literal["batch", "interrupt"]


class ArmTarget:
    """`source` is a changed copy of the firmware's folder, to build in place of ours."""

    name = "arm"
    figures = FIGURES

    def __init__(
        self,
        elf: Path | None = None,
        mode: Mode = "batch",
        *,
        core: str | None = None,
        clock_mhz: float | None = None,
        multiplier_cycles: int | None = None,
        source: Path = SOURCE,
        c_codec: CCodec | None = None,
        block: Block | None = None,
    ) -> None:
        c_file = c_codec.source if c_codec else block.c_source if block else None
        reference = c_codec or block
        self.files = (elf,) if elf else reference.files if reference and c_file else ()
        self._c_file = None if elf else c_file
        self._our_block = block.name if block and not (elf or block.files) else ""
        self.mode = mode
        with blaming("target.arm.core"):
            self.core = None if core is None else core_named(core)
        self._clock_hz = clock_mhz and clock_mhz * 1e6
        self._multiplier_cycles = multiplier_cycles
        self._elf = elf
        self._source = source
        self._measures_coverage = False
        self._image: Image | None = None
        self._batch: Batch | None = None
        self._meter: CoverageMeter | None = None
        if mode == "interrupt" and (self._c_file or self._our_block):
            raise InputError(
                'target.arm.mode: "interrupt" boots a whole image: make one with the Makefile of '
                "`biohil export firmware`, and give it as target.arm.elf"
            )
        other_chip = self.core not in (None, ARM7) or self._clock_hz not in (None, LPC2138.clock_hz)
        if mode == "interrupt" and other_chip:
            raise InputError(
                'target.arm.mode: "interrupt" boots an LPC2138, which is an ARM7TDMI at 60 MHz; '
                'another core or clock needs "batch"'
            )

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_image": None, "_batch": None, "_meter": None}

    def with_coverage(self) -> Self:
        """A twin whose reports say what ran of the ELF, in batch mode. It is slower."""
        twin = copy.copy(self)
        twin._image, twin._measures_coverage = self._image, True
        return twin

    def prepare(self, codec: NamedCodec, fmt: Format) -> None:
        with suppress(FaultError):  # that is a result, which `run` will meet again
            emulator = self._emulator(codec)
            if isinstance(emulator, Interrupts):
                with blaming("target.arm.mode"):
                    emulator.check(fmt)

    def run(
        self,
        job: EncodeJob,
        sink: Sink,
        progress: Progress = no_progress,
        history: History = POWER_UP,
    ) -> TargetReport:
        """With interrupts, every stream begins with a boot, whatever the `history`."""
        image = self.image(job.codec)
        started = time.perf_counter()
        emitted = samples = 0
        try:
            emulator = self._emulator(job.codec)
            cpu = emulator.cpu
            if isinstance(emulator, Batch):
                emulator.go_through(history)
            for data in emulator.stream(job):
                sink(data)
                progress(cpu.now.samples - samples)
                emitted, samples = emitted + len(data), cpu.now.samples
            samples = cpu.now.samples
            if image.too_new:
                raise FaultError(image.too_new)
        except FaultError as fault:
            return replace(self._report(samples, started), fault=fault)
        mcu = image.core.mcu
        clock_hz = self._clock_hz or (mcu.clock_hz if mcu else None)
        memory = emulator.layout, emulator.workspace_bytes, emulator.heap_bytes
        fit = Fit(cpu, *memory, job.fmt.rate_hz, clock_hz)
        report = replace(
            self._report(samples, started),
            figures=fit.figures(),
            checks=tuple(fit.checks()),
            unchecked=tuple(fit.unchecked()),
        )
        try:
            require_output(samples, emitted)
        except FaultError as silence:  # `verify` may forgive it, and then the fit still counts
            return replace(report, fault=silence)
        return report

    def observe(self, job: EncodeJob) -> Observed:
        """What the codec's probes read. A user's ELF has functions of its own."""
        probes = () if self.files else stages_of(job.codec).probes
        return read_probes(self.image(job.codec), job, probes) if probes else {}

    def image(self, codec: NamedCodec) -> Image:
        if not (self.files or self._our_block) and codec.name not in firmware_codecs():
            raise InputError(
                f"target arm has firmware for {', '.join(firmware_codecs())}, not for "
                f"{codec.name}: give your own with --elf or target.arm.elf"
            )
        if self._image is None:
            image = read_image(self._elf or self._build(self.core or ARM7), self.core)
            with blaming("target.arm.multiplier_cycles"):
                core = with_multiplier(image.core, self._multiplier_cycles)
            self._image = replace(image, core=core)
            library()  # so that no run is timed with its compilation
        return self._image

    def _build(self, core: Core) -> Path:
        if self._c_file:
            return build_own(self._c_file, core.flags)
        if self._our_block:
            return build_firmware(self._source, core.flags, self._our_block)
        return build_firmware(self._source, core.flags if core != ARM7 else ())

    def _emulator(self, codec: NamedCodec) -> Batch | Interrupts:
        image = self.image(codec)
        with blaming(self._elf):
            if self.mode == "interrupt":
                return Interrupts(image)
            if self._batch is None:
                self._batch = Batch(image)
                self._meter = CoverageMeter(self._batch.cpu) if self._measures_coverage else None
                self._batch.go_through()
                for address, fault in self._batch.left_out.items():
                    warn(
                        f"arm: the constructor {image.function(address & ~1)} is left out: {fault}"
                    )
        return self._batch

    def _report(self, samples: int, started: float) -> TargetReport:
        seconds = time.perf_counter() - started
        compiler = {} if self._elf else {"arm-none-eabi-gcc": compiler_version()}
        versions = {"unicorn": unicorn.__version__, **compiler}
        coverage = self._meter.take() if self._meter else {}
        return TargetReport(samples, seconds, versions=versions, coverage=coverage)
