"""A quality target, and the search that turns it into a codec's integer params."""

import math
import shutil
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, get_args

import numpy as np

from biohil.codec.metrics import WORST_WINDOW_S, window_samples
from biohil.codec.protocol import Knob, NamedCodec, Params
from biohil.codec.recording import Recording
from biohil.codec.roundtrip import RoundTrip, encode_to_file, measure
from biohil.codec.search import Goal, search
from biohil.core.checks import Check, Undefined, Value
from biohil.core.errors import InputError
from biohil.core.files import scratch_folder
from biohil.core.signals import Progress, no_progress

TRIALS = 6  # about as many as a search takes, for a progress bar

QualityMetric = Literal["max_error", "prdn", "worst_prdn", "prd", "cr"]
QUALITY_METRICS: tuple[QualityMetric, ...] = get_args(QualityMetric)

_SETTINGS_PER_CODE = 256
_STEP_PER_ERROR = 4  # near enough for a first guess; a poor one only costs trials
_HELD_CLOSE, _HELD_SLACK = 0.01, 0.06
_WORST_CLOSE = 0.02  # one window decides, so it moves in jumps


@dataclass(frozen=True)
class Quality:
    """A floor for `cr`, or a ceiling for any of the others. Lossless is a `max_error` of 0."""

    metric: QualityMetric
    value: float

    def check(self, measured: Value, cause: str = "") -> Check:
        if self.metric == "cr":
            return Check(self.metric, measured, min=self.value, cause=cause)
        return Check(self.metric, measured, max=self.value, cause=cause)


@dataclass(frozen=True)
class SharedKnob(Knob):
    """A knob whose codec has other params that can set the quality without any search."""

    rivals: tuple[str, ...]


@dataclass(frozen=True)
class Dial:
    """What a search turns, from where, and the params at each setting."""

    knob: Knob
    guess: float
    params_at: Callable[[int], Params]


@dataclass(frozen=True)
class VersionProbe:
    """A short job whose bytes tell a codec's first version from its latest."""

    samples: int
    latest: Params
    first: Params  # added to any params, it chooses the first version


