"""A lead's clean signal, and the instants at which it is wanted."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from biohil.core.signals import Floats


@dataclass(frozen=True)
class Lead:
    """One lead's clean differential signal on the body."""

    volts: Callable[[], Iterator[Floats]]  # 1-D chunks; can be called again
    rate_hz: float
    samples: int
    index: int = 0  # separates the leads' noise generators


@dataclass(frozen=True)
class Sampling:
    """When the ADC converts: at `start_s + n / rate_hz`, for n below `count`."""

    rate_hz: float
    count: int
    start_s: float = 0.0
    lsb_v: float = 3.3 / 1024  # the scale on which engines must agree


class SampleQueue:
    """Chunks of any size in, as many values as are asked for out."""

    def __init__(self, chunks: Iterator[Floats]) -> None:
        self._chunks = chunks
        self._held: Floats = np.empty(0)

    def take(self, count: int) -> Floats:
        pieces, have = [self._held] if len(self._held) else [], len(self._held)
        while have < count:
            pieces.append(next(self._chunks))
            have += len(pieces[-1])
        joined = np.concatenate(pieces) if len(pieces) > 1 else (pieces or [self._held])[0]
        self._held = joined[count:]
        return joined[:count]
