"""Each kind of interference, against its closed form."""

import numpy as np
import pytest
from front_ends import front_end, phasor, simulate, sine
from scipy import signal

from biohil.analog.body import stimulus
from biohil.analog.front_end import Lead, Sampling
from biohil.core.errors import InputError, InputWarning
from biohil.hil.scenario.discovery import FileSearch
from biohil.hil.scenario.sections.interference import InterferenceSection


def body(**keys):
    return InterferenceSection(**keys).resolve(FileSearch())


def drives(seconds, volts=None, seed=1, index=0, **keys):
    """What is on the body, as steps x drives from time zero."""
    volts = np.zeros(seconds * 360) if volts is None else volts
    lead, on = Lead(lambda: iter([volts]), 360, len(volts), index), body(**keys)
    grid = stimulus.grid_for(lead, on, Sampling(360, len(volts)))
    rows = np.concatenate([chunk for _, chunk in stimulus.stimulus([lead], on, grid, 0.0, seed)])
    return rows.reshape(-1, len(on.drives))[grid.steps - 1 :], 1 / grid.step_s


def unnotched():
    return front_end(engine="fast", notch_hz=0)


@pytest.mark.parametrize(("order", "share"), [(1, 1.0), (3, 0.2)])
def test_mains_leaks_through_unequal_electrodes_as_two_dividers(order, share):
    keys = {"mains_common_mode_v": 0.1, "mains_harmonics_percent": {"3": 20.0}}
    on = body(electrode_kohm=[51.0, 351.0], electrode_nf=[47.0, 25.0], **keys)
    run = simulate(unnotched(), np.zeros(1440), on)
    hz = 50.0 * order
    plus, minus = (
        1e7 / (1e7 + 1e4 + 1 / (1 / r + 2j * np.pi * hz * c))
        for r, c in ((51e3, 47e-9), (351e3, 25e-9))
    )
    gain = unnotched().response(np.array([hz]))[0] * 1.001  # less its own input divider
    expected = 0.1 * 2**0.5 * share * (plus - minus) * gain
    assert phasor(run.pin_v, hz, first=720) == pytest.approx(expected, rel=0.015)


def test_equal_electrodes_leave_mains_to_the_amplifier():
    run = simulate(unnotched(), np.zeros(720), body(mains_common_mode_v=1.0))
    assert abs(phasor(run.pin_v, 50, first=360)) < 303 * 1e-5


def test_mains_drifts_by_the_set_amount():
    keys = {"mains_hz": 60.0, "mains_common_mode_v": 2.0, "mains_drift_hz": 0.5}
    rows, rate_hz = drives(24, mains_drift_period_s=20.0, **keys)
    phase = np.unwrap(np.angle(signal.hilbert(rows[:, 1])))
    hz = [
        np.diff(phase[[round((t - 0.1) * rate_hz), round((t + 0.1) * rate_hz)]])[0]
        / 0.2
        / 2
        / np.pi
        for t in (5, 10, 15)
    ]
    assert hz == pytest.approx([60.5, 60, 59.5], abs=0.01)
    assert rows[:, 1].std() == pytest.approx(2, rel=1e-3)


def test_an_offset_is_there_from_the_start_and_a_step_is_not():
    steady = simulate(unnotched(), np.zeros(360), body(electrode_offset_mv=300.0))
    assert steady.pin_v == pytest.approx(1.64, abs=0.002)
    stepped = simulate(unnotched(), np.zeros(720), body(offset_step={"at_s": 1.0, "mv": 2.0}))
    assert stepped.pin_v[:360] == pytest.approx(1.64, abs=0.002)
    decayed = 303 * 0.995 * 2e-3 * np.exp(-0.5 / 3.32)
    assert stepped.pin_v[540] - stepped.pin_v[0] == pytest.approx(decayed, rel=0.003)


def test_wander_is_a_sine():
    rows, rate_hz = drives(8, wander={"mv": 2.0, "hz": 0.5})
    assert phasor(rows[:, 0], 0.5, rate_hz) == pytest.approx(2e-3)


