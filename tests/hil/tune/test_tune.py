import math
import re
from pathlib import Path

import pytest

from biohil.analog.spice_reader.numbers import number

DOCS = Path(__file__).parents[3] / "docs"
E6 = (1.0, 1.5, 2.2, 3.3, 4.7, 6.8)


def values(result):
    return {part: number(text) for part, text in result["parts"].items()}


def failed(run):
    return [check["metric"] for check in run["checks"] if not check["passed"]]


def save_files_of(page, stem):
    files = dict(re.findall(rf'(?s)```\w+ title="({stem}\.\w+)"\n(.*?)```', page.read_text()))
    for name, text in files.items():
        Path(name).write_text(text)
    return files


def test_the_manuals_amplifier_is_mended_by_its_capacitor_and_its_files_are_left_alone(tune):
    files = save_files_of(DOCS / "analog" / "netlists.md", "amp")
    result = tune("amp.toml", "--set=front_end.engine=fast")
    assert (failed(result["before"]), result["verdict"]) == (["band_min_percent"], "pass")
    assert list(values(result)) == ["C1"]
    assert 4.7e-6 < values(result)["C1"] <= 10e-6
    assert all(Path(name).read_text() == text for name, text in files.items())


def test_two_faults_take_two_changes_from_the_series_that_was_asked_for(tune, scenario):
    limits = "low_corner_hz = { min = 0.4, max = 0.6 }\nhigh_corner_hz = { min = 40, max = 60 }"
    found = values(tune(scenario(limits), "--series", "e6"))
    assert len(found) == 2
    assert all(round(v / 10 ** math.floor(math.log10(v) + 1e-9), 6) in E6 for v in found.values())
    parts = {"R1": 100e3, "C1": 1e-6, "R2": 10e3, "C2": 100e-9} | found
    assert 1 / (math.tau * parts["R1"] * parts["C1"]) == pytest.approx(0.5, abs=0.1)
    assert 1 / (math.tau * parts["R2"] * parts["C2"]) == pytest.approx(50, abs=10)


def test_a_window_is_met_in_its_middle_and_only_by_the_parts_named(tune, scenario):
    result = tune(scenario("high_corner_hz = { min = 400, max = 520 }"), "--vary", "r2")
    assert result["parts"] == {"R2": "3.6k"}  # about 450 Hz; 3.3k and 3.9k would pass too


def test_e96_is_taken_only_where_e24_is_too_coarse(tune, scenario):
    name = scenario("high_corner_hz = { min = 455, max = 475 }")  # between 3.3k and 3.6k
    assert tune(name, "--vary=R2")["parts"]["R2"] in ("3.4k", "3.48k")
    assert tune(name, "--vary=R2", "--series=E24")["verdict"] == "fail"


def test_a_design_that_passes_is_not_changed(tune, scenario):
    result = tune(scenario("gain = { min = 90 }"))
    assert (result["verdict"], result["parts"]) == ("pass", {})


def test_matched_parts_change_together(tune, scenario):
    result = tune(scenario("gain = { min = 550, max = 650 }", "ecg"), "--vary=R4")
    assert result["parts"] == {"R4": "20k", "R6": "20k"}
    assert any("R4 and R6 are matched" in line for line in result["warnings"])


def test_a_part_that_lost_its_match_gets_it_back_under_the_scenarios_spelling(tune, scenario):
    limits = "cmrr_direct_db = { min = 40 }\ngain = { min = 290, max = 315 }"
    result = tune(scenario(limits, "ecg", 'parts = { r4 = "22k" }'))
    assert result["parts"] == {"R4": "10k"}


def test_a_saturated_stage_is_found_although_no_slope_leads_to_it(tune, scenario):
    name = scenario("input_range_mv = { min = 4 }", "ecg", 'parts = { R17 = "1k" }')
    result = tune(name, "--vary=R17,C1,R9")
    assert (result["verdict"], list(result["parts"])) == ("pass", ["R17"])


def test_the_gain_is_not_thrown_away_where_other_values_will_do(tune, scenario):
    limits = "input_range_mv = { min = 4 }\nhigh_corner_hz = { min = 80 }"
    name = scenario(limits, "ecg", 'parts = { R17 = "3k", C6 = "100n" }')
    result = tune(name, "--vary=R15,R17,C6")  # R15 alone passes, with a gain under 20
    assert result["verdict"] == "pass"
    assert result["after"]["metrics"]["gain"] > 80


