"""The entropy coder: bands of integers, one after another, through the range coder.

A value's context is the size of those before it, near and far, and of those at the same time in
the band before. All of it is integer arithmetic, so every machine reads the same values.
"""

import numpy as np

from biohil.codec.format import range_coder
from biohil.codec.format.bits import Bytes, Integers, floor_log2
from biohil.codec.format.range_coder import code_bit, code_number, code_raw
from biohil.core.jit import jit

MAX_BYTES_PER_VALUE = 24

_LARGEST = 1 << 40  # a magnitude counts as no more in a context, so that no sum overflows
_HALF_OCTAVES, _TRENDS, _UNARY = 16, 5, 12
_SIGN_BANDS, _SIGN_CONTEXTS = 8, 54
_ESCAPE = _HALF_OCTAVES * _TRENDS * _UNARY
_SIGN = _ESCAPE + _UNARY
_CELLS = _SIGN + _SIGN_BANDS * _SIGN_CONTEXTS


class _Bands:
    _data: Bytes

    def __init__(self) -> None:
        self._coder = range_coder.new_coder(_CELLS)
        self._previous = np.zeros(1, np.int64)
        self._count = 0

    def _code(self, band: Integers) -> None:
        if len(band):
            signs = _SIGN + _SIGN_CONTEXTS * min(self._count, _SIGN_BANDS - 1)
            _code_band(self._coder, self._data, band, self._previous, signs)
            self._previous = band
        self._count += 1


class BandWriter(_Bands):
    def __init__(self, values: int) -> None:
        super().__init__()
        self._data = range_coder.start_writing(self._coder, MAX_BYTES_PER_VALUE * (values + 8))

    def put(self, band: Integers) -> None:
        """A band that drifts, as a baseline does, goes as differences."""
        differences = np.diff(band, prepend=0)
        drifts = np.abs(differences).sum(dtype=float) < 0.75 * np.abs(band).sum(dtype=float)
        code_raw(self._coder, self._data, 1, int(drifts))
        self._code(differences if drifts else band.copy())

    def finish(self) -> bytes:
        return range_coder.finish_writing(self._coder, self._data)


class BandReader(_Bands):
    def __init__(self, payload: bytes) -> None:
        super().__init__()
        self._data = range_coder.start_reading(self._coder, payload)

    def get(self, size: int) -> Integers:
        drifts = code_raw(self._coder, self._data, 1, 0)
        band = np.zeros(size, np.int64)
        self._code(band)
        return np.cumsum(band) if drifts else band


@jit
def _code_band(coder: Integers, data: Bytes, band: Integers, parents: Integers, signs: int) -> None:
    latest = second = slow = 0  # `slow` is 1024 times the mean of the last 32 or so
    for n in range(len(band)):
        at = n * len(parents) // len(band)
        around = abs(parents[max(at - 1, 0)]) + abs(parents[min(at + 1, len(parents) - 1)])
        family = min(2 * abs(parents[at]) + around, _LARGEST)
        near = 5 * min(abs(latest), _LARGEST) + 3 * min(abs(second), _LARGEST)
        magnitude = _code_magnitude(coder, data, abs(band[n]), near, family, slow)
        value = 0
        if magnitude:
            pattern = 9 * np.sign(latest) + 3 * np.sign(second) + np.sign(parents[at]) + 13
            negative = code_bit(coder, data, signs + 2 * pattern + (n & 1), int(band[n] < 0))
            value = -magnitude if negative else magnitude
        band[n] = value
        latest, second = value, latest
        slow += ((min(magnitude, _LARGEST) << 10) - slow) >> min(floor_log2(min(n, 32) + 1), 5)


@jit
def _code_magnitude(
    coder: Integers, data: Bytes, magnitude: int, near: int, family: int, slow: int
) -> int:
    """Its high part in unary, then as many low bits as its expected size makes random."""
    quick = 4 * (near + family)  # 48 times the neighbours' mean
    expected = quick + (slow >> 6) + 1  # about 64 times the magnitude
    octave = floor_log2(expected)
    low_bits = max(octave - 7, 0)
    half_octave = 2 * min(octave, 7) + ((2 * expected >> octave) & 1)
    if quick == 0:
        trend = 0
    elif 32 * quick <= slow:  # quieter than of late
        trend = 1
    else:  # busy in the band before, in both, or in this one
        trend = 2 + (2 * near > family) + (near > 3 * family)
    context = (half_octave * _TRENDS + trend) * _UNARY
    wanted, high = magnitude >> low_bits, 0
    while high < _UNARY and code_bit(coder, data, context + high, int(high < wanted)):
        high += 1
    if high == _UNARY:
        high += code_number(coder, data, _ESCAPE, _UNARY, wanted - _UNARY)
    return (high << low_bits) + code_raw(coder, data, low_bits, magnitude)
