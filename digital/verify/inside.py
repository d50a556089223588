"""What goes on inside the built-in reference codecs, frame by frame."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from biohil.codec.format.bits import Integers
from biohil.codec.hybrid.constants import FRAME_SAMPLES, HOP
from biohil.codec.hybrid.mdct import mdct
from biohil.codec.hybrid.thresholds import band_reciprocals, thresholds
from biohil.codec.hybrid.wavelet import wavelet
from biohil.core.signals import Codes
from biohil.digital.verify.vectors import Vector


@dataclass(frozen=True)
class HybridFrame:
    """What each stage puts out for one frame."""

    span: Codes  # less the zero
    mdct: Integers  # blocks x bins
    wavelet: Integers
    thresholds: Integers  # a row for each block, then the wavelet's


def hybrid_frames(vector: Vector) -> Iterator[HybridFrame]:
    """In the order in which they are sent."""
    samples = vector.codes - np.int32(vector.fmt.zero)
    padded = np.pad(samples, ((HOP, HOP + -len(samples) % HOP), (0, 0)), mode="edge")
    reciprocals = band_reciprocals(int(vector.params["step"]))
    for start in range(0, len(padded) - HOP, FRAME_SAMPLES):
        for span in np.ascontiguousarray(padded[start : start + FRAME_SAMPLES + HOP].T):
            coefficients = mdct(span)
            lifted = wavelet(coefficients[:, 0])
            yield HybridFrame(
                span, coefficients, lifted, thresholds(coefficients, lifted, reciprocals)
            )
