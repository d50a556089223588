"""Whose model a chip gets, and a user's own chips."""

import numpy as np
import pytest
from front_ends import from_text

from biohil.core.errors import InputError, InputWarning

pytestmark = pytest.mark.filterwarnings("ignore:.*(assuming|the library's)")

GAIN_OF_100 = "V1 vp 0 15\nV2 vn 0 -15\nR1 a 0 1k\nR2 a out 99k\nXU1 inp a vp vn out {}\n"
OWN_MODEL = """
.subckt TL072 p n vp vn out
G1 0 x p n 1m
R1 x 0 1G
C1 x 0 {1m / 6.283185 / 50k}
E1 out 0 x 0 1
.ends
"""
OWN_CHIPS = """
format = 1
[family.mine]
kind = "op-amp"
chips."ZZ072, TL072" = { "SOIC-8" = "dual" }
[[family.mine.figures]]
source = "Acme ZZ072 Rev. B"
bandwidth_hz = 200e3
"""


def bandwidth_hz(folder, text, **keys):
    """From the lag at a gain of 100."""
    gain = from_text(folder, text, inputs=["inp"], engine="fast", **keys).response(np.ones(1))[0]
    return 1 / (1 / gain).imag


def test_the_scenario_wins_then_the_files_model_then_the_library(tmp_path):
    bare = GAIN_OF_100.format("TL072")
    models = {"TL072": {"kind": "op-amp", "bandwidth_hz": 1e4}}
    with pytest.warns(InputWarning, match="the library's TL072 is used"):
        assert bandwidth_hz(tmp_path, bare) == pytest.approx(3e6, rel=0.01)
    assert bandwidth_hz(tmp_path, bare + OWN_MODEL) == pytest.approx(50e3, rel=0.01)
    assert bandwidth_hz(tmp_path, bare + OWN_MODEL, models=models) == pytest.approx(1e4, rel=0.01)


@pytest.mark.parametrize(
    ("model", "expected_hz"), [("LM358N", 0.7e6), ({"chip": "LM358", "bandwidth_hz": 2e5}, 2e5)]
)
def test_a_scenario_can_name_a_chip_and_change_its_figures(tmp_path, model, expected_hz):
    found_hz = bandwidth_hz(tmp_path, GAIN_OF_100.format("ZZ072"), models={"U1": model})
    assert found_hz == pytest.approx(expected_hz, rel=0.01)


@pytest.mark.parametrize("name", ["ZZ072CDR", "TL072"])
def test_a_users_file_adds_chips_and_replaces_ours(tmp_path, name):
    (path := tmp_path / "chips.toml").write_text(OWN_CHIPS)
    found_hz = bandwidth_hz(tmp_path, GAIN_OF_100.format(name), library=str(path))
    assert found_hz == pytest.approx(200e3, rel=0.01)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("format = 1", "format = 2", "format: this release reads format 1, not 2"),
        ("bandwidth_hz", "bandwith_hz", "bandwith_hz.*bandwidth_hz"),
        ('source = "Acme ZZ072 Rev. B"', "", "source"),
        ('"dual"', '"out minus plus vneg"', "no pin is vpos"),
        ('"dual"', '"out minus plus vneg vcc"', "'vcc' is not a pin's role"),
        ('"op-amp"', '"in-amp"', "an in-amp needs gain_ohm"),
        ("200e3", "200e3\nnoise_uv_pp = 1\nnoise_corner_hz = 5", "give one of them"),
    ],
)
def test_a_fault_in_a_users_file_is_named(tmp_path, old, new, message):
    (path := tmp_path / "chips.toml").write_text(OWN_CHIPS.replace(old, new))
    with pytest.raises(InputError, match=f"chips.toml: .*{message}"):
        bandwidth_hz(tmp_path, GAIN_OF_100.format("ZZ072"), library=str(path))


@pytest.mark.parametrize(("volts", "rating"), [(4, "needs 4.5"), (40, "is rated for 36")])
def test_a_chip_beyond_its_supply_range_is_warned_of_once(tmp_path, volts, rating):
    text = f"V1 vp 0 {volts / 2}\nV2 vn 0 -{volts / 2}\nU1 NC_1 inn inp vn 0 out vp NC_8 INA828\n"
    with pytest.warns(InputWarning) as warned:
        from_text(tmp_path, text, engine="fast")
    [line] = (str(each.message) for each in warned if " has " in str(each.message))
    assert line.endswith(f"U1 has {volts} V, and {rating} V")
