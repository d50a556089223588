"""The built-in circuits, against figures from hand-written decks in plain ngspice 39."""

import numpy as np
import pytest
from front_ends import front_end


def gain(circuit, hz):
    return abs(circuit.response(np.atleast_1d(np.array(hz, dtype=float))))


@pytest.mark.parametrize(
    ("name", "at_hz", "expected", "corners_hz"),
    [
        ("paper", 10, 7284, [23200]),
        ("ecg", 10, 303, [0.0479, 168]),
        ("emg", 100, 1001, [10.48, 513]),
    ],
)
def test_gain_and_corners(name, at_hz, expected, corners_hz):
    circuit = front_end(name)
    assert gain(circuit, at_hz) == pytest.approx(expected, rel=0.002)
    assert gain(circuit, corners_hz) == pytest.approx(expected / 2**0.5, rel=0.005)


@pytest.mark.parametrize(
    ("name", "keys", "expected_hz"),
    [("paper", {}, 50.05), ("ecg", {}, 50), ("ecg", {"notch_hz": 60}, 60)],
)
def test_the_notch_is_tuned_and_deep(name, keys, expected_hz):
    circuit, hz = front_end(name, **keys), np.arange(45, 65, 0.005)
    response = gain(circuit, hz)
    assert hz[response.argmin()] == pytest.approx(expected_hz, abs=0.01)
    assert response.min() < 1e-3 * gain(circuit, 10)


def test_the_notch_can_be_bypassed():
    assert gain(front_end("ecg", notch_hz=0), 50) == pytest.approx(303, rel=0.01)


def test_the_papers_gain_is_inverted_and_all_at_dc():
    assert front_end("paper").response(np.zeros(1)) == pytest.approx(-70 * 31.25 * 13 / 3, rel=1e-3)


def test_a_part_can_be_changed():
    assert gain(front_end(parts={"R8": "500k"}), 10) == pytest.approx(303 / 2, rel=0.002)
