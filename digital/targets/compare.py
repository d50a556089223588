"""The one comparator of `run`, `encode` and `verify`. A mismatch is a result, not an exception."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

from biohil.codec.blocks.adapter import BlockCodec
from biohil.codec.format.frames import Location, locate
from biohil.codec.protocol import EncodeJob, NamedCodec
from biohil.core.files import sha256
from biohil.core.signals import Progress
from biohil.digital.report import TargetReport
from biohil.digital.targets.compare_words import WordMismatch, first_word_mismatch
from biohil.digital.targets.protocol import Target

_BLOCK_BYTES = 1 << 16


@dataclass(frozen=True)
class ByteMismatch:
    byte: int  # within the encoder's output, from 0
    expected: int | None  # None past the end
    actual: int | None
    location: Location | None  # None for opaque bytes, and past the reference's end

    def __str__(self) -> str:
        place = f"byte {self.byte}"
        if at := self.location:
            samples = f"samples {at.frame.first}-{at.frame.first + at.frame.count - 1}"
            place = (
                f"frame {at.number}, byte {at.offset} ({at.field}; channel {at.frame.channel}, "
                f"{samples}; byte {self.byte} of the output)"
            )
        got, expected = (
            "the end of the output" if value is None else f"{value:#04x}"
            for value in (self.actual, self.expected)
        )
        return f"at {place}: got {got}, expected {expected}"

    def as_json(self) -> dict[str, Any]:
        at = self.location
        place = {"frame": at.number, "frame_byte": at.offset, "field": at.field} if at else {}
        return {**place, "byte": self.byte, "expected": self.expected, "actual": self.actual}


Mismatch = ByteMismatch | WordMismatch


def first_mismatch(codec: NamedCodec, expected: BinaryIO, actual: BinaryIO) -> Mismatch | None:
    if isinstance(codec, BlockCodec):
        return first_word_mismatch(codec, expected, actual)
    offset = 0
    while (ours := expected.read(_BLOCK_BYTES)) == (theirs := actual.read(_BLOCK_BYTES)):
        if not ours:
            return None
        offset += len(ours)
    at = next(n for n in range(_BLOCK_BYTES) if ours[n : n + 1] != theirs[n : n + 1])
    expected.seek(0)
    return ByteMismatch(
        offset + at,
        ours[at] if at < len(ours) else None,
        theirs[at] if at < len(theirs) else None,
        locate(expected, offset + at) if codec.framed else None,
    )


@dataclass(frozen=True)
class TargetOutput:
    """What one target made of the codes."""

    target: str
    report: TargetReport
    path: Path  # of the encoder's bytes alone
    sha256: str


def capture(target: Target, job: EncodeJob, path: Path, progress: Progress) -> TargetOutput:
    with path.open("wb") as file:
        report = target.run(job, file.write, progress)
    return TargetOutput(target.name, report, path, sha256(path))


def problem(name: str, report: TargetReport, mismatch: Mismatch | None, samples_due: int) -> str:
    """Why a target is not bit-exact, in one line; empty if it is."""
    # After a fault, a difference is news only if it is more than where one output ends.
    if report.fault and (not mismatch or None in (mismatch.actual, mismatch.expected)):
        return f"{name}: {report.fault}"
    if mismatch:
        then = f"; then {report.fault}" if report.fault else ""
        return f"{name} differs from the reference {mismatch}{then}"
    if report.samples != samples_due:
        return f"{name} took {report.samples:,} of {samples_due:,} samples"
    return ""


@dataclass(frozen=True)
class ByteComparison:
    output: TargetOutput
    mismatch: Mismatch | None
    problem: str

    @property
    def bit_exact(self) -> bool:
        return not self.problem


def compare(codec: NamedCodec, reference: TargetOutput, output: TargetOutput) -> ByteComparison:
    with reference.path.open("rb") as expected, output.path.open("rb") as actual:
        mismatch = first_mismatch(codec, expected, actual)
    return ByteComparison(
        output, mismatch, problem(output.target, output.report, mismatch, reference.report.samples)
    )
