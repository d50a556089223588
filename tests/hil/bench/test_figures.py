"""The bench, against figures from hand-written decks in plain ngspice, and against closed forms."""

import csv
import math
import re
import shutil

import pytest
from bench_support import failures
from front_ends import CIRCUITS

WITHIN = {
    "gain": {"rel": 0.01},
    "low_corner_hz": {"rel": 0.02},
    "high_corner_hz": {"rel": 0.02},
    "notch_hz": {"abs": 0.05},
    "notch_edge_db": {"abs": 1},
    "output_dc_v": {"abs": 0.01},
    "noise_uv_rms": {"rel": 0.02},
    "cmrr_db": {"abs": 1},
    "cmrr_direct_db": {"abs": 1},
    "offset_range_mv": {"rel": 0.03},
    "impulse_uv": {"rel": 0.05},
    "recovery_s": {"rel": 0.05},
    "input_megohm": {"rel": 0.02},
}
_ = ...  # not measured there
FIGURES = {
    "paper": (7284, None, 23200, 50.05, 42.9, -0.064, 1.89, _, _, 1.36, 835, None, _),
    "ecg": (303, 0.0479, 168, 50.0, 20.0, 1.640, 0.525, 99.7, 47.8, 399, 280, 14.2, 10.0),
    "emg": (1001, 10.48, 513, None, None, 1.640, 0.687, 126.5, 74.6, 398, 819, 0.125, 220),
}


@pytest.mark.parametrize(
    ("name", "engine"), [("paper", "fast"), ("ecg", "auto"), ("emg", "fast"), ("emg", "ngspice")]
)
def test_the_built_in_circuits_figures(bench, name, engine):
    metrics = bench(name, engine=engine)["metrics"]
    for (metric, within), expected in zip(WITHIN.items(), FIGURES[name], strict=True):
        if expected is not _:
            assert metrics[metric] == (expected and pytest.approx(expected, **within)), metric


def test_the_paper_fails_with_the_stage_to_blame(bench):
    failed = failures(bench("paper", "--profile", "diagnostic"))
    assert not {"noise_uv_rms", "common_mode_mv"} & failed.keys()
    assert "twin-T notch" in failed["band_min_percent"]
    assert "twin-T notch" in failed["impulse_uv"]
    assert "output amplifier (U5)" in failed["offset_range_mv"]
    assert re.search(r"U3.*U4.*U5.*rests at -0\.06", failed["input_range_mv"])


def test_ecg_is_a_monitor_and_its_notch_keeps_it_from_diagnosis(bench):
    assert bench("ecg")["verdict"] == "pass"
    failed = failures(bench("ecg", "--profile", "diagnostic", adc__bits=12))
    assert failed.keys() == {"impulse_uv", "impulse_slope_uv_per_s"}
    assert all("twin-T notch" in why for why in failed.values())
    bypassed = bench("ecg", "--profile", "diagnostic", front_end__notch_hz=0, adc__rate_hz=360)
    assert failures(bypassed).keys() == {"uv_per_lsb", "adc_rate_hz"}
    assert bypassed["metrics"]["impulse_uv"] == pytest.approx(88.5, rel=0.02)


def test_emg_lacks_only_bits(bench):
    assert failures(bench("emg")).keys() == {"adc_bits"}
    assert bench("emg", adc__bits=12)["verdict"] == "pass"


def test_wearable_is_a_monitor(bench):
    result = bench("wearable", engine="auto")
    metrics = result["metrics"]
    assert result["verdict"] == "pass"
    assert (metrics["low_corner_hz"], metrics["high_corner_hz"]) == pytest.approx(
        (0.5, 42), rel=0.06
    )
    still = bench("wearable", front_end__parts__R13=1)["metrics"]
    assert metrics["cmrr_db"] - still["cmrr_db"] == pytest.approx(metrics["drive_gain_db"], abs=0.3)
    assert metrics["recovery_s"] > 0.5  # its op-amps clip within the ADC's range


def test_a_drive_near_to_oscillation_fails(bench):
    failed = failures(bench("wearable", front_end__parts__C3="150p", front_end__parts__R17="1Meg"))
    assert "right-leg drive" in failed["drive_phase_margin_deg"]


def netlist(tmp_path, text):
    (tmp_path / "mine.cir").write_text(f"* mine\n.subckt amp p n o\nE1 o 0 p n 1e6\n.ends\n{text}")
    return "mine.cir"


