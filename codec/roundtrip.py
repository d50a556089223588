"""Codes into a stream file, the file back into codes, and what that cost."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from biohil.codec import metrics
from biohil.codec.format.stream import Stream, read_stream, write_stream
from biohil.codec.protocol import CountsZeros, DamagedError, Decoder, NamedCodec, Params
from biohil.codec.recording import Recording
from biohil.core.checks import Undefined, Value
from biohil.core.errors import InputError
from biohil.core.signals import Codes, Format, Progress, no_progress
from biohil.core.tape import Tape


def encode_codes(
    codec: NamedCodec,
    fmt: Format,
    params: Params,
    codes: Iterable[Codes],
    sink: Callable[[bytes], object],
    progress: Progress = no_progress,
) -> int:
    """Feed the reference encoder, and return how many samples it was given."""
    encoder = codec.encoder(fmt, params)
    samples = 0
    for chunk in codes:
        sink(encoder.push(chunk))
        samples += len(chunk)
        progress(len(chunk))
    sink(encoder.finish())
    return samples


def encode_to_file(path: Path, recording: Recording, codec: NamedCodec, params: Params) -> None:
    with write_stream(path, recording, codec, params) as sink:
        encode_codes(codec, recording.fmt, params, recording.codes, sink)


class Decoding:
    """One pass of a decoder over a stream: exactly the samples that its end record promises."""

    def __init__(self, stream: Stream, codec: NamedCodec) -> None:
        self._stream = stream
        try:
            self.decoder: Decoder = codec.decoder(stream.header.fmt, stream.header.params)
        except InputError as error:
            raise InputError(f"{stream.path}: {error}") from None

    def __iter__(self) -> Iterator[Codes]:
        expected, samples = self._stream.samples, 0
        try:
            for codes in self._outputs():
                samples += len(codes)
                if samples > expected:
                    raise DamagedError(f"it decodes to more than its {expected:,} samples")
                if len(codes):
                    yield codes
            if samples < expected:
                raise DamagedError(f"it decodes to {samples:,} of its {expected:,} samples")
        except DamagedError as error:
            raise DamagedError(f"{self._stream.path}: {error}") from None

    def _outputs(self) -> Iterator[Codes]:
        yield from map(self.decoder.push, self._stream.body())
        yield self.decoder.finish()


@dataclass(frozen=True)
class Measured:
    overall: dict[str, Value]  # of the whole file
    leads: list[dict[str, Value]]
    decoded: Tape[np.int32] | None  # None if the codec has no decoder

    @property
    def metrics(self) -> dict[str, Value]:
        return self.overall | metrics.worst_distortion(self.leads)


def measure(
    path: Path, recording: Recording, codec: NamedCodec, decoded_path: Path, *, windows: bool = True
) -> Measured:
    """Read a stream file as a stranger would, decode it into `decoded_path`, and compare.

    Without `windows`, the slow `worst_prdn` is left out.
    """
    stream = read_stream(path)
    overall = metrics.compression(recording, stream.size)
    overall["zeros_percent"] = Undefined(f"{codec.name} does not count zeroed coefficients")
    if not codec.decodes:
        reason = Undefined(f"{codec.name} has no decoder")
        unknown: dict[str, Value] = dict.fromkeys(metrics.DISTORTION_METRICS, reason)
        return Measured(overall, [dict(unknown) for _ in recording.channels], None)

    decoded = Tape(decoded_path, np.int32, len(recording.channels))
    decoding = Decoding(stream, codec)
    for codes in decoding:
        decoded.append(codes)
    if isinstance(decoding.decoder, CountsZeros):
        overall["zeros_percent"] = decoding.decoder.zeros_percent
    leads = metrics.distortion(recording, decoded)
    if windows:
        for lead, worst in zip(leads, metrics.worst_prdn(recording, decoded), strict=True):
            lead["worst_prdn"] = worst
    return Measured(overall, leads, decoded)
