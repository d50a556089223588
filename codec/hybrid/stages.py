"""Inside `hybrid`, frame by frame."""

import itertools
from collections.abc import Iterator, Mapping
from functools import partial

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from biohil.codec.format.bits import Integers
from biohil.codec.format.frames import Location
from biohil.codec.hybrid import constants as c
from biohil.codec.hybrid.codec import FrameValues, Hybrid
from biohil.codec.hybrid.rows import unpack_rows
from biohil.codec.hybrid.worst_case import weighted_sums
from biohil.codec.stages import Coverage, Diagnosis, Observed, Probe, Reading, Stages
from biohil.core.signals import Format

# Each stage's row is read as the next function takes it.
MDCT = Probe("threshold_block", 0, f"<{c.HOP}i")
WAVELET = Probe("threshold_wavelet", 0, f"<{c.BLOCKS}i")
THRESHOLDS = Probe("pack_row", 1, f"<{c.HOP}i")

_COSTLY_SAMPLES = 200  # a longer corner goes only one way


class HybridStages(Stages):
    probes = (MDCT, WAVELET, THRESHOLDS)
    taps = ("mdct", "wavelet", "thresholds")

    @staticmethod
    def corners(fmt: Format) -> dict[str, Integers]:
        return {
            f"the {end} {stage.name}": stage.span(fmt, sign)[c.HOP :].astype(np.int64) - fmt.zero
            for stage in weighted_sums()
            for end, sign in (("highest", 1), ("lowest", -1))
            if sign < 0 or len(stage.weights) < _COSTLY_SAMPLES
        }

    def cover(self, coverage: Coverage) -> None:
        super().cover(coverage)
        for frame in self._frames():
            _cover(coverage, frame)

    def readings(self) -> Iterator[Reading]:
        frames = self._frames()
        for probe, stage in zip(self.probes, self.taps, strict=True):
            for number, frame in enumerate(frames):
                rows = np.atleast_2d(getattr(frame, stage))
                for row, values in enumerate(rows):
                    in_wavelet = probe != MDCT and row == len(rows) - 1
                    yield Reading(probe, stage, partial(_place, number, row, in_wavelet), values)

    def from_taps(self, words: Mapping[str, Iterator[int | str | None]]) -> Observed:
        """The RTL sends each row backwards, and its wavelet passes the blocks' rows on as well."""
        observed: dict[Probe, list[int | str | None]] = {probe: [] for probe in self.probes}

        def take(stage: str, count: int) -> list[int | str | None]:
            return list(itertools.islice(words[stage], count))[::-1]

        for frame in self._frames():
            for _ in frame.mdct:
                observed[MDCT] += take("mdct", c.HOP)
                take("wavelet", c.HOP - 1)
                observed[THRESHOLDS] += [0, *take("thresholds", c.HOP - 1)]
            observed[WAVELET] += take("wavelet", c.BLOCKS)
            observed[THRESHOLDS] += take("thresholds", c.BLOCKS)
        return observed

    def in_payload(self, at: Location, payload: bytes, observed: Observed) -> Diagnosis:
        frame = self._frames()[at.number]
        unseen = "" if THRESHOLDS in observed else "; the stages before it could not be seen"
        got, _ = unpack_rows(np.frombuffer(payload, np.uint8), len(frame.mdct))
        for row, due in enumerate(frame.thresholds):
            for index in np.flatnonzero(got[row] != due)[::-1]:
                place = _place(at.number, row, row == len(frame.mdct), index)
                detail = f"{place}: the bytes say {got[row, index]}, expected {due[index]}"
                return Diagnosis("rows", detail + unseen)
        return Diagnosis("rows", f"frame {at.number}: the values are right, but coded differently")

    def _frames(self) -> list[FrameValues]:
        frames: list[FrameValues] = []
        encoder = Hybrid().encoder(self.fmt, self.params, frames.append)
        encoder.push(self.codes)
        encoder.finish()
        return frames


def _place(frame: int, row: int, in_wavelet: bool, index: int) -> str:
    if not in_wavelet:
        return f"frame {frame}, block {row}, bin {index}"
    return f"frame {frame}, " + (f"wavelet detail {index}" if index else "the approximation")


def _cover(coverage: Coverage, frame: FrameValues) -> None:
    windows = sliding_window_view(frame.span, c.WINDOW)[:: c.HOP].astype(np.int64)
    totals = (windows[:, None, :] * np.array(c.MDCT_TABLE)).cumsum(axis=2)
    totals += 1 << (c.MDCT_SHIFT - 1)
    magnitudes = np.abs(frame.thresholds)
    coverage.fill("mdct accumulator", totals, c.ACCUMULATOR_BITS)
    coverage.fill("mdct", frame.mdct, c.COEFFICIENT_BITS)
    coverage.fill("wavelet", frame.wavelet, c.DETAIL_BITS)
    coverage.fill("thresholds", magnitudes, c.MAGNITUDE_BITS, signed=False)

    coverage.count("whole frames", len(frame.mdct) == c.BLOCKS)
    coverage.count("short frames", len(frame.mdct) < c.BLOCKS)
    coverage.count("empty blocks", ~magnitudes[:-1].any(axis=1))
    coverage.count("full blocks", magnitudes[:-1, 1:].all(axis=1))
    coverage.count("negative approximations", frame.thresholds[-1, 0] < 0)
    for row in magnitudes:
        sent = np.trim_zeros(row[:0:-1], "f")
        latest, second, third = (np.pad(sent, (back, 0))[: len(sent)] for back in (1, 2, 3))
        first = np.arange(len(sent)) == 0
        coverage.count_rice_codes(sent - first, (2 * latest + second + third + 2) >> 2)
