"""A quality target, and the search that turns it into a codec's integer params."""

import math
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from biohil.codec.protocol import Knob, NamedCodec, Params
from biohil.codec.recording import Recording
from biohil.codec.roundtrip import encode_to_file, measure
from biohil.core.checks import Check, Undefined, Value
from biohil.core.errors import InputError
from biohil.core.signals import Progress, no_progress

TRIALS = 18  # about as many as a search takes, for a progress bar
_CLOSE_ENOUGH = 1.0005  # the ratio of two settings that are not worth telling apart


@dataclass(frozen=True)
class Quality:
    """A floor for `cr`, or a ceiling for any of the others. Lossless is a `max_error` of 0."""

    metric: Literal["prdn", "prd", "cr", "max_error"]
    value: float

    def check(self, measured: Value, cause: str = "") -> Check:
        if self.metric == "cr":
            return Check(self.metric, measured, min=self.value, cause=cause)
        return Check(self.metric, measured, max=self.value, cause=cause)


LOSSLESS = Quality("max_error", 0)
DEFAULT_QUALITY = Quality("prdn", 5)


def effective_quality(codec: NamedCodec, quality: Quality | None, params: Params) -> Quality | None:
    """The quality to aim at; None where the params already fix it."""
    if codec.knob is None:
        return quality or (LOSSLESS if codec.lossless else None)
    if codec.knob.name not in params:
        return quality or DEFAULT_QUALITY
    if quality:
        raise InputError(
            f"give {quality.metric} or the parameter {codec.knob.name}, not both: "
            "the one decides the other"
        )
    return None


def tune(
    recording: Recording,
    codec: NamedCodec,
    quality: Quality | None,
    params: Params,
    progress: Progress = no_progress,
) -> Params:
    """`params`, with the codec's knob set just on the safe side of the quality.

    Where no setting meets it, the knob is left at the end that comes nearest: the caller checks
    the quality on the final stream. `progress` counts trials.
    """
    if quality is None or codec.knob is None:
        return params
    name = codec.knob.name
    with tempfile.TemporaryDirectory(prefix="biohil-") as folder:

        def meets(setting: int) -> bool:
            met = _meets(recording, codec, quality, {**params, name: setting}, Path(folder))
            progress(1)
            return met

        return {**params, name: _bisect(*_safe_and_bold(codec.knob, quality), meets)}


def _safe_and_bold(knob: Knob, quality: Quality) -> tuple[int, int]:
    return (knob.coarsest, knob.finest) if quality.metric == "cr" else (knob.finest, knob.coarsest)


def _bisect(safe: int, bold: int, meets: Callable[[int], bool]) -> int:
    """Halve on a log scale. Only a setting that was tried and met the target replaces `safe`."""
    untried_end = bold
    while abs(safe - bold) > 1 and max(safe / bold, bold / safe) > _CLOSE_ENOUGH:
        low, high = sorted((safe, bold))
        middle = min(max(math.isqrt(low * high), low + 1), high - 1)
        if meets(middle):
            safe = middle
        else:
            bold = middle
    return bold if bold == untried_end and meets(bold) else safe


def _meets(
    recording: Recording, codec: NamedCodec, quality: Quality, params: Params, folder: Path
) -> bool:
    stream = folder / "trial.bhs"
    encode_to_file(stream, recording, codec, params)
    if quality.metric == "cr":
        return quality.check(recording.raw_bits / (8 * stream.stat().st_size)).passed
    leads = measure(stream, recording, codec, folder / "trial.npy", windows=False).leads
    # A constant lead has no PRD, and should not hold the others at the finest setting.
    values = [lead[quality.metric] for lead in leads]
    known = [value for value in values if not isinstance(value, Undefined)]
    return bool(known) and quality.check(max(known)).passed
