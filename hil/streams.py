"""The bridges between signal sources and streams: a source to codes, and a stream to a source."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from biohil.codec.catalog import BUILT_IN, built_in
from biohil.codec.format.stream import read_stream
from biohil.codec.protocol import NamedCodec
from biohil.codec.recording import MAX_GAPS, Gaps, Recording
from biohil.codec.roundtrip import decode_stream
from biohil.core.errors import InputError, blaming, warn
from biohil.core.signals import Chunk, Mask, Progress, Source, no_progress
from biohil.core.tape import Tape


def holding_gaps(source: Source) -> Iterator[Chunk]:
    """The source's chunks, with each missing sample held at the last good value."""
    last = None
    for chunk in source.chunks():
        stored = chunk.stored
        if chunk.missing.any():
            rows = np.concatenate([stored[:1] if last is None else last, stored])
            own_row = np.arange(1, len(rows))[:, None]
            latest_good = np.maximum.accumulate(np.where(chunk.missing, 0, own_row), axis=0)
            stored = np.take_along_axis(rows, latest_good, axis=0)
        last = stored[-1:]
        yield Chunk(chunk.first, stored, chunk.missing)


def store(source: Source, path: Path, progress: Progress = no_progress) -> Recording:
    """Copy a source of ADC codes to `path`, from where a search can read them again and again."""
    codes = Tape(path, np.int32, len(source.channels))
    gaps = _GapFinder(len(source.channels))
    for chunk in holding_gaps(source):
        codes.append(chunk.stored)
        gaps.add(chunk.first, chunk.missing)
        progress(len(chunk.stored))
    return Recording(source.channels, source.rate_hz, codes, gaps.finish(codes.samples))


class _GapFinder:
    def __init__(self, channels: int) -> None:
        self._last = np.zeros((1, channels), bool)
        self._edges: list[list[int]] = [[] for _ in range(channels)]  # start, stop, start, ...

    def add(self, first: int, missing: Mask) -> None:
        if missing.any() or self._last.any():
            for row, channel in np.argwhere(np.diff(missing, axis=0, prepend=self._last)):
                self._edges[channel].append(first + int(row))
            self._last = missing[-1:]
        if sum(map(len, self._edges)) > 2 * MAX_GAPS:
            raise InputError(f"the signal has more than {MAX_GAPS:,} gaps, the limit for a stream")

    def finish(self, samples: int) -> Gaps:
        self.add(samples, np.zeros_like(self._last))
        runs = [
            (channel, start, stop - start)
            for channel, edges in enumerate(self._edges)
            for start, stop in zip(edges[::2], edges[1::2], strict=True)
        ]
        return Gaps(np.array(runs, np.int64).reshape(-1, 3))


class StreamSource:
    """A `.bhs` file as a `Source`. A user's codec is run only if the caller passes it."""

    def __init__(self, path: Path, codec: NamedCodec | None = None) -> None:
        self.stream = read_stream(path)
        header = self.stream.header
        self.channels = header.channels
        self.rate_hz = header.rate_hz
        self.samples = self.stream.samples
        self.files = (path,)
        if codec is None and header.codec not in BUILT_IN:
            raise InputError(
                f"{path}: its codec, {header.codec!r}, is not built in; "
                "if you trust it, name it with `biohil decode --codec`"
            )
        self._codec = codec or built_in(header.codec)
        if self._codec.name != header.codec:
            if header.codec in BUILT_IN and self._codec.name in BUILT_IN:
                raise InputError(
                    f"{path}: it was written by {header.codec}, not {self._codec.name}"
                )
            warn(f"{path} was written by {header.codec}, and is being read by {self._codec.name}")

    def chunks(self) -> Iterator[Chunk]:
        stream, first = self.stream, 0
        if len(runs := stream.gaps.runs):
            warn(f"{stream.path}: {runs[:, 2].sum():,} samples are missing, in {len(runs):,} gaps")
        with blaming(stream.path):
            decoder = self._codec.decoder(stream.header.fmt, stream.header.params)
            for codes in decode_stream(stream, decoder):
                missing = stream.gaps.mask(first, first + len(codes), len(self.channels))
                yield Chunk(first, codes.astype(np.float64), missing)
                first += len(codes)
