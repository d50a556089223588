"""Frames: the envelope that `constants.py` draws, written and read."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from mmap import mmap
from typing import BinaryIO

import numpy as np

from biohil.codec.format.bits import Bytes
from biohil.codec.format.constants import (
    CRC_BYTES,
    CRC_POLYNOMIAL,
    CRC_START,
    HEADER_BYTES,
    HEADER_FIELDS,
    SYNC,
)
from biohil.codec.protocol import DamagedError
from biohil.core.jit import jit
from biohil.core.signals import Codes, Format

FIRST_MODULUS = 1 << 8 * HEADER_FIELDS["first"]

Due = tuple[int, int, int]  # the channel, first sample and count that a short frame would have


@dataclass(frozen=True)
class Frame:
    channel: int
    first: int
    count: int
    payload: bytes
    short: bool = False

    @property
    def header_fields(self) -> dict[str, int]:
        return {"length": 1} if self.short else HEADER_FIELDS

    @property
    def header_bytes(self) -> int:
        return 1 if self.short else HEADER_BYTES

    @property
    def size(self) -> int:
        return self.header_bytes + len(self.payload) + CRC_BYTES

    @property
    def next_due(self) -> Due:
        return self.channel, (self.first + self.count) % FIRST_MODULUS, self.count

    def shortened(self) -> "Frame":
        """Short if its length allows. It must be the one that is due."""
        return replace(self, short=len(self.payload) <= 0xFF and len(self.payload) != SYNC)

    def pack(self) -> bytes:
        values = (SYNC, self.channel, self.first % FIRST_MODULUS, self.count, len(self.payload))
        body = b"".join(map(int.to_bytes, values, HEADER_FIELDS.values())) + self.payload
        return body[HEADER_BYTES - self.header_bytes :] + crc24(body).to_bytes(CRC_BYTES)


def crc24(data: bytes) -> int:
    return _crc24(np.frombuffer(data, np.uint8))


@jit
def _crc24(data: Bytes) -> int:
    crc = CRC_START
    for byte in data:
        crc ^= int(byte) << 16
        for _ in range(8):
            crc = ((crc << 1) & 0xFFFFFF) ^ (CRC_POLYNOMIAL * (crc >> 23))
    return crc


def unpack(data: bytes | mmap, offset: int = 0, due: Due | None = None) -> Frame | None:
    """The frame that starts at `offset`, or None if the data ends before it does."""
    if due and offset < len(data) and data[offset] != SYNC:
        return _unpack_short(data, offset, due)
    if len(data) - offset < HEADER_BYTES:
        return None
    fields, position = {}, offset
    for name, width in HEADER_FIELDS.items():
        fields[name] = int.from_bytes(data[position : position + width])
        position += width
    if fields["sync"] != SYNC:
        raise DamagedError("its sync mark is missing")
    end = position + fields["length"]
    if len(data) < end + CRC_BYTES:
        return None
    if crc24(data[offset:end]) != int.from_bytes(data[end : end + CRC_BYTES]):
        raise DamagedError("its CRC is wrong")
    return Frame(fields["channel"], fields["first"], fields["count"], data[position:end])


def _unpack_short(data: bytes | mmap, offset: int, due: Due) -> Frame | None:
    frame = Frame(*due, data[offset + 1 : offset + 1 + data[offset]], short=True)
    size = 1 + data[offset] + CRC_BYTES
    if len(data) < offset + size:
        return None
    if frame.pack() != data[offset : offset + size]:
        raise DamagedError("its CRC is wrong")
    return frame


class FrameReader:
    """Cuts bytes, however they arrive, into frames. `number` and `offset` point at the next."""

    def __init__(self) -> None:
        self.number = 0
        self.offset = 0
        self._pending = b""
        self._due: Due | None = None

    def push(self, data: bytes) -> Iterator[Frame]:
        self._pending += data
        used = 0
        while (frame := unpack(self._pending, used, self._due)) is not None:
            yield frame
            used += frame.size
            self._due = frame.next_due
            self.number += 1
            self.offset += frame.size
        self._pending = self._pending[used:]

    def finish(self) -> None:
        if self._pending:
            raise DamagedError("it is cut short")


@dataclass(frozen=True)
class Location:
    """Where a byte of an encoder's output lies."""

    number: int  # of its frame, from 0
    frame: Frame
    offset: int  # within the frame

    @property
    def field(self) -> str:
        fields = {**self.frame.header_fields, "payload": len(self.frame.payload), "crc": CRC_BYTES}
        return [name for name, width in fields.items() for _ in range(width)][self.offset]


def locate(file: BinaryIO, offset: int) -> Location | None:
    """Find byte `offset` of a file of whole frames; None if it lies past the end."""
    reader = FrameReader()
    while data := file.read(1 << 16):
        for frame in reader.push(data):
            if offset < reader.offset + frame.size:
                return Location(reader.number, frame, offset - reader.offset)
    return None


