"""What a block does, learnt by giving its reference test signals."""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from biohil.codec.blocks.adapter import BlockCodec
from biohil.core.errors import InputError
from biohil.core.signals import Codes, Floats

MAX_DECIMATION = 256

_SETTLING_SAMPLES = 256  # before an impulse
_IMPULSE_SAMPLES = 1024
_LOUDNESS = 0.25  # of full scale: far above the rounding, and clear of the rails
_COUNTED_SAMPLES = 1 << 17  # over twice the square of the largest decimation: no ratio is mistaken
_TONE_S = 16  # its second half is measured
_MOST_TONE_SAMPLES = 1 << 20
_LEAST_PURITY = 0.9  # the share of the output's power that must be the tone's


def loudest_inputs(codec: BlockCodec) -> dict[str, NDArray[np.int64]]:
    """Full scale with the signs of its impulse response, reversed: a linear filter's worst case."""
    if not codec.keeps_pace:
        return {}
    half, levels = 1 << (codec.fmt.bits - 1), np.zeros((2, _SETTLING_SAMPLES + _IMPULSE_SAMPLES))
    levels[1, _SETTLING_SAMPLES] = half - 1
    at_rest, struck = (_first_channel(codec, each)[_SETTLING_SAMPLES:] for each in levels)
    if len(at_rest) != len(struck) or not (moved := np.flatnonzero(struck != at_rest)).size:
        return {}
    highest = np.where(struck < at_rest, -half, half - 1)[moved[-1] :: -1]
    return {
        "the input that drives it highest": highest,
        "the input that drives it lowest": ~highest,
    }


def _first_channel(codec: BlockCodec, levels: Floats) -> Floats:
    return codec.words(_codes(codec, levels))[:: codec.fmt.channels].astype(np.float64)


def _codes(codec: BlockCodec, levels: Floats) -> Codes:
    codes = np.rint(levels).astype(np.int32) + codec.fmt.zero
    return np.repeat(codes[:, None], codec.fmt.channels, axis=1)


def words_per_code(codec: BlockCodec) -> Fraction:
    """Once it runs steadily: a filter's start and its tail do not count."""
    longer, shorter = (
        len(_first_channel(codec, np.zeros(samples + _IMPULSE_SAMPLES)))
        for samples in (_COUNTED_SAMPLES, 0)
    )
    counted = Fraction(longer - shorter, _COUNTED_SAMPLES)
    ratio = counted.limit_denominator(MAX_DECIMATION)
    if ratio <= 0 or abs(ratio - counted) * _COUNTED_SAMPLES > 1:
        raise InputError(
            f"{codec.name} gave {longer - shorter:,} words for {_COUNTED_SAMPLES:,} codes, which "
            f"is no steady rate; the lowest is one in {MAX_DECIMATION}"
        )
    return ratio


@dataclass(frozen=True)
class ToneResponse:
    gain: complex
    middle: float  # the word that the output swings about
    is_linear: bool  # the output is mostly that tone


def tone_response(codec: BlockCodec, ratio: Fraction, hz: float) -> ToneResponse:
    """Word m counts as taken at m / (`ratio` x the input's rate)."""
    fmt = codec.fmt
    samples = min(max(math.ceil(_TONE_S * fmt.rate_hz), 8 * _IMPULSE_SAMPLES), _MOST_TONE_SAMPLES)
    height, step = _LOUDNESS * (1 << (fmt.bits - 1)), 2 * np.pi * hz / fmt.rate_hz
    tone = np.rint(height * np.cos(step * np.arange(samples)))
    words = _first_channel(codec, tone)[: int(samples * ratio)]
    given, _, _ = _fit(tone, step)
    got, middle, purity = _fit(words, step / float(ratio))
    return ToneResponse(got / given, middle, purity >= _LEAST_PURITY)


def _fit(values: Floats, step: float) -> tuple[complex, float, float]:
    """Over their second half: the tone's phasor, the mean, and the tone's share of the power."""
    late = np.arange(len(values) // 2, len(values))
    basis = np.column_stack([np.cos(step * late), -np.sin(step * late), np.ones(len(late))])
    weights: NDArray[Any] = np.linalg.lstsq(basis, values[late])[0]
    power, left = values[late].var(), (values[late] - basis @ weights).var()
    return complex(*weights[:2]), float(weights[2]), float(1 - left / power) if power else 0.0
