"""`dct`, `fft` and `dst`: one transform of all the codes, as stored.

Each is coded at an orthonormal scale, while `threshold` has the scale of the paper's formula.
"""

import math

import numpy as np
import scipy.fft

from biohil.codec.papers.parts.transform import TransformCodec
from biohil.core.signals import Floats


class Dct(TransformCodec):
    name = "dct"
    keeps_offset = True

    def forward(self, samples: Floats, threshold: float) -> tuple[Floats, bytes]:
        return scipy.fft.dct(samples, type=2, norm="ortho"), b""

    def inverse(self, coefficients: Floats, side: bytes, count: int) -> Floats:
        return np.asarray(scipy.fft.idct(coefficients, type=2, norm="ortho"))


class Dst(TransformCodec):
    name = "dst"
    keeps_offset = True

    def forward(self, samples: Floats, threshold: float) -> tuple[Floats, bytes]:
        return _sine_transform(samples), b""

    def inverse(self, coefficients: Floats, side: bytes, count: int) -> Floats:
        return _sine_transform(coefficients)

    def magnitudes(self, coefficients: Floats) -> Floats:
        return np.abs(coefficients) * math.sqrt((len(coefficients) + 1) / 2)


class Fft(TransformCodec):
    """N real numbers stand for the N bins: bin 0, then each bin's real and imaginary part."""

    name = "fft"
    keeps_offset = True

    def forward(self, samples: Floats, threshold: float) -> tuple[Floats, bytes]:
        parts = scipy.fft.rfft(samples, norm="ortho").view(np.float64)
        coefficients = np.delete(parts, 1)[: len(samples)]
        coefficients[_paired(len(samples))] *= math.sqrt(2)
        return coefficients, b""

    def inverse(self, coefficients: Floats, side: bytes, count: int) -> Floats:
        parts = coefficients.copy()
        parts[_paired(count)] /= math.sqrt(2)
        bins = np.insert(parts, [1] if count % 2 else [1, count], 0).view(np.complex128)
        return np.asarray(scipy.fft.irfft(bins, count, norm="ortho"))

    def magnitudes(self, coefficients: Floats) -> Floats:
        """A bin's two parts take its modulus, and so stand for it and its mirror image."""
        moduli, paired = np.abs(coefficients), _paired(len(coefficients))
        moduli[paired] = np.hypot(*moduli[paired].reshape(-1, 2).T).repeat(2) / math.sqrt(2)
        return moduli * math.sqrt(len(coefficients))


def _sine_transform(values: Floats) -> Floats:
    """The orthonormal DST-I, which is its own inverse, as Bluestein's convolution with a chirp.

    scipy's takes an FFT of 2 (N + 1) points. That number seldom has small factors, so its cost
    varies tenfold between lengths, and at worst is twice this.
    """
    count = len(values)
    size = scipy.fft.next_fast_len(2 * count)
    squares = np.square(np.arange(count + 1)) % (4 * (count + 1))
    chirp = np.exp(0.5j * np.pi / (count + 1) * squares)
    kernel = np.concatenate([chirp[:count], np.zeros(size - 2 * count), chirp[:0:-1]]).conj()
    spectrum = scipy.fft.fft(kernel, overwrite_x=True)
    spectrum *= scipy.fft.fft(values * chirp[1:], size)
    sums = scipy.fft.ifft(spectrum, overwrite_x=True)[:count] * chirp[1:]
    return np.asarray(sums.imag * math.sqrt(2 / (count + 1)))


def _paired(count: int) -> slice:
    """All but bin 0 and the bin at half the rate, which are real and have no mirror image."""
    return slice(1, count - 1 + count % 2)
