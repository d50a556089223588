"""Worst cases, and studies over temperature, chips and electrodes, against closed forms."""

import itertools
import math
from pathlib import Path

import numpy as np
import pytest
from front_ends import from_text
from warm_decks import AMPLIFIER

from biohil.analog.bench.measure import measure
from biohil.analog.body.interference import Mains
from biohil.analog.body.model import COMMON, DIFFERENTIAL, WIRE, Body
from biohil.analog.models.library import Library
from biohil.analog.models.op_amp import OP07
from biohil.analog.solver import Solver
from biohil.analog.tolerance import Tolerances
from biohil.core.errors import InputError
from biohil.hil.runs.tolerance.search import Climb, Plane

DIVIDER = "R1 inp out 1k\nR2 out 0 1k\nC1 out 0 1n"
BRIDGE = """
E1 a 0 inp 0 1
E2 b 0 inn 0 1
R1 a p 10k
R2 p 0 100k
R3 b n 10k
R4 n out 100k
E3 out 0 p n 1e9
"""
EXACT = "resistors_percent = 0\ncapacitors_percent = 0\n"


@pytest.fixture
def study(biohil):
    def run(cards, limits, tolerance="", tables="", flags=("--no-report", "--json")):
        Path("amp.cir").write_text(f"* a test\n{cards}\n")
        Path("own.toml").write_text(f"[limits]\n{limits}")
        inputs = ["inp", "inn"] if "inn" in cards else ["inp"]
        Path("boards.toml").write_text(
            f'bench.profile = "own.toml"\n{tables}\n[tolerance]\nruns = 8\n{tolerance}\n'
            f'[front_end]\ncircuit = "amp.cir"\ninputs = {inputs}\nengine = "fast"'
        )
        outcome = biohil("run", "boards.toml", *flags)
        return outcome.json["runs"][0] if "--json" in flags else outcome

    return run


def worst(result):
    return [case["value"] for case in result["tolerance"]["worst_cases"]]


def replayed(biohil, result, role):
    path = Path("biohil-out") / result["files"][role]
    return biohil("run", path, "--no-report", "--json", "--out", "again").json["runs"][0]


def test_a_dividers_worst_cases_come_from_its_sensitivities_and_replay(study, biohil):
    result = study(DIVIDER, "gain = { min = 0.4951, max = 0.51 }")
    assert worst(result) == pytest.approx([0.495, 0.505])
    low, high = result["tolerance"]["worst_cases"]
    assert (low["passed"], high["passed"], low["found_by"]) == (False, True, "sensitivities")
    assert set(low["mostly"]) == {"R1 +1 %", "R2 -1 %"}
    assert (result["verdict"], result["metrics"]["worst_case_failures"]) == ("pass", 1)
    assert replayed(biohil, result, "worst_case.gain.min")["metrics"]["gain"] == low["value"]


def test_a_limit_makes_the_worst_cases_count(study):
    limit = "limits.worst_case_failures.max = 0"
    outcome = study(DIVIDER, "gain.min = 0.4951", tables=limit, flags=())
    assert outcome.status == 1
    assert "gain can be 0.495" in outcome.stdout
    assert "MISSES  gain  0.495" in outcome.stdout
    assert "R1 +1 %" in Path("biohil-out/report.html").read_text()


def test_a_bridge_at_its_null_is_worst_with_all_four_against_it(study):
    """The textbook's (1 + G) / 4t."""
    result = study(BRIDGE, "cmrr_direct_db.min = 40")
    assert worst(result) == pytest.approx([20 * math.log10(11 / 0.04)], abs=0.01)


def test_a_resonance_is_worst_between_the_ends_of_its_tolerance(study):
    cards, tolerance = "R1 inp a 20\nL1 a out 10\nC1 out 0 24u", "capacitors_percent = 10"
    (found,) = worst(study(cards, "gain.max = 99", f"resistors_percent = 0\n{tolerance}"))
    assert found == pytest.approx(math.hypot(20, math.tau * 10 * 10) / 20, rel=1e-4)


