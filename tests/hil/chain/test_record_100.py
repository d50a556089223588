"""The first 60 s of MIT-BIH record 100, against figures from plain ngspice and from a prototype."""

from pathlib import Path

import numpy as np
import pytest
from scenario_files import failures, run_of, write

RECORD = '[signal]\nfile = "mitdb/100"\nchannel = "MLII"\nduration_s = 60'


@pytest.fixture
def record(data, tmp_path):
    return write(tmp_path / "100.toml", RECORD)


def test_ngspice_and_the_hdl_end_in_a_stream_that_stands_alone(record, biohil):
    settings = ["--set", "front_end.engine=ngspice", "--set", 'run.targets=["reference", "hdl"]']
    outcome = biohil("run", record, *settings, "--out", "out", "--json")
    (run,) = outcome.json["runs"]
    assert (outcome.status, run["engine"], run["samples"]) == (0, "ngspice", 21_600)
    reference, hdl = run["targets"]["reference"], run["targets"]["hdl"]
    assert (hdl["sha256"], hdl["bit_exact"]) == (reference["sha256"], True)
    assert "bit_exact" not in reference
    assert run["budget"]["front_end"] == pytest.approx(8.1, rel=0.1)

    stream = Path("out", run["files"]["stream"]).rename("alone.bhs")
    assert biohil("decode", stream, "-o", "alone.npy").status == 0
    codes = np.load(Path("out", run["files"]["codes"]))
    prdn = 100 * np.linalg.norm(codes - np.load("alone.npy")) / np.linalg.norm(codes - codes.mean())
    assert run["metrics"]["prdn"] == pytest.approx(prdn)
    assert 4.9 < prdn <= 5
    assert run["metrics"]["cr"] == pytest.approx(21_600 * 10 / 8 / stream.stat().st_size)


@pytest.mark.parametrize(
    ("front_end", "analog", "after_adc"),
    [
        ({"circuit": "paper"}, 36, 65),
        ({"notch_hz": 50}, 8.1, 8.3),
        ({"notch_hz": 60}, 5.8, 6.0),
        ({"notch_hz": 0}, 1.5, 2.2),
    ],
)
def test_the_chains_distortion(record, front_end, analog, after_adc):
    run = run_of(record, front_end={**front_end, "engine": "fast"}, codec__lossless=True)
    assert run["budget"]["front_end"] == pytest.approx(analog, rel=0.1)
    assert run["metrics"]["chain_prdn"] == pytest.approx(after_adc, rel=0.1)
    assert run["budget"]["codec"] == 0


def test_the_papers_circuit_fails_unasked_because_the_adc_clips(record):
    run = run_of(record, front_end={"circuit": "paper", "engine": "fast"})
    assert run["verdict"] == "fail"
    assert run["metrics"]["clipped_percent"] == pytest.approx(53, abs=3)
    assert failures(run)["clipped_percent"].startswith("the ADC clips 53")


def test_an_offset_pins_the_papers_op_amps_by_name(record):
    settings = {"signal__duration_s": 2, "interference__electrode_offset_mv": 300}
    run = run_of(record, front_end={"circuit": "paper", "engine": "ngspice"}, **settings)
    assert [part for part, share in run["clipping"].items() if share] == ["U3", "U4", "U5", "adc"]
    assert "U3 is saturated 100 % of the time" in failures(run)["clipped_percent"]
    assert run["metrics"]["prdn"] is None


@pytest.mark.parametrize(("prdn", "cr"), [(2, 3.7), (5, 8.9), (9, 14.2)])
def test_hybrid_reaches_its_figures(record, prdn, cr):
    run = run_of(record, front_end__circuit="none", codec__prdn=prdn, limits__cr={"min": cr})
    assert run["verdict"] == "pass"


def test_hybrid_reaches_its_figure_on_emg(data, biohil):
    outcome = biohil("encode", data / "emgdb/emg_healthy", "-o", "e.bhs", "--json").json
    assert outcome["metrics"]["cr"] >= 6.3
    assert outcome["metrics"]["prdn"] <= 5


def test_the_beats_survive_the_chain_until_the_codec_is_far_too_coarse(record):
    run = run_of(record, front_end={"notch_hz": 0, "engine": "fast"}, adc__rate_hz=500)
    assert run["metrics"]["beat_sensitivity_percent"] == 100
    assert run["metrics"]["r_timing_error_ms"] < 1
    limit = {"limits__beat_predictivity_percent": {"min": 99}}
    coarse = run_of(record, front_end__circuit="none", codec__prdn=95, **limit)
    assert list(failures(coarse)) == ["beat_predictivity_percent"]
