"""`[[block]]` and `[detector]` in a run."""

from pathlib import Path

import numpy as np
import pytest
from block_support import guide, python_block

import biohil as api
from biohil.hil.scenario.scenario import SHIPPED

BARE = """
[signal]
sample = "ecg"
duration_s = 10
[front_end]
circuit = "none"
[codec]
lossless = true
"""
BEATING = BARE.replace('sample = "ecg"', 'synthetic = "ecg"').replace('circuit = "none"', "")
LATE = "np.append(np.full({0}, x[0]), x)[: len(x)]"


def block(name, *keys, table="[block]"):
    return "\n".join([f"[{table}]", f'name = "{name}"', *keys, ""])


@pytest.fixture
def start(biohil):
    def start(*tables, settings=()):
        Path("a.toml").write_text("\n".join(tables))
        options = (word for setting in settings for word in ("--set", setting))
        return biohil("run", "a.toml", "--json", "--no-report", *options)

    return start


@pytest.fixture
def run(start):
    def run(*tables, settings=()):
        outcome = start(*tables, settings=settings)
        assert outcome.status < 2, outcome.stderr
        return outcome.json["runs"][0]

    return run


def failed(run):
    return {check["metric"]: check["why"] for check in run["checks"] if not check["passed"]}


def test_a_gain_and_a_delay_are_no_error_unless_others_were_meant(run):
    name = python_block(f"-3 * {LATE.format(40)}", "bits, signed = 14, True")
    found = run(BARE, block(name))
    assert found["blocks"][0]["gain"] == pytest.approx(-3)
    assert found["blocks"][0]["delay_s"] == pytest.approx(40 / 360, abs=1e-6)
    assert found["metrics"]["chain_prdn"] < 0.01
    assert found["metrics"]["r_amplitude_error_percent"] < 0.01
    sent, given = api.read_signal("biohil-out/a/stream.bhs"), np.load("biohil-out/a/codes.npy")
    assert sent.values[40:] == pytest.approx((given[:-40] - 1024) / 200)  # in mV, as the record
    meant = run(BARE, block(name, "gain = -4"))
    assert meant["budget"]["Mine"] == pytest.approx(25, abs=0.01)


@pytest.mark.parametrize("late", [400, 720, 2400])
def test_a_long_delay_is_measured_and_loses_no_beat(run, late):
    detector = block(guide("rises.c"), "params.threshold = 6", table="detector")
    signal = BEATING.replace("= 10", "= 30")
    found = run(
        signal,
        block(python_block(LATE.format(late))),
        detector,
        settings=["limits.beat_sensitivity_percent.min=100"],
    )
    assert found["blocks"][0]["delay_s"] == pytest.approx(late / 360, abs=1e-5)
    assert (failed(found), found["metrics"]["detector_sensitivity_percent"]) == ({}, 100)


def test_a_decimator_changes_the_rate_of_all_that_follows(run, biohil):
    halving = block(python_block("x[1::2]"))
    found = run(BARE, halving, halving, settings=["signal.band_hz=[0.5, 20]"])
    assert [(each["name"], each["rate_hz"]) for each in found["blocks"]] == [
        ("Mine", 180),
        ("Mine_2", 90),
    ]
    assert found["blocks"][0]["delay_s"] == pytest.approx(-1 / 360, abs=1e-5)
    assert found["metrics"]["chain_prdn"] < 3  # what is left is aliased
    sent = api.read_signal("biohil-out/a/stream.bhs")
    assert (sent.rate_hz, len(sent.values)) == (90, 900)
    assert biohil("run", "a.toml").status == 0
    assert "After mine.py:Mine" in Path("biohil-out/report.html").read_text()


def test_each_block_runs_on_each_target_unless_it_is_excused(run, start):
    ports = 'ports = { in_valid = "enable", in_data = "x", out_data = "y" }'
    rtl = guide("smooth.v", ("before_last + 2", "before_last + 1"))
    smooth = block(f"{guide('smooth.py')}:Smooth", f'hdl = {{ rtl = "{rtl}", {ports} }}')
    settings = ["run.targets=hdl,arm", "signal.duration_s=1", "block.1.params.notch_hz=60"]
    refusal = start(BARE, block("filter"), smooth, settings=settings).refusal()
    assert "cannot run on arm" in refusal
    found = run(BARE, block("filter"), smooth, refusal.rpartition("table ")[2], settings=settings)
    assert list(failed(found)) == ["Smooth.hdl.bit_exact"]
    assert [list(each["targets"]) for each in found["blocks"]] == [["hdl", "arm"], ["hdl"]]
    assert any(line.startswith("Smooth on arm: block.2.targets") for line in found["unchecked"])
    assert found["metrics"]["block_cycles_per_s"] is None


