"""What a reader of an ECG or an EMG would measure, and how far the chain has changed it."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from biohil.core.checks import Undefined, Value
from biohil.core.tape import Tape
from biohil.signals.annotations import Annotations
from biohil.signals.clinical.ec57 import BeatCounts
from biohil.signals.clinical.ecg import measure_ecg
from biohil.signals.clinical.emg import measure_emg

Kind = Literal["ecg", "emg"]


METRICS = {
    "ecg": (
        *("beat_sensitivity_percent", "beat_predictivity_percent"),
        *("input_sensitivity_percent", "input_predictivity_percent"),
        *("r_timing_error_ms", "r_amplitude_error_percent", "st_shift_uv"),
    ),
    "emg": ("rms_error_percent", "median_frequency_error_hz", "mean_frequency_error_hz"),
}


@dataclass(frozen=True)
class Clinical:
    metrics: dict[str, Value]
    beats: dict[str, BeatCounts] = field(default_factory=dict)  # by their metrics' prefix

    @classmethod
    def undefined(cls, kind: Kind, why: Undefined) -> "Clinical":
        return cls(dict.fromkeys(METRICS[kind], why))


def measure_clinical(
    kind: Kind,
    before: Tape[np.float64],
    after: Tape[np.float64],
    rate_hz: float,
    truth: Annotations | None = None,
) -> Clinical:
    """Of one lead. The tapes hold its clean input and its output, aligned and in volts."""
    if (before.samples, before.channels, after.channels) != (after.samples, 1, 1):
        raise ValueError("expected two tapes of one lead and one length")
    if kind == "ecg":
        ecg = measure_ecg(before, after, rate_hz, truth)
        return Clinical.undefined(kind, ecg) if isinstance(ecg, Undefined) else Clinical(*ecg)
    emg = measure_emg(before, after, rate_hz)
    return Clinical.undefined(kind, emg) if isinstance(emg, Undefined) else Clinical(emg)
