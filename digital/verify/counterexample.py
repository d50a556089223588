"""A failure made small, and explained."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from biohil.codec.format.constants import CRC_BYTES
from biohil.codec.protocol import NamedCodec
from biohil.codec.stages import Diagnosis, Observed, Stages
from biohil.digital.report import Symptom
from biohil.digital.targets.compare import ByteMismatch
from biohil.digital.verify.causes import find_causes
from biohil.digital.verify.shrink import shrink
from biohil.digital.verify.subjects.subject import Attempt, Subject
from biohil.digital.verify.vectors import Vector

_MOST_TRIALS = 150
_MOST_SLOW_TRIALS = 10  # a design that hangs or floods takes a second or more for each


@dataclass(frozen=True)
class Counterexample:
    found: Attempt
    shrunk: Attempt
    diagnosis: Diagnosis | None = None
    causes: Sequence[str] = ()


def investigate(
    subject: Subject, codec: NamedCodec, found: Attempt, waveform: Path, edges: Sequence[int] = ()
) -> Counterexample:
    """Shrink a failure and look inside it. RTL leaves a `waveform`."""
    if found.report.shows(Symptom.FROZEN):
        return Counterexample(found, found)
    smallest, slow_trials = found, 0

    def trial(vector: Vector) -> Attempt | None:
        nonlocal slow_trials
        if slow_trials >= _MOST_SLOW_TRIALS or not (tried := subject.attempt(vector)):
            return None
        slow_trials += tried.report.shows(Symptom.SILENT, Symptom.STOPPED, Symptom.FROZEN)
        return tried

    def still_fails(vector: Vector) -> bool:
        nonlocal smallest
        if (tried := trial(vector)) is None or not tried.problem:
            return False
        smallest = tried
        return True

    def passes(vector: Vector) -> bool:
        return (tried := trial(vector)) is not None and not tried.problem

    shrink(found.vector, still_fails, _MOST_TRIALS)
    vector, slow_trials = smallest.vector, 0
    stale = subject.stale_state(vector, passes)
    causes = [stale] if stale else find_causes(found.vector, vector, edges, passes)
    diagnosis = _diagnose(vector.stages(codec), smallest, subject.observe(vector, waveform))
    return Counterexample(found, smallest, diagnosis, causes)


def _diagnose(stages: Stages, failed: Attempt, observed: Observed) -> Diagnosis | None:
    """None where nothing can be told: the payload is opaque, or right as far as it goes."""
    unread = {probe: iter(values) for probe, values in observed.items()}
    for reading in stages.readings() if observed else ():
        pairs = zip(np.ravel(reading.values).tolist(), unread.get(reading.probe, ()), strict=False)
        for index, (due, got) in enumerate(pairs):
            if got is not None and got != due:
                detail = f"{reading.place(index)}: got {got}, expected {due}"
                return Diagnosis(reading.stage, detail)
    mismatch = failed.mismatch
    if not isinstance(mismatch, ByteMismatch) or mismatch.actual is None:
        return None
    if (at := mismatch.location) is None:
        return None
    # The payload of the target's frame counts, whatever its CRC says, if its header is right.
    frame = failed.actual[mismatch.byte - at.offset :]
    payload_at = at.frame.header_bytes
    length_at = payload_at - at.frame.header_fields["length"]
    payload = frame[payload_at:][: int.from_bytes(frame[length_at:payload_at])]
    if not length_at <= at.offset < at.frame.size - CRC_BYTES or payload == at.frame.payload:
        return Diagnosis("frames", f"frame {at.number}: its {at.field} is wrong")
    return stages.in_payload(at, payload, observed)
