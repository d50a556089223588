"""The stream through the simulated line, and what the far end can still make of it."""

import shutil
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from biohil.codec.format.frames import FrameDecoder, FrameReader
from biohil.codec.format.stream import Stream, read_stream, write_described
from biohil.codec.protocol import NamedCodec
from biohil.core.checks import Check, Undefined, Value
from biohil.core.files import sha256
from biohil.core.tape import Tape
from biohil.digital.link.wire import Transmission, Wire
from biohil.hil.results.chain import Moment
from biohil.hil.results.stage import Fingerprint
from biohil.hil.runs.chain.reception import receive
from biohil.hil.runs.chain.stage import Chain, Output, Stage
from biohil.hil.runs.chain.stages.codec import DECODED, Coded
from biohil.signals.streams import Gap

_OPAQUE_PIECE_S = 1


@dataclass(frozen=True, kw_only=True)
class Received(Output):
    gaps: list[Gap] | None = None  # None without a line
    damaged: Path | None = None  # the stream as it arrived, if that is not as it was sent

    def fingerprint(self) -> Fingerprint | None:
        return Fingerprint(sha256=sha256(self.damaged)) if self.damaged else None


@dataclass(frozen=True)
class _Piece:
    data: bytes
    oldest_s: float  # when its first sample was taken
    ready_s: float


def _run(chain: Chain) -> Output:
    sent, codec = chain.output(Coded), chain.plan.encoding.codec
    if (wire := chain.plan.link) is None:
        return Received(sent.tape, sent.title, sent.referred)
    received = chain.folder / "received.bhs"
    metrics = _transmit(wire, chain.plan.seed, read_stream(sent.stream), codec, received)
    cause = f"{wire.baud:,g} baud is too slow for the stream"
    checks = [Check("link_load_percent", metrics["link_load_percent"], max=100, cause=cause)]
    tape, referred, gaps = sent.tape, sent.referred, []
    if damaged := metrics["frames_lost"]:
        reception = receive(received, codec, chain.scratch / "received.npy", damaged=True)
        metrics["lost_samples"], gaps = reception.lost_samples, reception.gaps
        cause = f"the link damaged {'the stream' if isinstance(damaged, Undefined) else 'frames'}"
        checks.insert(0, Check("lost_samples", metrics["lost_samples"], max=0, cause=cause))
        if isinstance(tape, Tape):
            tape = reception.codes
            referred = chain.referred(reception.bridged(chain.scratch / "bridged.npy"))
    if isinstance(tape, Tape):
        tape = Tape(shutil.copyfile(tape.path, chain.folder / DECODED), np.int32)
    return Received(
        tape,
        sent.title,
        referred,
        metrics=metrics,
        checks=checks,
        locators=dict.fromkeys(("lost_samples", "frames_lost"), lambda _: _first_gap(chain, gaps)),
        gaps=gaps,
        damaged=received if damaged else None,
    )


def _first_gap(chain: Chain, gaps: list[Gap]) -> Moment | None:
    if not gaps:
        return None
    names = [channel.name for channel in chain.recording.channels]
    return Moment(names.index(gaps[0].channel), gaps[0].at_s, "The first gap starts")


def _transmit(
    wire: Wire, seed: int, stream: Stream, codec: NamedCodec, received: Path
) -> dict[str, Value]:
    """Write the stream as it arrives."""
    line = Transmission(wire, seed)
    pieces = _frames(stream, codec) if codec.framed else _evenly(stream)
    latency_s, damaged = 0.0, 0
    with write_described(received, stream.header, stream.samples, stream.gaps) as sink:
        for piece in pieces:
            sink(arrived := line.send(piece.data, piece.ready_s))
            damaged += arrived != piece.data
            latency_s = max(latency_s, line.free_at_s - piece.oldest_s)

    duration_s = stream.samples / stream.header.rate_hz
    opaque = Undefined(f"biohil does not know the frames of {codec.name}")
    return {
        "link_load_percent": 100 * line.sent_bytes * wire.byte_s / duration_s,
        "link_buffer_bytes": line.peak_bytes,
        "link_latency_s": latency_s if codec.framed else opaque,
        "frames_lost": damaged if codec.framed or not damaged else opaque,
    }


def _frames(stream: Stream, codec: NamedCodec) -> Iterator[_Piece]:
    """Each is ready once its last sample, and any that its encoder looks ahead to, are taken."""
    header, reader = stream.header, FrameReader()
    decoder = codec.decoder(header.fmt, header.params)
    lag = decoder.lag if isinstance(decoder, FrameDecoder) else 0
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


STAGE = Stage("link", "Link", _run)
