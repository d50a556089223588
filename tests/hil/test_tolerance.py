import numpy as np
import pytest
from front_ends import CIRCUITS
from scipy import stats

from biohil.analog.bench.measure import measure
from biohil.analog.fast import fitted
from biohil.analog.ngspice.session import FailedError
from biohil.analog.variation import Variation
from biohil.core.checks import Check
from biohil.hil.runs.tolerance import statistics

DIVIDER = "* a divider\nR1 inp out 1k\nR2 out 0 1Meg\nR3 out 0 1k\nC1 out 0 1n\n"


def run(biohil, tmp_path, text, name="boards.toml"):
    (tmp_path / name).write_text(text)
    (result,) = biohil("run", name, "--json").json["runs"]
    return result


def draw(ranges, boards, seed):
    variation = Variation(ranges)
    return list(map(variation.board, variation.draw(boards, seed)))


def test_the_yield_of_a_divider_is_its_closed_form(biohil, tmp_path):
    """Its gain is within 0.5 % where two uniform errors differ by under 1 %: on 3 boards in 4."""
    (tmp_path / "divider.cir").write_text(DIVIDER)
    (tmp_path / "gain.toml").write_text("[limits]\ngain = { min = 0.49725, max = 0.50225 }")
    result = run(
        biohil,
        tmp_path,
        """
        bench.profile = "gain.toml"
        front_end = { circuit = "divider.cir", inputs = ["inp"], engine = "fast" }
        tolerance.runs = 100
        limits.yield_percent.min = 95
        """,
    )
    found = result["tolerance"]
    low, high = found["yield_interval_percent"]
    assert low < 75 < high
    assert found["spread"]["gain"]["std"] == pytest.approx(0.25 * 0.01 * (2 / 3) ** 0.5, rel=0.15)
    assert found["parts"]["gain"] == pytest.approx({"R1": 50, "R3": 50}, abs=10)
    assert [check["metric"] for check in result["checks"] if not check["passed"]] == [
        "yield_percent"
    ]

    (tmp_path / "elsewhere").mkdir()
    replay = (tmp_path / "biohil-out" / result["files"]["worst_board"]).read_text()
    gain = run(biohil, tmp_path, replay, "elsewhere/worst.toml")["metrics"]["gain"]
    assert gain == found["worst_board"]["metrics"]["gain"]
    assert gain in (found["spread"]["gain"]["min"], found["spread"]["gain"]["max"])


def test_boards_go_through_the_whole_chain_and_the_worst_replays(biohil, tmp_path):
    result = run(
        biohil,
        tmp_path,
        """
        signal = { sample = "ecg", duration_s = 6 }
        codec.prdn = 4
        limits.chain_prdn.max = 20
        [tolerance]
        runs = 30
        resistors_percent = 0
        capacitors_percent = 0
        op_amp_offset_uv = 100
        supply_percent = 1
        parts_percent = { R8 = 30 }
        """,
    )
    found = result["tolerance"]
    assert 0 < found["passed"] < 30
    assert next(iter(found["parts"]["chain_prdn"])) == "R8"  # a wrong gain is not forgiven
    assert "nominal and the worst board" in found["engine_why"]
    assert {"R8", "VCC", "U1.offset"} <= found["worst_board"]["parts"].keys()
    assert "boards pass" in (tmp_path / "biohil-out" / "report.html").read_text()

    replay = (tmp_path / "biohil-out" / result["files"]["worst_board"]).read_text()
    again = run(biohil, tmp_path, replay, "worst.toml")
    assert again["verdict"] == "fail"
    for metric in ("chain_prdn", "cr"):
        assert again["metrics"][metric] == pytest.approx(found["worst_board"]["metrics"][metric])
    assert again["metrics"]["chain_prdn"] == pytest.approx(found["spread"]["chain_prdn"]["max"])