def test_blocks_and_the_encoder_share_one_core_and_one_battery(run):
    tables = (BARE, block("filter", "params.notch_hz = 60"), "[power]")
    settings = ["run.targets=arm", "signal.duration_s=3", "target.arm.core=cortex-m4"]
    found = run(*tables, settings=[*settings, "target.arm.clock_mhz=1"])
    parts = found["targets"]["arm"], found["blocks"][0]["targets"]["arm"]
    assert found["metrics"]["block_cycles_per_s"] == pytest.approx(parts[1]["cycles"] / 3)
    core_ua = 3 + 52 * sum(part["cycles"] for part in parts) / 3 / 1e6
    for metrics in (found["metrics"], run(*tables, settings=settings[1:])["metrics"]):
        assert metrics["battery_ua"] * metrics["power_core_percent"] / 100 == pytest.approx(core_ua)
    enough_for_each = 1.01 * max(part["worst_block_percent"] for part in parts) / 100
    slow = run(*tables, settings=[*settings, f"target.arm.clock_mhz={enough_for_each}"])
    assert list(failed(slow)) == ["core_load_percent"]


def test_a_block_that_saturates_fails(run):
    found = run(BARE, block(python_block("(8 * (x - 1024) + 1024).clip(0, 2047)")))
    assert found["blocks"][0]["gain"] == pytest.approx(8)
    assert list(failed(found)) == ["block_clipped_percent"]


def test_a_detector_is_scored_with_the_chains_delay_allowed_for(run):
    detector = block(guide("rises.c"), "params.threshold = 6", table="detector")
    found = run(BEATING, block(python_block(LATE.format(100))), detector)
    assert found["beats"]["detector"] == found["beats"]["detector_input"]
    assert found["beats"]["detector"]["matched"] >= 9
    assert found["metrics"]["detector_sensitivity_percent"] == 100
    blunted = run(BEATING, block("filter", "params.low_pass_hz = 3", "gain = 1"), detector)
    assert blunted["metrics"]["detector_sensitivity_percent"] == 0
    assert blunted["metrics"]["detector_input_sensitivity_percent"] == 100
    late = run(BEATING, detector + "delay_s = 0.4")
    assert late["metrics"]["detector_predictivity_percent"] == 0


def test_a_detector_after_the_decoder_misses_what_the_link_lost(run):
    detector = block(guide("rises.c"), "params.threshold = 6", table="detector")
    link = "[link]\nbit_error_rate = 0.01"
    scores = [
        run(BEATING, link, detector + key)["metrics"]["detector_sensitivity_percent"]
        for key in ("", "after_decoder = true")
    ]
    assert scores == [100, 0]


def test_a_sweep_names_the_fewest_bits_that_pass(start):
    sweep = '[sweep]\n"block.params.fraction_bits" = [0, 4, 8]\n"block.params.notch_hz" = [50, 60]'
    outcome = start(BARE, block("filter"), "[limits]\nfilter_limit_cycle.max = 0.5", sweep)
    assert outcome.json["fewest_bits"] == {"a": [{"block.params.fraction_bits": 8}]}


def test_a_narrower_digital_notch_beats_the_circuits_under_weak_mains():
    runs = api.run_scenario(SHIPPED / "blocks" / "notch.toml")["runs"]
    errors = {tuple(run["swept"].values()): run["metrics"]["chain_prdn"] for run in runs}
    assert errors[0, 50] < 0.9 * errors[50, 0] < errors[0, 0] / 10


def test_a_scenarios_blocks_replace_those_of_its_base(run):
    Path("_base.toml").write_text(BARE + block("filter", "params.notch_hz = 50") * 2)
    found = run('extends = "_base.toml"', block("filter", "params.low_pass_hz = 40"))
    assert [each["params"] for each in found["blocks"]] == [{"low_pass_hz": 40}]


def test_what_cannot_stand_in_a_chain_is_refused(start):
    notch = block("filter", "params.notch_hz = 50")
    for tables, said in [
        (notch + block("filter", "param.notch_hz = 50"), "a.toml:15: block.2.param: unknown key"),
        (notch + block("filter", "params.notch_hz = 500"), "block.2: filter's notch_hz is 500"),
        (block(guide("rises.c")), "belongs in [detector]"),
        (notch.replace("[[block]]", "[detector]"), "gives no events"),
        (block(python_block("abs(x - 1024)")), "give its gain and its delay_s"),
        (notch + '[limits]\n"filter.arm.cycles".max = 1', "filter gives no such figure"),
    ]:
        assert said in start(BARE, tables).refusal()
    assert "numbered from 1" in start(BARE, notch, settings=["block.0.name=filter"]).refusal()
    wild = block(python_block("x[:1] * 9", "events = True"), table="detector")
    assert "gave the index" in start(BEATING, wild).refusal()
