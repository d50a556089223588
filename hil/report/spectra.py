"""The spectral density of each stage's output."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy import fft

from biohil.core.signals import Floats
from biohil.hil.report.traces import Trace
from biohil.hil.results.chain import ChainResult

_MOST_SEGMENTS = 200
_SHORTEST_SAMPLES = 64


@dataclass(frozen=True)
class Spectra:
    unit: str
    frequencies_hz: Floats
    densities: list[tuple[Trace, Floats]]  # frequencies x leads, with NaN where there is none


def spectra_of(run: ChainResult, traces: Sequence[Trace], length: int = 1024) -> Spectra | None:
    """Referred to the input if the circuit has a gain; otherwise of the codes alone."""
    if run.samples < _SHORTEST_SAMPLES:
        return None
    length = min(length, run.samples // 2)
    is_referred = all(trace.input_v != 0 for trace in traces)
    densities = [
        (trace, _density(trace, run, length) * (1e6 * trace.input_v if is_referred else 1))
        for trace in traces
        if trace.input_v is not None and (is_referred or trace.step)
    ]
    frequencies_hz = fft.rfftfreq(length, 1 / run.rate_hz)[1:].astype(float)
    return Spectra("µV/√Hz" if is_referred else "codes/√Hz", frequencies_hz, densities)


def _density(trace: Trace, run: ChainResult, length: int) -> Floats:
    """Welch's estimate, from segments spread over the record. One with a gap is left out."""
    count, window = min(2 * run.samples // length, _MOST_SEGMENTS), np.hanning(length)[:, None]
    starts = np.linspace(0, run.samples - length, count, dtype=int).tolist()
    if count < _MOST_SEGMENTS:  # they overlap, so one read is quicker
        segments = trace.read(0, run.samples)[np.add.outer(starts, np.arange(length))]
    else:
        segments = np.array([trace.read(start, start + length) for start in starts])
    spectra = fft.rfft((segments - segments.mean(axis=1, keepdims=True)) * window, axis=1)[:, 1:]
    whole = np.maximum(np.isfinite(spectra[:, 0]).sum(axis=0), 1)
    power = 2 * np.nansum(abs(spectra) ** 2, axis=0) / (whole * run.rate_hz * np.sum(window**2))
    # Holding a decimator's words adds images above half of their rate, and a droop below it.
    cycles = fft.rfftfreq(length)[1:, None]
    droop = np.sinc(np.minimum(cycles / min(trace.pace, 1), 0.5)) / np.sinc(cycles)
    return np.where((power > 0) & (cycles <= trace.pace / 2), np.sqrt(power) / droop, np.nan)
