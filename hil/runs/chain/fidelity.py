"""Signals referred to the input, and compared within a band.

Gain and delay come from the nominal circuit, never from a fit, which would forgive a wrong gain.
"""

import functools
import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy import fft
from numpy.typing import NDArray

from biohil.core.checks import Undefined, Value
from biohil.core.signals import CHUNK_VALUES, Floats
from biohil.core.tape import Tape

Complex = NDArray[np.complex128]
Response = Callable[[Floats], Complex]

REFERENCE_HZ = {"ecg": 10.0, "emg": 100.0}
BAND_HZ = {"ecg": (0.5, 150.0), "emg": (20.0, 450.0)}
NO_GAIN = Undefined("the circuit has no gain")

_HIGHEST_SHARE_OF_RATE = 0.45
_KAISER_BETA = 5.0  # a stop band near -54 dB
_FILTER_CYCLES = 2  # of the band's low edge: 4 s for ECG
_SHORTEST_FILTER_S = 1.0
_RINGING_S = 0.1  # room on each side of the filter for what the circuit adds to it


@dataclass(frozen=True)
class Transfer:
    """A circuit's signed gains and group delay at the reference frequency, with the ADC's delay.

    Each output has its own gain. They are recorded together, so they share their median delay.
    """

    gains: tuple[float, ...] = (1.0,)
    delay_s: float = 0.0

    @classmethod
    def of(cls, response: Response, at_hz: float, adc_delay_s: float = 0.0) -> "Transfer":
        step_hz = at_hz * 1e-3
        near_hz = np.array([at_hz - step_hz, at_hz, at_hz + step_hz])
        below, middle, above = np.atleast_2d(response(near_hz)).T
        delays_s = -np.angle(above * below.conjugate()) / (4 * math.pi * step_hz)
        undelayed = middle * np.exp(2j * math.pi * at_hz * delays_s)
        gains = np.copysign(abs(middle), undelayed.real)
        return cls(tuple(gains.tolist()), float(np.median(delays_s)) + adc_delay_s)

    @property
    def gain(self) -> float:
        """The first output's."""
        return self.gains[0]

    def at_input(self, pin_v: float) -> tuple[float, ...]:
        """For each output; 0 for one without gain."""
        return tuple(pin_v / gain if gain else 0.0 for gain in self.gains)

    def delay(self, frequencies_hz: Floats) -> Complex:
        return np.exp(-2j * math.pi * frequencies_hz * self.delay_s).astype(np.complex128)


@dataclass(frozen=True)
class Referred:
    """One point of the chain. `scale` refers its tape to the input; `shaping` filters it first."""

    tape: Tape[Any]
    scale: float | tuple[float, ...] = 1.0  # for all leads, or for each; and so is the shaping
    shaping: Response | None = None


class BandError(NamedTuple):
    percent: Value
    largest_at_s: float | None = None


