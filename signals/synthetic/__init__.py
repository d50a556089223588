"""Signals made from settings and a seed. Any part of one is the same however it is reached."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from biohil.core.errors import InputError
from biohil.core.signals import Channel, Floats, spans
from biohil.signals.annotations import Annotations
from biohil.signals.file import SignalFile, Track

MAX_DURATION_S = 7 * 86400
MAX_RATE_HZ = 1e6


@dataclass(frozen=True)
class Timeline:
    rate_hz: float
    samples: int
    seed: int

    @property
    def duration_s(self) -> float:
        return self.samples / self.rate_hz


class Waveform(ABC):
    @abstractmethod
    def check(self, timeline: Timeline) -> None:
        """Raise an `InputError` if these samples cannot show it."""

    @abstractmethod
    def millivolts(self, timeline: Timeline, start: int, stop: int) -> Floats: ...

    def beat_times_s(self, timeline: Timeline) -> Floats | None:
        return None


@dataclass(frozen=True, eq=False)
class _Synthetic(SignalFile):
    waveform: Waveform
    timeline: Timeline

    def read(self, chosen: Sequence[int], start: int, stop: int) -> Iterator[Floats]:
        for first, last in spans(start, stop, 1):
            yield self.waveform.millivolts(self.timeline, first, last)[:, None]

    def annotations(self) -> Annotations | None:
        beats_s = self.waveform.beat_times_s(self.timeline)
        return None if beats_s is None else Annotations(beats_s)


def synthesise(name: str, waveform: Waveform, timeline: Timeline) -> SignalFile:
    if timeline.duration_s > MAX_DURATION_S or timeline.rate_hz > MAX_RATE_HZ:
        raise InputError(f"the limits are {MAX_DURATION_S:,} s and {MAX_RATE_HZ:,.0f} Hz")
    waveform.check(timeline)
    track = Track(Channel(name, "mV"), timeline.rate_hz, timeline.samples)
    return _Synthetic(Path(f"synthetic {name}"), (), (track,), waveform, timeline)


def require_rate(timeline: Timeline, lowest_hz: float, what: str) -> None:
    if timeline.rate_hz < lowest_hz * (1 - 1e-9):
        raise InputError(f"{what} needs rate_hz = {lowest_hz:g} or more, not {timeline.rate_hz:g}")