class ErrorKnob(SharedKnob):
    """The RMS error, in 1/256 code, that a codec holds in every block; or else its `max_error`.

    A PRD then names its own setting. That stands unless quiet blocks leave the record well under
    the target, since any higher would let the other blocks exceed it.
    """

    def dial(self, quality: Quality, allowances: Sequence[float], params: Params) -> Dial:
        """`allowances` has the setting that each lead would need alone, or 0 if it is constant."""
        return _plain_dial(self, _least(allowances) // 1, params)

    def other_modes(self, params: Params) -> list[tuple[str, int]]:
        """Each a param that a quality may add to these, for `verify` to try."""
        return [("max_error", 0), ("max_error", 3)]

    def version_probe(self, params: Params) -> VersionProbe | None:
        """None unless these params leave a choice of versions."""
        return None


LOSSLESS = Quality("max_error", 0)
DEFAULT_QUALITY = Quality("prdn", 5)


def qualities(lossless: bool, **asked: Iterable[float | None] | None) -> list[Quality]:
    """Each of those that options or keys ask for, by the metric's name."""
    found = [LOSSLESS] if lossless else []
    for metric in QUALITY_METRICS:
        for value in (value for value in asked[metric] or () if value is not None):
            if not (0 < value < math.inf or (metric, value) == ("max_error", 0)):
                raise InputError(f"{metric} must be a number above 0, not {value:g}")
            found.append(Quality(metric, value))
    return found


def one_quality(lossless: bool, **asked: float | None) -> Quality | None:
    names = [name for name, value in asked.items() if value is not None] + ["lossless"] * lossless
    if len(names) > 1:
        raise InputError(f"give one quality, not {' and '.join(names)}")
    return next(iter(qualities(lossless, **{name: [v] for name, v in asked.items()})), None)


def free_knob(codec: NamedCodec, params: Params) -> Knob | None:
    """The codec's knob, unless the params already fix the quality."""
    knob = codec.knob
    rivals = knob.rivals if isinstance(knob, SharedKnob) else ()
    return knob if knob and not params.keys() & {knob.name, *rivals} else None


def effective_quality(codec: NamedCodec, quality: Quality | None, params: Params) -> Quality | None:
    """The quality to aim at; None where the params already fix it."""
    if codec.knob is None:
        return quality or (LOSSLESS if codec.lossless else None)
    if codec.knob.name not in params:
        return quality or (DEFAULT_QUALITY if free_knob(codec, params) else None)
    if quality:
        raise InputError(
            f"give {quality.metric} or the parameter {codec.knob.name}, not both: "
            "the quality sets that parameter"
        )
    return None


def finest_params(codec: NamedCodec, quality: Quality | None) -> Params:
    """Of the kind that `tune` adds for this quality."""
    if quality is None or codec.knob is None:
        return {}
    if isinstance(codec.knob, ErrorKnob) and quality.metric == "max_error":
        return {"max_error": 0}
    return {codec.knob.name: codec.knob.finest}


def tune(
    recording: Recording,
    codec: NamedCodec,
    quality: Quality | None,
    params: Params,
    progress: Progress = no_progress,
    keep: Path | None = None,
) -> Params:
    """`params`, with the codec's knob set just on the safe side of the quality.

    Where no setting meets it, the knob is left at the end that comes nearest: the caller checks
    the quality on the final stream. `progress` counts trials. If the last trial was of the setting
    returned, its stream is left at `keep`, which saves writing it again.
    """
    if quality is None or codec.knob is None:
        return params
    _require_window(recording, quality)
    knob, allowances = codec.knob, _allowances(recording, quality)
    if not isinstance(knob, ErrorKnob):
        dial = _plain_dial(knob, _STEP_PER_ERROR * _least(allowances), params)
    elif quality.metric == "max_error":
        return {**params, "max_error": int(min(quality.value, 2**recording.fmt.bits - 1))}
    else:
        dial = knob.dial(quality, allowances, params)

    with scratch_folder() as folder:
        stream, tried = folder / "trial.bhs", []

        def trial(setting: int) -> float:
            value = _trial(recording, codec, quality, dial.params_at(setting), stream)
            tried.append(setting)
            progress(1)
            return value

        found = search(dial.knob, _goal(knob, quality), dial.guess, trial)
        if keep and found == tried[-1]:
            shutil.move(stream, keep)
    return dial.params_at(found)


def _plain_dial(knob: Knob, guess: float, params: Params) -> Dial:
    return Dial(knob, guess, lambda setting: {**params, knob.name: setting})


def _require_window(recording: Recording, quality: Quality) -> None:
    if quality.metric == "worst_prdn" and recording.samples < window_samples(recording):
        raise InputError(
            f"worst_prdn needs at least {WORST_WINDOW_S} s of signal, and there are "
            f"{recording.samples / recording.rate_hz:.4g} s; give prdn instead"
        )


def _goal(knob: Knob, quality: Quality) -> Goal:
    floor = quality.metric == "cr"
    if quality.metric == "worst_prdn":
        return Goal(quality.value, close=_WORST_CLOSE)
    if isinstance(knob, ErrorKnob):
        return Goal(quality.value, floor, close=_HELD_CLOSE, slack=0 if floor else _HELD_SLACK)
    return Goal(quality.value, floor, whole=quality.metric == "max_error")


def _allowances(recording: Recording, quality: Quality) -> list[float]:
    """Each lead's RMS error in 1/256 code: exactly what a PRD allows, or else a rough guess."""
    means, powers = recording.codes.moments()
    if quality.metric == "max_error":
        return [_SETTINGS_PER_CODE * ((quality.value + 0.5) / 5)] * len(powers)
    if quality.metric == "prd":
        powers += np.square(means)
    percent, whole = min(quality.value, 1e6), 200 if quality.metric == "cr" else 100
    sizes = np.sqrt(powers) if powers.any() else np.ones(len(powers))
    return [_SETTINGS_PER_CODE * (size * percent / whole) for size in sizes.tolist()]


def _least(allowances: Sequence[float]) -> float:
    return min(filter(None, allowances), default=1)


def _trial(
    recording: Recording, codec: NamedCodec, quality: Quality, params: Params, stream: Path
) -> float:
    encode_to_file(stream, recording, codec, params)
    if quality.metric == "cr":
        return recording.raw_bits / (8 * stream.stat().st_size)
    windows = quality.metric == "worst_prdn"
    measured = measure(stream, recording, codec, stream.with_suffix(".npy"), windows=windows)
    return max(_reached(quality, measured), default=math.inf)


def require_quality(codec: NamedCodec, quality: Quality | None, measured: RoundTrip) -> None:
    """Refuse a stream that its codec cannot read, or that misses the quality."""
    if codec.decodes and isinstance(measured.decoded, Undefined):
        raise InputError(measured.decoded.reason)
    worst = measured.metrics.get("worst_prdn")
    if quality and quality.metric == "worst_prdn" and isinstance(worst, Undefined):
        raise InputError(f"{codec.name} cannot hold worst_prdn: {worst.reason}")
    if quality and (reached := _reached(quality, measured)):
        check = quality.check(max(reached))
        if not check.passed:
            raise InputError(
                f"{codec.name} cannot bring {check.metric} to {check.limit}; "
                f"the nearest that it can reach is {check.shown}"
            )


def _reached(quality: Quality, measured: RoundTrip) -> list[float]:
    """A constant lead has no PRD, and should not hold the others at the finest setting.

    But a window has no `prdn` only if it is constant and its copy is not, which is a miss.
    """
    values = [(measured.overall | lead)[quality.metric] for lead in measured.leads]
    if quality.metric == "worst_prdn":
        return [math.inf if isinstance(value, Undefined) else value for value in values]
    return [value for value in values if not isinstance(value, Undefined)]
