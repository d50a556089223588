"""Which situations the vectors brought about, and how much of each register they filled."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from biohil.codec.format.bits import Integers
from biohil.codec.format.constants import ESCAPE_QUOTIENT
from biohil.codec.hybrid import constants as hybrid
from biohil.codec.protocol import NamedCodec
from biohil.codec.rice import constants as rice
from biohil.digital.verify.inside import HybridFrame, hybrid_frames
from biohil.digital.verify.vectors import Vector, is_built_in


@dataclass
class Coverage:
    hits: Counter[str] = field(default_factory=Counter)
    widths: dict[str, tuple[int, int]] = field(default_factory=dict)  # bits used, and available

    def count(self, situation: str, happened: ArrayLike) -> None:
        self.hits[situation] += int(np.count_nonzero(happened))

    def fill(self, stage: str, values: ArrayLike, available: int, signed: bool = True) -> None:
        values = np.asarray(values)
        used = int(max(values.max(initial=0), ~values.min(initial=0))).bit_length() + signed
        earlier = self.widths.get(stage, (0, 0))
        self.widths[stage] = max(used, earlier[0]), max(available, earlier[1])


def measure(codec: NamedCodec, vectors: Iterable[Vector]) -> Coverage:
    """Of a user's codec, only the input can be seen."""
    coverage = Coverage()
    for vector in vectors:
        fmt, codes = vector.fmt, vector.codes.astype(np.int64)
        jumps = np.abs(np.diff(codes, axis=0))
        coverage.count("saturated low", codes == fmt.lowest)
        coverage.count("saturated high", codes == fmt.highest)
        coverage.count("full-scale jumps", jumps == fmt.highest - fmt.lowest)
        coverage.count("repeated codes", jumps == 0)
        coverage.fill("input", codes - fmt.zero, fmt.bits)
        if is_built_in(codec, "hybrid"):
            for frame in hybrid_frames(vector):
                _cover_hybrid(coverage, frame)
        elif is_built_in(codec, "rice"):
            for start in range(0, len(codes), rice.FRAME_SAMPLES):
                for samples in codes[start : start + rice.FRAME_SAMPLES].T:
                    _cover_rice(coverage, samples, fmt.bits)
    return coverage


def _cover_hybrid(coverage: Coverage, frame: HybridFrame) -> None:
    windows = sliding_window_view(frame.span, hybrid.WINDOW)[:: hybrid.HOP].astype(np.int64)
    totals = (windows[:, None, :] * np.array(hybrid.MDCT_TABLE)).cumsum(axis=2)
    totals += 1 << (hybrid.MDCT_SHIFT - 1)
    magnitudes = np.abs(frame.thresholds)
    coverage.fill("mdct accumulator", totals, hybrid.ACCUMULATOR_BITS)
    coverage.fill("mdct", frame.mdct, hybrid.COEFFICIENT_BITS)
    coverage.fill("wavelet", frame.wavelet, hybrid.DETAIL_BITS)
    coverage.fill("thresholds", magnitudes, hybrid.MAGNITUDE_BITS, signed=False)

    coverage.count("whole frames", len(frame.mdct) == hybrid.BLOCKS)
    coverage.count("short frames", len(frame.mdct) < hybrid.BLOCKS)
    coverage.count("empty blocks", ~magnitudes[:-1].any(axis=1))
    coverage.count("full blocks", magnitudes[:-1, 1:].all(axis=1))
    coverage.count("negative approximations", frame.thresholds[-1, 0] < 0)
    for row in magnitudes:
        sent = np.trim_zeros(row[:0:-1], "f")
        latest, second, third = (np.pad(sent, (back, 0))[: len(sent)] for back in (1, 2, 3))
        first = np.arange(len(sent)) == 0
        _cover_codes(coverage, sent - first, (2 * latest + second + third + 2) >> 2)


def _cover_rice(coverage: Coverage, samples: Integers, bits: int) -> None:
    differences = np.diff(samples)
    folded = np.where(differences >= 0, 2 * differences, -2 * differences - 1)
    sums = [0]
    for value in folded.tolist():
        sums.append(sums[-1] + value - (sums[-1] >> rice.MEAN_SHIFT))
    coverage.fill("differences", folded, bits + 1, signed=False)
    coverage.fill("running sum", sums, bits + 1 + rice.MEAN_SHIFT, signed=False)
    coverage.count("whole frames", len(samples) == rice.FRAME_SAMPLES)
    coverage.count("short frames", len(samples) < rice.FRAME_SAMPLES)
    _cover_codes(coverage, folded, np.array(sums[:-1], np.int64) >> rice.MEAN_SHIFT)


def _cover_codes(coverage: Coverage, values: Integers, means: Integers) -> None:
    k = np.log2(np.maximum(means, 1)).astype(np.int64)
    coverage.count("codes with k = 0", k == 0)
    coverage.count("codes with k > 0", k > 0)
    coverage.count("codes just short of an escape", values >> k == ESCAPE_QUOTIENT - 1)
    coverage.count("escapes", values >> k >= ESCAPE_QUOTIENT)
