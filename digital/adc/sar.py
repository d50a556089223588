"""A successive-approximation ADC, by default the LPC2138's (NXP data sheet LPC2131/32/34/36/38).

The ideal converter rounds to the nearest code: code k stands for k LSB above the bottom of its
range, and begins half an LSB below that. Its errors move those beginnings.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from biohil.core.errors import InputError
from biohil.core.seeds import generator
from biohil.core.signals import Codes, Floats, Format
from biohil.digital.adc.protocol import Digitised, Digitiser

MIN_BITS = 4
MAX_BITS = 24
CLOCK_HZ = 4.5e6  # the LPC2138's highest; a conversion takes one clock per bit, and one more

_TABLE_BITS = 16  # so many of the top bits are looked up at once, not tried one by one
_DNL_PERIOD_BITS = 12  # a wider converter repeats the pattern, as its lower capacitors would


@dataclass(frozen=True)
class SarAdc:
    """A positive offset or gain error makes the codes read high. INL and DNL are peak values."""

    rate_hz: float
    bits: int = 10
    vref_v: float = 3.3
    offset_lsb: float = 0.0
    gain_error_percent: float = 0.0
    inl_lsb: float = 0.0
    dnl_lsb: float = 0.0
    noise_rms_lsb: float = 0.0
    bipolar: bool = False  # it reads from -`vref_v`, in offset binary

    oversampling = 1
    delay_s = 0.0

    @property
    def lsb_v(self) -> float:
        low_v, high_v = self.range_v
        return (high_v - low_v) / (1 << self.bits)

    @property
    def range_v(self) -> tuple[float, float]:
        return -self.vref_v if self.bipolar else 0.0, self.vref_v

    @property
    def conversion_s(self) -> float:
        return (self.bits + 1) / CLOCK_HZ

    @property
    def skew_s(self) -> float:
        """Leads take turns."""
        return self.conversion_s

    def format(self, channels: int) -> Format:
        if channels * self.conversion_s * self.rate_hz > 1:
            raise InputError(
                f"adc.rate_hz: converting at {self.rate_hz:g} Hz is too fast: a conversion takes "
                f"{self.conversion_s * 1e6:.2f} µs, which allows {channels} lead(s) at most "
                f"{1 / (channels * self.conversion_s):.0f} Hz"
            )
        return Format(self.bits, 1 << (self.bits - 1), self.rate_hz, channels)

    def volts(self, codes: Codes) -> Floats:
        """What a code stands for on the ideal converter."""
        return codes.astype(np.float64) * self.lsb_v + self.range_v[0]

    def digitiser(self, seed: int, lead: int) -> Digitiser:
        convert, highest = self.converter(seed, lead), (1 << self.bits) - 1

        def digitise(volts: Floats) -> Digitised:
            codes = convert(volts)
            return Digitised(codes, (codes == 0) | (codes == highest))

        return digitise

    def converter(self, seed: int, lead: int) -> Callable[[Floats], Codes]:
        """A function from one lead's volts to its codes, to be called chunk after chunk."""
        hold, dac = self.sample_and_hold(seed, lead), self.dac(seed)
        low_bits = max(self.bits - _TABLE_BITS, 0)
        edges_v = _edges_v(dac(np.arange(0, 1 << self.bits, 1 << low_bits, dtype=np.int32)))

        def convert(volts: Floats) -> Codes:
            held = hold(volts)
            codes = edges_v.searchsorted(held, "right").astype(np.int32) << low_bits
            for bit in reversed(range(low_bits)):
                trial = codes | (1 << bit)
                codes = np.where(held >= dac(trial), trial, codes)
            return codes

        return convert

    def sample_and_hold(self, seed: int, lead: int) -> Callable[[Floats], Floats]:
        """What the comparator sees of one lead: its volts and the converter's noise."""
        noise = generator(seed, "adc noise", lead)
        rms_v = self.noise_rms_lsb * self.lsb_v
        return lambda volts: volts + rms_v * noise.standard_normal(len(volts)) if rms_v else volts

    def dac(self, seed: int) -> Callable[[Codes], Floats]:
        """The volts that the comparator holds against the input for each trial code."""
        scatter = generator(seed, "adc dnl").uniform(-1, 1, 1 << min(self.bits, _DNL_PERIOD_BITS))
        scatter *= self.dnl_lsb / np.abs(np.diff(scatter[1:])).max()
        bow_lsb = max(self.inl_lsb - self.dnl_lsb / 2, 0)  # the scatter supplies the rest
        step_v = self.lsb_v / (1 + self.gain_error_percent / 100)
        at_0_v = self.bipolar << (self.bits - 1)  # the code about which a gain error turns

        def level(trial: Codes) -> Floats:
            position = trial / (1 << self.bits)
            error = 4 * bow_lsb * position * (1 - position) + scatter[trial % len(scatter)]
            volts: Floats = (trial - at_0_v - 0.5 + error - self.offset_lsb) * step_v
            return volts

        return level


def _edges_v(levels_v: Floats) -> Floats:
    """Where each code above 0 begins. A trial counts only between those that led up to it."""
    edges_v = np.concatenate([[-np.inf], levels_v[1:], [np.inf]])
    step = len(levels_v)
    while step > 1:
        tried = edges_v[step // 2 :: step]
        tried[:] = tried.clip(edges_v[:-1:step], edges_v[step::step])
        step //= 2
    return edges_v[1:-1]