def test_of_two_parts_that_set_a_corner_the_one_that_keeps_the_gain_is_changed(tune):
    save_files_of(DOCS / "tutorials" / "mend-a-design.md", "patch")
    result = tune("patch.net", "--profile=monitor", "--set=front_end.engine=fast")
    assert list(result["parts"]) == ["C1", "C2"]  # R3 moves the low-pass as C2 does


def test_shrinking_the_inputs_filter_is_warned_of(tune, scenario):
    name = scenario("input_megohm = { min = 100 }", tables='inputs = ["p", "n"]')
    with Path("mine.cir").open("a") as netlist:
        netlist.write("Ra p inp 10k\nRb n inn 10k\nCa inp 0 1n\nCb inn 0 1n\n")
    result = tune(name)
    assert list(result["parts"]) == ["Ca", "Cb"]
    assert any("may let radio interference" in warning for warning in result["warnings"])


def test_limits_that_conflict_are_named_and_neither_is_bought_with_the_other(tune, scenario):
    limits = "high_corner_hz = { max = 170 }\nband_min_percent = { min = -1 }\n"
    result = tune(scenario(limits + "low_corner_hz = { max = 0.5 }\nadc_bits = { min = 16 }"))
    assert failed(result["before"]) == ["band_min_percent", "low_corner_hz", "adc_bits"]
    assert failed(result["after"]) == ["band_min_percent", "adc_bits"]
    conflicts = {each["check"]: each["with"] for each in result["conflicts"]}
    assert conflicts == {"band_min_percent": ["high_corner_hz"], "adc_bits": []}


def test_a_limit_is_not_bought_with_stability(tune, biohil, scenario):
    name = scenario("drive_gain_db = { min = 39 }", "wearable")
    rash = biohil("run", name, "--set=front_end.parts.C3=100p", "--no-report", "--json").json
    assert rash["verdict"] == "pass"
    assert rash["runs"][0]["metrics"]["drive_phase_margin_deg"] < 45
    result = tune(name, "--vary=C3")
    assert result["verdict"] == "fail"
    assert result["conflicts"][0]["with"] == ["stability.drive_phase_margin_deg"]


def test_a_chain_is_mended(tune, scenario):
    scenario("gain = { min = 1 }")
    Path("chain.toml").write_text(
        '[signal]\nsample = "ecg"\nduration_s = 6\n[codec]\nlossless = true\n'
        '[front_end]\ncircuit = "mine.cir"\nengine = "fast"\nparts = { C1 = "10u", C2 = "2u" }\n'
        "[limits]\nchain_prdn = { max = 15 }\n"
    )
    result = tune("chain.toml", "--vary=C1", "--vary=C2")
    assert (result["verdict"], list(result["parts"])) == ("pass", ["C2"])


def test_a_poor_yield_is_raised_and_holds_with_another_seed(tune, biohil, scenario):
    tables = "[tolerance]\nruns = 40\ncapacitors_percent = 10\n"
    name = scenario("high_corner_hz = { min = 158, max = 220 }", tables=tables)
    result = tune(name)
    assert result["before"]["metrics"]["yield_percent"] < 70
    assert len(result["parts"]) == 1
    assert biohil("run", "biohil-out/tuned.toml", "--set=seed=7", "--no-report").status == 0


@pytest.mark.parametrize(
    ("words", "said"),
    [
        (["--vary=R7"], "no such resistor or capacitor"),
        (["--series=E7"], "choose from E6, E12, E24, E48, E96"),
        (["--set=front_end.as_built.R1=1k"], "tune the design"),
        (['--set=sweep."bench.mains_hz"=[50,60]'], "one run"),
    ],
)
def test_bad_input_is_refused_and_leaves_no_earlier_answer(biohil, scenario, words, said):
    name = scenario("gain = { min = 90 }")
    assert biohil("tune", name, "--no-report").status == 0
    assert said in biohil("tune", name, *words).refusal()
    assert not Path("biohil-out/tuned.toml").exists()


def test_the_file_being_tuned_is_never_written_over(biohil, scenario):
    Path(scenario("gain = { min = 900 }")).rename("tuned.toml")
    before = Path("tuned.toml").read_text()
    assert "give another folder" in biohil("tune", "tuned.toml", "--out=.").refusal()
    assert Path("tuned.toml").read_text() == before
