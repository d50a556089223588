"""The reference encoder and decoder of `rice`. Every frame stands alone."""

import numpy as np

from biohil.codec.format.bits import check_spent
from biohil.codec.format.frames import Frame, FrameDecoder, centred
from biohil.codec.protocol import DamagedError, NamedCodec, Params
from biohil.codec.rice.constants import FRAME_SAMPLES, MAX_SAMPLE_BITS
from biohil.codec.rice.differences import pack_differences, unpack_differences
from biohil.core.signals import Codes, Format


class Rice(NamedCodec):
    name = "rice"
    lossless = True
    framed = True

    def encoder(self, fmt: Format, params: Params) -> "RiceEncoder":
        self._check(fmt, params)
        return RiceEncoder(fmt)

    def decoder(self, fmt: Format, params: Params) -> FrameDecoder:
        self._check(fmt, params)
        return FrameDecoder(fmt, lambda frame: _decode(frame, fmt), overlap=0)

    def _check(self, fmt: Format, params: Params) -> None:
        self.require_bits(fmt, MAX_SAMPLE_BITS)
        self.require_known(params, [])


class RiceEncoder:
    def __init__(self, fmt: Format) -> None:
        self._fmt = fmt
        self._pending = np.empty((0, fmt.channels), np.int32)
        self._first = 0

    def push(self, codes: Codes) -> bytes:
        self._pending = np.concatenate([self._pending, centred(codes, self._fmt)])
        return self._drain(shortest=FRAME_SAMPLES)

    def finish(self) -> bytes:
        return self._drain(shortest=1)

    def _drain(self, shortest: int) -> bytes:
        frames = []
        while len(self._pending) >= shortest:
            span, self._pending = self._pending[:FRAME_SAMPLES], self._pending[FRAME_SAMPLES:]
            for channel, samples in enumerate(np.ascontiguousarray(span.T)):
                payload = pack_differences(samples, self._fmt.bits).tobytes()
                frames.append(Frame(channel, self._first, len(span), payload).pack())
            self._first += len(span)
        return b"".join(frames)


def _decode(frame: Frame, fmt: Format) -> Codes:
    if frame.count > FRAME_SAMPLES:
        raise DamagedError(f"it cannot hold {frame.count} samples")
    payload = np.frombuffer(frame.payload, np.uint8)
    samples, bits = unpack_differences(payload, frame.count, fmt.bits)
    check_spent(frame.payload, bits)
    codes = samples + fmt.zero
    if codes.min() < fmt.lowest or codes.max() > fmt.highest:
        raise DamagedError(f"its samples do not fit {fmt.bits} bits")
    return codes.astype(np.int32)
