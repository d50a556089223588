"""Stored codes, with all that is needed to describe them in a stream."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from biohil.codec.format.gains import GainChanges
from biohil.core.signals import Channel, Format, Mask
from biohil.core.tape import Tape

MAX_GAPS = 1_000_000


@dataclass(frozen=True)
class Gaps:
    """Runs of missing samples. An encoder is given the last good code in their place."""

    runs: NDArray[np.int64] = field(default_factory=lambda: np.empty((0, 3), np.int64))
    """A row of channel, first sample and count for each."""

    def mask(self, start: int, stop: int, channels: int) -> Mask:
        missing = np.zeros((stop - start, channels), bool)
        _, firsts, counts = self.runs.T
        for channel, first, count in self.runs[(firsts < stop) & (firsts + counts > start)]:
            missing[max(first - start, 0) : first + count - start, channel] = True
        return missing


@dataclass(frozen=True)
class Recording:
    channels: tuple[Channel, ...]
    rate_hz: float
    codes: Tape[np.int32]
    gaps: Gaps = field(default_factory=Gaps)
    gains: GainChanges | None = None

    @property
    def fmt(self) -> Format:
        return Format.covering(self.channels, self.rate_hz)

    @property
    def samples(self) -> int:
        return self.codes.samples

    @property
    def raw_bits(self) -> int:
        return self.samples * sum(channel.bits or 0 for channel in self.channels)
