"""A recorder's one-way serial line, simulated: 8N1, a buffer in front, and no way to ask again."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from biohil.core.seeds import generator
from biohil.digital.link.constants import BITS_PER_BYTE, DEFAULT_BAUD


@dataclass(frozen=True)
class Wire:
    baud: float = DEFAULT_BAUD
    bit_error_rate: float = 0  # of the data bits
    lost_byte_rate: float = 0
    outages: tuple[tuple[float, float], ...] = ()  # from and until, in seconds

    @property
    def byte_s(self) -> float:
        return BITS_PER_BYTE / self.baud


class Transmission:
    """The sender does not know of an outage, so what it sends meanwhile is lost."""

    def __init__(self, wire: Wire, seed: int) -> None:
        self.sent_bytes = 0
        self.peak_bytes = 0  # in the buffer
        self.free_at_s = 0.0  # when the last byte so far has arrived
        self._wire = wire
        self._flips = _events(wire.bit_error_rate, generator(seed, "link bit errors"))
        self._losses = _events(wire.lost_byte_rate, generator(seed, "link lost bytes"))

    def send(self, data: bytes, at_s: float) -> bytes:
        """Queue the bytes at that time, and return what comes of them at the far end."""
        byte_s = self._wire.byte_s
        ends_s = max(at_s, self.free_at_s) + byte_s * np.arange(1, len(data) + 1)
        if data:
            self.free_at_s = float(ends_s[-1])
            self.peak_bytes = max(self.peak_bytes, round((self.free_at_s - at_s) / byte_s))
        self.sent_bytes += len(data)

        arrived = np.frombuffer(data, np.uint8) ^ np.packbits(self._flips(8 * len(data)))
        lost = self._losses(len(data))
        for from_s, until_s in self._wire.outages:
            lost |= (ends_s > from_s) & (ends_s - byte_s < until_s)
        return bytes(arrived[~lost])


def _events(rate: float, random: np.random.Generator) -> Callable[[int], NDArray[np.bool_]]:
    return lambda count: random.random(count) < rate if rate else np.zeros(count, bool)
