"""Short runs in which ngspice and a controller take turns."""

import signal
from pathlib import Path

import numpy as np
import psutil
import pytest
from scenario_files import write

from biohil.codec.format.stream import read_stream
from biohil.digital.control.controller import Controller
from biohil.digital.control.models import Restore

RESTORE = """
[signal]
sample = "ecg"
duration_s = 2
[interference]
offset_step = { at_s = 0.6, mv = 300 }
[front_end]
engine = "ngspice"
[codec]
name = "rice"
"""
# A follower of the signal, lifted to 1.65 V, with a source in series and a divider to switch in.
BOARD = """
* the controller's toys
Vlift lifted inp 1.65
Vtrim trimmed lifted 0
E1 buffered 0 trimmed 0 1
R1 buffered out 1k
S1 out mid half 0 analog
Vmid mid 0 1.65
Vhalf half 0 0
.model analog sw(vt=1.5 ron=1k roff=1e12)
"""
# It counts the codes, so every line's value is known at every sample.
COUNTER = """
module counter(input clk, input rst, input [15:0] in_data, input in_valid,
               output [1:0] trim, output half);
  reg [3:0] n;
  always @(posedge clk) n <= rst ? 0 : n + in_valid;
  assign trim = n[1:0], half = n[3];
endmodule
"""
OWN = """
[signal]
synthetic = "sine"
amplitude_mv = 1000
frequency_hz = 10
rate_hz = 200
duration_s = 0.3
[front_end]
circuit = "board.cir"
inputs = ["inp"]
[adc]
bits = 16
[codec]
name = "rice"
[control]
rtl = "counter.v"
"""


@pytest.fixture
def run(biohil):
    write("board.cir", BOARD)
    write("counter.v", COUNTER)

    def run_scenario(*parts):
        outcome = biohil("run", write("a.toml", *parts), "--out", "out", "--json")
        (result,) = outcome.json["runs"]
        files = {role: Path("out", name) for role, name in result["files"].items()}
        return result, {role: np.load(p) if p.suffix == ".npy" else p for role, p in files.items()}

    return run_scenario


def test_restore_brings_the_pin_back_and_changes_nothing_while_idle(run):
    left_alone, open_loop = run(RESTORE)
    result, files = run(RESTORE, '[control]\nname = "restore"')
    assert left_alone["metrics"]["recovery_s"] is None
    assert 0.1 < result["metrics"]["recovery_s"] < 0.2
    assert {c["metric"]: c["passed"] for c in result["checks"]}["control.bit_exact"]

    (high,) = np.nonzero(files["control"][:, 0])
    assert (len(high), high[0] / 360) == (72, pytest.approx(0.6 + 0.1, abs=0.02))
    assert abs(files["codes"] - open_loop["codes"])[: high[0]].max() <= 1
    assert "Control line restore, which drives Srestore" in Path("out/report.html").read_text()


def test_a_model_that_disagrees_with_the_rtl_fails_the_run(run, monkeypatch):
    monkeypatch.setattr(Restore, "decisions", lambda self, fmt, codes: (1 for _ in codes))
    own = OWN.replace('rtl = "counter.v"', 'name = "restore"\ndrives = { restore = "" }')
    result, _ = run(own)
    assert result["verdict"] == "fail"
    assert "at sample 1 of sine, restore is 0 in the RTL and 1 in" in result["checks"][-1]["why"]


