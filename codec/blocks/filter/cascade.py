"""The filter's arithmetic, which `digital/rtl/filter.py` and the firmware's `filter.c` share.

    state = (code - zero) << fraction_bits
    each section, in direct form I: five products, summed exactly, rounded once, saturated
    code = zero + the last state, rounded to whole codes and saturated to the input's range

Halves round up. A section's past outputs are the next one's past inputs, so each is kept once.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from biohil.codec.blocks.filter.design import INTEGER_BITS, Biquad
from biohil.codec.blocks.protocol import WordFormat, Words
from biohil.codec.protocol import Params
from biohil.core.jit import jit
from biohil.core.signals import Codes, Format

Integers = NDArray[np.int64]


@dataclass(frozen=True)
class Cascade:
    fmt: Format
    ideal: tuple[Biquad, ...]
    sections: tuple[Biquad, ...]  # with their coefficients rounded
    coefficient_bits: int
    fraction_bits: int
    headroom_bits: int

    @property
    def state_bits(self) -> int:
        return self.headroom_bits + self.fmt.bits + self.fraction_bits

    @property
    def shift(self) -> int:
        return self.coefficient_bits - INTEGER_BITS

    @property
    def coefficients(self) -> Integers:
        """A row for each section."""
        return np.asarray(np.array(self.sections) * (1 << self.shift), np.int64)

    def as_params(self) -> Params:
        """All that the RTL and the firmware need, as whole numbers."""
        widths = ("coefficient_bits", "fraction_bits", "headroom_bits")
        return {
            **{name: getattr(self, name) for name in widths},
            "sections": len(self.sections),
            **{f"c{n}": value for n, value in enumerate(self.coefficients.ravel().tolist())},
        }


class RunningCascade:
    def __init__(self, cascade: Cascade) -> None:
        self._cascade, self._coefficients = cascade, cascade.coefficients
        self.word_format = WordFormat.holding(cascade.fmt)
        # For each channel: the last two values at the input, and after each section.
        self.past = np.zeros((cascade.fmt.channels, len(cascade.sections) + 1, 2), np.int64)
        self.peak = 0  # the largest state so far, before saturation

    def states(self, levels: NDArray[Any]) -> Integers:
        """The last section's, for codes less their zero."""
        cascade = self._cascade
        states = np.ascontiguousarray(levels, np.int64) << cascade.fraction_bits
        highest = (1 << (cascade.state_bits - 1)) - 1
        peak = _filter_in_place(states, self._coefficients, self.past, cascade.shift, highest)
        self.peak = max(self.peak, peak)
        return states

    def push(self, codes: Codes) -> Words:
        fmt, fraction_bits = self._cascade.fmt, self._cascade.fraction_bits
        levels = (self.states(codes - fmt.zero) + (1 << fraction_bits >> 1)) >> fraction_bits
        return (levels + fmt.zero).clip(fmt.lowest, fmt.highest).ravel()

    def finish(self) -> Words:
        return np.empty(0, np.int64)


@jit
def _filter_in_place(
    states: Integers, coefficients: Integers, pasts: Integers, shift: int, highest: int
) -> int:
    peak, sections = 0, len(coefficients)
    for channel in range(states.shape[1]):
        past = pasts[channel]
        for n in range(len(states)):
            x = states[n, channel]
            for s in range(sections):
                c = coefficients[s]
                total = c[0] * x + c[1] * past[s, 0] + c[2] * past[s, 1]
                total -= c[3] * past[s + 1, 0] + c[4] * past[s + 1, 1]
                past[s, 0], past[s, 1] = x, past[s, 0]
                y = (total + (1 << shift >> 1)) >> shift
                peak = max(peak, y, ~y)
                x = min(max(y, ~highest), highest)
            past[sections, 0], past[sections, 1] = x, past[sections, 0]
            states[n, channel] = x
    return peak
