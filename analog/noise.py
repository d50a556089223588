"""Seeded noise of a given spectrum, as a stream."""

from collections.abc import Callable

import numpy as np

from biohil.core.signals import Floats

_LOWEST_HZ = 0.1
_HIGHEST_HZ = 1e6
_MOST_TAPS = 1 << 14
_ALIASES = 8  # taken one by one; those above them are as good as white


class ShapedNoise:
    """White noise through a filter. How much is taken at a time never changes the values."""

    def __init__(self, density: Floats, rate_hz: float, generator: np.random.Generator) -> None:
        """`density` is in V²/Hz, at evenly spaced frequencies from 0 to half the rate."""
        taps = np.fft.fftshift(np.fft.irfft(np.sqrt(density * rate_hz / 2)))
        self._block = len(taps)
        self._filter = np.fft.rfft(taps, 2 * self._block)
        self._generator = generator
        self._past = generator.standard_normal(self._block)
        self._ready = np.empty(0)

    def take(self, count: int) -> Floats:
        pieces = [self._ready]
        for _ in range(len(self._ready), count, self._block):
            fresh = self._generator.standard_normal(self._block)
            spectrum = np.fft.rfft(np.concatenate([self._past, fresh])) * self._filter
            pieces.append(np.fft.irfft(spectrum)[self._block :])
            self._past = fresh
        values, self._ready = np.split(np.concatenate(pieces), [count])
        return values


def bins_hz(rate_hz: float) -> Floats:
    """The frequencies at which `ShapedNoise` wants its density."""
    taps = min(1 << int(np.ceil(np.log2(max(rate_hz / _LOWEST_HZ, 16)))), _MOST_TAPS)
    return np.fft.rfftfreq(taps, 1 / rate_hz).astype(np.float64)


def as_sampled(density: Callable[[Floats], Floats], rate_hz: float) -> Floats:
    """A spectrum with all that lies above half the rate folded into it, as sampling does."""
    edge_hz = (_ALIASES + 0.5) * rate_hz
    known_hz = np.concatenate(
        [
            np.geomspace(_LOWEST_HZ, edge_hz, 200),
            np.geomspace(edge_hz, max(_HIGHEST_HZ, edge_hz), 40),
        ]
    )
    known = density(known_hz)
    images_hz = abs(bins_hz(rate_hz) + rate_hz * np.arange(-_ALIASES, _ALIASES + 1)[:, None])
    beyond = np.trapezoid(known[200:], known_hz[200:]) / (rate_hz / 2)
    folded: Floats = np.interp(images_hz, known_hz, known).sum(axis=0) + beyond
    return folded
