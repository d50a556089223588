"""Channels that are weighted sums of another source's."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from biohil.core.signals import Channel, Floats, Source
from biohil.signals.base import SeekableSource, blocks_of
from biohil.signals.units import volts_per_unit


@dataclass(frozen=True, eq=False)
class _Mixed(SeekableSource):
    whole: Source
    factors: Floats

    def blocks(self, start: int, stop: int) -> Iterator[Floats]:
        channels = self.whole.channels
        baselines = np.array([channel.baseline for channel in channels])
        scales = np.array([volts_per_unit(channel) / channel.gain for channel in channels])
        for block in blocks_of(self.whole, start, stop):
            volts = np.nan_to_num((block - baselines) * scales) @ self.factors
            yield np.where(np.isnan(block) @ (self.factors != 0), np.nan, volts)


def mixed(source: Source, names: Sequence[str], factors: Floats) -> Source:
    """In volts. `factors` is its channels x the new ones. A sum is missing where a term is."""
    channels = tuple(Channel(name, "V") for name in names)
    return _Mixed(channels, source.rate_hz, source.samples, source.files, source, factors)
