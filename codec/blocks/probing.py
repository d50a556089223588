"""What a block does, learnt by giving its reference test signals."""

import math
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from biohil.codec.blocks.adapter import BlockCodec, OverflowingError
from biohil.core.errors import InputError
from biohil.core.signals import Codes, Floats

MAX_DECIMATION = 256

_SETTLING_SAMPLES = 256  # before an impulse
_IMPULSE_SAMPLES = 1024
_LOUDNESSES = (1 / 2, 1 / 8, 1 / 32)  # of full scale: the loudest that fits is least rounded
_COUNTED_SAMPLES = 1 << 17  # over twice the square of the largest decimation: no ratio is mistaken
_TONE_S = 16  # its second half is measured
_MOST_TONE_SAMPLES = 1 << 20
_LEAST_PURITY = 0.98  # the share of the output's power that must be the tone's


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


def resting_word(codec: BlockCodec) -> float:
    """What it gives for an input that stays at its zero."""
    words = _first_channel(codec, np.zeros(8 * _IMPULSE_SAMPLES))
    return float(np.median(words)) if len(words) else 0.0


def tone_response(codec: BlockCodec, ratio: Fraction, hz: float) -> complex | None:
    """None if no tone comes out as one. Word m counts as taken at m / (`ratio` x the rate)."""
    fmt, form = codec.fmt, codec.word_format
    samples = min(max(math.ceil(_TONE_S * fmt.rate_hz), 8 * _IMPULSE_SAMPLES), _MOST_TONE_SAMPLES)
    step = 2 * np.pi * hz / fmt.rate_hz
    for loudness in _LOUDNESSES:
        tone = np.rint(loudness * (1 << (fmt.bits - 1)) * np.cos(step * np.arange(samples)))
        try:
            words = _first_channel(codec, tone)[: int(samples * ratio)]
        except OverflowingError:
            continue
        (given, _), (got, purity) = _fit(tone, step), _fit(words, step / float(ratio))
        saturates = np.isin(words[len(words) // 2 :], (form.lowest, form.highest)).any()
        if purity >= _LEAST_PURITY and not saturates:
            return got / given
    return None


def _fit(values: Floats, step: float) -> tuple[complex, float]:
    """Over their second half: the tone's phasor, and its share of their power."""
    late = np.arange(len(values) // 2, len(values))
    basis = np.column_stack([np.cos(step * late), -np.sin(step * late), np.ones(len(late))])
    weights: NDArray[Any] = np.linalg.lstsq(basis, values[late])[0]
    power, left = values[late].var(), (values[late] - basis @ weights).var()
    return complex(*weights[:2]), float(1 - left / power) if power else 0.0
