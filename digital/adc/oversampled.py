"""A SAR converter that runs faster than its codes, behind a fixed-point sinc filter."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from biohil.core.signals import Codes, Floats, Format
from biohil.digital.adc.decimator import Decimator, sinc_taps
from biohil.digital.adc.protocol import Digitised, Digitiser
from biohil.digital.adc.sar import SarAdc

MAX_OVERSAMPLING = 256
MAX_ORDER = 3


@dataclass(frozen=True)
class OversampledSar:
    sar: SarAdc  # at the rate of the conversions
    oversampling: int  # a power of two, so that the sum is scaled by a shift
    order: int
    extra_bits: int  # of the sum, kept below the converter's own

    @property
    def rate_hz(self) -> float:
        return self.sar.rate_hz / self.oversampling

    @property
    def lsb_v(self) -> float:
        return self.sar.lsb_v / (1 << self.extra_bits)

    @property
    def range_v(self) -> tuple[float, float]:
        return self.sar.range_v

    @property
    def skew_s(self) -> float:
        return self.sar.skew_s

    @property
    def delay_s(self) -> float:
        return self.order * (self.oversampling - 1) / 2 / self.sar.rate_hz

    @property
    def dropped_bits(self) -> int:
        return self.order * (self.oversampling.bit_length() - 1) - self.extra_bits

    def format(self, channels: int) -> Format:
        own = self.sar.format(channels)
        return Format(
            own.bits + self.extra_bits, own.zero << self.extra_bits, self.rate_hz, channels
        )

    def decimator(self) -> Callable[[Codes], Codes]:
        """The reference for `digital/rtl/decimator.py`. Halves round up."""
        sums = Decimator(sinc_taps(self.oversampling, self.order), self.oversampling)
        shift = self.dropped_bits
        return lambda conversions: ((sums.push(conversions) + (1 << shift >> 1)) >> shift).astype(
            np.int32
        )

    def digitiser(self, seed: int, lead: int) -> Digitiser:
        convert, decimate = self.sar.digitiser(seed, lead), self.decimator()

        def digitise(volts: Floats) -> Digitised:
            conversions = convert(volts)
            return Digitised(decimate(conversions.codes), conversions.at_limit)

        return digitise
