"""Which stage of a built-in codec went wrong first."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from biohil.codec.format.constants import CRC_BYTES, HEADER_BYTES, HEADER_FIELDS
from biohil.codec.format.frames import Frame, Location
from biohil.codec.hybrid.constants import BLOCKS, HOP
from biohil.codec.hybrid.rows import unpack_rows
from biohil.codec.protocol import NamedCodec
from biohil.codec.rice.differences import unpack_differences
from biohil.digital.targets.compare import Mismatch
from biohil.digital.verify.inside import HybridFrame, hybrid_frames
from biohil.digital.verify.vectors import Vector, is_built_in

STAGES = ("mdct", "wavelet", "thresholds")

# What a target's stages put out, flat and in the reference's layout. An X stays as text, and a
# value that the target never came to is None.
Observed = Mapping[str, Sequence[int | str | None]]


@dataclass(frozen=True)
class Diagnosis:
    stage: str
    detail: str


def diagnose(
    codec: NamedCodec, vector: Vector, actual: bytes, mismatch: Mismatch | None, observed: Observed
) -> Diagnosis | None:
    """None where nothing can be told: the payload is opaque, or right as far as it goes."""
    is_hybrid = is_built_in(codec, "hybrid")
    frames = list(hybrid_frames(vector)) if is_hybrid else []
    for stage in STAGES if is_hybrid else ():
        for (place, due), got in zip(
            _labelled(frames, stage), observed.get(stage, ()), strict=False
        ):
            if got is not None and got != due:
                return Diagnosis(stage, f"{place}: got {got}, expected {due}")
    if mismatch is None or mismatch.actual is None or (at := mismatch.location) is None:
        return None
    payload = _payload(actual[mismatch.byte - at.offset :], at)
    if payload is None or payload == at.frame.payload:
        return Diagnosis("frames", f"frame {at.number}: its {at.field} is wrong")
    if is_hybrid:
        return _in_rows(frames[at.number], at.number, payload, "thresholds" in observed)
    if is_built_in(codec, "rice"):
        return _in_differences(at.frame, at.number, payload, vector.fmt.bits)
    return None


def from_rtl_order(vector: Vector, words: Mapping[str, Sequence[int | str]]) -> Observed:
    """The RTL sends each row backwards, and its wavelet passes the blocks' rows on as well."""
    streams = {stage: itertools.chain(words[stage], itertools.repeat(None)) for stage in words}
    observed: dict[str, list[int | str | None]] = {stage: [] for stage in words}

    def take(stage: str, count: int) -> list[int | str | None]:
        return list(itertools.islice(streams[stage], count))[::-1]

    for frame in hybrid_frames(vector):
        for _ in frame.mdct:
            observed["mdct"] += take("mdct", HOP)
            take("wavelet", HOP - 1)
            observed["thresholds"] += [0, *take("thresholds", HOP - 1)]
        observed["wavelet"] += take("wavelet", BLOCKS)
        observed["thresholds"] += take("thresholds", BLOCKS)
    return observed


def _labelled(frames: Sequence[HybridFrame], stage: str) -> Iterator[tuple[str, int]]:
    for number, frame in enumerate(frames):
        rows = np.atleast_2d(getattr(frame, stage))
        for (row, index), value in np.ndenumerate(rows):
            yield _place(number, row, index, stage != "mdct" and row == len(rows) - 1), int(value)


def _place(frame: int, row: int, index: int, in_wavelet: bool) -> str:
    if not in_wavelet:
        return f"frame {frame}, block {row}, bin {index}"
    return f"frame {frame}, " + (f"wavelet detail {index}" if index else "the approximation")


def _payload(data: bytes, at: Location) -> bytes | None:
    """The payload of the target's frame, whatever its CRC says; None if an earlier field is off."""
    length_at = HEADER_BYTES - HEADER_FIELDS["length"]
    if at.offset < length_at or at.offset >= at.frame.size - CRC_BYTES:
        return None
    return data[HEADER_BYTES:][: int.from_bytes(data[length_at:HEADER_BYTES])]


def _in_rows(frame: HybridFrame, number: int, payload: bytes, rows_are_right: bool) -> Diagnosis:
    got, _ = unpack_rows(np.frombuffer(payload, np.uint8), len(frame.mdct))
    for row, due in enumerate(frame.thresholds):
        for index in np.flatnonzero(got[row] != due)[::-1]:
            place = _place(number, row, index, row == len(frame.mdct))
            detail = f"{place}: the bytes say {got[row, index]}, expected {due[index]}"
            if rows_are_right:
                return Diagnosis("rows", detail)
            return Diagnosis("rows", f"{detail}; the stages before it could not be seen")
    return Diagnosis("rows", f"frame {number}: the right values, in other bits")


def _in_differences(frame: Frame, number: int, payload: bytes, bits: int) -> Diagnosis:
    due, got = (
        unpack_differences(np.frombuffer(data, np.uint8), frame.count, bits)[0]
        for data in (frame.payload, payload)
    )
    for n in np.flatnonzero(got != due):
        place = f"frame {number}, sample {frame.first + n}"
        return Diagnosis("differences", f"{place}: the bytes say {got[n]}, expected {due[n]}")
    return Diagnosis("differences", f"frame {number}: the right samples, in other bits")
