"""Firmware as `verify` drives it."""

import io
import math
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from biohil.codec.protocol import NamedCodec, Sink
from biohil.core.seeds import generator
from biohil.digital.arm.comparisons import compared_numbers
from biohil.digital.arm.history import History
from biohil.digital.arm.program import Program
from biohil.digital.arm.stale import stale_state
from biohil.digital.report import TargetReport
from biohil.digital.targets.arm import ArmTarget
from biohil.digital.targets.compare import first_mismatch
from biohil.digital.verify.subjects.subject import Passes, Subject
from biohil.digital.verify.vectors import Vector

_SOURCE_SUFFIXES = (".c", ".h", ".cc", ".cpp", ".cxx", ".hh", ".hpp", ".inc", ".s", ".rs")


class FirmwareSubject(Subject):
    """A reset is a second `biohil_start`, as when a host begins anew without a reboot."""

    def __init__(self, target: ArmTarget, codec: NamedCodec) -> None:
        self._arm = target.with_coverage() if target.files else target
        super().__init__(self._arm, codec)

    def run(self, vector: Vector, sink: Sink) -> TargetReport | None:
        if self._arm.mode == "interrupt":
            self.unchecked['arm after an earlier stream: that needs mode = "batch"'] = None
        report = self._arm.run(vector.job(self._codec), sink, history=self._history(vector))
        self.unchecked |= dict.fromkeys(report.unchecked)
        return report

    def stale_state(self, failing: Vector, passes: Passes) -> str:
        if self._arm.mode == "interrupt":
            return ""
        job, image = failing.job(self._codec), self._arm.image(self._codec)
        expected = job.encoded()

        def is_right(actual: bytes) -> bool:
            return not first_mismatch(self._codec, io.BytesIO(expected), io.BytesIO(actual))

        if cause := stale_state(image, job, self._history(failing), is_right):
            return cause
        for power_up in ("zeros", "ones"):
            if passes(replace(failing, traffic=replace(failing.traffic, power_up=power_up))):
                return f"it reads a register or memory that nothing set: with {power_up}, it passes"
        return ""

    def constants(self) -> set[int]:
        if not self._arm.files:
            return set()
        image = self._arm.image(self._codec)
        return {
            n for function in Program(image).functions for n in compared_numbers(function, image)
        }

    def sources(self) -> tuple[Path, ...]:
        """Those that the debug information names, unless they have changed since the build."""
        found = {path.resolve() for path in self._arm.files}
        built = max((path.stat().st_mtime for path in found), default=0)
        for named in self._arm.image(self._codec).lines.paths:
            path = Path(named.as_posix())
            with suppress(OSError, ValueError):
                is_source = path.suffix.lower() in _SOURCE_SUFFIXES and path.is_file()
                if is_source and path.stat().st_mtime <= built:
                    found.add(path.resolve())
        return tuple(sorted(found))

    def _history(self, vector: Vector) -> History:
        traffic, fmt = vector.traffic, vector.fmt
        if traffic.reset_at is None:
            return History(traffic.power_up, traffic.seed)
        shape = max(math.ceil(traffic.reset_at * len(vector.codes)), 1), fmt.channels
        random = generator(traffic.seed, "earlier stream")
        codes = random.integers(fmt.lowest, fmt.highest, shape, np.int32, endpoint=True)
        earlier = replace(vector, codes=codes).job(self._codec)
        return History(traffic.power_up, traffic.seed, earlier, finished=traffic.reset_at >= 1)
