"""The check after every reader."""

import numpy as np
import pytest
from device_support import ECG, OTHER, N, read
from signal_support import noted, resolve, stored

INDEX = np.arange(N)
DOUBTFUL = {
    "counter": (INDEX % 16, "equal steps"),
    "frames": (INDEX // 10, "only rises"),
    "clock": (np.cumsum(np.abs(OTHER)), "only rises"),
    "count of samples": (np.append(400_000, ECG), "lone sample of 400000"),
    "placeholder": (np.append(ECG + 99_000, 0), "lone sample of 0"),
    "no sign": (ECG % 2**24, "2^24"),
    "no sign, 16 bits": (ECG % 2**16, "2^16"),
}


def warnings_about(folder, values):
    np.save(folder / "a.npy", values)
    found = read(folder / "a.npy", 125)
    np.testing.assert_array_equal(found.values, values)
    return found.warnings.splitlines()[1:]  # the first is about the unit


@pytest.mark.usefixtures("tiny_chunks")
@pytest.mark.parametrize(("values", "warning"), DOUBTFUL.values(), ids=DOUBTFUL)
def test_names_what_is_no_biosignal(tmp_path, values, warning):
    [found] = warnings_about(tmp_path, values)
    assert warning in found


@pytest.mark.parametrize("values", [ECG, ECG[:100], OTHER, ECG + 40 * INDEX, 0 * ECG, INDEX // 300])
def test_is_silent_on_signals(tmp_path, values):
    assert not warnings_about(tmp_path, values)


def test_more_channels_than_samples(tmp_path):
    np.savetxt(tmp_path / "a.txt", OTHER.reshape(6, -1))
    assert "more channels (80) than samples (6)" in read(tmp_path / "a.txt", 125).warnings


@pytest.mark.parametrize("origin", [{"synthetic": "triangle"}, {"synthetic": "pacemaker"}])
def test_leaves_synthetic_signals_alone(origin):
    with noted() as notes:
        stored(resolve(**origin))
    assert not notes()
