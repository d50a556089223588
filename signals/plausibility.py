"""One check after every reader: does a channel look like something other than a biosignal?

It only warns, and changes no sample. It goes along with a reading, in flat memory.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from biohil.core.errors import warn
from biohil.core.signals import Channel, Floats
from biohil.signals.file import SignalFile

_MIN_SAMPLES = 100  # fewer may rise by chance
_COUNTING_SHARE = 0.75  # of the steps, if it starts again after 5 or more
_MAX_LONE = 3  # samples at either end of the range
_LONE_RANGES = 10  # how far they lie from the others, in ranges of those
_WORD_BITS = (16, 24, 32)


def check_shape(file: SignalFile, chosen: Sequence[int]) -> None:
    samples = file.tracks[chosen[0]].samples
    channels = sum(track.samples == samples for track in file.tracks)
    if file.account and channels > samples:
        warn(
            f"{file.path}: it has more channels ({channels}) than samples ({samples}); if each row "
            "is a packet of consecutive samples, give --layout packets"
        )


class Plausibility:
    """Watches the blocks of one reading, and warns with the last."""

    def __init__(self, file: SignalFile, chosen: Sequence[int], samples: int) -> None:
        self._path = file.path
        self._left = samples
        watched = chosen if file.account else ()  # a synthetic pulse is meant as it is
        self._shapes = [_Shape(file.tracks[n].channel) for n in watched]

    def note(self, block: Floats) -> None:
        self._left -= len(block)
        for shape, column in zip(self._shapes, block.T, strict=False):
            shape.note(column[~np.isnan(column)])
            for doubt in shape.doubts() if self._left == 0 else ():
                warn(f"{self._path}: channel {shape.channel.name!r} {doubt}")


class _Shape:
    def __init__(self, channel: Channel) -> None:
        self.channel = channel
        self._samples = self._rises = self._falls = self._counts = 0
        self._usual_step = self._longest_step = 0.0
        self._last = self._lowest = self._highest = np.zeros(0)  # the last two are sorted

    def note(self, values: Floats) -> None:
        if not len(values):
            return
        steps = np.diff(values, prepend=self._last) if len(self._last) else np.diff(values)
        if self._samples < 2 and len(steps):
            self._usual_step = float(np.median(steps[:_MIN_SAMPLES]))
        self._samples, self._last = self._samples + len(values), values[-1:]
        self._rises += int(np.count_nonzero(steps > 0))
        self._falls += int(np.count_nonzero(steps < 0))
        if self._usual_step > 0:
            self._counts += int(np.count_nonzero(steps == self._usual_step))
        self._longest_step = max(self._longest_step, steps.max(initial=0), -steps.min(initial=0))
        self._lowest = _least(self._lowest, values)
        self._highest = -_least(-self._highest[::-1], -values)[::-1]

    def doubts(self) -> Iterator[str]:
        if self._samples < _MIN_SAMPLES:
            return
        if self._counts >= _COUNTING_SHARE * self._samples:
            yield "rises in equal steps, as a counter or a clock does; choose with --channel"
        elif self._rises >= 5 and self._falls <= self._rises // 1000:
            yield "only rises, as a counter or a clock does; choose with --channel"
        elif bits := self._wrapped_bits():
            yield (
                f"leaps by nearly 2^{bits}, as {bits}-bit codes do that are stored without their "
                "sign or have overflowed; the values are kept as they are"
            )
        elif (lone := self._lone_sample()) is not None:
            value = (lone - self.channel.baseline) / self.channel.gain
            size = f"{value:g} {self.channel.unit}".strip()
            yield f"has a lone sample of {size}, far from all others; it may be no sample at all"

    def _wrapped_bits(self) -> int | None:
        span, unsigned = self._highest[-1] - self._lowest[0], self._lowest[0] >= 0
        for bits in _WORD_BITS:
            if 0.95 * 2**bits < self._longest_step <= span < 2**bits and (unsigned or bits > 16):
                return bits
        return None

    def _lone_sample(self) -> float | None:
        low, high = self._lowest[-1], self._highest[0]
        below, above = low - self._lowest[0], self._highest[-1] - high
        if not 0 < _LONE_RANGES * (high - low) < max(below, above):
            return None
        return float(self._lowest[0] if below > above else self._highest[-1])


def _least(kept: Floats, values: Floats) -> Floats:
    """The few least of both, sorted."""
    if len(kept) > _MAX_LONE:
        values = values[values < kept[-1]]
    both = np.append(kept, values)
    count = min(_MAX_LONE + 1, len(both))
    return np.sort(np.partition(both, count - 1)[:count])
