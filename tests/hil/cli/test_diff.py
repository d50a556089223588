"""`biohil diff`, on scenarios and on stored results."""

import json
import math
import shutil
from pathlib import Path

import pytest
from scenario_files import BARE, FAST, write

from biohil.hil.results.diff import MetricRow, Reading
from biohil.hil.results.metrics import BENCH

OLD_RESULT = Path(__file__).parents[2] / "samples" / "v1-result.json"


def test_two_benches_passing_or_not(biohil):
    write("a.toml", '[bench]\n[front_end]\ncircuit = "ecg"\nparts = { C1 = "470n" }')
    outcome = biohil("diff", "a.toml", "ecg", "--json")
    found = outcome.json
    assert (outcome.status, found["a"]["verdict"], found["b"]["verdict"]) == (0, "fail", "pass")
    assert (found["parts"], found["settings"]) == ({"C1": {"a": "470n", "b": "10u"}}, {})
    corner = found["metrics"]["low_corner_hz"]
    for side, farads in (("a", 470e-9), ("b", 10e-6)):
        assert corner[side] == pytest.approx(1 / (2 * math.pi * 332e3 * farads), rel=0.02)
    assert found["metrics"].keys() >= found["a"]["metrics"].keys()
    page = Path("biohil-out/diff.html").read_text()
    assert "now passes" in page
    assert "<img" in page


def test_two_results_and_a_copy_whose_files_are_gone(biohil):
    write("run.toml", FAST)
    biohil("run", "run.toml", "--no-report")
    shutil.copy("biohil-out/result.json", "biohil-out/before.json")
    biohil("run", "run.toml", "--no-report", "--set", "adc.bits=12")
    biohil("run", "run.toml", "--no-report", "--out", "ten")

    found = biohil("diff", "ten", "biohil-out/result.json", "--json").json
    assert (found["parts"], found["settings"]) == ({}, {"adc.bits": {"a": 10, "b": 12}})
    quantising = found["metrics"]["budget.adc"]
    assert quantising["a"] / quantising["b"] == pytest.approx(4, rel=0.1)
    assert Path("biohil-out/diff-signals.svg").exists()

    assert biohil("diff", "biohil-out/before.json", "biohil-out", "--json").json["metrics"]["cr"]
    assert not Path("biohil-out/diff-signals.svg").exists()


def test_a_result_of_the_first_release(biohil):
    found = biohil("diff", OLD_RESULT, write("run.toml", FAST), "--no-report", "--json").json
    assert (
        found["metrics"]["cr"]["a"]
        == json.loads(OLD_RESULT.read_text())["runs"][0]["metrics"]["cr"]
    )
    assert found["parts"] == {}
    assert any("without its parts" in warning for warning in found["warnings"])


def test_a_sweep_needs_its_run_named(biohil):
    write("sweep.toml", BARE, '[sweep]\n"codec.prdn" = [2, 9]')
    sides = "sweep.toml", write("one.toml", BARE), "--no-report", "--json"
    assert "--run must name one" in biohil("diff", *sides).json["error"]
    found = biohil("diff", *sides, "--run", "sweep[codec.prdn=9]").json
    assert found["metrics"]["prdn"]["change"] == pytest.approx(-4, abs=0.1)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("{", "not a result"),
        ("[]", "not the result of a run"),
        ('{"format": 2, "verdict": "pass"}', "its format is 2"),
        ('{"format": 1, "verdict": "pass", "runs": [3]}', "not a list of runs"),
        ('{"format": 1, "verdict": "pass", "runs": []}', "0 runs"),
        ('{"format": 1, "verdict": "error", "name": "x", "kind": "chain", "error": "oh"}', "oh"),
        ('{"format": 1, "verdict": "pass", "name": "x", "kind": "bench"}', "no metrics to compare"),
    ],
)
def test_a_bad_result_is_refused_and_the_good_one_kept(biohil, text, cause):
    Path("biohil-out").mkdir()
    shutil.copy(OLD_RESULT, "biohil-out/result.json")
    outcome = biohil("diff", "biohil-out", write("bad.json", text), "--json")
    assert outcome.status == 2
    assert cause in outcome.json["error"]
    assert Path("biohil-out/result.json").read_bytes() == OLD_RESULT.read_bytes()


@pytest.mark.parametrize(("a", "b", "judged"), [(-80, 0.05, "better"), (2, -6, "worse")])
def test_a_band_is_better_the_nearer_it_lies_to_its_reference(a, b, judged):
    readings = (Reading(value, True, None) for value in (a, b))
    assert MetricRow(BENCH["band_max_percent"], *readings).judgement == judged
