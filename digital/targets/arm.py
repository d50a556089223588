"""The target that runs an ELF on an emulated ARM core: our firmware, or the user's own."""

import time
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from biohil.codec.protocol import NamedCodec, Params
from biohil.core.errors import InputError
from biohil.core.signals import Codes, Format, Progress, no_progress
from biohil.digital.firmware.build import SOURCE, build_firmware, compiler_version, firmware_codecs
from biohil.digital.firmware.interface import whole_params
from biohil.digital.targets.protocol import Sink, TargetReport

if TYPE_CHECKING:
    from biohil.digital.arm.batch import Batch


class ArmTarget:
    """`source` is a changed copy of the firmware's folder, to build in place of ours."""

    name = "arm"

    def __init__(self, elf: Path | None = None, *, source: Path = SOURCE) -> None:
        self.files = (elf,) if elf else ()
        self._elf = elf
        self._source = source
        self._batch: Batch | None = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_batch": None}

    def prepare(self, codec: NamedCodec, fmt: Format) -> None:
        self._emulator(codec)

    def run(
        self,
        codec: NamedCodec,
        fmt: Format,
        params: Params,
        codes: Iterable[Codes],
        sink: Sink,
        progress: Progress = no_progress,
    ) -> TargetReport:
        from biohil.digital.arm.cpu import FaultError
        from biohil.digital.arm.figures import checks_of, figures_of

        batch = self._emulator(codec)
        now = batch.cpu.now
        started = time.perf_counter()
        emitted = shown = 0
        try:
            for data in batch.encode(codec.name, fmt, whole_params(params), codes):
                sink(data)
                progress(now.samples - shown)
                emitted, shown = emitted + len(data), now.samples
            if now.samples and not emitted:
                raise FaultError(f"it emitted nothing for {now.samples:,} samples")
            if too_new := batch.cpu.image.too_new:
                raise FaultError(f"the ELF is built for {too_new}, and an ARM7TDMI is ARMv4T")
        except FaultError as fault:
            seconds = time.perf_counter() - started
            return TargetReport(now.samples, seconds, versions=self._versions(), fault=str(fault))
        seconds = time.perf_counter() - started
        figures = figures_of(batch.cpu, fmt, batch.workspace_bytes)
        return TargetReport(now.samples, seconds, figures, self._versions(), checks_of(figures))

    def _emulator(self, codec: NamedCodec) -> "Batch":
        from biohil.digital.arm.batch import Batch
        from biohil.digital.arm.image import read_image

        if not self._elf and codec.name not in firmware_codecs():
            raise InputError(
                f"target arm has firmware for {', '.join(firmware_codecs())}, not for "
                f"{codec.name}: give your own with --elf or target.arm.elf"
            )
        if self._batch is None:
            self._batch = Batch(read_image(self._elf or build_firmware(self._source)))
        return self._batch

    def _versions(self) -> dict[str, str]:
        import unicorn

        compiler = {} if self._elf else {"arm-none-eabi-gcc": compiler_version()}
        return {"unicorn": unicorn.__version__, **compiler}
