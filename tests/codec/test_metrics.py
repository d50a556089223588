import numpy as np
import pytest

from biohil.codec import metrics
from biohil.codec.recording import Gaps, Recording
from biohil.core.checks import Undefined
from biohil.core.signals import Channel
from biohil.core.tape import Tape


@pytest.fixture
def pair(tmp_path):
    def make(codes, decoded, rate_hz=100, gaps=()):
        tapes = [Tape(tmp_path / name, np.int32, 1) for name in ("a.npy", "b.npy")]
        for tape, values in zip(tapes, (codes, decoded), strict=True):
            tape.append(np.asarray(values)[:, None])
        channel = Channel("I", "mV", bits=11, zero=1024)
        runs = Gaps(np.array(gaps, np.int64).reshape(-1, 3))
        return Recording((channel,), rate_hz, tapes[0], runs), tapes[1]

    return make


def test_each_prd_has_its_own_denominator(pair):
    codes = np.tile([1014, 954], 100_000)  # 984 ± 30
    (found,) = metrics.distortion(*pair(codes, codes + 3))
    assert found == pytest.approx(
        {"prd": 300 / np.hypot(984, 30), "prdb": 6, "prdn": 10, "snr_db": 20, "max_error": 3}
    )


def test_cr_counts_the_declared_bits(pair):
    recording, _ = pair(np.zeros(800), np.zeros(800))
    expected = {"cr": 4, "saving_percent": 75, "bits_per_second": 275}
    assert metrics.compression(recording, 275) == expected


@pytest.mark.parametrize("start", [0, 777, 131_000, 139_000])
def test_the_worst_window_is_found_wherever_it_starts(pair, start):
    codes = np.tile([1014, 954], 70_000)
    decoded = codes.copy()
    decoded[start : start + 1000] += 15
    assert metrics.worst_prdn(*pair(codes, decoded)) == pytest.approx([50])


def test_a_constant_or_short_record_is_undefined_rather_than_perfect(pair):
    recording, decoded = pair(np.full(999, 7), np.full(999, 7))
    assert metrics.distortion(recording, decoded)[0]["prdn"] == Undefined("the codes are constant")
    assert metrics.worst_prdn(recording, decoded) == [Undefined("the run is shorter than 10 s")]


def test_missing_samples_flatter_nothing(pair):
    codes = np.concatenate([np.tile([1014, 954], 600), np.full(300, 2000)])
    recording, decoded = pair(codes, codes + 3, gaps=[(0, 1200, 300)])
    assert metrics.distortion(recording, decoded)[0]["prdn"] == pytest.approx(10)
    assert metrics.worst_prdn(recording, decoded) == pytest.approx([10], rel=1e-4)


def test_a_lead_that_cannot_be_measured_is_the_worst():
    assert metrics.worst_of([1.0, Undefined("flat"), 3.0]) == Undefined("flat")