def test_motion_is_one_bump_of_either_sign_in_each_interval():
    rows, rate_hz = drives(100, motion={"mv": 3.0, "every_s": 5.0, "duration_s": 0.4})
    peaks, found = signal.find_peaks(abs(rows[:, 0]), width=1)
    assert list(peaks // (5 * rate_hz)) == list(range(20))
    assert set(np.round(rows[peaks, 0] * 1e3, 3)) == {-3, 3}
    assert found["widths"] / rate_hz == pytest.approx(0.2, rel=0.01)
    assert np.std(peaks % (5 * rate_hz)) > rate_hz / 2


def test_muscle_noise_has_its_size_and_band():
    rows, rate_hz = drives(30, muscle={"uv_rms": 50.0, "band_hz": [30.0, 200.0]})
    hz, power = signal.welch(rows[:, 0], rate_hz, nperseg=4096)
    assert rows[:, 0].std() == pytest.approx(50e-6, rel=0.03)
    assert power[(hz > 28) & (hz < 202)].sum() > 0.995 * power.sum()


@pytest.mark.parametrize("keys", [{"muscle": {"uv_rms": 50.0}}, {"motion": {"mv": 1.0}}])
def test_random_artefacts_follow_the_seed_and_the_lead_but_not_the_chunks(keys, monkeypatch):
    first = drives(10, **keys)[0]
    assert not np.array_equal(first, drives(10, seed=2, **keys)[0])
    assert not np.array_equal(first, drives(10, index=1, **keys)[0])
    monkeypatch.setattr(stimulus, "CHUNK_VALUES", 1000)
    assert np.array_equal(first, drives(10, **keys)[0])


@pytest.mark.parametrize(("electrode", "shift_v"), [("+", -2.2e-9 * 1e7), ("-", 2.2e-9 * 1e7)])
def test_a_loose_lead_floats_to_its_bias_current_times_its_bias_resistor(electrode, shift_v):
    low_gain = front_end(engine="fast", notch_hz=0, parts={"R8": "100k"})
    on = body(lead_off={"at_s": 1.0, "duration_s": 0.5, "electrode": electrode})
    pin_v = simulate(low_gain, np.zeros(720), on).pin_v
    assert pin_v[378] - pin_v[0] == pytest.approx(30.3 * shift_v * np.exp(-0.05 / 3.32), rel=0.01)
    rebound = -30.3 * shift_v * (1 - np.exp(-0.5 / 3.32)) * np.exp(-0.25 / 3.32)
    assert pin_v[630] - pin_v[0] == pytest.approx(rebound, rel=0.02)


@pytest.mark.parametrize(("at_s", "electrode"), [(0.11, "+"), (0.137, "-"), (8.02, "-")])
def test_ngspice_follows_a_lead_that_is_put_back(at_s, electrode):
    """Late in a run, a double cannot tell the picoseconds of a sudden contact apart."""
    on = body(lead_off={"at_s": at_s, "duration_s": 0.1, "electrode": electrode})
    volts = sine(1e-3, 10, at_s + 0.3)
    fast, ngspice = (
        simulate(front_end("emg", engine=engine, parts={"R8": "10k"}), volts, on).pin_v
        for engine in ("fast", "ngspice")
    )
    assert np.ptp(fast) > 1
    assert ngspice == pytest.approx(fast, abs=0.005 * np.ptp(fast))


@pytest.mark.parametrize("phase", [1, 6, 10, 11])
def test_rounding_does_not_keep_ngspice_from_starting(phase):
    on = body(lead_off={"at_s": 0.02, "electrode": "-"})
    volts = 1e-3 * np.sin(0.1 * np.arange(6) + phase)
    fast, ngspice = (
        simulate(front_end("wearable", engine=engine), volts, on).pin_v
        for engine in ("fast", "ngspice")
    )
    assert ngspice == pytest.approx(fast, abs=1e-3)


@pytest.mark.parametrize("record", ["bw", "em", "ma"])
def test_recorded_noise_comes_at_the_stated_snr(data, record):
    clean = sine(1e-3, 7, 20)
    keys = {"recorded_noise": {"physionet": f"nstdb/{record}", "snr_db": 6.0}}
    added = drives(20, clean, **keys)[0][::8, 0] - clean
    assert 10 * np.log10(clean.var() / added.var()) == pytest.approx(6, abs=0.01)
    assert added.mean() == pytest.approx(0, abs=1e-9)
    assert body(**keys).files[0].stem == record


@pytest.fixture
def short_noise(tmp_path):
    np.save(tmp_path / "noise.npy", sine(1, 5, 2))
    return {"file": str(tmp_path / "noise.npy"), "snr_db": 0.0, "rate_hz": 360.0}


def test_short_noise_is_played_again_with_a_warning(short_noise):
    with pytest.warns(InputWarning, match="lasts 2 s") as warned:
        rows, rate_hz = drives(5, sine(1e-3, 7, 5), recorded_noise=short_noise)
    assert not [w for w in warned if "unit" in str(w.message)]  # the SNR sets its size
    assert phasor(rows[:, 0], 5, rate_hz) == pytest.approx(1e-3, rel=1e-3)


def test_silence_has_no_snr(short_noise):
    with pytest.raises(InputError, match="signal is constant"):
        drives(1, recorded_noise=short_noise)


def test_mains_without_a_size_is_pointed_out():
    with pytest.warns(InputWarning, match="mains_common_mode_v"):
        assert body(mains_hz=60.0).mains is None


def test_a_harmonic_is_named_by_its_order():
    with pytest.raises(InputError, match=r"^interference\.mains_harmonics_percent\.150: .* to 80"):
        body(mains_common_mode_v=1.0, mains_harmonics_percent={"150": 5.0})
