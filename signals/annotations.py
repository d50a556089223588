"""What is known of a record's heartbeats: a database's labels, or a synthetic ECG's R peaks."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from biohil.core.signals import Floats

Positions = NDArray[np.int64]  # sample indices, ascending


@dataclass(frozen=True, eq=False)
class Annotations:
    beats_s: Floats
    flutter_s: tuple[tuple[float, float], ...] = ()  # episodes of ventricular flutter, from and to
    paced: bool = False

    def beats_at(self, rate_hz: float) -> Positions:
        return np.rint(self.beats_s * rate_hz).astype(np.int64)

    def excerpt(self, first: int, samples: int, rate_hz: float) -> "Annotations":
        """Of so many samples from `first` on, with time starting there."""
        beats, start_s = self.beats_at(rate_hz) - first, first / rate_hz
        return Annotations(
            beats[(beats >= 0) & (beats < samples)] / rate_hz,
            tuple((from_s - start_s, to_s - start_s) for from_s, to_s in self.flutter_s),
            self.paced,
        )
