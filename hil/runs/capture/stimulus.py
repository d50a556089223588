"""What a generator plays: the scenario's signal between two sync marks.

    | quiet | rising chirp | quiet |    the signal    | quiet | falling chirp | quiet |

The distance between the marks gives away the board's clock error. The signal is shifted to start at
0 V, where a generator rests, so the front-end meets it as settled as in a simulation.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from biohil.core.errors import InputError
from biohil.core.signals import Channel, Chunk, Floats, Source, with_first_row
from biohil.hil.runs.chain.fidelity import REFERENCE_HZ
from biohil.hil.runs.chain.plan import Plan
from biohil.signals import volts_per_unit
from biohil.signals.streams import holding_gaps

MARK_S = 1.0
QUIET_S = 1.0

_MARK_SHARE = 0.5  # of the signal's peak: well above the noise, and sure not to clip
_MARK_OCTAVES = 3
_MARK_TOP = 4  # times the reference frequency, which keeps an ECG's mark below the mains
_SAMPLES_PER_CYCLE = 8  # at the least, so that three points place the mark's peak


@dataclass(frozen=True)
class Mark:
    from_hz: float
    to_hz: float

    def at(self, times_s: Floats) -> Floats:
        """A chirp with a peak of 1 under a raised cosine, from 0 s to MARK_S."""
        t = np.clip(times_s, 0, MARK_S)
        cycles = t * (self.from_hz + (self.to_hz - self.from_hz) * t / (2 * MARK_S))
        shape: Floats = np.sin(np.pi * t / MARK_S) ** 2 * np.sin(2 * np.pi * cycles)
        return shape


class Stimulus:
    """A `Source` in volts at the electrodes."""

    def __init__(self, plan: Plan) -> None:
        if plan.analog is None:
            raise InputError('front_end.circuit: a generator needs a circuit to drive, not "none"')
        if plan.analog.front_end.has_several_leads:
            raise InputError(
                "front_end.electrodes: a generator plays one lead into two electrodes, and"
                f" {plan.analog.front_end.name} has more"
            )
        self._source = source = plan.source
        self.channels = tuple(Channel(channel.name, "V") for channel in source.channels)
        self.rate_hz, self.files = source.rate_hz, source.files
        self._origin_v = next(_volts(source))[0]
        self.peak_v = max(float(np.abs(block - self._origin_v).max()) for block in _volts(source))
        if self.peak_v == 0:
            raise InputError("signal: it is constant, so a generator has nothing to play")

        slowest_hz = min(source.rate_hz, plan.analog.adc.rate_hz)
        top_hz = min(_MARK_TOP * REFERENCE_HZ[plan.kind], slowest_hz / _SAMPLES_PER_CYCLE)
        self.opening = Mark(top_hz / 2**_MARK_OCTAVES, top_hz)
        self.closing = Mark(top_hz, top_hz / 2**_MARK_OCTAVES)
        self._margin = round((2 * QUIET_S + MARK_S) * self.rate_hz)
        self.samples = source.samples + 2 * self._margin
        self.duration_s = self.samples / self.rate_hz
        self.opening_at_s = QUIET_S
        self.signal_at_s = self._margin / self.rate_hz
        self.closing_at_s = (self._margin + source.samples) / self.rate_hz + QUIET_S

    def chunks(self) -> Iterator[Chunk]:
        for first, block in with_first_row(self._blocks()):
            yield Chunk(first, block, np.zeros(block.shape, bool))

    def _blocks(self) -> Iterator[Floats]:
        times_s = np.arange(self._margin)[:, None] / self.rate_hz
        mark_v = np.full(len(self.channels), _MARK_SHARE * self.peak_v)
        yield mark_v * self.opening.at(times_s - QUIET_S)
        for block in _volts(self._source):
            yield (shifted := block - self._origin_v)
        easing = np.cos(np.pi / 2 * np.minimum(times_s / QUIET_S, 1)) ** 2  # from its last value
        yield shifted[-1] * easing + mark_v * self.closing.at(times_s - QUIET_S)


def _volts(source: Source) -> Iterator[Floats]:
    scales = np.array([volts_per_unit(channel) for channel in source.channels])
    return (chunk.physical(source.channels) * scales for chunk in holding_gaps(source))
