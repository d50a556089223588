import re
import subprocess
from pathlib import Path

import numpy as np
import pytest
from front_ends import from_text
from warm_decks import AMPLIFIER, FORMULAS, PARTS, SHEETS, by_ngspice

from biohil.analog.body.model import DIFFERENTIAL, NO_ELECTRODES
from biohil.analog.netlist.parts import with_offsets
from biohil.analog.solver import Solver


@pytest.fixture
def warm(bench):
    def run(cards, *, engine="fast", **keys):
        Path("amp.cir").write_text(f"* a test\n{cards}")
        Path("any.toml").write_text("[limits]\ngain = { min = 0 }")
        keys["front_end__inputs"] = "inp"
        return bench("amp.cir", "--profile", "any.toml", engine=engine, **keys)

    return run


def at_rest(front_end):
    """The output's level, gain and noise."""
    with Solver("fast") as solver:
        found, hz = solver.linearise(front_end.on(NO_ELECTRODES)), np.array([10.0])
        gain = abs(found.response(DIFFERENTIAL, ["out"], hz)[0, 0])
        return found.dc_v(["out"])[0], gain, found.noise_v2_per_hz(hz, "out")[0]


@pytest.mark.parametrize("engine", ["fast", "ngspice"])
@pytest.mark.parametrize("celsius", [0, 85])
@pytest.mark.parametrize("cards", [PARTS, FORMULAS], ids=["parts", "formulas"])
def test_the_figures_are_plain_ngspices(warm, tmp_path, cards, celsius, engine):
    found = warm(cards, engine=engine, front_end__temperature_c=celsius)["metrics"]
    for metric, expected in by_ngspice(cards, celsius, tmp_path).items():
        assert found[metric] == pytest.approx(expected, rel=2e-3, abs=1e-9), metric


@pytest.mark.parametrize(("celsius", "engine"), [(0, "fast"), (85, "fast"), (85, "ngspice")])
@pytest.mark.parametrize("chip", SHEETS)
def test_a_chip_drifts_as_its_data_sheet_says(warm, tmp_path, chip, celsius, engine):
    found = warm(AMPLIFIER.format(chip=chip), engine=engine, front_end__temperature_c=celsius)
    expected = by_ngspice(SHEETS[chip].amplifier(celsius), celsius, tmp_path)
    assert found["metrics"]["output_dc_v"] == pytest.approx(expected["output_dc_v"], rel=2e-3)


def test_an_in_amps_offset_and_gain_drift_by_the_figures_given(tmp_path):
    text = "V1 vp 0 15\nV2 vn 0 -15\nRG a b 505\nU1 a inn inp vn 0 out vp b INA128"
    models = {"U1": {"chip": "INA128", "gain_drift_ppm_per_c": 25.0, "offset_drift_uv_per_c": 2.0}}
    cold, hot = (
        at_rest(from_text(tmp_path, text, models=models, temperature_c=c)) for c in (0, 85)
    )
    assert hot[1] / cold[1] == pytest.approx(1 + 85 * 25e-6, abs=1e-5)
    assert hot[0] / hot[1] - cold[0] / cold[1] == pytest.approx(85 * 2e-6, rel=0.01)


def test_leakage_brings_its_shot_noise(tmp_path):
    text = "V1 vp 0 15\nV2 vn 0 -15\nR1 inp a 10Meg noisy=0\nXU1 a out vp vn out FET"
    figures = {"bias_na": 0.1, "bias_doubling_c": 10.0, "noise_nv_per_root_hz": 0.0}
    models = {"FET": {"kind": "op-amp", "noise_corner_hz": 0.0, **figures}}
    noise = at_rest(from_text(tmp_path, text, inputs=["inp"], models=models, temperature_c=87))[2]
    assert noise / (2 * 1.602e-19 * 6.3e-9 * 10e6**2) == pytest.approx(1, rel=0.01)


@pytest.mark.parametrize(("design_c", "board_c"), [(27, 85), (85, 27)])
@pytest.mark.parametrize(
    "cards",
    [
        PARTS,
        FORMULAS,
        "R1 inp out 100k temp=27\nR2 out 0 1k dtemp=30 tc1=1m",
        AMPLIFIER.format(chip="TL071 m=2"),
        AMPLIFIER.format(chip="OP07 ") + FORMULAS.replace("R", "R9").replace("out", "spare"),
    ],
    ids=["parts", "formulas", "own heat", "chip", "both"],
)
def test_a_warm_board_is_the_design_read_at_its_temperature(tmp_path, cards, design_c, board_c):
    design, read = (
        from_text(tmp_path, cards, inputs=["inp"], temperature_c=celsius, parts={"R2": ohm})
        for celsius, ohm in ((design_c, 2e5), (board_c, 2.2e5))
    )
    if cards == FORMULAS:  # a value that is given in a formula's place drifts as the formula does
        read = read.as_built({"R2": 2.2e5 * (200 + board_c) / (200 + design_c)})
    ohm = 1.1 * next(e.value for e in design.netlist.board if e.name == "R2")
    for each in design, design.rewired(with_offsets):
        board = each.as_built({"temperature_c": board_c, "R2": ohm})
        assert at_rest(board) == pytest.approx(at_rest(read), rel=1e-6, abs=0)


def test_the_key_overrides_the_files_temperature_and_says_so(bench, cases):
    found = bench(cases / "dialects" / "hot_board.cir", front_end__temperature_c=0)
    assert found["metrics"]["gain"] == pytest.approx(100 * (1 - 27 * 0.004), rel=1e-3)
    assert "it asks for 85 °C" in " ".join(found["warnings"])


def test_what_is_not_known_to_drift_is_listed(warm):
    cold, hot = (
        warm(AMPLIFIER.format(chip="OP07"), front_end__temperature_c=c)["unchecked"]
        for c in (27, 85)
    )
    assert not any("drift" in line for line in cold)
    assert any("OP07 (U1): none is known for bias_na" in line for line in hot)


def test_an_exported_deck_is_at_the_temperature(biohil, tmp_path):
    Path("amp.cir").write_text(f"* a test\n{AMPLIFIER.format(chip='TL071')}")
    settings = ("--set=front_end.inputs=inp", "--set=front_end.temperature_c=85")
    assert biohil("export", "netlist", "amp.cir", "-o", "deck", *settings).status == 0
    (deck,) = Path("deck").iterdir()
    deck.write_text(re.sub(r"(?m)^\.ac .*", ".op", deck.read_text()))
    printed = subprocess.run(["ngspice", "-b", deck], capture_output=True, text=True).stdout
    expected = by_ngspice(SHEETS["TL071"].amplifier(85), 85, tmp_path)["output_dc_v"]
    assert float(re.search(r"\sout\s+(\S+)", printed)[1]) == pytest.approx(expected, rel=2e-3)


@pytest.mark.parametrize("celsius", ["-300", "500", "hot"])
def test_a_temperature_that_no_board_meets_is_refused(biohil, celsius):
    refusal = biohil("bench", "ecg", "--set", f"front_end.temperature_c={celsius}").refusal()
    assert "front_end.temperature_c" in refusal
