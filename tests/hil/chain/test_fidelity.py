import numpy as np
import pytest

from biohil.core.checks import Undefined
from biohil.core.tape import Tape
from biohil.hil.runs.chain.fidelity import BandComparison, Referred, Transfer

RATE_HZ = 360
TIMES = np.arange(120 * RATE_HZ) / RATE_HZ


def tone(hz, delay_s=0.0):
    return np.sin(2 * np.pi * hz * (TIMES - delay_s))


@pytest.fixture
def error_of(tmp_path):
    def compare(clean, output, delay_s=0.0, shaping=None):
        tapes = [Tape(tmp_path / name, np.float64, 1) for name in ("a.npy", "b.npy")]
        for tape, values in zip(tapes, (clean, output), strict=True):
            tape.append(values[:, None])
        stages = {
            "clean": Referred(tapes[0], shaping=shaping or Transfer(1, delay_s).delay),
            "output": Referred(tapes[1]),
        }
        comparison = BandComparison((0.5, 150), RATE_HZ, delay_s)
        return comparison.errors(stages, {"error": ("clean", "output")})["error"][0].percent

    return compare


def test_gain_and_delay_of_an_inverting_low_pass():
    transfer = Transfer.of(lambda hz: -20 / (1 + 1j * hz / 10), at_hz=10)
    assert transfer.gain == pytest.approx(-20 / np.sqrt(2))
    assert transfer.delay_s == pytest.approx(1 / (4 * np.pi * 10), rel=1e-5)


def test_the_sign_survives_a_delay_of_half_a_cycle():
    assert Transfer.of(lambda hz: 3 * np.exp(-2j * np.pi * hz * 0.05), 10).gain == pytest.approx(3)


def test_a_fraction_of_a_sample_of_delay_costs_nothing(error_of):
    assert error_of(tone(7) + tone(120), tone(7, 0.0041) + tone(120, 0.0041), 0.0041) < 0.01


def test_a_wrong_gain_is_not_fitted_away(error_of):
    assert error_of(tone(10), 1.07 * tone(10)) == pytest.approx(7, rel=1e-3)


def test_only_what_is_in_band_counts(error_of):
    assert error_of(tone(10), tone(10) + 0.1 * tone(50)) == pytest.approx(10, rel=2e-3)
    assert error_of(tone(10), tone(10) + 5 + 0.1 * tone(170) + 0.1 * tone(0.02)) < 0.1


def test_linear_shaping_predicts_a_filters_steady_state(error_of):
    output = np.sin(2 * np.pi * 30 * TIMES - np.pi / 4) / np.sqrt(2)
    assert error_of(tone(30), output, shaping=lambda hz: 1 / (1 + 1j * hz / 30)) < 0.05


def test_a_constant_or_short_input_is_undefined(error_of):
    assert error_of(np.full(3600, 0.3), tone(10)[:3600]) == Undefined("the input is constant")
    assert "needs a run of 6 s" in error_of(tone(10)[:1800], tone(10)[:1800]).reason