class BandComparison:
    """Passes several stages through one linear-phase band filter, and compares any two."""

    def __init__(self, band_hz: tuple[float, float], rate_hz: float, delay_s: float) -> None:
        self._rate_hz = rate_hz
        self._low_hz = band_hz[0]
        self._high_hz = min(band_hz[1], _HIGHEST_SHARE_OF_RATE * rate_hz)
        length_s = max(_FILTER_CYCLES / self._low_hz, _SHORTEST_FILTER_S)
        self._half = round(length_s * rate_hz / 2)
        self._margin = math.ceil((abs(delay_s) + _RINGING_S) * rate_hz)
        self._length = 2 * (self._half + self._margin) + 1

    def errors(
        self, stages: Mapping[str, Referred], pairs: Mapping[str, tuple[str, str]]
    ) -> dict[str, list[BandError]]:
        """For each pair and lead: 100 x the norm of their difference over the first stage's."""
        clean = next(iter(stages.values())).tape
        if reason := self._obstacle(clean.samples):
            return {name: [BandError(Undefined(reason))] * clean.channels for name in pairs}
        energy = np.zeros(clean.channels)
        errors = {name: _ErrorSum(clean.channels, self._length // 2) for name in pairs}
        distinct = list(dict.fromkeys(stages.values()))  # a stage may pass its input on as it is
        for blocks in zip(*map(self._filtered, distinct), strict=True):
            at = {name: blocks[distinct.index(stage)] for name, stage in stages.items()}
            energy += np.square(blocks[0]).sum(axis=1)
            for name, (before, after) in pairs.items():
                errors[name].add(at[after] - at[before])
        return {name: error.against(energy, self._rate_hz) for name, error in errors.items()}

    def _obstacle(self, samples: int) -> str:
        if self._low_hz >= self._high_hz:
            return (
                f"at {self._rate_hz:g} Hz the ADC is too slow for a band from {self._low_hz:g} Hz"
            )
        shortest = self._length + round(self._rate_hz)  # the filter's edges, and a second between
        if samples < shortest:
            return f"the band filter needs a run of {math.ceil(shortest / self._rate_hz)} s"
        return ""

    def _taps(self, shaping: Response | None) -> Floats:
        high, low = 2 * self._high_hz / self._rate_hz, 2 * self._low_hz / self._rate_hz
        taps = _band_pass(low, high, self._half, self._margin)
        if shaping:
            frequencies_hz = fft.rfftfreq(len(taps), 1 / self._rate_hz).astype(float)
            taps = fft.irfft(fft.rfft(taps) * shaping(frequencies_hz), len(taps))
        return taps

    def _filtered(self, stage: Referred) -> Iterator[Floats]:
        """Leads x samples, block by block, wherever the filter lies wholly within the record."""
        tape, overlap = stage.tape, self._length - 1
        mean, _ = tape.moments()
        span = min(max(CHUNK_VALUES // 4 // tape.channels, 4 * overlap), tape.samples)
        size = _quick_length(span)
        spectrum = fft.rfft(self._taps(stage.shaping) * np.reshape(stage.scale, (-1, 1)), size)
        for first in range(0, tape.samples - overlap, span - overlap):
            block = np.ascontiguousarray((tape.read(first, first + span) - mean).T)
            yield fft.irfft(fft.rfft(block, size) * spectrum, size)[:, overlap : block.shape[1]]


def _quick_length(least: int) -> int:
    """For an FFT: a power of two, times 1, 3, 5, 9 or 15."""
    return min(odd << (-(-least // odd) - 1).bit_length() for odd in (1, 3, 5, 9, 15))


@functools.lru_cache(maxsize=4)
def _band_pass(low: float, high: float, half: int, margin: int) -> Floats:
    """The edges are shares of half the rate."""
    n = np.arange(-half, half + 1)
    ideal = high * np.sinc(high * n) - low * np.sinc(low * n)
    return np.pad(ideal * np.kaiser(len(n), _KAISER_BETA), margin)


class _ErrorSum:
    """The energy of each lead's error, and the sample at which it peaks."""

    def __init__(self, leads: int, first: int) -> None:
        self._energy, self._peak, self._peak_at = np.zeros((3, leads))
        self._next = first

    def add(self, error: Floats) -> None:
        squares = np.square(error)
        self._energy += squares.sum(axis=1)
        peak = squares.max(axis=1)
        self._peak_at = np.where(peak > self._peak, self._next + squares.argmax(1), self._peak_at)
        self._peak = np.maximum(peak, self._peak)
        self._next += error.shape[1]

    def against(self, energies: Floats, rate_hz: float) -> list[BandError]:
        return [
            BandError(100 * math.sqrt(error / energy), float(at / rate_hz) if error else None)
            if energy
            else BandError(Undefined("the input is constant"))
            for error, at, energy in zip(self._energy, self._peak_at, energies, strict=True)
        ]
