"""The stream through the simulated line, and what the far end can still make of it."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from biohil.codec.format.frames import FrameDecoder, FrameReader
from biohil.codec.format.stream import Stream, read_stream, write_described
from biohil.codec.protocol import NamedCodec
from biohil.core.checks import Undefined, Value
from biohil.core.tape import Tape
from biohil.digital.link.wire import Transmission, Wire
from biohil.hil.chain.stages.reception import Reception, receive

_OPAQUE_PIECE_S = 1


@dataclass(frozen=True)
class Carried:
    """By default, that of a run without a link."""

    metrics: dict[str, Value] = field(default_factory=dict)
    details: dict[str, Any] = field(default_factory=dict)
    reception: Reception | None = None  # both only where the line did damage
    bridged: Tape[np.float32] | None = None


@dataclass(frozen=True)
class _Piece:
    data: bytes
    oldest_s: float  # when its first sample was taken
    ready_s: float


def carry(
    wire: Wire, seed: int, sent: Path, codec: NamedCodec, received: Path, scratch: Path
) -> Carried:
    """`received` gets the stream as it arrived. The tapes of the result lie in `scratch`."""
    stream, line = read_stream(sent), Transmission(wire, seed)
    pieces = _frames(stream, codec) if codec.framed else _evenly(stream)
    latency_s, damaged = 0.0, 0
    with write_described(received, stream.header, stream.samples, stream.gaps) as sink:
        for piece in pieces:
            sink(arrived := line.send(piece.data, piece.ready_s))
            damaged += arrived != piece.data
            latency_s = max(latency_s, line.free_at_s - piece.oldest_s)

    duration_s = stream.samples / stream.header.rate_hz
    opaque = Undefined(f"{codec.name} has no frames that biohil knows")
    metrics: dict[str, Value] = {
        "link_load_percent": 100 * line.sent_bytes * wire.byte_s / duration_s,
        "link_buffer_bytes": line.peak_bytes,
        "link_latency_s": latency_s if codec.framed else opaque,
        "frames_lost": damaged if codec.framed or not damaged else opaque,
    }
    if not damaged:
        return Carried(metrics, {"gaps": []})
    reception = receive(received, codec, scratch / "received.npy", damaged=True)
    metrics["lost_samples"] = reception.lost_samples
    bridged = reception.bridged(scratch / "bridged.npy")
    return Carried(metrics, {"gaps": reception.gaps}, reception, bridged)


def _frames(stream: Stream, codec: NamedCodec) -> Iterator[_Piece]:
    """Each is ready once its last sample, and any that overlap the next frame, have been taken."""
    header, reader = stream.header, FrameReader()
    decoder = codec.decoder(header.fmt, header.params)
    lag = (decoder.overlap or 0) if isinstance(decoder, FrameDecoder) else 0
    reached = [0] * len(header.channels)
    for data in stream.body():
        for frame in reader.push(data):
            first = reached[frame.channel]
            reached[frame.channel] += frame.count
            ready = min(first + frame.count + lag, stream.samples)
            yield _Piece(frame.pack(), first / header.rate_hz, ready / header.rate_hz)


def _evenly(stream: Stream) -> Iterator[_Piece]:
    """Opaque bytes do not say when they were emitted."""
    duration_s, total = stream.samples / stream.header.rate_hz, len(stream.body_span)
    size, done = max(round(total * _OPAQUE_PIECE_S / duration_s), 1), 0
    for data in stream.body():
        for piece in (data[at : at + size] for at in range(0, len(data), size)):
            yield _Piece(piece, duration_s * done / total, duration_s * (done + len(piece)) / total)
            done += len(piece)
