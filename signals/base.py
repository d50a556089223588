"""Sources that can start anywhere, and parts of them.

Within this folder samples travel as blocks: samples x channels, as stored, with NaN where one is
missing. A NaN survives any arithmetic, so no step can turn a gap into a value.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from biohil.core.errors import InputError
from biohil.core.signals import Channel, Chunk, Floats, Source, with_first_row
from biohil.signals.annotations import Annotations


@dataclass(frozen=True, eq=False)
class SeekableSource(ABC):
    """A `Source` that seeks."""

    channels: tuple[Channel, ...]
    rate_hz: float
    samples: int
    files: tuple[Path, ...]

    @abstractmethod
    def blocks(self, start: int, stop: int) -> Iterator[Floats]: ...

    def annotations(self) -> Annotations | None:
        return None

    def chunks(self) -> Iterator[Chunk]:
        zeros = np.array([channel.zero for channel in self.channels], dtype=np.float64)
        for first, block in with_first_row(self.blocks(0, self.samples)):
            missing = np.isnan(block)
            yield Chunk(first, np.where(missing, zeros, block), missing)


@dataclass(frozen=True, eq=False)
class View(SeekableSource):
    """Another source from its sample `first` on, perhaps with other labels on its channels."""

    whole: Source
    first: int = 0

    def blocks(self, start: int, stop: int) -> Iterator[Floats]:
        return blocks_of(self.whole, self.first + start, self.first + stop)

    def annotations(self) -> Annotations | None:
        known = annotations_of(self.whole)
        return known and known.excerpt(self.first, self.samples, self.rate_hz)


def excerpt(source: Source, start_s: float, duration_s: float | None) -> Source:
    """A part of `source`, to its end if `duration_s` is None."""
    end_s = source.samples / source.rate_hz
    first = round(min(start_s, end_s) * source.rate_hz)
    if not 0 <= first < source.samples:
        raise InputError(f"cannot start at {start_s:g} s: the signal ends at {end_s:g} s")
    samples = source.samples - first
    if duration_s is not None:
        asked = round(min(duration_s * source.rate_hz, samples + 1))
        if asked > samples:
            raise InputError(
                f"cannot take {duration_s:g} s from {start_s:g} s: the signal ends at {end_s:g} s"
            )
        if asked < 1:
            raise InputError(f"{duration_s:g} s holds no sample at {source.rate_hz:g} Hz")
        samples = asked
    return View(source.channels, source.rate_hz, samples, source.files, source, first)


def annotations_of(source: Source) -> Annotations | None:
    return source.annotations() if isinstance(source, SeekableSource) else None


def blocks_of(source: Source, start: int = 0, stop: int | None = None) -> Iterator[Floats]:
    stop = source.samples if stop is None else stop
    if isinstance(source, SeekableSource):
        return source.blocks(start, stop)
    return between((np.where(c.missing, np.nan, c.stored) for c in source.chunks()), start, stop)


def between(blocks: Iterable[Floats], start: int, stop: int) -> Iterator[Floats]:
    """The rows from `start` up to `stop` of blocks that cannot seek."""
    for at, block in with_first_row(blocks):
        part = block[max(start - at, 0) : max(stop - at, 0)]
        if len(part):
            yield part
        # At the very end a reader goes on, since it may have a checksum to check.
        if at + len(block) > stop:
            return
