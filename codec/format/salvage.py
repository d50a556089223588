"""What is left of a damaged stream. Each sample is either as it was sent, or marked as missing."""

import itertools
import mmap
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from biohil.codec.format.constants import HEADER_BYTES, MAX_FRAME_CHANNELS, SYNC
from biohil.codec.format.frames import FIRST_MODULUS, Due, Frame, FrameDecoder, unpack
from biohil.codec.format.stream import Stream, read_stream, read_unchecked
from biohil.codec.protocol import DamagedError, NamedCodec
from biohil.core.errors import InputError
from biohil.core.signals import Chunk, Format, spans

MAX_MISSING_VALUES = 1 << 28  # or a few frames, far apart, could stand for a disk full of marks

_LONGEST_JUMP = FIRST_MODULUS // 2  # beyond it, ahead cannot be told from behind
_SPARE_FALSE_STARTS = 20_000  # each costs a CRC; damage brings one in 256 bytes, for each channel

_Place = tuple[int, Due]  # a frame's offset, and what its header says or leaves out


@dataclass(frozen=True)
class Remains:
    stream: Stream
    samples: int
    places: dict[tuple[int, int], _Place]  # of the intact frames, by first sample and channel
    end_is_known: bool  # or else more may have followed, and the recording's own gaps are unmarked

    def frames(self) -> Iterator[tuple[int, Frame]]:
        """In order, each with its first sample in full."""
        with _mapped(self.stream.path) as data:
            for (first, _), place in sorted(self.places.items()):
                if frame := unpack(data, *place):
                    yield first, frame


def find_remains(path: Path) -> Remains:
    try:
        stream, verified = read_stream(path), True
    except InputError:
        stream, verified = read_unchecked(path), False
    places: dict[tuple[int, int], _Place] = {}
    channels, reached, found_values = len(stream.header.channels), 0, 0
    with _mapped(path) as data:
        for offset, frame in _intact_frames(data, stream):
            first = (
                reached + (frame.first - reached + _LONGEST_JUMP) % FIRST_MODULUS - _LONGEST_JUMP
            )
            if first < 0 or (verified and first + frame.count > stream.samples):
                continue
            place = offset, (frame.channel, frame.first, frame.count)
            if unpack(data, *places.setdefault((first, frame.channel), place)) != frame:
                break  # two frames for the same samples: another recording starts here
            reached = max(reached, first + frame.count)
            found_values += frame.count * min(
                channels - frame.channel, MAX_FRAME_CHANNELS
            )  # at most
    end_is_known = verified or max(reached, 1) <= stream.samples < reached + _LONGEST_JUMP
    samples = stream.samples if end_is_known else reached
    if samples * channels - found_values > MAX_MISSING_VALUES:
        raise DamagedError(f"{path}: more than {MAX_MISSING_VALUES:,} of its codes are missing")
    return Remains(stream, samples, places, end_is_known)


def salvaged_chunks(remains: Remains, codec: NamedCodec) -> Iterator[Chunk]:
    """All of its samples, in order."""
    stream = remains.stream
    fmt = stream.header.fmt
    decoder = codec.decoder(fmt, stream.header.params) if codec.framed else None
    if not isinstance(decoder, FrameDecoder):
        raise InputError(f"{codec.name} has no frames, so nothing can be salvaged from its stream")

    reached = 0
    for first, stretch in itertools.groupby(remains.frames(), key=lambda found: found[0]):
        if first >= reached:
            frames = [frame for _, frame in stretch]
            yield from gap_chunks(fmt, reached, first)
            reached = first + frames[0].count
            chunk = _blank(fmt, first, reached)
            for frame in frames:
                _fill(chunk, frame, decoder)
            chunk.missing[...] |= stream.gaps.mask(first, reached, fmt.channels)
            yield chunk
    yield from gap_chunks(fmt, reached, remains.samples)


def gap_chunks(fmt: Format, first: int, stop: int) -> Iterator[Chunk]:
    return (_blank(fmt, *span) for span in spans(first, stop, fmt.channels))


def _blank(fmt: Format, first: int, stop: int) -> Chunk:
    shape = (stop - first, fmt.channels)
    return Chunk(first, np.full(shape, float(fmt.zero)), np.ones(shape, bool))


def _fill(chunk: Chunk, frame: Frame, decoder: FrameDecoder) -> None:
    if frame.count == len(chunk.stored):
        with suppress(DamagedError):
            codes = decoder.salvage(frame)
            for channel, column in enumerate(np.atleast_2d(codes.T), frame.channel):
                chunk.stored[frame.count - len(codes) :, channel] = column
                chunk.missing[frame.count - len(codes) :, channel] = False


def _intact_frames(data: mmap.mmap, stream: Stream) -> Iterator[tuple[int, Frame]]:
    """After damage it tries every sync mark, since a damaged length could hide a good frame."""
    span, channels = stream.body_span, len(stream.header.channels)
    false_starts_left = _SPARE_FALSE_STARTS + len(span) // 256
    offset = span.start
    while (offset := data.find(bytes([SYNC]), offset, span.stop - HEADER_BYTES)) >= 0:
        frame = None
        if data[offset + 1] < channels:
            with suppress(DamagedError):
                frame = unpack(data, offset)
            false_starts_left -= frame is None
        if false_starts_left < 0:
            raise DamagedError(f"{stream.path}: it has too many false frame starts to salvage")
        offset += frame is None
        while frame:
            if frame.count:
                yield offset, frame
            offset += frame.size
            frame = _short_frame(data, offset, frame.next_due)


def _short_frame(data: mmap.mmap, offset: int, due: Due) -> Frame | None:
    with suppress(DamagedError):
        if offset < len(data) and data[offset] != SYNC:
            return unpack(data, offset, due)
    return None


@contextmanager
def _mapped(path: Path) -> Iterator[mmap.mmap]:
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        yield data
