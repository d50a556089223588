"""Faults of known size, put in on purpose."""

import numpy as np
import pytest
import sleepecg
from scipy import signal
from signal_support import beats, physical, resolve

from biohil.core.checks import Undefined
from biohil.core.tape import Tape
from biohil.signals import open_signal
from biohil.signals.annotations import Annotations
from biohil.signals.clinical import METRICS, measure_clinical
from biohil.signals.clinical.beats import detect

RATE_HZ = 500
SHAPE = ("r_timing_error_ms", "r_amplitude_error_percent", "st_shift_uv")


def ecg(**keys):
    source = resolve(
        synthetic="ecg",
        rate_hz=RATE_HZ,
        duration_s=100,
        heart_rate_bpm=60,
        variability_percent=0,
        **keys,
    )
    return physical(source)[:, 0] / 1000, beats(source)


CLEAN, TRUTH = ecg()


@pytest.fixture
def measure(tmp_path):
    def run(before, after, truth=None, kind="ecg", rate_hz=RATE_HZ):
        tapes = [Tape(tmp_path / name, np.float64, 1) for name in "ab"]
        for tape, values in zip(tapes, (before, after), strict=True):
            tape.append(values[:, None])
        annotations = None if truth is None else Annotations(np.asarray(truth) / rate_hz)
        found = measure_clinical(kind, *tapes, rate_hz, annotations).metrics
        assert list(found) == list(METRICS[kind])
        return found

    return run


@pytest.mark.parametrize("sign", [1, -1])
def test_an_offset_changes_nothing(measure, sign):
    found = measure(sign * CLEAN, sign * CLEAN + 0.3, TRUTH)
    assert found == pytest.approx({name: 0 if name in SHAPE else 100 for name in found}, abs=1e-6)


@pytest.mark.parametrize("truth", [TRUTH, None])
def test_lost_and_false_beats(measure, truth):
    output = CLEAN.copy()
    for beat in TRUTH[10:60:10]:
        output[beat - 200 : beat + 250] = 0
    for beat in TRUTH[[70, 80]]:
        output[beat + 225 : beat + 275] += CLEAN[beat - 25 : beat + 25]
    found = measure(CLEAN, output, truth)
    assert found["beat_sensitivity_percent"] == pytest.approx(95)
    assert found["beat_predictivity_percent"] == pytest.approx(100 * 95 / 97)
    assert isinstance(found["input_sensitivity_percent"], Undefined) == (truth is None)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_gain_error(measure, sign):
    found = measure(sign * CLEAN, sign * 0.93 * CLEAN)
    assert found["r_amplitude_error_percent"] == pytest.approx(7)
    assert found["r_timing_error_ms"] == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize("delay_ms", [0.5, 3, -12.5])
def test_a_delay_is_measured_between_samples(measure, delay_ms):
    turns = np.fft.rfftfreq(len(CLEAN), 1 / RATE_HZ) * delay_ms / 1000
    delayed = np.fft.irfft(np.fft.rfft(CLEAN) * np.exp(-2j * np.pi * turns))
    assert measure(CLEAN, delayed)["r_timing_error_ms"] == pytest.approx(abs(delay_ms), abs=0.02)


def test_a_depressed_st_segment(measure):
    assert measure(CLEAN, ecg(st_mv=-0.1)[0], TRUTH)["st_shift_uv"] == pytest.approx(100, rel=0.01)


def test_a_high_pass_shifts_st_by_the_area_of_the_qrs(measure):
    """Behind a pulse of area A, a corner at w leaves -A w exp(-w t)."""
    pulses = np.zeros(len(CLEAN))
    pulses[TRUTH[::10, None] + np.arange(-10, 11)] = 1e-3 * signal.windows.bartlett(21)
    w = 2 * np.pi * 0.5
    output = signal.lfilter(*signal.bilinear([1, 0], [1, w], RATE_HZ), pulses)
    expected_uv = 1000 * 0.02 * w * np.exp(-w * 0.11)
    assert measure(pulses, output, TRUTH[::10])["st_shift_uv"] == pytest.approx(
        expected_uv, rel=0.01
    )


