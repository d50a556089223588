"""What `verify` asks of any target. RTL and firmware offer more."""

import io
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, ExitStack, nullcontext
from dataclasses import dataclass, replace
from pathlib import Path

from biohil.codec.blocks.adapter import BlockCodec
from biohil.codec.protocol import NamedCodec, Params, Sink
from biohil.codec.stages import Observed
from biohil.core.signals import Format
from biohil.digital.formal.rules import Proof
from biohil.digital.report import Symptom, TargetReport
from biohil.digital.targets.compare import Mismatch, first_mismatch, problem
from biohil.digital.targets.compare_words import error_figures
from biohil.digital.targets.protocol import Target
from biohil.digital.verify.vectors import Vector

Passes = Callable[[Vector], bool]


@dataclass(frozen=True)
class Attempt:
    vector: Vector
    expected: bytes
    actual: bytes
    report: TargetReport
    mismatch: Mismatch | None
    problem: str  # empty if it is bit-exact


class Subject(ExitStack):
    def __init__(self, target: Target, codec: NamedCodec) -> None:
        super().__init__()
        self.name = target.name
        self.is_users = bool(target.files)
        self.unchecked: dict[str, None] = {}  # an ordered set
        self._target, self._codec = target, codec

    def run(self, vector: Vector, sink: Sink) -> TargetReport | None:
        """None if this vector cannot be run here, and then `unchecked` says why."""
        return self._target.run(vector.job(self._codec), sink)

    def expecting(self, vectors: Sequence[Vector]) -> AbstractContextManager[object]:
        """Within the block these will be run, in order, up to the first that fails."""
        return nullcontext()

    def attempt(self, vector: Vector) -> Attempt | None:
        """Run it, and compare with the reference."""
        expected, actual = vector.job(self._codec).encoded(), bytearray()
        if (report := self.run(vector, actual.extend)) is None:
            return None
        if not expected and report.shows(Symptom.SILENT):
            report = replace(report, fault=None)  # as a detector may, or a codec on a partial block
        if isinstance(self._codec, BlockCodec):
            errors = error_figures(self._codec, expected, bytes(actual))
            report = replace(report, figures={**report.figures, **errors})
        mismatch = first_mismatch(self._codec, io.BytesIO(expected), io.BytesIO(actual))
        found = problem(self.name, report, mismatch, len(vector.codes))
        return Attempt(vector, expected, bytes(actual), report, mismatch, found)

    def passes(self, vector: Vector) -> bool:
        return (tried := self.attempt(vector)) is not None and not tried.problem

    def observe(self, vector: Vector, waveform: Path) -> Observed:
        """Run it again and look inside, as far as the target allows."""
        observe = getattr(self._target, "observe", None)
        return observe(vector.job(self._codec)) if observe else {}

    def stale_state(self, failing: Vector, passes: Passes) -> str:
        """Names the state that makes `failing` fail, if power-up or an earlier stream left it."""
        return ""

    def constants(self) -> set[int]:
        """Numbers that the design compares with, and which inputs should therefore hit."""
        return set()

    def sources(self) -> tuple[Path, ...]:
        """The files whose lines its coverage names."""
        return self._target.files

    def prove(self, fmt: Format, params: Params, folder: Path) -> tuple[Proof, ...]:
        """What holds for every input. A counterexample leaves its waveform in `folder`."""
        return ()

    def size(self, fmt: Format) -> dict[str, float | bool]:
        """What it takes of its chip, where a run does not tell."""
        return {}
