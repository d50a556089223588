"""The target that all others are compared with: the codec's own encoder, on the host."""

import time
from collections.abc import Iterable
from pathlib import Path

from biohil.codec.protocol import NamedCodec, Params
from biohil.codec.roundtrip import encode_codes
from biohil.core.signals import Codes, Format, Progress, no_progress
from biohil.digital.targets.protocol import Sink, TargetReport


class ReferenceTarget:
    name = "reference"
    files: tuple[Path, ...] = ()

    def prepare(self, codec: NamedCodec, fmt: Format) -> None:
        """There is nothing to build."""

    def run(
        self,
        codec: NamedCodec,
        fmt: Format,
        params: Params,
        codes: Iterable[Codes],
        sink: Sink,
        progress: Progress = no_progress,
    ) -> TargetReport:
        started = time.perf_counter()
        samples = encode_codes(codec, fmt, params, codes, sink, progress)
        return TargetReport(samples, time.perf_counter() - started)