def test_a_dead_output_fails_everything(measure):
    found = measure(CLEAN, 0 * CLEAN, TRUTH)
    assert (found["beat_sensitivity_percent"], found["r_amplitude_error_percent"]) == (0, 100)
    assert isinstance(found["beat_predictivity_percent"], Undefined)


def test_a_real_record_scores_as_with_sleepecgs_own_comparison(measure, data):
    source = open_signal(data / "mitdb/105", channels=[0])
    values, truth = physical(source)[:, 0] / 1000, beats(source)
    compared = sleepecg.compare_heartbeats(sleepecg.detect_heartbeats(values, 360), truth, 54)
    hits, false, missed = (np.sum(marks >= 300 * 360) for marks in compared)
    found = measure(values, values, truth, rate_hz=360)
    assert false > 10
    assert found["input_sensitivity_percent"] == pytest.approx(
        100 * hits / (hits + missed), abs=0.1
    )
    assert found["input_predictivity_percent"] == pytest.approx(
        100 * hits / (hits + false), abs=0.2
    )


def test_no_beat_is_lost_between_parts(measure, monkeypatch):
    monkeypatch.setattr("biohil.signals.clinical.ecg._PART_S", 6.5)
    found = measure(CLEAN, CLEAN, TRUTH)
    assert (found["beat_sensitivity_percent"], found["beat_predictivity_percent"]) == (100, 100)


@pytest.mark.parametrize("frequency_hz", [5, 10, 50])
def test_a_sine_is_safe(measure, frequency_hz):
    sine = np.sin(2 * np.pi * frequency_hz * np.arange(5000) / RATE_HZ)
    assert measure(sine, sine / 2)["r_amplitude_error_percent"] == pytest.approx(50)


@pytest.mark.parametrize(
    ("values", "kind", "rate_hz"),
    [
        (CLEAN[:1000], "ecg", RATE_HZ),
        (CLEAN, "ecg", 50),
        (0 * CLEAN, "ecg", RATE_HZ),
        (CLEAN[:100], "emg", RATE_HZ),
        (0 * CLEAN + 0.1, "emg", RATE_HZ),
    ],
)
def test_what_cannot_be_measured_is_undefined(measure, values, kind, rate_hz):
    found = measure(values, values, None, kind, rate_hz)
    assert all(isinstance(value, Undefined) for value in found.values())


def test_emg_that_loses_its_upper_half(measure):
    """A flat band of 20 to 420 Hz is cut to 20 to 220: half the power, and 100 Hz lower."""
    lines_hz = np.fft.rfftfreq(400_000, 1 / 2000)
    lines = np.exp(2j * np.pi * np.random.default_rng(1).random(len(lines_hz))) * (lines_hz > 20)
    wide, narrow = (np.fft.irfft(lines * (lines_hz < top)) for top in (420, 220))
    found = measure(wide, narrow + 5, kind="emg", rate_hz=2000)
    assert list(found.values()) == pytest.approx([100 * (1 - 0.5**0.5), 100, 100], rel=0.01)


def test_emg_median_and_mean_differ_under_a_tone(measure):
    """A fifth of the power goes to 400 Hz: the mean moves by a fifth of the way, the median not."""
    times = np.arange(20_000) / 2000
    clean, tone = (np.sin(2 * np.pi * hz * times) for hz in (100, 400))
    found = measure(clean, clean + tone / 2, kind="emg", rate_hz=2000)
    assert found["mean_frequency_error_hz"] == pytest.approx(60)
    assert found["median_frequency_error_hz"] < 0.5
    assert found["rms_error_percent"] == pytest.approx(100 * (1.25**0.5 - 1))


@pytest.mark.parametrize("rate_hz", [100, 360, 1000, 8000])
def test_the_detector_finds_what_sleepecgs_own_function_finds(rate_hz):
    ecg, _ = sleepecg.get_toy_ecg()
    values = np.interp(np.arange(60 * rate_hz) * 360 / rate_hz, np.arange(len(ecg)), ecg)
    values[: rate_hz // 2] = values[0]
    padded = np.append(values - values[-1], np.zeros(3 * rate_hz))
    expected = sleepecg.detect_heartbeats(padded, rate_hz)
    assert len(expected) > 60
    assert detect(values, rate_hz).tolist() == expected[expected < len(values)].tolist()