class FrameEncoder:
    """An `Encoder` that cuts each channel into spans, and has each made into a frame's payload.

    A span has `overlap` samples more than its frame advances by. The first and the last sample are
    repeated to fill the spans at the ends, up to a whole number of overlaps.
    """

    def __init__(
        self, fmt: Format, payload: Callable[[Codes], Bytes], frame_samples: int, overlap: int = 0
    ) -> None:
        self._fmt, self._payload, self._overlap = fmt, payload, overlap
        self._span = frame_samples + overlap
        self._pending = np.empty((0, fmt.channels), np.int32)
        self._pending_from = -overlap
        self._samples = 0

    def push(self, codes: Codes) -> bytes:
        samples = centred(codes, self._fmt)
        if self._samples == 0:
            self._pending = samples[:1].repeat(self._overlap, axis=0)
        self._pending = np.concatenate([self._pending, samples])
        self._samples += len(samples)
        return self._drain(shortest=self._span)

    def finish(self) -> bytes:
        hop = self._overlap or 1
        filler = self._pending[-1:].repeat(self._overlap + -self._samples % hop, axis=0)
        self._pending = np.concatenate([self._pending, filler])
        return self._drain(shortest=self._overlap + hop)

    def _drain(self, shortest: int) -> bytes:
        frames = []
        while len(self._pending) >= shortest:
            span = self._pending[: self._span]
            advance = len(span) - self._overlap
            first = max(self._pending_from, 0)
            count = min(self._pending_from + advance, self._samples) - first
            for channel, samples in enumerate(np.ascontiguousarray(span.T)):
                frames.append(Frame(channel, first, count, self._payload(samples).tobytes()).pack())
            self._pending = self._pending[advance:]
            self._pending_from += advance
        return b"".join(frames)


class FrameDecoder:
    """A `Decoder` for any framed codec. It lets no frame be lost, repeated or out of turn.

    `decode_frame` gives one channel's codes, or samples x channels if the frame holds several.
    `overlap` is how many of a frame's samples need its channel's frame before it. Without that,
    any frame may need all earlier ones. `lag` is how many more an encoder takes before it sends.
    """

    def __init__(
        self, fmt: Format, decode_frame: Callable[[Frame], Codes], overlap: int | None = None
    ) -> None:
        self.overlap, self.lag = overlap, overlap or 0
        self._channels = fmt.channels
        self._salvaged_to = [0] * fmt.channels
        self._decode_frame = decode_frame
        self._reader = FrameReader()
        self._first = 0
        self._columns: list[Codes] = []

    def push(self, data: bytes) -> Codes:
        done = [np.empty((0, self._channels), np.int32)]
        try:
            for frame in self._reader.push(data):
                self._check_turn(frame)
                self._columns.extend(np.atleast_2d(self._decode_frame(frame).T))
                if len(self._columns) == self._channels:
                    done.append(np.stack(self._columns, axis=1))
                    self._first += frame.count
                    self._columns.clear()
        except DamagedError as error:
            raise self._in_frame(error) from None
        return np.concatenate(done)

    def finish(self) -> Codes:
        try:
            self._reader.finish()
            if self._columns:
                raise DamagedError(f"it is missing, so channel {len(self._columns)} ends early")
        except DamagedError as error:
            raise self._in_frame(error) from None
        return np.empty((0, self._channels), np.int32)

    def salvage(self, frame: Frame) -> Codes:
        """In place of `push`, for frames that are in order but not all there.

        Returns the frame's last samples, as many as can be trusted. A codec with points at which
        its state restarts overrides this.
        """
        reached, end = self._salvaged_to, (frame.first + frame.count) % FIRST_MODULUS
        follows = reached[frame.channel] == frame.first
        if self.overlap is None:
            in_turn = [end] * frame.channel + [frame.first] * (self._channels - frame.channel)
            if reached != in_turn:
                return np.empty(0, np.int32)
        codes = self._decode_frame(frame)
        reached[frame.channel] = end
        return codes if follows else codes[self.overlap :]

    def _check_turn(self, frame: Frame) -> None:
        channel, first = len(self._columns), self._first % FIRST_MODULUS
        if (frame.channel, frame.first) != (channel, first):
            raise DamagedError(
                f"it holds channel {frame.channel} from sample {frame.first}, "
                f"where channel {channel} from sample {first} was expected"
            )
        if frame.count == 0 or (self._columns and frame.count != len(self._columns[0])):
            raise DamagedError(f"it cannot hold {frame.count} samples")

    def _in_frame(self, error: DamagedError) -> DamagedError:
        return DamagedError(f"frame {self._reader.number} is damaged: {error}")


def centred(codes: Codes, fmt: Format) -> Codes:
    """Codes less the format's zero. One outside the format would overflow a datapath."""
    if codes.ndim != 2 or codes.shape[1] != fmt.channels:
        raise ValueError(f"expected samples x {fmt.channels} codes, got the shape {codes.shape}")
    if codes.size and not fmt.lowest <= codes.min() <= codes.max() <= fmt.highest:
        raise ValueError(f"codes must lie within {fmt.lowest} and {fmt.highest}")
    return codes.astype(np.int32) - np.int32(fmt.zero)