def test_each_line_acts_on_the_very_next_sample(run):
    result, files = run(OWN, 'drives = { trim = "Vtrim", half = "Vhalf" }\nhigh_v = 3')
    n = np.arange(60)
    assert files["control"].tolist() == np.column_stack([n % 4, n // 8 % 2]).tolist()
    expected_v = 1.65 + (files["input"][:, 0] + n % 4) / (1 + n // 8 % 2)
    assert files["pin"][:, 0] == pytest.approx(expected_v, abs=1e-3)
    assert result["control"]["lines"]["half"] == {"drives": ["Vhalf"], "changes": 7}
    assert files["stream"].read_bytes()[3] == 1  # no line is said to set the gain


def test_decode_undoes_the_changes_of_gain(run, biohil):
    _, files = run(OWN, 'drives = { half = "S1" }\ngain = "half"')
    assert read_stream(files["stream"]).header.gains.settings[1] == pytest.approx([0.5, 16384])
    assert biohil("decode", files["stream"], "-o", "back.csv").status == 0
    back_mv = np.loadtxt("back.csv", delimiter=",", skiprows=1)[:, 1]
    assert back_mv == pytest.approx(1000 * files["input"][:, 0], abs=0.5)


def test_the_gain_switch_keeps_a_large_signal_in_range_and_the_chain_undoes_it(run):
    signal = '[signal]\nsynthetic = "sine"\nfrequency_hz = 5\namplitude_mv = 15\nrate_hz = 250'
    rest = '[adc]\noversampling = 2\n[codec]\nname = "rice"\n[control]\nname = "gain"'
    result, files = run(signal, "duration_s = 2.5\nband_hz = [2, 40]", rest, "hold_s = 0.004")
    assert result["verdict"] == "pass"
    assert result["control"]["lines"]["attenuate"]["changes"] > 40
    assert read_stream(files["stream"]).header.gains.settings[1, 0] == pytest.approx(0.25)
    assert result["metrics"]["chain_prdn"] < 1.5
    assert result["budget"]["adc"] < 0.3


@pytest.mark.parametrize(
    ("program", "blow", "message"),
    [
        ("ngspice.worker", signal.SIGKILL, "ngspice was killed"),
        ("ngspice.worker", signal.SIGSTOP, "ngspice gave no answer within 2 s"),
        ("vvp", signal.SIGKILL, "icarus, running counter, was killed"),
    ],
)
def test_a_simulator_that_dies_or_stalls_ends_the_run(
    run, biohil, monkeypatch, program, blow, message
):
    take, earlier, struck = Controller.take, set(psutil.Process().children()), []

    def own_children():
        return set(psutil.Process().children()) - earlier

    def strike_once(controller, code):
        take(controller, code)
        if not struck:
            (victim,) = (child for child in own_children() if program in " ".join(child.cmdline()))
            victim.send_signal(blow)
            struck.append(victim)

    monkeypatch.setattr(Controller, "take", strike_once)
    write("a.toml", OWN, 'drives = { half = "S1" }\ntimeout_s = 2')
    assert message in biohil("run", "a.toml").refusal(3)
    assert not own_children()


@pytest.mark.parametrize(
    ("control", "message"),
    [
        ("", "say what each output drives"),
        ('name = "gain"', "give either name"),
        ('drives = { half = "R1" }', "no voltage source or switch 'R1'"),
        ('drives = { trim = "S1" }', 'a switch takes one bit: name it, as in "trim[0]"'),
        ('drives = { "trim[2]" = "S1" }', "only the bits 0 to 1"),
        ('drives = { "trim[0]" = "S1", half = "s1" }', "two outputs drive"),
        ('drives = { hlf = "S1" }', "did you mean 'half'"),
        ('drives = { half = "S1" }\ngain = "trim"', "not among the outputs in control.drives"),
        ('drives = { half = "S1" }\nhold_s = 1', "hold_s is not a setting of your own rtl"),
    ],
)
def test_refusals(run, biohil, control, message):
    assert message in biohil("run", write("a.toml", OWN, control)).refusal()


@pytest.mark.parametrize("setting", ["front_end.engine=fast", "front_end.circuit=none"])
def test_only_ngspice_can_be_driven(biohil, setting):
    write("a.toml", '[signal]\nsample = "ecg"\n[control]\nname = "restore"')
    assert "control" in biohil("run", "a.toml", "--set", setting).refusal()
