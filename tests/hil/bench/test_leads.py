"""The bench on circuits with several electrodes and outputs."""

import subprocess
from pathlib import Path

import pytest
from bench_support import checked, failures
from drawn_boards import write_board
from several_leads import ELECTRODES, OUTPUTS, by_lead, front_end_table, result_of, run

WEIGHTS = """
[limits]
lead_error_percent = { max = 5 }
crosstalk_percent = { max = 2 }
"""


@pytest.fixture
def bench_of(biohil):
    """With no profile given, only the weights are judged."""

    def bench(*changes, profile="weights.toml", more="", **keys):
        Path("weights.toml").write_text(WEIGHTS)
        table = front_end_table(*changes, **keys)
        return result_of(biohil, f'[bench]\nprofile = "{profile}"', table, more)

    return bench


def test_ideal_amplifiers_are_right_in_every_lead(bench_of):
    result = bench_of(profile="holter", more="[interference]\nelectrodes = { V2 = 'fabric' }")
    assert failures(result) == {"headroom_v": "no op-amp's swing is known"}
    assert by_lead(result, "gain") == pytest.approx(dict.fromkeys(OUTPUTS, 200), rel=1e-4)
    assert checked(result)["lead_error_percent"]["value"] < 1e-4
    assert checked(result)["crosstalk_percent"]["value"] < 1e-4
    assert result["worst_leads"]["in_use_noise_uv_rms"] == "V2"


@pytest.mark.parametrize(("part", "limb"), [("Rw1 bra", "RA"), ("Rw3 bll", "LL")])
def test_one_wrong_wilson_resistor_is_the_only_part_named(bench_of, part, limb):
    result = bench_of(f"{part} w 15k")
    # Its share is (1/15) / (1/15 + 2/10) = 1/4, in place of 1/3.
    errors = {"I": 0, "II": 0, "aVL": 0, "V1": 100 / 12, "V2": 100 / 12}
    assert by_lead(result, "lead_error_percent") == pytest.approx(errors, abs=1e-3)
    ((metric, why),) = failures(result).items()
    assert why.startswith(f"in lead V1 (and V2): {limb} weighs -0.25 where -0.333 is due, set by")
    assert result["blamed"] == {metric: part.split()[:1]}


def test_a_leak_between_two_chest_leads_is_crosstalk(bench_of):
    result = bench_of("Rx d4 h5 1Meg", "Ch5 d5 x 1", "Rs x h5 30k")
    assert by_lead(result, "crosstalk_percent")["V2"] == pytest.approx(3 / 1.015, rel=0.02)
    why = failures(result)["crosstalk_percent"]
    assert why.startswith("in lead V2: from V1, set by")
    assert "Rx" in result["blamed"]["crosstalk_percent"]


@pytest.mark.parametrize(
    ("change", "lead", "percent"),
    [
        ("Ed2 d2 0 bra bll 1", "II", 200),  # upside down
        ("Ed5 d5 0 bc1 w 1", "V2", 100),  # wired to its neighbour's electrode
        ("Eg4 out4 mid h4 0 0", "V1", 100),  # dead
    ],
)
def test_a_miswired_output_fails(bench_of, change, lead, percent):
    result = bench_of(change)
    assert result["metrics"]["lead_error_percent"] == pytest.approx(percent, rel=1e-3)
    assert failures(result)["lead_error_percent"].startswith(f"in lead {lead}:")


def test_a_fault_in_one_lead_is_found_there(bench_of):
    result = bench_of("Ch5 d5 h5 100n", "Rbc1 c1 0 1Meg", profile="holter")
    assert failures(result)["band_min_percent"].startswith("in lead V2: at 0.67 Hz, set by")
    assert sorted(result["blamed"]["band_min_percent"]) == ["Ch5", "Rh5"]
    assert failures(result)["input_loss_percent"].startswith("in lead V1: at 10 Hz")
    assert result["blamed"]["input_loss_percent"] == ["Rbc1"]
    assert result["worst_leads"]["common_mode_mv"] == "V1"


@pytest.mark.parametrize("gain", [150, 250])
def test_a_limit_on_both_sides_holds_for_every_lead(bench_of, gain):
    result = bench_of(f"Eg3 out3 mid h3 0 {gain}", more="[limits]\ngain = { min = 190, max = 210 }")
    assert result["metrics"]["gain"] == pytest.approx(gain, rel=1e-3)
    assert failures(result)["gain"].startswith("in lead aVL")


def test_iec_names_and_a_lead_that_is_turned_over(bench_of):
    electrodes = dict(zip(["r", "L", "f", "C1", "c2"], ELECTRODES.values(), strict=True))
    outputs = dict(zip(["i", "-II", "AVL", "c1", "C2-R"], OUTPUTS.values(), strict=True))
    changes = "Ed2 d2 0 bra bll 1", "Ed5 d5 0 bc2 bra 1"
    result = bench_of(*changes, electrodes=electrodes, outputs=outputs)
    assert result["metrics"]["lead_error_percent"] < 1e-4
    assert by_lead(result, "polarity") == dict.fromkeys(outputs, 1)


def test_two_named_electrodes_measure_as_a_pair_does(bench):
    named = {"front_end__electrodes": '{LA="inp",RA="inn"}', "front_end__outputs": '{I="out"}'}
    assert bench("wearable", **named)["metrics"] == bench("wearable")["metrics"]


