"""Inside `rice`, whose one stage can be read from its bytes."""

import numpy as np

from biohil.codec.format.bits import Integers
from biohil.codec.format.frames import Location
from biohil.codec.rice.constants import FRAME_SAMPLES, MEAN_SHIFT
from biohil.codec.rice.differences import unpack_differences
from biohil.codec.stages import Coverage, Diagnosis, Observed, Stages


class RiceStages(Stages):
    def cover(self, coverage: Coverage) -> None:
        super().cover(coverage)
        for start in range(0, len(self.codes), FRAME_SAMPLES):
            for samples in self.codes[start : start + FRAME_SAMPLES].T:
                _cover(coverage, samples.astype(np.int64), self.fmt.bits)

    def in_payload(self, at: Location, payload: bytes, observed: Observed) -> Diagnosis:
        due, got = (
            unpack_differences(np.frombuffer(data, np.uint8), at.frame.count, self.fmt.bits)[0]
            for data in (at.frame.payload, payload)
        )
        for n in np.flatnonzero(got != due):
            place = f"frame {at.number}, sample {at.frame.first + n}"
            return Diagnosis("differences", f"{place}: the bytes say {got[n]}, expected {due[n]}")
        return Diagnosis(
            "differences", f"frame {at.number}: the samples are right, but coded differently"
        )


def _cover(coverage: Coverage, samples: Integers, bits: int) -> None:
    differences = np.diff(samples)
    folded = np.where(differences >= 0, 2 * differences, -2 * differences - 1)
    sums = [0]
    for value in folded.tolist():
        sums.append(sums[-1] + value - (sums[-1] >> MEAN_SHIFT))
    coverage.fill("differences", folded, bits + 1, signed=False)
    coverage.fill("running sum", sums, bits + 1 + MEAN_SHIFT, signed=False)
    coverage.count("whole frames", len(samples) == FRAME_SAMPLES)
    coverage.count("short frames", len(samples) < FRAME_SAMPLES)
    coverage.count_rice_codes(folded, np.array(sums[:-1], np.int64) >> MEAN_SHIFT)