def test_a_board_that_oscillates_fails(biohil, tmp_path):
    (tmp_path / "peaky.cir").write_text(
        "* a Sallen-Key just short of a gain of 3\nR1 inp a 1Meg\nR2 a b 1Meg\n"
        "C1 a out 1n\nC2 b 0 1n\n"
        "E1 out 0 b c 1e6\nR3 c 0 10k\nR4 c out 19k\n"
    )
    (tmp_path / "gain.toml").write_text("[limits]\ngain = { min = 1 }")
    text = 'bench.profile = "gain.toml"\ntolerance.runs = 20\n[front_end]\ncircuit = "peaky.cir"\n'
    found = run(biohil, tmp_path, text + 'inputs = ["inp"]\nengine = "fast"')["tolerance"]
    assert 0 < found["failures"]["stable"] == 20 - found["passed"]


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("tolerance.parts_percent.R88=1", "did you mean 'R8'"),
        ("limits.yield_percent.min=90", "needs a [tolerance] table"),
        ("tolerance.runs=0", "tolerance.runs"),
    ],
)
def test_bad_tolerances_are_refused(biohil, setting, message):
    assert message in biohil("bench", "ecg", "--set", setting).refusal()


def test_more_boards_or_parts_leave_the_others_as_they_were():
    few, more = draw({"R1": (100, 1)}, 5, 1), draw({"R0": (5, 1), "R1": (100, 1)}, 500, 1)
    assert [board["R1"] for board in more[:5]] == [board["R1"] for board in few]
    assert stats.kstest([board["R1"] for board in more], stats.uniform(99, 2).cdf).pvalue > 0.01
    assert draw({"R1": (100, 1)}, 5, 2) != few
    assert draw({"R1": (1e3, 10)}, 2, 1) == [{"R1": 1006.15}, {"R1": 1001.5}]  # as ever, by seed


@pytest.mark.parametrize(("passed", "runs"), [(0, 10), (150, 200), (200, 200)])
def test_the_interval_is_wilsons(passed, runs):
    expected = 100 * np.array(stats.binomtest(passed, runs).proportion_ci(method="wilson"))
    assert statistics.yield_interval(passed, runs) == pytest.approx(expected, abs=1e-5)


def test_a_part_that_hurts_either_way_is_found_and_idle_ones_are_not():
    parts = {
        f"R{n}": column
        for n, column in enumerate(np.random.default_rng(1).uniform(-1, 1, (30, 200)))
    }
    shares = statistics.influences(parts, 2 * abs(parts["R3"]) + parts["R7"])
    assert shares == pytest.approx({"R3": 50, "R7": 50}, abs=12)


def test_the_worst_board_fails_most_and_then_comes_nearest():
    boards = [[Check("a", a, max=10), Check("b", b, min=0)] for a, b in ((1, 5), (9.5, 5), (2, 4))]
    assert statistics.worst(boards, np.zeros(3)) == 1
    assert (
        statistics.worst([*boards, [Check("a", 1, max=10), Check("b", -0.1, min=0)]], np.zeros(4))
        == 3
    )


BLOCK = """* the divider within a block
.subckt half a b
R1 a m 1k
R3 m 0 1k
E1 b 0 m 0 1
.ends
{name} inp out half
"""
GAIN_WITHIN_HALF_A_PERCENT = """
bench.profile = "gain.toml"
front_end = { circuit = "block.cir", inputs = ["inp"], engine = "fast" }
tolerance.runs = 100
"""


@pytest.mark.parametrize(
    ("name", "vary", "frozen"), [("XD", [], []), ("XU1", [], ["U1"]), ("XU1", ["XU1"], [])]
)
def test_a_block_varies_and_a_chip_is_listed_as_frozen(biohil, tmp_path, name, vary, frozen):
    (tmp_path / "block.cir").write_text(BLOCK.format(name=name) + "R9 out 0 1k")
    (tmp_path / "gain.toml").write_text("[limits]\ngain = { min = 0.4975, max = 0.5025 }")
    result = run(biohil, tmp_path, f"{GAIN_WITHIN_HALF_A_PERCENT}tolerance.vary = {vary}")
    low, high = result["tolerance"]["yield_interval_percent"]
    assert low <= (100 if frozen else 75) <= high
    assert result["tolerance"]["frozen"] == frozen
    assert any("tolerance.vary" in line for line in result["unchecked"]) == bool(frozen)


