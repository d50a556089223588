"""The gain, delay and rate that a block is meant to have, and that are therefore no error."""

import cmath
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from biohil.codec.blocks.adapter import BlockCodec
from biohil.codec.blocks.probing import resting_word, tone_response, words_per_code
from biohil.core.errors import InputError

# Phases so far to either side tell any delay of up to 8 s, and each next pair tells it more finely.
_NEAR_HZ = (0.03, 0.25)
_FAR_SHARE = 0.1
_HIGHEST_SHARE_OF_RATE = 0.45
_WAY_OUT = "give its gain and its delay_s"


@dataclass(frozen=True)
class Nominal:
    """Of one block, or of several in a row: a word is about gain x an earlier code + offset."""

    gain: float = 1.0
    offset: float = 0.0
    delay_s: float = 0.0
    ratio: Fraction = Fraction(1)  # words for each code

    def then(self, later: "Nominal") -> "Nominal":
        return Nominal(
            self.gain * later.gain,
            self.offset * later.gain + later.offset,
            self.delay_s + later.delay_s,
            self.ratio * later.ratio,
        )


def nominal_of(
    codec: BlockCodec, at_hz: float, gain: float | None = None, delay_s: float | None = None
) -> Nominal:
    """What is not given comes from its design, or else from tones about `at_hz`."""
    ratio = words_per_code(codec)
    if gain is None or delay_s is None:
        slower_hz = codec.fmt.rate_hz * min(float(ratio), 1)
        if at_hz * (1 + _FAR_SHARE) > _HIGHEST_SHARE_OF_RATE * slower_hz:
            raise InputError(f"{codec.name} runs too slowly for a tone of {at_hz:g} Hz: {_WAY_OUT}")
        found = _gain_and_delay(lambda hz: _response(codec, ratio, hz), at_hz)
        gain, delay_s = gain or found.gain, found.delay_s if delay_s is None else delay_s
    nominal = Nominal(gain, delay_s=delay_s, ratio=ratio)
    return replace(nominal, offset=resting_word(codec) - gain * codec.fmt.zero)


def _response(codec: BlockCodec, ratio: Fraction, hz: float) -> complex:
    designed = codec.block.response(codec.fmt, codec.params, np.array([hz]))
    response = tone_response(codec, ratio, hz) if designed is None else complex(designed[0])
    if not response:
        raise InputError(f"{codec.name} does not pass a tone of {hz:g} Hz as a tone: {_WAY_OUT}")
    return response


def _gain_and_delay(response: Callable[[float], complex], at_hz: float) -> Nominal:
    middle, delay_s = response(at_hz), 0.0
    for step_hz in (*_NEAR_HZ, _FAR_SHARE * at_hz):
        turn = response(at_hz + step_hz) / response(at_hz - step_hz)
        per_second = 4 * math.pi * step_hz
        delay_s -= cmath.phase(turn * cmath.exp(1j * per_second * delay_s)) / per_second
    undelayed = middle * cmath.exp(2j * math.pi * at_hz * delay_s)
    # Few digits, so that a stream's header does not depend on a machine's last bit.
    gain = float(f"{math.copysign(abs(middle), undelayed.real):.6g}")
    return Nominal(gain, delay_s=round(delay_s, 9))
