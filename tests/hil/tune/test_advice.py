"""Every piece of advice is applied, and must do what it says."""

from pathlib import Path

import pytest


def checks(biohil, *words):
    (run,) = biohil("run", *words, "--no-report", "--json").json["runs"]
    return {check["metric"]: check for check in run["checks"]}


@pytest.mark.parametrize(
    ("circuit", "parts", "limits", "direction"),
    [
        (None, "", "low_corner_hz = { max = 0.5 }", "raise"),
        (None, "", "high_corner_hz = { min = 455, max = 475 }", "lower"),
        ("ecg", 'R6 = "4.7k"', "cmrr_direct_db = { min = 40 }", None),
        ("wearable", 'RG = "2k"', "offset_range_mv = { min = 300 }", "raise"),
        ("ecg", "", "input_megohm = { min = 20 }", "raise"),
    ],
)
def test_the_value_advised_passes(biohil, scenario, circuit, parts, limits, direction):
    name = scenario(limits, circuit, f"parts = {{ {parts} }}")
    (check,) = checks(biohil, name).values()
    advice = check["advice"]
    assert "no resistor" not in check["why"]
    assert advice["direction"] == (direction or advice["direction"])
    assert check["why"].endswith(f"{' and '.join(advice['parts'])} to about {advice['value']}")
    applied = [f"--set=front_end.parts.{part}={advice['value']}" for part in advice["parts"]]
    assert checks(biohil, name, *applied)[check["metric"]]["passed"]


def test_it_says_what_it_would_break_on_the_console_and_the_page(biohil, scenario):
    name = scenario("high_corner_hz = { max = 50 }\nband_max_percent = { min = 0.5 }\n"
                    "aliasing_db = { max = 10 }")  # fmt: skip
    advice = checks(biohil, name)["high_corner_hz"]["advice"]
    assert advice["breaks"] == ["aliasing_db"]
    applied = f"--set=front_end.parts.{advice['parts'][0]}={advice['value']}"
    assert not checks(biohil, name, applied)["aliasing_db"]["passed"]
    words = f"to about {advice['value']}, which then fails aliasing_db"
    assert words in biohil("run", name).stdout
    assert words in Path("biohil-out/report.html").read_text()


def test_no_value_is_given_where_none_is_enough(biohil, scenario):
    found = checks(biohil, scenario("gain = { min = 150 }\nadc_bits = { min = 16 }"))
    assert found["gain"]["advice"]["value"] is None
    assert "advice" not in found["adc_bits"]


def test_a_limit_on_responds_that_is_met_costs_no_advice(biohil, scenario):
    found = checks(biohil, scenario("low_corner_hz = { max = 0.5 }\nresponds = { min = 1 }"))
    assert found["low_corner_hz"]["advice"]["direction"] == "raise"
