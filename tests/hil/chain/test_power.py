"""Days on a battery, against sums done by hand."""

from pathlib import Path

import pytest
from scenario_files import BARE, failures, run_of, write

from biohil import InputError

POWER = """
[power]
battery_mah = 240
supply_v = 2
core_ua_per_mhz = 100
sleep_ua = 4
radio_uj_per_byte = 3
"""

# It draws 100 µA from 3 V, and nothing else.
DIVIDER = """* a gain of 100, and a load on the supply
V1 vcc 0 3
R1 vcc 0 30k
E1 out mid inp inn 100
V2 mid 0 1.5
R2 inp 0 10Meg
R3 inn 0 10Meg
"""


def test_every_share_of_the_current(biohil):
    write("run.toml", BARE, POWER, "front_end_ua = 50\ncycles_per_sample = 1000")
    outcome = biohil("run", "run.toml", "--no-report", "--json")
    (run,) = outcome.json["runs"]
    radio_ua = Path("biohil-out", run["files"]["stream"]).stat().st_size / 10 * 3 / 2
    total_ua = 50 + (4 + 100 * 0.36) + radio_ua
    expected = {
        "battery_days": 10_000 / total_ua,
        "power_front_end_percent": 100 * 50 / total_ua,
        "power_core_percent": 100 * 40 / total_ua,
        "power_radio_percent": 100 * radio_ua / total_ua,
    }
    assert {name: run["metrics"][name] for name in expected} == pytest.approx(expected)
    assert "an estimate" in biohil("run", "run.toml", "--no-report").stdout


@pytest.mark.parametrize(("supply_v", "expected_ua"), [(3.7, 100), (1.5, 200)])
def test_the_circuits_current_through_a_regulator_or_a_converter(tmp_path, supply_v, expected_ua):
    circuit = write(tmp_path / "amp.cir", DIVIDER)
    scenario = write(tmp_path / "run.toml", BARE, POWER, "cycles_per_sample = 0")
    metrics = run_of(scenario, front_end__circuit=str(circuit), power__supply_v=supply_v)["metrics"]
    front_end_ua = metrics["battery_ua"] * metrics["power_front_end_percent"] / 100
    assert front_end_ua == pytest.approx(expected_ua, rel=1e-3)


def test_cycles_are_counted_whether_or_not_the_target_runs(tmp_path):
    scenario = write(tmp_path / "run.toml", BARE, POWER, '[codec]\nname = "rice"')
    alone = run_of(scenario)
    checked = run_of(scenario, run__targets="arm", target__arm__core="cortex-m4")
    metrics = checked["metrics"]
    core_ua = metrics["battery_ua"] * metrics["power_core_percent"] / 100
    assert core_ua == pytest.approx(4 + 100 * checked["targets"]["arm"]["cycles"] / 10 / 1e6)
    assert alone["metrics"]["battery_days"] == pytest.approx(metrics["battery_days"])
    assert any("front-end's current" in line for line in alone["unchecked"])


def test_a_limit_fails_where_the_cycles_are_unknown_and_needs_the_table(tmp_path):
    limit = '[codec]\nname = "dct"\n[limits]\nbattery_days = { min = 1 }'
    run = run_of(write(tmp_path / "run.toml", BARE, POWER, limit))
    assert "power.cycles_per_sample" in failures(run)["battery_days"]
    with pytest.raises(InputError, match=r"needs a \[power\] table"):
        run_of(write(tmp_path / "run.toml", BARE, limit))


@pytest.mark.parametrize(("radio_uj_per_byte", "best"), [(0, "rice"), (10, "hybrid")])
def test_compare_ranks_by_days(biohil, data, radio_uj_per_byte, best):
    codecs = "--codec", "hybrid", "--codec", "rice", "--jobs", "1"
    cost = "--set", f"power.radio_uj_per_byte={radio_uj_per_byte}"
    found = biohil("compare", data / "emgdb/emg_healthy.hea", *codecs, *cost, "--json").json
    first, second = found["means"]
    assert first["codec"] == best
    assert first["battery_days"] > second["battery_days"]
