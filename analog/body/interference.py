"""What reaches the electrodes beside the signal."""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from biohil.analog import noise
from biohil.analog.body.lead import Lead, SampleQueue
from biohil.core.errors import InputError, warn
from biohil.core.resample import resample
from biohil.core.seeds import generator
from biohil.core.signals import Floats, Source

Waveform = Callable[[Floats], Floats]  # volts, at each stretch of the run's instants in turn


@dataclass(frozen=True)
class Occasion:
    """The run for which a waveform is wanted."""

    lead: Lead
    rate_hz: float
    count: int
    start_s: float
    seed: int


class Artefact(Protocol):
    @property
    def highest_hz(self) -> float:
        """What the engines' grid must follow."""

    def waveform(self, occasion: Occasion) -> Waveform: ...


@dataclass(frozen=True)
class Mains:
    """The whole body's voltage to ground. Its frequency swings by `drift_hz` about `hz`."""

    hz: float
    common_mode_v: float  # RMS of the fundamental
    harmonics: tuple[tuple[int, float], ...] = ()  # order, and size as a share of the fundamental
    drift_hz: float = 0.0
    drift_period_s: float = 20.0

    @property
    def highest_hz(self) -> float:
        return self.hz * max((order for order, _ in self.harmonics), default=1)

    def volts(self, times_s: Floats) -> Floats:
        phase = 2 * np.pi * self.hz * times_s
        if self.drift_hz:
            swing = 1 - np.cos(2 * np.pi * times_s / self.drift_period_s)
            phase += self.drift_hz * self.drift_period_s * swing
        wave = np.sin(phase)
        for order, share in self.harmonics:
            wave += share * np.sin(order * phase)
        return math.sqrt(2) * self.common_mode_v * wave


@dataclass(frozen=True)
class LeadOff:
    at_s: float
    until_s: float = math.inf
    electrode: str = "+"

    def is_loose(self, times_s: Floats) -> Floats:
        return ((times_s >= self.at_s) & (times_s < self.until_s)).astype(np.float64)


@dataclass(frozen=True)
class OffsetStep:
    at_s: float
    volts: float
    highest_hz = 0.0

    def waveform(self, occasion: Occasion) -> Waveform:
        return lambda times_s: self.volts * (times_s >= self.at_s).astype(np.float64)


@dataclass(frozen=True)
class Wander:
    """Breathing, as a sine."""

    peak_v: float
    highest_hz: float

    def waveform(self, occasion: Occasion) -> Waveform:
        return lambda times_s: self.peak_v * np.sin(2 * np.pi * self.highest_hz * times_s)


@dataclass(frozen=True)
class Motion:
    """Raised-cosine bumps of either sign: one at a random time within each interval."""

    peak_v: float
    interval_s: float
    duration_s: float

    @property
    def highest_hz(self) -> float:
        return 2 / self.duration_s

    def waveform(self, occasion: Occasion) -> Waveform:
        def bump(interval: int) -> tuple[float, float]:
            when, sign = generator(occasion.seed, "motion", occasion.lead.index, interval).random(2)
            start_s = interval * self.interval_s + when * (self.interval_s - self.duration_s)
            return start_s, math.copysign(self.peak_v, sign - 0.5)

        def volts(times_s: Floats) -> Floats:
            intervals = (times_s // self.interval_s).astype(np.int64)
            bumps = np.array([bump(n) for n in range(intervals[0], intervals[-1] + 1)])
            starts_s, peaks_v = bumps[intervals - intervals[0]].T
            along = np.clip((times_s - starts_s) / self.duration_s, 0, 1)
            return np.asarray(peaks_v * (1 - np.cos(2 * np.pi * along)) / 2)

        return volts


@dataclass(frozen=True)
class Muscle:
    """Gaussian noise that is flat within a band."""

    rms_v: float
    lowest_hz: float
    highest_hz: float

    def waveform(self, occasion: Occasion) -> Waveform:
        hz = noise.bins_hz(occasion.rate_hz)
        band = np.clip(np.minimum(hz - self.lowest_hz, self.highest_hz - hz) / hz[1] + 1, 0, 1)
        density = band * self.rms_v**2 / (band.sum() * hz[1])
        draws = generator(occasion.seed, "muscle", occasion.lead.index)
        shaped = noise.ShapedNoise(density, occasion.rate_hz, draws)
        return lambda times_s: shaped.take(len(times_s))


@dataclass(frozen=True)
class RecordedNoise:
    """A record's first channel, scaled so that the lead's variance is `snr_db` above its own."""

    record: Source
    snr_db: float

    @property
    def highest_hz(self) -> float:
        return self.record.rate_hz / 2

    def waveform(self, occasion: Occasion) -> Waveform:
        lead = occasion.lead
        needed = math.ceil(lead.samples / lead.rate_hz * self.record.rate_hz)
        if needed > self.record.samples:
            length_s = self.record.samples / self.record.rate_hz
            warn(f"interference.recorded_noise: it lasts {length_s:g} s, so it is played again")
        mean, deviation = _mean_and_deviation(self._looped(needed))
        signal_v = _mean_and_deviation(lead.volts())[1]
        if not (deviation and signal_v):
            constant = "signal" if deviation else "noise"
            raise InputError(
                f"interference.recorded_noise: the {constant} is constant, so there is no SNR"
            )
        scale = signal_v / deviation * 10 ** (-self.snr_db / 20)
        scaled = ((chunk - mean) * scale for chunk in self._looped(needed))
        stream = SampleQueue(
            resample(
                scaled, self.record.rate_hz, occasion.rate_hz, occasion.count, occasion.start_s
            )
        )
        return lambda times_s: stream.take(len(times_s))

    def _looped(self, count: int) -> Iterator[Floats]:
        for chunk in itertools.chain.from_iterable(self.record.chunks() for _ in itertools.count()):
            if chunk.missing[:count, 0].any():
                raise InputError("interference.recorded_noise: the record has missing samples")
            yield chunk.physical(self.record.channels)[:count, 0]
            if (count := count - len(chunk.stored)) <= 0:
                return


def _mean_and_deviation(chunks: Iterable[Floats]) -> tuple[float, float]:
    pivot, count, total, squares = None, 0, 0.0, 0.0
    for chunk in chunks:
        pivot = chunk[0] if pivot is None else pivot
        count += len(chunk)
        total += (chunk - pivot).sum()
        squares += np.square(chunk - pivot).sum()
    mean = total / count
    return float(pivot or 0) + mean, math.sqrt(max(squares / count - mean**2, 0))
