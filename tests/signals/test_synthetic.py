"""Synthetic signals against their settings, measured by other libraries."""

import numpy as np
import pydantic
import pytest
from scipy import signal
from signal_support import beats, resolve, stored
from sleepecg import detect_heartbeats

from biohil.core.errors import InputError
from biohil.hil.scenario.sections.signal import SignalSection
from biohil.signals import excerpt


def made(name, **keys):
    return stored(resolve(synthetic=name, **keys))[:, 0]


def median_hz(values, rate_hz):
    frequencies, power = signal.welch(values, rate_hz, nperseg=rate_hz)
    return np.interp(0.5, np.cumsum(power) / power.sum(), frequencies + 0.5)


def rms(values):
    return np.sqrt(np.mean(values**2))


@pytest.mark.parametrize(("bpm", "rate_hz"), [(45, 250), (72, 360), (120, 1000), (200, 128)])
def test_a_detector_finds_the_set_rate_and_the_true_beats(bpm, rate_hz):
    source = resolve(synthetic="ecg", heart_rate_bpm=bpm, rate_hz=rate_hz, duration_s=120)
    found = detect_heartbeats(stored(source)[:, 0], rate_hz)
    assert 60 * rate_hz / np.diff(found).mean() == pytest.approx(bpm, rel=0.005)
    np.testing.assert_allclose(found, beats(source)[: len(found)], atol=1)
    assert len(beats(source)) - len(found) <= 1


@pytest.mark.parametrize("percent", [0, 5, 12])
def test_variability_is_the_spread_of_the_intervals(percent):
    values = made("ecg", variability_percent=percent, duration_s=300, rate_hz=500)
    intervals = np.diff(detect_heartbeats(values, 500))
    assert 100 * intervals.std() / intervals.mean() == pytest.approx(percent, rel=0.1, abs=0.15)


def test_ectopic_beats_are_early_and_keep_the_mean_rate():
    intervals = np.diff(detect_heartbeats(made("ecg", ectopic_percent=10, duration_s=900), 360))
    assert 60 * 360 / intervals.mean() == pytest.approx(72, rel=0.005)
    assert np.mean(intervals < 0.8 * intervals.mean()) == pytest.approx(0.1, abs=0.02)


def test_amplitude_and_st_level():
    keys = {"amplitude_mv": 2, "rate_hz": 2000, "heart_rate_bpm": 60}
    peaks = beats(resolve(synthetic="ecg", **keys))[:-1]
    assert made("ecg", **keys)[peaks] == pytest.approx(2, rel=0.01)
    assert made("ecg", **keys, st_mv=0.2)[peaks + 220] == pytest.approx(0.2, abs=0.002)


@pytest.mark.parametrize("model", ["noise", "motor-units"])
@pytest.mark.parametrize(("median", "rate_hz"), [(50, 1000), (90, 2000), (200, 1000)])
def test_emg_has_the_set_median_frequency_and_rms(model, median, rate_hz):
    values = made("emg", model=model, median_hz=median, rms_mv=0.5, rate_hz=rate_hz, duration_s=60)
    assert median_hz(values, rate_hz) == pytest.approx(median, rel=0.02)
    assert rms(values) == pytest.approx(0.5, rel=0.02)


@pytest.mark.parametrize("model", ["noise", "motor-units"])
def test_force_bursts_and_fatigue(model):
    assert rms(made("emg", model=model, force_percent=10, duration_s=30)) == pytest.approx(
        0.03, rel=0.03
    )
    cycles = made("emg", model=model, burst_s=2, rest_s=1, duration_s=30).reshape(10, 6000)
    assert rms(cycles[:, 2100:5900]) == pytest.approx(0.3, rel=0.04)
    assert rms(cycles[:, :2000]) < 0.01
    tiring = made("emg", model=model, fatigue_percent=40, duration_s=80).reshape(4, -1)
    medians = [median_hz(quarter, 2000) for quarter in tiring]
    assert medians == pytest.approx(90 * np.array([0.95, 0.85, 0.75, 0.65]), rel=0.04)
    assert rms(tiring[-1]) == pytest.approx(0.3, rel=0.04)


def test_shapes_match_their_closed_forms():
    t = np.arange(10_000) / 1000
    assert made("sine", frequency_hz=7, amplitude_mv=2) == pytest.approx(2 * np.sin(14 * np.pi * t))
    sweep = signal.chirp(t, 0.5, 10, 150, "logarithmic", phi=-90)
    np.testing.assert_allclose(made("chirp"), sweep, atol=1e-9)
    assert made("step", at_s=0.3).tolist() == [0] * 300 + [1] * 9700
    assert made("pulse", amplitude_mv=3).tolist() == ([0] * 500 + [3] * 100 + [0] * 400) * 10
    triangle = made("triangle", width_ms=20, at_s=0)
    assert triangle[1000:1022] == pytest.approx([*signal.windows.bartlett(21), 0], abs=1e-6)
    spikes = made("pacemaker")
    assert (spikes == 10).sum() == 10 * 8
    assert abs(spikes.sum()) < 0.01 * 10 * 80


@pytest.mark.parametrize(
    "keys",
    [
        {"synthetic": "ecg", "ectopic_percent": 20},
        {"synthetic": "emg", "fatigue_percent": 20, "burst_s": 1},
        {"synthetic": "emg", "model": "motor-units"},
    ],
)
def test_only_the_seed_changes_it(keys, monkeypatch):
    source = resolve(**keys, rate_hz=500)
    whole = stored(source)
    assert not np.array_equal(stored(resolve(2, **keys, rate_hz=500)), whole)
    monkeypatch.setattr("biohil.core.signals.CHUNK_VALUES", 333)
    np.testing.assert_array_equal(stored(resolve(**keys, rate_hz=500)), whole)
    np.testing.assert_array_equal(stored(excerpt(source, 3.002, 2)), whole[1501:2501])


def test_lsb_makes_codes():
    source = resolve(synthetic="sine", frequency_hz=250, lsb=0.005)
    assert stored(source)[:4, 0].tolist() == [0, 200, 0, -200]
    assert source.channels[0].bits == 9


def test_the_kind_follows_a_synthetic_emg():
    assert [SignalSection(synthetic=name).kind for name in ("emg", "sine")] == ["emg", "ecg"]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({}, "exactly one of"),
        ({"sample": "ecg", "synthetic": "ecg"}, "exactly one of"),
        ({"synthetic": "sine", "rms_mv": 1}, "rms_mv is only for a synthetic emg"),
        ({"synthetic": "sine", "frequency_hz": 600}, "signal.synthetic: .* needs rate_hz"),
        ({"synthetic": "pacemaker", "rate_hz": 360}, "needs rate_hz = 1000"),
        ({"synthetic": "step", "at_s": 11}, "past the end"),
        ({"synthetic": "ecg", "duration_s": 1e8}, "limits"),
        ({"synthetic": "ecg", "channel": "V5"}, "signal.channel: "),
        ({"file": "nowhere"}, "^signal.file: no file"),
    ],
)
def test_refusals(keys, message):
    with pytest.raises((InputError, pydantic.ValidationError), match=message):
        resolve(**keys)
