"""The library on the bench and on the command line."""

from pathlib import Path

import pytest

TWO_STAGES = """* a gain of 100, then of 2
V1 vp 0 2.5
V2 vn 0 -2.5
XU1 inp a vp vn first ZZ1
R1 a 0 100
R2 a first 9.9k
XU2 first b vp vn out ZZ1
R3 b 0 10k
R4 b out 10k
"""
RECALLED = """
format = 1
[family.ZZ1]
kind = "op-amp"
not_modelled = "Its moods"
chips.ZZ1 = { "SOT-23-5" = "single-sot-23" }
[[family.ZZ1.figures]]
source = "Acme ZZ1 Rev. A"
input_headroom_v = -0.1
cmrr_db = 100
[[family.ZZ1.figures]]
source = "from memory"
bandwidth_hz = 20e3
noise_nv_per_root_hz = 100
headroom_v = 0.1
"""
PROFILE = """
format = 2
description = "one limit"
gain_hz = 10
band_hz = [1, 100]
signal_mv = {signal_mv}
offset_mv = 0
[limits]
{limit}
"""


@pytest.fixture
def doubts(bench):
    def run(limit, signal_mv=1, **keys):
        Path("amp.cir").write_text(TWO_STAGES)
        Path("chips.toml").write_text(RECALLED)
        Path("profile.toml").write_text(PROFILE.format(limit=limit, signal_mv=signal_mv))
        keys |= {"front_end__inputs": "inp", "front_end__library": "chips.toml"}
        result = bench("amp.cir", "--profile", "profile.toml", **keys)
        assert "what the model of the ZZ1 leaves out: Its moods" in result["unchecked"]
        assert any("some figures of the ZZ1" in line for line in result["unchecked"])
        return " ".join(warning for warning in result["warnings"] if "unconfirmed" in warning)

    return run


@pytest.mark.parametrize(
    ("limit", "signal_mv", "expected"),
    [
        # 100 nV/√Hz with a corner at 100 Hz is 2.4 µV over the band, on either side of its limit.
        ("band_noise_uv_rms = { max = 3 }", 1, "figures: noise_nv_per_root_hz of U1 (ZZ1)."),
        ("band_noise_uv_rms = { max = 2 }", 1, "figures: noise_nv_per_root_hz of U1 (ZZ1)."),
        ("high_corner_hz = { min = 150 }", 1, "figures: bandwidth_hz of U1 (ZZ1)."),
        ("headroom_v = { min = 0 }", 11.5, "figures: headroom_v of U2 (ZZ1)."),
    ],
)
def test_an_unconfirmed_figure_is_warned_of_where_it_decides(doubts, limit, signal_mv, expected):
    assert expected in doubts(limit, signal_mv)


def test_and_not_where_the_margin_is_wide(doubts):
    limits = "band_noise_uv_rms = { max = 30 }\nhigh_corner_hz = { min = 40 }\n"
    assert doubts(limits + "headroom_v = { min = 0 }") == ""


def test_nor_once_the_user_has_given_it(doubts):
    given = {"chip": "ZZ1", "noise_nv_per_root_hz": 100}
    keys = {f"front_end__models__ZZ1__{key}": value for key, value in given.items()}
    assert doubts("band_noise_uv_rms = { max = 3 }", **keys) == ""


@pytest.mark.usefixtures("bench")  # for its lack of plots
def test_a_run_warns_of_clipping_at_an_unconfirmed_swing(biohil):
    Path("amp.cir").write_text(TWO_STAGES.replace("R4 b out 10k", "R4 b out 1Meg"))
    Path("chips.toml").write_text(RECALLED)
    Path("run.toml").write_text(
        '[signal]\nsample = "ecg"\nduration_s = 2\n[front_end]\ncircuit = "amp.cir"\n'
        'inputs = ["inp"]\nlibrary = "chips.toml"\nengine = "fast"\n'
    )
    [result] = biohil("run", "run.toml", "--json").json["runs"]
    assert any("clips" in line and "headroom_v of U2 (ZZ1)" in line for line in result["warnings"])
    assert any("Its moods" in line for line in result["unchecked"])


def test_a_netlist_whose_model_is_missing_gets_the_librarys(bench, cases):
    ports = {"front_end__inputs": "/IN+,/IN-", "front_end__output": "/OUT"}
    result = bench(cases / "netlists" / "missing_model.cir", **ports)
    assert result["metrics"]["gain"] == pytest.approx(1 + 100 / 10, rel=1e-3)
    assert any("the library's TL072 is used" in line for line in result["warnings"])


def test_parts_lists_the_chips_and_marks_what_is_unconfirmed(biohil):
    listed = biohil("parts", "--json").json["parts"]
    one = biohil("parts", "INA128UA/2K5", "--json").json
    assert listed["INA128"] == one
    assert one["packages"]["DIP-8, SOIC-8"]["5"] == "ref"
    assert one["model_pins"][:2] == ["plus", "minus"]
    assert one["figures"]["gain_ohm"] == {"value": 5e4, "source": "TI SBOS051D", "confirmed": True}
    assert not one["figures"]["output_noise_nv_per_root_hz"]["confirmed"]
    assert listed["AD8232"]["figures"]["a1.bandwidth_hz"]["value"] == 100e3
    assert "from memory (unconfirmed)" in biohil("parts", "INA128").stdout
    assert "the nearest name is 'INA128'" in biohil("parts", "IMA128").refusal()
