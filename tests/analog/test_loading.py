"""Connecting a netlist, and refusing one that SPICE would answer with plausible numbers."""

import shutil

import numpy as np
import pytest
from front_ends import example, from_text, front_end, simulate

from biohil.analog.export import netlist_text
from biohil.core import process
from biohil.core.errors import InputError, InputWarning, ToolError

SUPPLIES = "V1 vp 0 5\nV2 vn 0 -5\n"
AMPLIFIER = "XU1 inp a vp vn out CLAMPED\nR1 a 0 1k\nR2 a out 9k\n"
WIEN = (
    "R1 a 0 10k\nR5 a inp 10Meg\nR2 a out 30k\nR3 out b 16k\nC1 b c 10n\nR4 c 0 16k\nC2 c 0 10n\n"
)


def gain(circuit, hz=10.0):
    return circuit.response(np.array([hz]))[0]


def one_input(folder, text, **keys):
    return from_text(folder, text, **{"inputs": ["inp"], **keys})


def test_our_supplies_feed_a_subcircuit(tmp_path):
    text = f".subckt amp inp out vp vn\n{AMPLIFIER}.ends"
    circuit = one_input(tmp_path, text, subckt="AMP", supplies_v={"VP": 3.0, "vn": -3.0})
    assert simulate(circuit, np.ones(3)).pin_v == pytest.approx(1.5, abs=0.02)
    with pytest.raises(InputError, match=r"U1 has 0 V from vp to vn|nothing feeds.*supplies_v"):
        one_input(tmp_path, text, subckt="amp")
    with pytest.raises(InputError, match=r"holds no parts; .*front_end\.subckt.* amp"):
        one_input(tmp_path, text)


def test_a_makers_model_without_supplies_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"line 3: nothing feeds .*vcc.*supplies_v"):
        one_input(tmp_path, "XU1 out vcc inp out vee BOYLE\nC1 vcc 0 100n")


def test_our_supplies_replace_its_own(tmp_path):
    circuit = one_input(tmp_path, SUPPLIES + AMPLIFIER, supplies_v={"vp": 9.0})
    assert simulate(circuit, np.ones(3)).pin_v == pytest.approx(7.5, abs=0.05)


def test_a_net_named_after_a_voltage_gets_it(tmp_path):
    with pytest.warns(InputWarning, match=r"nothing feeds the net (\+3V3|-5V)"):
        circuit = one_input(tmp_path, AMPLIFIER.replace("vp vn", "+3V3 -5V"))
    assert simulate(circuit, np.ones(3)).pin_v == pytest.approx(1.8, abs=0.02)


@pytest.mark.parametrize(
    "sources",
    [
        "Vin inp 0 SINE(0.2 1m 10)",
        "Vcm cm 0 0.2\nVin inp cm DC 0 AC 1",
        "Vin inp 0 DC 0.2 AC 1 Rser=50",
    ],
)
def test_the_authors_source_gives_way_and_leaves_its_level(tmp_path, sources):
    with pytest.warns(InputWarning, match=r"sources on its inputs \(Vin\)"):
        circuit = one_input(tmp_path, SUPPLIES + AMPLIFIER + sources)
    assert simulate(circuit, np.full(3, 0.01)).pin_v == pytest.approx(2.1, abs=1e-3)


def test_an_ammeter_in_a_lead_stays(tmp_path):
    circuit = one_input(tmp_path, SUPPLIES + AMPLIFIER + "Vsense lead inp 0", inputs=["lead", "0"])
    assert gain(circuit) == pytest.approx(10, rel=1e-3)


def test_parts_and_parameters_can_be_changed_at_any_depth():
    slower = example("sallen_key", parts={"XFIRST": {"r1": "20k"}, "R2": 200e3})
    assert abs(gain(slower, 0.0)) == pytest.approx(201, rel=2e-3)
    assert abs(gain(slower, 100.0)) < 0.9 * 201 / 2**0.5
    halved = example("sallen_key", parts={"c": 1 / (2 * np.pi * 50 * 1e4)})
    assert abs(gain(halved, 50.0)) == pytest.approx(101 / 2**0.5, rel=2e-3)


def test_m_is_mega_in_a_scenario():
    with pytest.warns(InputWarning, match="2M is read as mega"):
        assert abs(gain(front_end(parts={"R8": "2M"}))) == pytest.approx(606, rel=2e-3)


@pytest.mark.parametrize("pin", ["U1", "U4", "U5"])
def test_an_offset_enters_at_the_plus_input_of_one_board(pin):
    """U4's + input is ground, and U5's - input is its output."""
    design = front_end("ecg", engine="fast")
    board = front_end("ecg", engine="fast", as_built={f"{pin}.offset": 1e-3, "R8": "500k"})
    shift_v = simulate(board, np.zeros(3)).pin_v - simulate(design, np.zeros(3)).pin_v
    bias_v = 1.4e-9 * 500e3 * 66.5 / 16.5
    assert shift_v == pytest.approx(bias_v - (pin != "U1") * 1e-3 * 66.5 / 16.5, abs=3e-5)
    assert gain(board) == gain(design)


