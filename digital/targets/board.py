"""The target at the far end of a serial line: a real board, or `biohil board`."""

import time
from collections.abc import Iterable
from importlib.metadata import version
from pathlib import Path
from typing import Any

from biohil.codec.protocol import NamedCodec, Params
from biohil.core.errors import InputError, warn
from biohil.core.signals import Codes, Format, Progress, no_progress
from biohil.digital.firmware.interface import whole_params
from biohil.digital.link.constants import DEFAULT_BAUD
from biohil.digital.link.exchange import LinkError
from biohil.digital.link.host import Host, StreamError
from biohil.digital.link.messages import start_body
from biohil.digital.link.serial_line import SerialLine, open_line
from biohil.digital.targets.protocol import Sink, TargetReport


class BoardTarget:
    """The codes are injected in place of the board's ADC, so its bytes must be the reference's.

    A board that cannot be reached is a `ToolError`. One that is lost on the way is a fault, so that
    what it has sent is kept.
    """

    name = "board"
    files: tuple[Path, ...] = ()

    def __init__(self, port: str, baud: int = DEFAULT_BAUD) -> None:
        self.port = port
        self.baud = baud
        self._line: SerialLine | None = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_line": None}

    def prepare(self, codec: NamedCodec, fmt: Format) -> None:
        start_body(codec.name, fmt, {})
        self.connect(codec)

    def connect(self, codec: NamedCodec) -> Host:
        self._line = open_line(self.port, self.baud)
        host = Host(self._line)
        info = host.info
        if info.codecs and codec.name not in info.codecs:
            raise InputError(
                f"{self.port}: the board has {', '.join(info.codecs)}, not {codec.name}"
            )
        if info.firmware != (ours := version("biohil")):
            warn(f"{self.port}: its firmware is from biohil {info.firmware}, and this is {ours}")
        return host

    def run(
        self,
        codec: NamedCodec,
        fmt: Format,
        params: Params,
        codes: Iterable[Codes],
        sink: Sink,
        progress: Progress = no_progress,
    ) -> TargetReport:
        host = self.connect(codec)
        versions = {"board firmware": host.info.firmware}
        started, shown = time.perf_counter(), 0
        try:
            for data in host.inject(codec.name, fmt, whole_params(params), codes):
                sink(data)
                progress(host.samples - shown)
                shown = host.samples
            summary = host.summary()
            if summary.samples and not summary.emitted_bytes:
                raise StreamError(f"it emitted nothing for {summary.samples:,} samples")
        except (LinkError, StreamError) as error:
            fault = f"{error}, after {host.samples:,} samples" if host.samples else str(error)
            return TargetReport(
                host.samples, time.perf_counter() - started, {}, versions, (), fault
            )
        figures = {
            "cycles": summary.cycles,
            "cycles_per_sample": summary.cycles / max(summary.samples, 1),
            "clock_hz": host.info.clock_hz,
            "retries": host.exchange.retries,
        }
        return TargetReport(summary.samples, time.perf_counter() - started, figures, versions)
