"""A lead and the body's interference, on an engine's grid."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from biohil.analog.body import Body
from biohil.analog.rig import Grid
from biohil.core.resample import resample
from biohil.core.signals import CHUNK_VALUES, Floats

_OVERSAMPLING = 8  # straight lines between these points lose under 1.3 % at the Nyquist frequency
_LEAST_STEPS_HZ = 2880.0
_MOST_STEPS_HZ = 32_000.0  # a record beyond 4 kHz holds no more of the body's signal


@dataclass(frozen=True)
class Lead:
    """One lead's clean differential signal on the body."""

    volts: Callable[[], Iterator[Floats]]  # 1-D chunks; can be called again
    rate_hz: float
    samples: int
    index: int = 0  # separates the leads' noise generators


@dataclass(frozen=True)
class Sampling:
    """When the ADC looks: at `start_s + n / rate_hz`, for n below `count`."""

    rate_hz: float
    count: int
    start_s: float = 0.0
    lsb_v: float = 3.3 / 1024  # the scale on which engines must agree


def grid_for(lead: Lead, body: Body, sampling: Sampling) -> Grid:
    needed_hz = _OVERSAMPLING * max(lead.rate_hz, 2 * body.mains.hz if body.mains else 0)
    steps_hz = min(max(needed_hz, _LEAST_STEPS_HZ), _MOST_STEPS_HZ)
    return Grid(sampling.rate_hz, math.ceil(round(steps_hz / sampling.rate_hz, 6)), sampling.count)


def stimulus(
    lead: Lead, body: Body, grid: Grid, start_s: float, seed: int
) -> Iterator[tuple[Floats, Floats]]:
    """The clean signal at each sample, and the drives as `Grid` describes them."""
    points = (grid.samples - 1) * grid.steps + 1
    upsampled = resample(lead.volts(), lead.rate_hz, grid.rate_hz * grid.steps, points, start_s)
    done = 1 - grid.steps
    for clean_v in blocks(
        _after_rest(upsampled, grid.steps - 1), max(CHUNK_VALUES // grid.steps, 1) * grid.steps
    ):
        times_s = start_s + np.maximum(np.arange(done, done + len(clean_v)), 0) * grid.step_s
        done += len(clean_v)
        differential = clean_v + body.offset_v
        if body.offset_step:
            differential += body.offset_step.volts * (times_s >= body.offset_step.at_s)
        drives = [differential]
        if body.mains:
            drives.append(
                math.sqrt(2)
                * body.mains.common_mode_v
                * np.sin(2 * np.pi * body.mains.hz * times_s)
            )
        yield (
            clean_v[grid.steps - 1 :: grid.steps],
            np.stack(drives, -1).reshape(-1, grid.steps, len(drives)),
        )


def _after_rest(chunks: Iterator[Floats], count: int) -> Iterator[Floats]:
    first = next(chunks)
    yield np.full(count, first[0])
    yield first
    yield from chunks


def blocks(chunks: Iterable[Floats], size: int) -> Iterator[Floats]:
    """The same values in blocks of one size, but for the last."""
    held = np.empty(0)
    for chunk in chunks:
        held = np.concatenate([held, chunk])
        while len(held) >= size:
            yield held[:size]
            held = held[size:]
    if len(held):
        yield held