def test_a_makers_op_amp_is_known_by_what_it_does():
    first = example("boyle").netlist.chips[0]
    assert (first.name, first.plus_pin, first.swing.output) == ("U1", "1", "b")
    assert (first.swing.positive_rail, first.swing.negative_rail) == ("vp", "vn")
    assert first.swing.below_positive_v == pytest.approx(2 - 0.6, abs=0.25)  # VC, less a diode


def test_what_is_no_op_amp_is_listed_as_unchecked(tmp_path):
    text = ".subckt INA p n vp vn o\nE1 o 0 p n 10\n.ends\nXU1 inp inn vp vn a INA\nE2 out 0 a 0 2"
    assert from_text(tmp_path, SUPPLIES + text).unchecked == ("U1", "E2")


def test_a_net_between_two_capacitors_gets_a_leak(tmp_path):
    with pytest.warns(InputWarning, match="the net a has no DC path"):
        circuit = one_input(tmp_path, "C1 inp a 2u\nC2 a out 2u\nR1 out 0 15.915k")
    assert abs(gain(circuit)) == pytest.approx(0.5**0.5, rel=1e-3)


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        (
            AMPLIFIER,
            {"output": "vout"},
            r"^front_end\.output: .* no net 'vout'; did you mean 'out'",
        ),
        (AMPLIFIER, {"inputs": ["inp", "INP"]}, r"^front_end\.inputs: "),
        (AMPLIFIER, {"parts": {"R12": 1.0}}, r"^front_end\.parts\.R12: .* did you mean 'R[12]'"),
        (AMPLIFIER, {"parts": {"R1": "big"}}, r"^front_end\.parts\.R1: 'big' is not a value"),
        (AMPLIFIER, {"parts": {"R1": 0.0}}, r"^front_end\.parts\.R1: must be above 0"),
        (AMPLIFIER, {"notch_hz": 60}, r"^front_end\.notch_hz: it tunes only ecg and emg"),
        (AMPLIFIER + "V3 vp 0 6", {}, r"line 8: V3 closes a loop of voltage sources"),
        (
            "C1 inp x 1u\nXU1 x out vp vn out OP07",
            {},
            r"line 5: the net x \(C1, U1\) has no DC path",
        ),
        ("C1 inp x 1u\nXU1 out vp x out vn BOYLE", {}, r"the net x \(C1, U1\) has no DC path"),
        (
            "XU1 inp out vp vn out OP07",
            {"supplies_v": {"vp": 3.3, "vn": 0.0}},
            "needs more than 4 V",
        ),
        (
            WIEN + "XU1 c a vp vn out CLAMPED",
            {},
            r"oscillates at 8\d\d.* Hz, at the net out \(U1\)",
        ),
        (WIEN + "XU1 out vp c a vn BOYLE", {}, r"oscillates at 8\d\d.* Hz, at the net out \(U1\)"),
        (AMPLIFIER.replace("inp a", "a inp"), {}, r"runs to a rail.* out \(U1\)"),
    ],
    ids=lambda value: value[:24] if isinstance(value, str) else "",
)
@pytest.mark.filterwarnings("ignore:.*own model is used")
def test_a_circuit_that_cannot_work_is_refused(tmp_path, text, keys, message):
    with pytest.raises(InputError, match=message):
        one_input(tmp_path, SUPPLIES + text, **keys)


def test_a_fast_oscillation_ends_a_run_with_its_net(tmp_path):
    text = SUPPLIES + "B1 out 0 V=v(inp)+sin(2*pi*3e6*time)\nR1 out a 1k\nC1 a 0 1p"
    with pytest.raises(ToolError, match=r"oscillates or does not converge at .* node out"):
        simulate(one_input(tmp_path, text), np.zeros(3600))


def test_an_unknown_circuit_gets_the_nearest_name():
    with pytest.raises(InputError, match=r"^front_end\.circuit: .* did you mean 'paper'"):
        front_end("papr")


@pytest.mark.skipif(not shutil.which("ngspice"), reason="needs the program ngspice")
@pytest.mark.parametrize(("name", "expected"), [("ecg", 303), ("boyle", 11 * 21 * 0.986)])
def test_plain_ngspice_runs_an_exported_netlist(tmp_path, name, expected):
    (tmp_path / "deck.cir").write_text(netlist_text(example(name)))
    done = process.run(["ngspice", "-b", "deck.cir"], cwd=tmp_path, timeout_s=120)
    rows = [line.split() for line in done.output.splitlines() if "1.000000e+01" in line]
    assert done.status == 0
    assert float(rows[0][2]) == pytest.approx(expected, rel=0.005)