def test_a_circuit_has_one_yield_with_and_without_its_hierarchy(biohil, cases):
    found = [
        biohil(
            *("bench", cases / "bench" / f"{name}_ideal.cir", "--json"),
            *("--set", "tolerance.runs=60", "--set", "front_end.engine=fast"),
            *("--set", "limits.cmrr_direct_db.min=50", "--set", "tolerance.worst_case=false"),
        ).json["tolerance"]
        for name in ("block", "flat")
    ]
    block, flat = (study["yield_interval_percent"] for study in found)
    assert max(block[0], flat[0]) < min(block[1], flat[1]) < 90


def test_too_few_boards_are_said_to_be_so(biohil, tmp_path):
    """Wilson's interval for n passes in n starts at n / (n + 1.96²)."""
    (tmp_path / "block.cir").write_text(DIVIDER)
    (tmp_path / "gain.toml").write_text("[limits]\ngain = { min = 0.4 }")
    scenario = GAIN_WITHIN_HALF_A_PERCENT.replace("100", "40") + "limits.{}.min = 99"
    result = run(biohil, tmp_path, scenario.replace("{}", "yield_percent"))
    assert result["verdict"] == "pass"
    assert result["metrics"]["yield_shown_percent"] == pytest.approx(4000 / 43.8415, abs=0.01)
    assert "to show 99 % takes 381 boards" in " ".join(result["warnings"])
    assert run(biohil, tmp_path, scenario.replace("{}", "yield_shown_percent"))["verdict"] == "fail"


def test_a_board_that_cannot_be_solved_fails_alone(biohil, tmp_path, monkeypatch):
    def measure_all_but_the_third(analyser, procedures, **options):
        if analyser.front_end.netlist.conditions.values.get("R1") == third["R1"]:
            raise FailedError("singular matrix")
        return measure(analyser, procedures, **options)

    third = draw({"R1": (1e3, 10.0)}, 3, seed=1)[-1]
    monkeypatch.setattr("biohil.hil.runs.bench.draw.measure", measure_all_but_the_third)
    (tmp_path / "block.cir").write_text(DIVIDER)
    (tmp_path / "gain.toml").write_text("[limits]\ngain = { min = 0.4 }")
    scenario = GAIN_WITHIN_HALF_A_PERCENT.replace("100", "10").replace("fast", "auto")
    result = run(biohil, tmp_path, scenario)
    assert (result["verdict"], result["tolerance"]["passed"]) == ("fail", 9)
    assert result["tolerance"]["unsolved"] == {"3": "singular matrix"}


def test_boards_with_makers_models_are_not_fitted_one_by_one(biohil, tmp_path, monkeypatch):
    fits, honest = [], fitted.fit
    monkeypatch.setattr(fitted, "fit", lambda *given: fits.append(1) or honest(*given))
    text = f"""
        signal = {{ sample = "ecg", duration_s = 10 }}
        front_end = {{ circuit = "{CIRCUITS / "boyle.cir"}", inputs = ["inp"] }}
        tolerance = {{ runs = 12 }}
    """
    found = run(biohil, tmp_path, text)["tolerance"]
    assert "linearised once" in found["engine_why"]
    assert found["spread"]["chain_prdn"]["std"] > 0
    assert 1 <= len(fits) <= 3  # the design, also as a board, and the worst board


@pytest.mark.parametrize("engine", ["auto", "ngspice"])
def test_boards_give_the_same_on_two_cores_as_on_one(biohil, monkeypatch, engine):
    settings = ("--set", "tolerance.runs=3", "--set", f"front_end.engine={engine}")
    settings += ("--set", "tolerance.worst_case=false")
    monkeypatch.setattr("biohil.core.spread.ALONE_S", 0)
    found = []
    for cores in (1, 2):
        monkeypatch.setattr("biohil.core.spread.available_cores", lambda cores=cores: cores)
        found.append(biohil("bench", "emg", *settings, "--no-report", "--json").json["tolerance"])
    assert found[0] == found[1]
