"""The leads and the body's interference, on an engine's grid."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from biohil.analog.body.interference import Occasion
from biohil.analog.body.lead import Lead, SampleQueue, Sampling
from biohil.analog.body.model import Body
from biohil.analog.rig import TimeGrid
from biohil.core.resample import resample
from biohil.core.signals import CHUNK_VALUES, Floats

_STEPS_PER_CYCLE = 16  # straight lines between so many points lose 1.3 % of a sine
_LEAST_STEPS_HZ = 2880.0
_MOST_STEPS_HZ = 32_000.0  # a record beyond 4 kHz holds no more of the body's signal


def grid_for(lead: Lead, body: Body, sampling: Sampling) -> TimeGrid:
    mains_hz = body.mains.highest_hz if body.mains else 0.0
    highest_hz = max(lead.rate_hz / 2, mains_hz, *(a.highest_hz for a in body.artefacts))
    steps_hz = min(max(_STEPS_PER_CYCLE * highest_hz, _LEAST_STEPS_HZ), _MOST_STEPS_HZ)
    return TimeGrid(
        sampling.rate_hz, math.ceil(round(steps_hz / sampling.rate_hz, 6)), sampling.count
    )


def stimulus(
    leads: Sequence[Lead], body: Body, grid: TimeGrid, start_s: float, seed: int
) -> Iterator[tuple[Floats, Floats]]:
    """The clean signals, as samples x leads, and the drives as `TimeGrid` describes them."""
    rate_hz, count = grid.rate_hz * grid.steps, (grid.samples - 1) * grid.steps + 1
    clean = [SampleQueue(resample(e.volts(), e.rate_hz, rate_hz, count, start_s)) for e in leads]
    waveforms = [
        (column, artefact.waveform(Occasion(lead, rate_hz, count, start_s, seed)))
        for column, lead in enumerate(leads)
        for artefact in body.artefacts
    ]
    others = [body.mains.volts] if body.mains else []
    others += [body.lead_off.is_loose] if body.lead_off else []
    waveforms += enumerate(others, len(leads))
    rows = max(CHUNK_VALUES // grid.steps // len(leads), 1) * grid.steps
    for first in range(1 - grid.steps, count, rows):
        start, stop = max(first, 0), min(first + rows, count)
        resting = start - first  # the first sample's steps come before the run's start
        drives = np.zeros((stop - first, len(body.drives)))
        clean_v = np.column_stack([each.take(stop - start) for each in clean])
        np.add(clean_v, body.offset_v, out=drives[resting:, : len(leads)])
        if waveforms:
            times_s = start_s + np.arange(start, stop) / rate_hz
            for column, waveform in waveforms:
                drives[resting:, column] += waveform(times_s)
        drives[:resting] = drives[resting]
        sampled_v = clean_v[grid.steps - 1 - resting :: grid.steps]
        yield sampled_v, drives.reshape(-1, grid.steps, len(body.drives))