def test_temperature_moves_parts_by_their_own_coefficient_and_by_the_spread(study, biohil):
    tolerance = f"{EXACT}temperature_c = [0, 85]\nresistors_ppm_per_c = 100"
    cards = DIVIDER.replace("1k", "1k tc1=2m", 1)
    result = study(cards, "gain = { min = 0, max = 1 }", tolerance)
    ratios = (1 + 58 * 2e-3) * 1.0058 / 0.9942, (1 - 27 * 2e-3) * 0.9973 / 1.0027
    assert worst(result) == pytest.approx([1 / (1 + ratio) for ratio in ratios])
    assert replayed(biohil, result, "worst_case.gain.min")["metrics"]["gain"] == worst(result)[0]
    assert any("capacitors_ppm_per_c" in line for line in result["unchecked"])


def test_a_chip_reaches_its_data_sheets_limits_when_hot(study, biohil):
    """150 µV and 1.8 µV/°C; 12 nA, and 6 nA between the inputs, through 100 kΩ and 990 Ω."""
    tolerance = f"{EXACT}temperature_c = [0, 85]\nchips = true"
    result = study(AMPLIFIER.format(chip="OP07"), "output_dc_v.max = 1", tolerance)
    input_v = 150e-6 + 58 * 1.8e-6 + 15e-9 * 100e3 - 9e-9 * 990
    assert worst(result) == pytest.approx([101 * input_v], rel=2e-3)
    again = replayed(biohil, result, "worst_case.output_dc_v.max")
    assert again["metrics"]["output_dc_v"] == worst(result)[0]


def test_a_chip_without_limits_is_said_to_be_so(tmp_path):
    models = {"U1": {"kind": "op-amp", "offset_uv": 5.0, "limit": {"cmrr_db": 70.0}}}
    text = AMPLIFIER.format(chip="OWN") + "XU2 out c vp vn c LM358\n"
    netlist = from_text(tmp_path, text, inputs=["inp"], models=models).netlist
    said = list(Tolerances(0, 0, chips=True, temperature_c=[0, 50]).unchecked(netlist))
    (line,) = (line for line in said if "(U1)" in line and "no limit is known" in line)
    assert "offset_uv" in line
    assert "cmrr_db" not in line
    assert any("the drift of the U1 (U1)" in line for line in said)


@pytest.mark.parametrize("chip", ["INA128", "INA126", "AD620", "INA333"])
def test_an_in_amps_rejection_reaches_its_limit_with_either_sign(tmp_path, chip):
    known = Library().find(chip)
    ohm = known.typical().gain_ohm / (100 - known.typical().gain)
    text = f"V1 vp 0 2.7\nV2 vn 0 -2.7\nRG a b {ohm}\nU1 a inn inp vn 0 out vp b {chip}"
    design = from_text(tmp_path, text)
    variation = Tolerances(0, 0, chips=True).variation(design)
    (figure,) = (each for each in variation.figures if each.name == "U1.cmrr_db")
    limit = known.typical().limit
    for side in (-1, 1):
        rig = design.as_built(figure.at(side, 27)).on(Body((WIRE, WIRE), Mains(1.0, 1.0)))
        with Solver("fast") as solver:
            gains = (
                solver.linearise(rig).response(d, ["out"], np.zeros(1))
                for d in (COMMON, DIFFERENTIAL)
            )
            leak = (next(gains) / next(gains)).real.item()
        assert -20 * math.log10(side * leak) == pytest.approx(
            limit.cmrr_g100_db or limit.cmrr_db, abs=1
        )


def test_the_built_in_op07_has_the_librarys_limits():
    sheet = Library().find("OP07").binding().sheet
    assert sheet.limits == OP07.limits | {"input_headroom_v": 2}
    assert sheet.drifts == OP07.drifts


def test_boards_get_each_kind_of_electrode(study):
    tolerance = f'{EXACT}electrodes = ["gel", "fabric", "steel"]\nelectrodes_percent = 0'
    result = study(
        "R1 inp 0 10Meg\nE1 out 0 inp 0 1", "in_use_gain.min = 0.9", tolerance, "interference = {}"
    )
    fabric_ohm = 1 / (1 / 4.47e6 + 1j * math.tau * 10 * 0.88e-9)
    assert worst(result) == pytest.approx([abs(10e6 / (10e6 + fabric_ohm))], rel=1e-4)
    assert result["tolerance"]["worst_cases"][0]["mostly"] == ["fabric electrodes"]


