"""`biohil bench DESIGN` and `biohil init DESIGN`."""

import tomllib
from pathlib import Path

import pytest
from drawing_files import instance, ltspice
from drawn_boards import ECG, GAIN, changed, opened, write_board

ON_VCC = ECG.replace("+5V", "VCC").replace("-5V", "VEE")
PINS = {
    "res": [(16, 16), (16, 96)],
    "voltage": [(0, 16), (0, 96)],
    "bv": [(0, 16), (0, 96)],
    "UniversalOpamp2": [(-32, 16), (-32, -16), (0, -32), (0, 32), (32, 0)],
}


def sheet_of(*parts, text="!.tran 1"):
    """An LTspice sheet that is wired by labels alone."""
    lines = [f"TEXT 0 -99 Left 2 {text}"]
    for x, (name, kind, value, *nets) in zip(
        range(0, 9999, 200), map(str.split, parts), strict=False
    ):
        lines.append(instance(name, x, 0, kind, **({} if value == "." else {"Value": value})))
        lines += (
            f"FLAG {x + dx} {dy} {net}" for (dx, dy), net in zip(PINS[kind], nets, strict=True)
        )
    Path("amp.asc").write_text(ltspice(*lines))
    return Path("amp.asc")


def test_an_ltspice_sheet_keeps_its_supplies_and_parameters_and_loses_its_test_source():
    path = sheet_of(
        "stage UniversalOpamp2 . ecg m p n vout",
        "feedback res {Rf} vout m",
        "xR res 1k m 0",
        "V1 voltage 6 p 0",
        "V2 voltage 4 0 n",
        "heart voltage SINE(0,1m,10) ecg 0",
        text="!.param Rf=49k",
    )
    board = opened(path)
    assert board.gain() == pytest.approx(50, rel=1e-3)
    assert board.front_end.netlist.rest_v["n"] == pytest.approx(-4)
    assert "(heart) are replaced" in board.said("the sources on its inputs")
    assert opened(path, parts={"Rf": "9k"}).gain() == pytest.approx(10, rel=1e-3)


def test_a_formula_of_test_sources_is_a_test_source():
    stage = "U1 UniversalOpamp2 . lead m p n vout", "R1 res 9k vout m", "R2 res 1k m 0"
    rest = "V1 voltage 6 p 0", "V2 voltage 6 0 n", "V3 voltage SINE(0,1m,10) beat 0"
    path = sheet_of(*stage, *rest, "B1 bv V=2*V(beat) lead 0")
    assert opened(path).gain() == pytest.approx(10, rel=1e-3)


def test_a_scenario_is_no_circuit(biohil):
    Path("x.toml").write_text("[bench]\n")
    assert "start it with `biohil run`" in biohil("bench", "x.toml").refusal()


def test_a_bench_blames_the_drawings_own_parts(biohil):
    outcome = biohil("bench", write_board(changed(ECG, "C1 100n ia hp")), "--json")
    result = outcome.json
    assert (outcome.status, result["verdict"]) == (1, "fail")
    assert result["metrics"]["low_corner_hz"] == pytest.approx(1.59, rel=0.03)
    assert (
        "C1, R2"
        in {check["metric"]: check["why"] for check in result["checks"]}["band_min_percent"]
    )
    assert set(result["blamed"]["band_min_percent"]) == {"C1", "R2"}
    assert result["dc_v"]["-5V"] == pytest.approx(-5)
    (picture,) = Path().rglob("circuit.svg")
    assert '"blamed">C1 100nF<' in picture.read_text()
    assert '"blamed">R4' not in picture.read_text()
    assert any("taken from the drawing" in warning for warning in result["warnings"])


def test_what_is_unsure_ends_with_a_table_to_paste(biohil):
    outcome = biohil("bench", write_board(ON_VCC))
    assert outcome.status == 2
    table = tomllib.loads(outcome.stderr[outcome.stderr.index("\n[front_end]") :])["front_end"]
    assert opened(ON_VCC, **table).gain() == pytest.approx(GAIN, rel=2e-3)


def test_init_writes_what_it_found(biohil):
    assert biohil("init", write_board(ECG)).status == 0
    assert tomllib.loads(Path("scenario.toml").read_text())["front_end"] == {
        "circuit": "board.net",
        "inputs": ["LA", "RA"],
        "output": "OUT",
        "reference": "GND",
        "ground": "GND",
        "supplies_v": {"+5V": 5, "-5V": -5},
    }
    assert "it already exists" in biohil("init", "board.net").refusal()


def test_init_leaves_a_voltage_that_nothing_states_in_a_comment(biohil):
    biohil("init", write_board(ON_VCC))
    assert "\n# supplies_v = { " in Path("scenario.toml").read_text()
    outcome = biohil("run", "scenario.toml")
    assert (outcome.status, "nothing states the voltage" in outcome.stderr) == (2, True)


def test_init_finds_a_netlists_ports(biohil):
    Path("amp.cir").write_text(
        "amp\nX1 left m vp vn res OP07\nR1 res m 9k\nR2 m 0 1k\nV1 vp 0 9\nV2 0 vn 9\n"
        "V3 left 0 AC 1\n.end\n"
    )
    assert "pads" not in biohil("init", "amp.cir").stderr
    keys = tomllib.loads(Path("scenario.toml").read_text())["front_end"]
    assert opened(Path(keys.pop("circuit")), **keys).gain() == pytest.approx(10, rel=1e-3)


@pytest.mark.parametrize(
    ("file", "supplies_v", "gains"),
    [
        ("udl-muscle-biscute/muscle-bioamp-biscute.kicad_sch", {}, {10: 331.3, 100: 1942}),
        ("udl-exg-pill/BioAmp-EXG-Pill.kicad_sch", {"VCC": 9}, {10: 10400, 100: 9309}),
        ("bigcorvus-ina2321/INA2321Bioamp.sch", {}, {10: 1924}),
        ("psylink-emg-ina128/electrode_module3.3.kicad_sch", {"VCC": 5, "GNDS": 2.5}, {100: 251}),
        ("sparkfun-ad8232/AD8232_Heart_Rate_Monitor.sch", {}, {10: 1100}),
        ("nethmal-emg-ina333/INA_behavioral.asc", {}, {10: 169.6}),
    ],
)
def test_public_designs_have_the_gain_of_an_independent_solve(schematics, file, supplies_v, gains):
    board = opened(schematics / file, supplies_v=supplies_v)
    assert {hz: board.gain(hz) for hz in gains} == pytest.approx(gains, rel=0.05)
