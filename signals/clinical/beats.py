"""Finding heartbeats with sleepecg's Pan-Tompkins detector."""

import functools

import numpy as np

from biohil.core.signals import Floats
from biohil.signals import sleepecg_parts
from biohil.signals.annotations import Positions

# The detector's C code overruns its buffers on a signal under 2 s, and on one that seems to beat
# every 200 ms throughout, as a sine does. Silence at the end rules out both.
_SILENCE_S = 3.0

# The steps before its thresholds, as in `sleepecg.detect_heartbeats`.
_BAND_HZ = (5, 30)
_DERIVATIVE = (-1, -2, 0, 2, 1)
_INTEGRATION_S = 0.15
_MIRRORED_SAMPLES = 15
_RINGING_S = 3.0  # by then the band-pass's response is below a double's last digit


def detect(values: Floats, rate_hz: float) -> Positions:
    if np.ptp(values) == 0:
        return np.zeros(0, dtype=np.int64)
    padded = np.append(values - values[-1], np.zeros(round(_SILENCE_S * rate_hz)))
    start = int(np.argmax(padded != padded[0])) if padded[1] == padded[0] else 0
    filtered = _band_passed(padded[start:], rate_hz)
    slopes, detector = np.correlate(filtered, _DERIVATIVE, "same"), sleepecg_parts.detector()
    integrated = detector._squared_moving_integration(slopes, int(_INTEGRATION_S * rate_hz))
    found = start + np.flatnonzero(detector._thresholding(filtered, integrated, rate_hz))
    return found[found < len(values)]


def _band_passed(values: Floats, rate_hz: float) -> Floats:
    """As scipy's `sosfiltfilt` gives it, for a signal that ends in silence."""
    mirrored = np.pad(values, _MIRRORED_SAMPLES, "reflect", reflect_type="odd")
    lead_in = round(_RINGING_S * rate_hz)
    size = 1 << (len(mirrored) + 2 * lead_in).bit_length()
    held = np.pad(mirrored, (lead_in, size - len(mirrored) - lead_in), "edge")
    filtered = np.fft.irfft(np.fft.rfft(held) * _power_gains(size, rate_hz))
    return filtered[lead_in + _MIRRORED_SAMPLES :][: len(values)]


@functools.lru_cache(4)
def _power_gains(size: int, rate_hz: float) -> Floats:
    """Of a Butterworth band-pass of second order, by the bilinear transform."""
    low, high = np.tan(np.pi * np.array(_BAND_HZ) / rate_hz)
    warped = np.tan(np.pi * np.fft.rfftfreq(size))
    through, around = (warped * (high - low)) ** 4, (warped**2 - low * high) ** 4
    gains: Floats = through / (through + around)
    return gains
