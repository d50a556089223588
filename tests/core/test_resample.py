import numpy as np
import pytest

from biohil.core.resample import resample, resampled_length


def resampled(values, from_hz, to_hz, start_s=0.0, pieces=1):
    count = resampled_length(len(values), from_hz, to_hz)
    chunks = np.array_split(values, pieces)
    return np.concatenate(list(resample(chunks, from_hz, to_hz, count, start_s)))


@pytest.mark.parametrize("to_hz", [360, 500, 2880, 3001.7])
@pytest.mark.parametrize("start_s", [0, 0.0013, -0.002])
@pytest.mark.parametrize("tone_hz", [1, 150])
def test_a_sine_keeps_its_size_and_phase(to_hz, start_s, tone_hz):
    got = resampled(np.sin(2 * np.pi * tone_hz * np.arange(720) / 360), 360, to_hz, start_s)
    times = start_s + np.arange(len(got)) / to_hz
    inner = (times > 0.1) & (times < 1.9)
    assert got[inner] == pytest.approx(np.sin(2 * np.pi * tone_hz * times[inner]), abs=1e-4)


def test_going_down_keeps_the_band_and_drops_what_would_alias():
    times = np.arange(8000) / 4000
    got = resampled(np.sin(2 * np.pi * 100 * times) + np.sin(2 * np.pi * 700 * times), 4000, 1000)
    assert got[100:-100] == pytest.approx(np.sin(2 * np.pi * 100 * times[::4])[100:-100], abs=1e-4)


@pytest.mark.parametrize("samples", [1, 5, 300])
def test_a_constant_stays_exact_up_to_both_ends(samples):
    assert resampled(np.full(samples, 0.3), 360, 2880) == pytest.approx(0.3, abs=1e-14)


@pytest.mark.parametrize("to_hz", [2880, 1000, 100])
def test_chunks_change_nothing(to_hz):
    values = np.random.default_rng(1).normal(size=20_000)
    assert np.array_equal(resampled(values, 360, to_hz), resampled(values, 360, to_hz, pieces=977))