def test_a_run_of_the_chain_gets_the_boards_electrodes_and_temperature(biohil):
    Path("boards.toml").write_text(
        f"""
        signal = {{ sample = "ecg", duration_s = 6 }}
        front_end.engine = "fast"
        interference.mains_common_mode_v = 1
        limits.chain_prdn.max = 1e3
        [tolerance]
        {EXACT}runs = 3
        electrodes = ["fabric"]
        electrodes_percent = 50
        temperature_c = [40, 50]
        worst_case = false
        """
    )
    (result,) = biohil("run", "boards.toml", "--no-report", "--json").json["runs"]
    board = result["tolerance"]["worst_board"]
    assert board["metrics"]["chain_prdn"] > 2 * result["metrics"]["chain_prdn"]
    again = replayed(biohil, result, "worst_board")["metrics"]["chain_prdn"]
    assert again == pytest.approx(board["metrics"]["chain_prdn"])


@pytest.mark.parametrize("seed", range(8))
def test_the_climb_finds_the_best_corner_of_a_complex_null(seed):
    random = np.random.default_rng(seed)
    weights = random.normal(size=8) + 1j * random.normal(size=8)

    def height(point):
        return abs(weights @ point)

    plane = Plane(0.0, abs(weights))
    drawn = random.uniform(-1, 1, (30, 8))
    found = Climb(height, plane, 3.0, {}).highest([plane.corner, max(drawn, key=height)])
    best = max(map(height, itertools.product((-1, 1), repeat=8)))
    assert height(found) == pytest.approx(best)


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("tolerance.temperature_c=[50,0]", "give the lower edge first"),
        ("tolerance.temperature_c=[0,900]", "tolerance.temperature_c"),
        ('tolerance.electrodes=["gel"]', "needs [interference] beside [bench]"),
        ('tolerance.electrodes=["wood"]', "there is no 'wood'"),
        ("limits.worst_case_failures.max=0", "needs a [tolerance] table"),
        ("front_end.as_built.temperature_c=900", "from -55 to 150"),
        ("front_end.as_built.U1.open_loop_gain_db=1e6", "from 20 to 300"),
    ],
)
def test_bad_settings_are_refused(biohil, setting, message):
    assert message in biohil("bench", "ecg", "--set", setting).refusal()


def test_a_corner_that_the_engine_refuses_leaves_the_verdict_alone(study, monkeypatch):
    def refuse_a_corner(analyser, *arguments, **options):
        if analyser.front_end.netlist.conditions.values.get("R1") == 1010:
            raise InputError("fast cannot follow it")
        return measure(analyser, *arguments, **options)

    monkeypatch.setattr("biohil.hil.runs.bench.draw.measure", refuse_a_corner)
    result = study(DIVIDER, "gain.min = 0.4")
    (case,) = result["tolerance"]["worst_cases"]
    assert (result["verdict"], case["passed"], case["why"]) == (
        "pass",
        False,
        "fast cannot follow it",
    )


def test_a_part_that_drifts_away_to_nothing_is_refused(study):
    cards = DIVIDER.replace("1k", "1k tc1=-0.05", 1)
    outcome = study(cards, "gain.min = 0", "temperature_c = [60, 85]", flags=("--no-report",))
    assert "R1: at some temperatures" in outcome.refusal()


def test_each_end_of_a_window_gets_its_own_worst_lead(biohil):
    Path("two.cir").write_text(
        "* gains of 10 and 11\nE1 a 0 la ra 20\nE2 b 0 ll ra 11\nR1 a one 1k\nR2 one 0 1k\n"
    )
    Path("own.toml").write_text("[limits]\ngain = { min = 5, max = 12 }")
    Path("two.toml").write_text(
        """
        bench.profile = "own.toml"
        tolerance.runs = 3
        [front_end]
        circuit = "two.cir"
        engine = "fast"
        electrodes = { RA = "ra", LA = "la", LL = "ll" }
        outputs = { I = "one", II = "b" }
        """
    )
    (result,) = biohil("run", "two.toml", "--no-report", "--json").json["runs"]
    assert worst(result) == pytest.approx([9.9, 11])


def test_the_effects_are_those_at_the_highest_summit():
    """As with the worst of two leads: the second climb ends in the other, which is not as bad."""

    def height(point):
        return max(3 * point[0] + point[1], -1.9 * (point[2] + point[3]))

    plane = Plane(0.0, np.array([3.0, 1, 0, 0]))
    climb = Climb(height, plane, 4.0, {})
    assert height(climb.highest([np.array([1.0, 1, 1, 1])])) == 4
    assert (climb.effects > 0).tolist() == [True, True, False, False]
