"""Pairs of annotations, counted by hand from the rules of WFDB's `bxb`."""

import numpy as np
import pytest
import wfdb

from biohil.core.checks import Undefined
from biohil.signals import annotations_of, excerpt, open_signal
from biohil.signals.annotations import Annotations
from biohil.signals.clinical.ec57 import BeatCounts, average, gross, score

RATE_HZ = 1000  # so that times are in milliseconds, here counted from the fifth minute
START = 300_000


def counts(beats, detections, flutter=(), end=20_000):
    flutter_s = tuple(((START + a) / RATE_HZ, (START + b) / RATE_HZ) for a, b in flutter)
    truth = Annotations((START + np.array(beats)) / RATE_HZ, flutter_s)
    found = score(truth, START + np.array(detections, dtype=np.int64), RATE_HZ, START + end)
    return found.matched, found.missed, found.false


@pytest.mark.parametrize(
    ("beats", "detections", "expected"),
    [
        pytest.param([1000, 2000], [850, 2150], (2, 0, 0), id="150 ms either way"),
        pytest.param([1000, 2000], [849, 2151], (0, 2, 2), id="151 ms"),
        pytest.param([1000], [900, 1050], (1, 0, 1), id="one beat found twice"),
        pytest.param([1000, 1200], [1120], (1, 1, 0), id="one detection for two beats"),
        pytest.param([1000, 1240], [1120, 1300], (2, 0, 0), id="halfway, and the next fits better"),
        pytest.param([1000, 1200, 1400], [1130, 1290, 1420], (2, 1, 1), id="a tie of claims"),
        pytest.param([-2000, -1000, 1000], [-1500, 1000], (1, 0, 0), id="faults while learning"),
        pytest.param([50], [-50], (1, 0, 0), id="found just before the start"),
        pytest.param([-50, 1000], [50, 1000], (1, 0, 0), id="a beat just before the start"),
        pytest.param([-50, 1000], [200, 1000], (1, 0, 1), id="false just after the start"),
        pytest.param([1000, 19_990], [1000], (1, 1, 0), id="the last beat counts"),
        pytest.param([1000, 2000], [], (0, 2, 0), id="nothing found"),
        pytest.param([-1000], [1000, 2000], (0, 0, 2), id="no beat"),
        pytest.param([1000, 2000], [2000, 1000, 1000], (2, 0, 1), id="unordered and repeated"),
    ],
)
def test_pairs(beats, detections, expected):
    assert counts(beats, detections) == expected


def test_flutter_counts_neither_way():
    beats, detections = [1000, 2500, 5000], [1000, 1999, 2000, 3000, 4000, 4001, 5000]
    assert counts(beats, detections, flutter=[(2000, 4000)]) == (2, 0, 2)


def test_a_short_record_counts_but_for_its_very_ends():
    truth = Annotations(np.array([0.2, 1, 2, 3, 9.8]))
    assert score(truth, np.array([1000, 3000, 5000]), RATE_HZ, 10_000) == BeatCounts(2, 1, 1)


def test_gross_and_average():
    records = [BeatCounts(90, 10, 0), BeatCounts(5, 5, 5), BeatCounts(0, 10, 0)]
    assert gross(records).metrics("") == pytest.approx(
        {"_sensitivity_percent": 100 * 95 / 120, "_predictivity_percent": 95}
    )
    assert average([r.sensitivity_percent for r in records]) == pytest.approx(140 / 3)
    assert average([r.predictivity_percent for r in records]) == 75
    assert isinstance(average([records[2].predictivity_percent]), Undefined)


def test_flutter_and_pacing_come_from_a_records_labels(tmp_path):
    wfdb.wrsamp(
        "r", 100, ["mV"], ["II"], np.zeros((1000, 1)), fmt=["16"], adc_gain=[200], baseline=[0],
        write_dir=tmp_path,
    )  # fmt: skip
    wfdb.wrann("r", "atr", np.arange(100, 800, 100), list("N[!]/[!"), write_dir=tmp_path)
    known = annotations_of(excerpt(open_signal(tmp_path / "r"), 1.5, None))
    assert known.beats_s.tolist() == [3.5]
    assert known.flutter_s == ((0.5, 2.5), (4.5, np.inf))
    assert known.paced
