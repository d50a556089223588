"""Whole runs with the converters that filter."""

import numpy as np
import pytest
from scenario_files import failures, run_of, write

import biohil as api

# Both inputs follow the body, about a level of 1.5 V that only a differential input ignores.
PASSIVE = """
* a board with nothing in front of its ADC but a filter
R1 inp p 10k
R2 inn n 10k
C1 p n 100p
"""
SINE = """
[signal]
synthetic = "sine"
frequency_hz = 10
rate_hz = 500
duration_s = 6
[front_end]
circuit = "passive.cir"
output = "p"
common_mode_v = 1.5
engine = "fast"
noise = false
[codec]
name = "rice"
"""
SIGMA_DELTA = '[adc]\nkind = "sigma-delta"\ngain = 12\nnegative_input = "n"'


@pytest.fixture
def folder(tmp_path):
    write(tmp_path / "passive.cir", PASSIVE)
    return tmp_path


def test_the_sigma_deltas_delay_costs_nothing_and_its_droop_is_the_adcs(folder):
    run = run_of(write(folder / "a.toml", SINE, SIGMA_DELTA), adc__noise_rms_lsb=0)
    droop_percent = 100 * (1 - np.sinc(10 / 500) ** 3)
    assert run["gain"] == pytest.approx(1, rel=1e-3)
    assert run["delay_s"] == pytest.approx(1.5 / 500, rel=0.02)
    assert run["budget"]["adc"] == pytest.approx(droop_percent, rel=0.03)
    assert run["metrics"]["chain_prdn"] == pytest.approx(droop_percent, rel=0.03)
    assert run["budget"]["front_end"] < 0.01


def test_the_decimators_delay_costs_nothing_and_its_rtl_is_checked(folder):
    adc = "[adc]\nbits = 20\noversampling = 2\nsinc_order = 3"
    run = run_of(write(folder / "a.toml", SINE, adc), signal__rate_hz=100, run__targets="hdl")
    droop_percent = 100 * (1 - np.cos(np.pi * 10 / 200) ** 3)
    assert run["budget"]["adc"] == pytest.approx(droop_percent, rel=0.05)
    assert run["verdict"] == "pass"
    assert "hdl.decimator_bit_exact" in [check["metric"] for check in run["checks"]]


def test_signed_24_bit_codes_pass_through_rice_on_every_target(folder, biohil):
    write(folder / "a.toml", SINE, SIGMA_DELTA, '[run]\ntargets = ["hdl", "arm"]')
    settings = ["--set", "signal.duration_s=0.5", "--set", "signal.amplitude_mv=250"]
    (run,) = biohil("run", "a.toml", *settings, "--out", "out", "--json").json["runs"]
    codes = np.load(folder / "out" / run["files"]["codes"])
    assert (codes.min(), codes.max()) == (-0x800000, 0x7FFFFF)
    assert run["metrics"]["max_error"] == 0
    assert [run["targets"][name]["bit_exact"] for name in ("hdl", "arm")] == [True, True]
    assert list(failures(run)) == ["clipped_percent"]
    assert "it reads -0.2017 to 0.2017 V" in failures(run)["clipped_percent"]


def test_the_resolved_scenario_runs_again(folder):
    first = run_of(write(folder / "a.toml", SINE, SIGMA_DELTA), signal__duration_s=1)
    settings = {f"adc.{key}": value for key, value in first["scenario"]["adc"].items()}
    scenario = api.load_scenario(
        write(folder / "b.toml", SINE), settings | {"signal.duration_s": 1}
    )
    assert api.run_scenario(scenario)["runs"][0]["targets"] == first["targets"]


@pytest.mark.parametrize(
    ("adc", "message"),
    [
        ('kind = "sigma-delta"\n[codec]\nname = "hybrid"', "at most 16 bits"),
        ('kind = "sigma-delta"\nbits = 12', "has 24 bits, not 12"),
        ('kind = "sigma-delta"\ngain = 5', "must be one of 1, 2, 3, 4, 6, 8, 12"),
        ('kind = "sigma-delta"\nrate_hz = 50', "runs at 125 to 8000 Hz"),
        ('kind = "sigma-delta"\ninl_lsb = 1', 'inl_lsb is a key of kind = "sar"'),
        ('kind = "sigma-delta"\nnegative_input = "vrf"', "did you mean 'vref'"),
        ('kind = "sigma-delta"\nnegative_input = 1.5', "use negative_input_v"),
        ("gain = 2", 'gain is a key of kind = "sigma-delta"'),
        ("oversampling = 12", "power of two"),
        ("sinc_order = 2", "no effect without oversampling"),
        ("oversampling = 4\nextra_bits = 3", "at most 2, not 3"),
        ("oversampling = 256\nrate_hz = 2000", "is too fast"),
    ],
)
def test_refusals(biohil, adc, message):
    write("a.toml", '[signal]\nsample = "ecg"\n[adc]', adc)
    assert message in biohil("run", "a.toml").refusal()
