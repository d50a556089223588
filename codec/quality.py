"""A quality target, and the search that turns it into a codec's integer params."""

import math
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np

from biohil.codec.protocol import Knob, NamedCodec, Params
from biohil.codec.recording import Recording
from biohil.codec.roundtrip import Measured, encode_to_file, measure
from biohil.codec.search import Goal, search
from biohil.core.checks import Check, Undefined, Value, format_value
from biohil.core.errors import InputError
from biohil.core.signals import Progress, no_progress

TRIALS = 6  # about as many as a search takes, for a progress bar

_SETTINGS_PER_RMS_ERROR = 1024  # near enough for a first guess: a step of 4 codes, in 1/256 code


@dataclass(frozen=True)
class Quality:
    """A floor for `cr`, or a ceiling for any of the others. Lossless is a `max_error` of 0."""

    metric: Literal["prdn", "prd", "cr", "max_error"]
    value: float

    def check(self, measured: Value, cause: str = "") -> Check:
        if self.metric == "cr":
            return Check(self.metric, measured, min=self.value, cause=cause)
        return Check(self.metric, measured, max=self.value, cause=cause)


@dataclass(frozen=True)
class SharedKnob(Knob):
    """A knob whose codec has other params that can set the quality without any search."""

    rivals: tuple[str, ...]


LOSSLESS = Quality("max_error", 0)
DEFAULT_QUALITY = Quality("prdn", 5)


def effective_quality(codec: NamedCodec, quality: Quality | None, params: Params) -> Quality | None:
    """The quality to aim at; None where the params already fix it."""
    if codec.knob is None:
        return quality or (LOSSLESS if codec.lossless else None)
    if codec.knob.name not in params:
        rivals = codec.knob.rivals if isinstance(codec.knob, SharedKnob) else ()
        return quality or (None if params.keys() & rivals else DEFAULT_QUALITY)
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
    knob = codec.knob
    goal = Goal(quality.value, floor=quality.metric == "cr", whole=quality.metric == "max_error")
    with tempfile.TemporaryDirectory(prefix="biohil-") as folder:

        def trial(setting: int) -> float:
            value = _trial(recording, codec, quality, {**params, knob.name: setting}, Path(folder))
            progress(1)
            return value

        return {**params, knob.name: search(knob, goal, _first_guess(recording, quality), trial)}


def _first_guess(recording: Recording, quality: Quality) -> float:
    """A poor one costs a few more trials, and nothing else."""
    codes = next(iter(recording.codes)).astype(np.float64)
    spread = min(filter(None, codes.std(axis=0)), default=1.0)
    rms_error = {
        "prdn": quality.value / 100 * spread,
        "prd": quality.value / 100 * np.sqrt(np.square(codes).mean(axis=0)).min(),
        "cr": quality.value / 200 * spread,
        "max_error": (quality.value + 0.5) / 5,
    }[quality.metric]
    return float(_SETTINGS_PER_RMS_ERROR * rms_error)


def _trial(
    recording: Recording, codec: NamedCodec, quality: Quality, params: Params, folder: Path
) -> float:
    stream = folder / "trial.bhs"
    encode_to_file(stream, recording, codec, params)
    if quality.metric == "cr":
        return recording.raw_bits / (8 * stream.stat().st_size)
    measured = measure(stream, recording, codec, folder / "trial.npy", windows=False)
    return max(_reached(quality, measured), default=math.inf)


def require_quality(codec: NamedCodec, quality: Quality | None, measured: Measured) -> None:
    """Refuse a stream that its codec cannot read, or that misses the quality."""
    if codec.decodes and isinstance(measured.decoded, Undefined):
        raise InputError(measured.decoded.reason)
    if quality and (reached := _reached(quality, measured)):
        check = quality.check(max(reached))
        if not check.passed:
            raise InputError(
                f"{codec.name} cannot bring {check.metric} to {check.limit}; "
                f"the nearest that it can reach is {format_value(check.value)}"
            )


def _reached(quality: Quality, measured: Measured) -> list[float]:
    """A constant lead has no PRD, and should not hold the others at the finest setting."""
    values = [(measured.overall | lead)[quality.metric] for lead in measured.leads]
    return [value for value in values if not isinstance(value, Undefined)]
