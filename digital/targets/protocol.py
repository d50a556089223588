"""What every target offers."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Protocol

from biohil.codec.protocol import NamedCodec, Params
from biohil.core.checks import Check
from biohil.core.signals import Codes, Format, Progress, no_progress

Sink = Callable[[bytes], None]


@dataclass(frozen=True)
class TargetReport:
    samples: int  # per channel, that the encoder really took
    seconds: float  # without compilation
    figures: Mapping[str, float | str] = field(default_factory=dict)  # such as cycles_per_sample
    versions: Mapping[str, str] = field(default_factory=dict)  # of the tools that ran
    checks: tuple[Check, ...] = ()  # the target's own, such as a deadline
    fault: str = ""  # how the design misbehaved: it hung, crashed, emitted X or emitted too much


class Target(Protocol):
    """A broken design is reported as a `fault`. A broken or missing tool raises `ToolError`."""

    @property
    def name(self) -> str: ...

    @property
    def files(self) -> tuple[Path, ...]:
        """The user's RTL or ELF, for the result's hashes."""

    def prepare(self, codec: NamedCodec, fmt: Format) -> None:
        """Build, or refuse, before a run spends any time on the analog side."""

    def run(
        self,
        codec: NamedCodec,
        fmt: Format,
        params: Params,
        codes: Iterable[Codes],
        sink: Sink,
        progress: Progress = no_progress,
    ) -> TargetReport: ...
