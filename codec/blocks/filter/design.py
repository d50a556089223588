"""From frequencies to biquads, by the bilinear transform, and from those to whole numbers."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from biohil.codec.params import check_params, number, setting, settings_of, whole
from biohil.codec.protocol import Params
from biohil.core.errors import InputError

MAX_SAMPLE_BITS = 24
MAX_STATE_BITS = 32
MAX_COEFFICIENT_BITS = 30  # so that five products of a coefficient and a state fit 64 bits
INTEGER_BITS = 2  # of a coefficient, with its sign

_LOWEST_SHARE = 2e-5  # of the rate, for any frequency: its impulse response is followed to the end
_HZ, _ORDER = number(0, 1e7), whole(1, 8)


@dataclass(frozen=True)
class Settings:
    """A frequency of 0 leaves that part out."""

    high_pass_hz: float = setting(0, _HZ)
    high_pass_order: int = setting(1, _ORDER)
    notch_hz: float = setting(0, _HZ)
    notch_width_hz: float = setting(2, _HZ)
    notch_harmonics: int = setting(1, whole(1, 8))
    low_pass_hz: float = setting(0, _HZ)
    low_pass_order: int = setting(2, _ORDER)
    coefficient_bits: int = setting(24, whole(4, MAX_COEFFICIENT_BITS))
    fraction_bits: int | None = setting(None, whole(0, 24))
    headroom_bits: int | None = setting(None, whole(0, 16))

    @classmethod
    def of(cls, params: Params) -> "Settings":
        check_params("filter", params, settings_of(cls))
        given: dict[str, Any] = dict(params)
        parts = ("high_pass", "notch", "low_pass")
        if not any(f"{part}_hz" in given for part in parts):
            raise InputError("filter needs one of the params high_pass_hz, notch_hz, low_pass_hz")
        for part in (part for part in parts if f"{part}_hz" not in given):
            for name in (name for name in given if name.startswith(part)):
                raise InputError(f"filter's {name} has no effect without {part}_hz")
        settings = cls(**given)
        if 0 < settings.low_pass_hz <= settings.high_pass_hz:
            raise InputError("filter's low_pass_hz must lie above its high_pass_hz")
        return settings


class Biquad(NamedTuple):
    """y[n] = b0 x[n] + b1 x[n-1] + b2 x[n-2] - a1 y[n-1] - a2 y[n-2]"""

    b0: float
    b1: float
    b2: float
    a1: float
    a2: float

    @property
    def is_stable(self) -> bool:
        return abs(self.a2) < 1 and abs(self.a1) < 1 + self.a2

    @property
    def pole_radius(self) -> float:
        return float(np.abs(np.roots([1, self.a1, self.a2])).max())

    def response(self, cycles_per_sample: NDArray[Any]) -> NDArray[Any]:
        z = np.exp(-2j * np.pi * cycles_per_sample)
        above, below = self.b0 + z * (self.b1 + z * self.b2), 1 + z * (self.a1 + z * self.a2)
        return np.asarray(above / below)

    def quantised(self, bits: int) -> "Biquad":
        """The zeros of a high-pass or a low-pass stay at 0 Hz or half the rate, exactly."""
        one = 1 << (bits - INTEGER_BITS)
        b0, b1, b2, a1, a2 = (min(round(value * one), 2 * one - 1) / one for value in self)
        if abs(self.b1) == 2 * self.b0:
            b0 = b2 = min(b0, 1 - 1 / one)
            b1 = math.copysign(2 * b0, self.b1)
        return Biquad(b0, b1, b2, a1, a2)


def design(settings: Settings, rate_hz: float) -> list[Biquad]:
    """High-pass, notches, low-pass: the offset goes first, and the low-pass smooths the rest."""

    def warped(name: str, hz: float) -> float:
        lowest, highest = _LOWEST_SHARE * rate_hz, (0.5 - _LOWEST_SHARE) * rate_hz
        if not lowest <= hz <= highest:
            raise InputError(
                f"filter's {name} is {hz:g} Hz, and at {rate_hz:g} samples a second it must be "
                f"at least {lowest:g} and below {rate_hz / 2:g}"
            )
        return math.tan(math.pi * hz / rate_hz)

    sections: list[Biquad] = []
    if hz := settings.high_pass_hz:
        sections += _butterworth(warped("high_pass_hz", hz), settings.high_pass_order, zero=1)
    for harmonic in range(1, settings.notch_harmonics + 1) if settings.notch_hz else ():
        name = "notch_hz" if harmonic == 1 else f"notch at {harmonic} x notch_hz"
        centre = warped(name, harmonic * settings.notch_hz)
        sections.append(_notch(centre, warped("notch_width_hz", settings.notch_width_hz)))
    if hz := settings.low_pass_hz:
        sections += _butterworth(warped("low_pass_hz", hz), settings.low_pass_order, zero=-1)
    return sections or [Biquad(1, 0, 0, 0, 0)]


def _butterworth(corner: float, order: int, zero: int) -> Iterator[Biquad]:
    """Every zero is at z = `zero`. The most damped section is first, so that none peaks early."""
    through = 1 if zero == 1 else corner
    if order % 2:
        b0 = through / (1 + corner)
        yield Biquad(b0, -zero * b0, 0, (corner - 1) / (1 + corner), 0)
    for pair in reversed(range(order // 2)):
        damping = 2 * corner * math.sin(math.pi * (2 * pair + 1) / (2 * order))
        a0 = 1 + damping + corner**2
        b0, a1, a2 = through**2 / a0, 2 * (corner**2 - 1) / a0, 1 - 2 * damping / a0
        yield Biquad(b0, -2 * zero * b0, b0, a1, a2)


def _notch(centre: float, width: float) -> Biquad:
    """Half the sum of the input and an all-pass. `width` lies between its -3 dB points."""
    b0 = 1 / (1 + width)
    middle = -2 * b0 * (1 - centre**2) / (1 + centre**2)
    return Biquad(b0, middle, b0, middle, 2 * b0 - 1)