def test_an_rc_band_pass(bench, tmp_path):
    text = "C1 in a 1u\nR1 a 0 1Meg\nX1 a b b amp\nR2 b out 10k\nC2 out 0 15n"
    result = bench(netlist(tmp_path, text), front_end__inputs="in", adc__rate_hz=10_000)
    metrics = result["metrics"]
    assert metrics["low_corner_hz"] == pytest.approx(1 / math.tau, rel=0.002)
    assert metrics["high_corner_hz"] == pytest.approx(1 / math.tau / 150e-6, rel=0.002)
    assert metrics["impulse_uv"] == pytest.approx(
        3000 * -math.expm1(-0.1) * math.exp(-0.02), rel=0.005
    )
    assert metrics["input_megohm"] == pytest.approx(1, rel=0.002)
    assert metrics["aliasing_db"] == pytest.approx(
        10 * math.log10(1 + (9960 / 1061) ** 2), abs=0.02
    )
    assert "one input" in failures(result)["common_mode_mv"]
    assert "R1" in failures(result)["input_loss_percent"]
    assert any("clipping within X1" in line for line in result["unchecked"])


def test_a_sallen_key(bench, tmp_path):
    text = "R1 in a 10k\nR2 a b 10k\nC1 a out 400n\nC2 b 0 100n\nX1 b out out amp"
    metrics = bench(netlist(tmp_path, text), "--profile", "diagnostic", front_end__inputs="in")[
        "metrics"
    ]
    at_ten = 1 / abs(1 - (10 / 79.577) ** 2 + 10j / 79.577)  # Q is 1
    assert metrics["gain"] == pytest.approx(at_ten, rel=1e-4)
    assert metrics["upper_band_max_percent"] == pytest.approx(
        100 * (2 / 3**0.5 / at_ten - 1), abs=0.02
    )
    assert metrics["low_corner_hz"] is None


def test_a_twin_t(bench, tmp_path):
    text = "R1 in a 27k\nR2 a out 27k\nC1 a 0 200n\nC2 in b 100n\nC3 b out 100n\nR3 b 0 13.5k"
    metrics = bench(netlist(tmp_path, text), front_end__inputs="in,0")["metrics"]
    notch_hz = 1 / math.tau / 2.7e-3

    def response(hz):
        return abs(1 / (1 + 4j * hz * notch_hz / (notch_hz**2 - hz**2)))

    assert metrics["notch_hz"] == pytest.approx(notch_hz, abs=0.001)
    assert metrics["notch_depth_db"] > 90
    assert metrics["notch_edge_db"] == pytest.approx(
        20 * math.log10(response(10) / response(60.5)), abs=0.01
    )


@pytest.mark.parametrize(
    ("file", "ports", "expected"),
    [
        ("kicad_4k7.cir", "/IN+,/IN-,/OUT", (252.5, 0.0496, 154.6)),
        ("kicad_1M.cir", "/RA,/LA,/ECG", (10, None, None)),
        ("ltspice_utf16.net", "inp,inn,out", (249.5, 0.1585, 159.8)),
        ("ltspice_cp1252.net", "IN+,IN-,OUT", (12.0, None, 150.1)),
        ("by_hand.cir", "ep,en,vout", (19.98, 0.1059, 234.5)),
        ("control_block.cir", "inp,inn,out", (39.92, None, 159.8)),
    ],
)
def test_netlists_as_tools_and_people_write_them(bench, cases, tmp_path, file, ports, expected):
    inputs, _, output = ports.rpartition(",")
    keys = {"front_end__subckt": "frontend"} if file == "by_hand.cir" else {}
    metrics = bench(
        cases / "netlists" / file, front_end__inputs=inputs, front_end__output=output, **keys
    )["metrics"]
    found = tuple(metrics[name] for name in ("gain", "low_corner_hz", "high_corner_hz"))
    assert found == tuple(value and pytest.approx(value, rel=0.01) for value in expected)
    assert not list(tmp_path.rglob("control_ran.txt"))


def test_every_dialect_gives_its_gain(bench, cases):
    with (cases / "dialects" / "expected.tsv").open() as table:
        rows = list(csv.DictReader(table, delimiter="\t"))
    results = {
        row["file"]: bench(
            cases / "dialects" / row["file"], *row["arguments"].split(), engine="auto"
        )
        for row in rows
    }
    gains = {file: result["metrics"]["gain"] for file, result in results.items()}
    assert rows
    assert gains == pytest.approx({row["file"]: float(row["gain_10hz"]) for row in rows}, rel=2e-3)


