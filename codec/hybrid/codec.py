"""The reference encoder and decoder of `hybrid`.

A sample is complete only once both blocks that overlap it have been sent, so frames lag the blocks
by one hop: frame 0 completes samples 0 to 991, frame 1 the next 1024, and so on. The first and the
last sample are repeated to fill the windows at the ends.
"""

import numpy as np

from biohil.codec.format.bits import check_spent
from biohil.codec.format.frames import Frame, FrameDecoder, centred
from biohil.codec.hybrid.constants import FRAME_SAMPLES, HOP, MAX_SAMPLE_BITS, MAX_STEP, MIN_STEP
from biohil.codec.hybrid.mdct import inverse_mdct, mdct
from biohil.codec.hybrid.rows import pack_rows, unpack_rows
from biohil.codec.hybrid.thresholds import band_reciprocals, band_steps, restore, thresholds
from biohil.codec.hybrid.wavelet import inverse_wavelet, wavelet
from biohil.codec.protocol import DamagedError, Knob, NamedCodec, Params
from biohil.core.signals import Codes, Format


class Hybrid(NamedCodec):
    """Its one parameter, `step`, is the quantiser's step in 1/256 of a code."""

    name = "hybrid"
    knob = Knob("step", finest=MIN_STEP, coarsest=MAX_STEP)
    framed = True

    def encoder(self, fmt: Format, params: Params) -> "HybridEncoder":
        return HybridEncoder(fmt, self._step(fmt, params))

    def decoder(self, fmt: Format, params: Params) -> "HybridDecoder":
        return HybridDecoder(fmt, self._step(fmt, params))

    def _step(self, fmt: Format, params: Params) -> int:
        self.require_bits(fmt, MAX_SAMPLE_BITS)
        self.require_known(params, ["step"])
        return self.whole_number(params, "step", MIN_STEP, MAX_STEP)


class HybridEncoder:
    def __init__(self, fmt: Format, step: int) -> None:
        self._fmt = fmt
        self._reciprocals = band_reciprocals(step)
        self._pending = np.empty((0, fmt.channels), np.int32)
        self._pending_from = -HOP  # the sample at which the next block's window starts
        self._samples = 0

    def push(self, codes: Codes) -> bytes:
        samples = centred(codes, self._fmt)
        if self._samples == 0:
            self._pending = samples[:1].repeat(HOP, axis=0)
        self._pending = np.concatenate([self._pending, samples])
        self._samples += len(samples)
        return self._drain(shortest=FRAME_SAMPLES + HOP)

    def finish(self) -> bytes:
        filler = self._pending[-1:].repeat(HOP + -self._samples % HOP, axis=0)
        self._pending = np.concatenate([self._pending, filler])
        return self._drain(shortest=2 * HOP)

    def _drain(self, shortest: int) -> bytes:
        frames = []
        while len(self._pending) >= shortest:
            span = self._pending[: FRAME_SAMPLES + HOP]
            advance = len(span) - HOP
            first = max(self._pending_from, 0)
            count = min(self._pending_from + advance, self._samples) - first
            for channel, samples in enumerate(np.ascontiguousarray(span.T)):
                frames.append(Frame(channel, first, count, self._payload(samples)).pack())
            self._pending = self._pending[advance:]
            self._pending_from += advance
        return b"".join(frames)

    def _payload(self, samples: Codes) -> bytes:
        coefficients = mdct(samples)
        lifted = wavelet(coefficients[:, 0])
        rows = thresholds(coefficients, lifted, self._reciprocals)
        return pack_rows(rows).tobytes()


class HybridDecoder(FrameDecoder):
    def __init__(self, fmt: Format, step: int) -> None:
        super().__init__(fmt, self._decode, overlap=HOP)
        self._fmt = fmt
        self._steps = band_steps(step)
        self._overlaps = np.zeros((fmt.channels, HOP), np.int64)
        self._values = 0
        self._nonzero = 0

    @property
    def zeros_percent(self) -> float:
        return 100 * (1 - self._nonzero / self._values)

    def _decode(self, frame: Frame) -> Codes:
        lead_in = HOP if frame.first == 0 else 0  # `first` never wraps to 0: it is 992 modulo 1024
        if lead_in + frame.count > FRAME_SAMPLES:
            raise DamagedError(f"it cannot hold {frame.count} samples")
        blocks = -(-(lead_in + frame.count) // HOP)
        rows, bits = unpack_rows(np.frombuffer(frame.payload, np.uint8), blocks)
        check_spent(frame.payload, bits)
        self._values += blocks * (HOP - 1) + HOP
        self._nonzero += int(np.count_nonzero(rows))
        restored = restore(rows, self._steps)
        coefficients = restored[:-1]
        coefficients[:, 0] = inverse_wavelet(restored[-1])[:blocks]
        samples = inverse_mdct(coefficients, self._overlaps[frame.channel])
        codes = samples[lead_in : lead_in + frame.count] + self._fmt.zero
        return np.minimum(np.maximum(codes, self._fmt.lowest), self._fmt.highest).astype(np.int32)
