"""A detector, scored against the record's beats: through the chain, and on the clean input."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from biohil.core.checks import Undefined, Value
from biohil.core.errors import InputError
from biohil.core.resample import resample
from biohil.core.signals import MISSING_CODE, Codes
from biohil.core.tape import Tape
from biohil.hil.runs.chain.blocks.running import BlockRun, run_block
from biohil.hil.runs.chain.placed_block import Detector
from biohil.hil.runs.chain.stage import Chain
from biohil.signals.annotations import Positions
from biohil.signals.clinical.ec57 import BeatCounts, score

NO_BEATS = Undefined("the record has no beat annotations")

_PREFIXES = ("detector", "detector_input")


@dataclass(frozen=True)
class Detected:
    run: BlockRun  # through the chain
    beats: dict[str, BeatCounts]  # by their metrics' prefix; none without annotations

    @property
    def metrics(self) -> dict[str, Value]:
        return {
            name: value if self.beats else NO_BEATS
            for prefix in _PREFIXES
            for name, value in self.beats.get(prefix, BeatCounts(0, 0, 0)).metrics(prefix).items()
        }


def detect(chain: Chain, detector: Detector) -> Detected:
    block, recording = detector.block, chain.recording
    codes = _as_tape(chain, "detected.npy", detector, _through_chain(chain, detector))
    run = run_block(chain, block, [codes], codes.samples)
    if (truth := chain.plan.annotations) is None:
        return Detected(run, {})

    own_late, late = (
        round((delay_s + block.nominal.delay_s) * recording.rate_hz)
        for delay_s in (0, chain.transfer.delay_s + chain.nominal.delay_s)
    )
    seen = _samples(chain) - max(late, 0)  # the record's end has yet to come through

    def counts(ran: BlockRun, samples: int, shift: int) -> BeatCounts:
        return score(truth, _indices(ran, samples) - shift, recording.rate_hz, seen)

    through = counts(run, codes.samples, late)
    clean = _as_tape(chain, "detected-clean.npy", detector, _clean(chain, detector))
    alone = run_block(chain, block.alone(), [clean], clean.samples)
    scores = through, counts(alone, clean.samples, own_late)
    return Detected(run, dict(zip(_PREFIXES, scores, strict=True)))


def _samples(chain: Chain) -> int:
    """The record's length, at the detector's rate."""
    return max(round(chain.adc_recording.samples * chain.nominal.ratio), 1)


def _as_tape(
    chain: Chain, name: str, detector: Detector, chunks: Iterable[Codes]
) -> Tape[np.int32]:
    fmt = detector.block.codec.fmt
    fitted = (chunk.clip(fmt.lowest, fmt.highest) for chunk in chunks)
    return Tape.of(chain.scratch / name, np.int32, 1, fitted)


def _through_chain(chain: Chain, detector: Detector) -> Iterator[Codes]:
    """What the link lost is held at the last code."""
    tape = chain.last.tape if detector.after_decoder else chain.recording.codes
    if isinstance(tape, Undefined):
        raise InputError(f"detector.after_decoder: {tape.reason}")
    last = detector.block.codec.fmt.zero
    for chunk in tape.lead(detector.lead):
        codes = np.append(last, chunk)
        latest = np.maximum.accumulate(np.where(codes == MISSING_CODE, 0, np.arange(len(codes))))
        last = codes[latest[-1]]
        yield codes[latest[1:], None]


def _clean(chain: Chain, detector: Detector) -> Iterator[Codes]:
    """What a faultless chain of the same gain and rate would give, about the same mean."""
    clean, recording, lead = next(iter(chain.outputs.values())).tape, chain.recording, detector.lead
    assert isinstance(clean, Tape)
    gain = 1e3 * recording.channels[lead].gain if chain.circuit else chain.nominal.gain
    offset = recording.codes.moments()[0][lead] - gain * clean.moments()[0][lead]
    values = clean.column(lead)
    if chain.nominal.ratio != 1:
        values = resample(values, chain.adc_recording.rate_hz, recording.rate_hz, _samples(chain))
    return (np.rint(gain * chunk[:, None] + offset).astype(np.int32) for chunk in values)


def _indices(run: BlockRun, samples: int) -> Positions:
    found = run.words()[:, 0].astype(np.int64)
    if (outside := found[(found < 0) | (found >= samples)]).size:
        raise InputError(
            f"detector: {run.block.codec.name} gave the index {outside[0]:,}, and the record has "
            f"{samples:,} samples"
        )
    return found