def test_plain_ngspice_finds_the_same_weights(bench_of, biohil):
    bench_of("Rw2 bla w 15k")
    biohil("export", "netlist", "five.toml", "--fixture", "lead_error_percent", "-o", "decks")
    deck = ["ngspice", "-b", "decks/five-lead_error_percent.cir"]
    printed = subprocess.run(deck, capture_output=True, text=True).stdout
    assert float(printed.split("lead_error_percent =")[1].split()[0]) == pytest.approx(
        100 / 12, 1e-4
    )


def test_a_drawing_with_three_electrodes(biohil):
    lines = ["J1 Conn_01x04 RA LA LL GND", "J2 Conn_01x05 +5V -5V GND ONE TWO"]
    for n, (plus, out) in enumerate((("LA", "ONE"), ("LL", "TWO")), 1):
        lines += [f"U{n} INA128 a{n} RA {plus} -5V GND {out} +5V b{n}", f"R{n} {10 * n}k a{n} b{n}"]
    table = f'[front_end]\ncircuit = "{write_board(chr(10).join(lines))}"\nengine = "fast"\n'
    table += (
        'electrodes = { RA = "J1.1", LA = "LA", LL = "LL" }\noutputs = { I = "ONE", II = "U2.6" }'
    )
    Path("weights.toml").write_text(WEIGHTS)
    result = result_of(biohil, '[bench]\nprofile = "weights.toml"', table)
    assert by_lead(result, "gain") == pytest.approx({"I": 6, "II": 3.5}, rel=1e-3)
    assert result["verdict"] == "pass"


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"outputs": {"V3": "out4"}}, "front_end.electrodes lacks V3"),
        ({"outputs": {"first": "out1"}}, "front_end.outputs.first: an output is named after"),
        ({"outputs": {"I": "out1", "II": "out1"}}, "I and II are on one net"),
        ({"outputs": {"I": "out9"}}, "front_end.outputs.I: five.cir has no net 'out9'"),
        ({"electrodes": ELECTRODES | {"R": "w"}}, "RA and R are one electrode"),
        ({"electrodes": ELECTRODES | {"V2": "0"}}, "front_end.electrodes.V2: it needs a net"),
        ({"electrodes": {"RA": "ra", "L A": "la"}}, "'L A' is no name for an electrode"),
    ],
)
def test_bad_ports_are_refused(biohil, keys, words):
    assert words in run(biohil, "[bench]", front_end_table(**keys)).refusal()


def test_the_worst_fault_is_found_in_whichever_lead_it_is(bench_of):
    pulls = "Vcc vcc 0 5", "Rp1 vcc p1 200k", "Rq1 p1 ra 200k", "Rp2 vcc p2 900k", "Rq2 p2 c2 99k"
    result = bench_of(*pulls, profile="safety")
    assert result["metrics"]["patient_dc_ua"] == pytest.approx(5 / 0.4 + 5 / 0.999, rel=0.01)
    # The third electrode returns both currents through the meter.
    both_ohm = 1 / (1 / 400e3 + 1 / 99e3) + 1e3
    assert result["metrics"]["fault_dc_ua"] == pytest.approx(5e6 / both_ohm, rel=1e-3)
    assert failures(result)["fault_dc_ua"] == "with Rp2 shorted, in the third lead"


@pytest.mark.parametrize(
    ("change", "why"),
    [
        ("Ed2 d2 0 bra bll 1", "in lead II: II is upside down, but I, aVL, V1 and V2 are upright"),
        ("Ed5 d5 0 bc1 w 1", "in lead V2: the output carries V1"),
        ("Ed5 d5 0 bc2 bll 1", "in lead V2: the output carries V2-LL"),
        ("Ed5 d5 0 bc2 0 1", "in lead V2: the output carries V2 alone"),
    ],
)
def test_a_miswired_output_is_named_for_what_it_is(bench_of, change, why):
    assert failures(bench_of(change))["lead_error_percent"].startswith(why)


def test_an_augmented_lead_against_wilsons_terminal_has_two_thirds_of_the_gain(bench_of):
    (warning,) = (w for w in bench_of("Ed3 d3 0 bla w 1")["warnings"] if "differ in gain" in w)
    assert "aVL has 133.3, against 200; aVL is as if taken against Wilson's terminal" in warning


def test_a_dead_lead_fails_whatever_the_limits(bench_of):
    Path("band.toml").write_text("[limits]\nlow_corner_hz = { max = 1 }")
    result = bench_of("Eg4 out4 mid h4 0 1u", profile="band.toml")
    assert failures(result) == {"responds": "in lead V1: its gain is 1e-06"}


def test_tune_moves_the_like_parts_of_all_channels_together(biohil):
    Path("band.toml").write_text("[limits]\nlow_corner_hz = { max = 0.5 }")
    table = front_end_table(*(f"Ch{n} d{n} h{n} 100n" for n in range(1, 6)))
    Path("a.toml").write_text(f'[bench]\nprofile = "band.toml"\n{table}')
    found = biohil("tune", "a.toml", "--no-report", "--json").json
    ((change,), verdict) = found["changes"], found["verdict"]
    assert (verdict, len(change["parts"])) == ("pass", 5)