def test_the_authors_patient_is_named_and_loads_nothing(bench, cases):
    result = bench(cases / "bench" / "own_body.cir")
    assert any("Vecg, Rb, Re1, Re2" in warning for warning in result["warnings"])
    assert result["metrics"]["gain"] == pytest.approx(100, rel=1e-3)
    assert result["metrics"]["input_megohm"] == pytest.approx(100, rel=1e-3)


@pytest.mark.parametrize(
    ("file", "message"),
    [("floating_node.cir", "/COUPLED"), ("missing_model.cir", "line 10: .*ZZ072")],
)
def test_a_faulty_netlist_is_one_line_and_no_files(
    biohil, cases, tmp_path, tmp_path_factory, file, message
):
    """The library has the TL072, so a chip that nobody makes takes its place."""
    netlist = tmp_path_factory.mktemp("netlists") / file
    shutil.copytree(cases / "netlists" / "models", netlist.with_name("models"))
    netlist.write_text((cases / "netlists" / file).read_text().replace("TL072", "ZZ072"))
    ports = ["--set", "front_end.inputs=/IN+,/IN-", "--set", "front_end.output=/OUT"]
    assert re.search(message, biohil("bench", netlist, *ports).refusal())
    assert not list(tmp_path.iterdir())


def test_a_kicad_board_with_no_models_needs_only_their_figures(biohil, tmp_path):
    shutil.copy(CIRCUITS / "kicad_board.cir", tmp_path)
    (tmp_path / "board.toml").write_text(
        """
        [bench]
        [front_end]
        circuit = "kicad_board.cir"
        inputs = ["/LA", "/RA"]
        output = "/ADC"
        reference = "/RL"
        [front_end.models]
        INA128 = { kind = "in-amp", gain_ohm = 50e3, headroom_v = 0.9 }
        TL074 = { kind = "quad-op-amp", bandwidth_hz = 3e6, headroom_v = 1.5 }
        J1 = "open"
        J2 = "open"
        TP1 = "open"
        JP1 = "short"
        [limits]
        gain = { min = 250, max = 260 }
        """
    )
    (run,) = biohil("run", "board.toml", "--json").json["runs"]
    assert run["metrics"]["gain"] == pytest.approx((1 + 50 / 5.4) * 25, rel=0.005)
    assert run["headroom_v"].keys() >= {"U1.A1", "U2A", "U2B", "U2C"}
    assert failures(run).keys() == {"input_range_mv", "range_error_percent"}
    assert "the pin rests at" in failures(run)["input_range_mv"]
    page = (tmp_path / "biohil-out" / "report.html").read_text()
    assert page.count("<img") == 8
    assert "drive_phase_margin_deg" in page


def test_a_users_own_profile(bench, biohil, tmp_path):
    (tmp_path / "lab.toml").write_text(
        "gain_hz = 100\n[limits]\ngain = { min = 290 }\nrecovery_s = { max = 3 }"
    )
    failed = failures(bench("ecg", "--profile", "lab.toml"))
    assert failed.keys() == {"gain", "recovery_s"}
    assert "high-pass (C1, R7)" in failed["recovery_s"]
    (tmp_path / "lab.toml").write_text("[limits]\ngian = { min = 290 }")
    assert "lab.toml: limits.gian" in biohil("bench", "ecg", "--profile", "lab.toml").refusal()
    assert "did you mean 'holter'" in biohil("bench", "ecg", "--profile", "holtr").refusal()


@pytest.mark.parametrize("engine", ["fast", "auto", "ngspice"])
def test_a_leaky_clamp_has_its_shot_noise(bench, cases, engine):
    file = cases / "bench" / "schottky.cir"
    result = bench(file, engine=engine, front_end__common_mode_v=1.65)
    assert result["metrics"]["noise_uv_rms"] == pytest.approx(4.68, rel=0.02)


def test_swapped_inputs_have_the_other_polarity_and_fail_a_baseline(biohil, cases, tmp_path):
    shutil.copy(cases / "bench" / "amp.cir", tmp_path)
    scenario = (cases / "bench" / "amp.toml").read_text()
    (tmp_path / "amp.toml").write_text(scenario.replace("[bench]", "bench.profile = 'any.toml'"))
    (tmp_path / "any.toml").write_text("[limits]\ngain = { min = 1 }")
    command = ("run", "amp.toml", "--baseline", "baseline.json", "--json")
    (straight,) = biohil(*command, "--update").json["runs"]
    shutil.copy(cases / "bench" / "amp_swapped.cir", tmp_path / "amp.cir")
    (swapped,) = biohil(*command).json["runs"]
    assert straight["metrics"]["polarity"] * swapped["metrics"]["polarity"] == -1
    assert "polarity went from" in failures(swapped)["baseline_drifts"]
