"""`biohil verify --block`."""

import io
import shutil
from pathlib import Path

import numpy as np
import pytest
from block_support import PORTS, guide, python_block

from biohil.codec.blocks.adapter import BlockCodec
from biohil.codec.protocol import EncodeJob
from biohil.codec.user.blocks import load_block
from biohil.core.signals import Format
from biohil.digital.hdl_tools.design import Design
from biohil.digital.targets.arm import ArmTarget
from biohil.digital.targets.compare import first_mismatch
from biohil.digital.targets.hdl import HdlTarget
from biohil.digital.targets.latency import with_latency
from biohil.digital.verify import vectors


@pytest.fixture
def verify(biohil, monkeypatch):
    monkeypatch.setattr(vectors, "_BLOCK_SIZES", (2,))
    monkeypatch.setattr(vectors, "EXCERPT_SAMPLES", 1000)
    monkeypatch.setattr(vectors, "learn_blocks", lambda *_: [])
    return lambda block, *more: biohil("verify", "--block", block, "--quick", "--json", *more)


def smooth(verify, name, *edits, options=()):
    rtl = ("--rtl", guide("smooth.v", *edits), *PORTS)
    return verify(f"{guide('smooth.py')}:{name}", *rtl, *options)


def test_an_axi_stream_fir_needs_no_map_and_all_its_bits(verify, cases):
    for name in ("blocks.py", "fir.sv"):
        shutil.copy(cases / "verify" / name, name)
    right, narrow = (
        verify("blocks.py:Fir", "--rtl", "fir.sv", "--set", f"target.hdl.parameters.W={bits}")
        for bits in (14, 13)
    )
    assert (right.status, right.json["words"]) == (0, "14-bit signed words")
    assert right.json["widths"]["words"] == {"used": 14, "available": 14}
    found = narrow.json["targets"]["hdl"]["first_mismatch"]
    assert abs(found["expected"] - found["actual"]) == 1 << 13


def test_a_rounding_fault_gives_its_sample(verify):
    outcome = smooth(verify, "Smooth", ("before_last + 2", "before_last + 1"))
    found = outcome.json["targets"]["hdl"]["first_mismatch"]
    codes, at = np.ravel(found["input"]["first_codes"]), found["sample"]
    total = np.convolve(codes, [1, 2, 1])[at]
    assert (outcome.status, total % 4) == (1, 2)
    assert (found["expected"], found["actual"]) == ((total + 2) // 4, (total + 1) // 4)
    assert f"sample {at}: got {found['actual']}, expected {found['expected']}" in found["problem"]
    assert Path("biohil-out/verify/hdl-actual.csv").read_text().split()[at] == str(found["actual"])


def test_a_float_model_takes_a_tolerance_and_gives_the_error(verify):
    assert "--tolerance" in smooth(verify, "Exact").refusal()
    truncating = ("before_last + 2", "before_last")
    assert smooth(verify, "Exact", truncating, options=["--tolerance", 0.7]).status == 1
    outcome = smooth(verify, "Exact", truncating, options=["--tolerance", 0.75])
    hdl = outcome.json["targets"]["hdl"]
    assert (outcome.status, hdl["within_tolerance"], hdl["bit_exact"]) == (0, True, False)
    assert hdl["max_error"] == 0.75


@pytest.mark.usefixtures("biohil")
@pytest.mark.parametrize("simulator", ["icarus", "verilator"])
def test_the_latency_of_a_design_without_any_valid_is_found(simulator):
    Path("late.v").write_text(
        "module late(input clk, input signed [7:0] in_data, output reg signed [39:0] out_data);"
        "reg signed [7:0] a, b; always @(posedge clk) begin a <= in_data; b <= a;"
        "out_data <= b <<< 30; end endmodule"
    )
    fmt, output = Format(8, 0, 360), bytearray()
    codec = BlockCodec(load_block(python_block("x << 30", "bits = 40")), fmt, {})
    with pytest.warns(UserWarning, match="a latency of 3"):
        target = with_latency(HdlTarget(Design((Path("late.v"),)), simulator), codec)
    codes = np.arange(-128, 128)
    report = target.run(EncodeJob(codec, fmt, {}, [codes[:, None]]), output.extend)
    assert (report.fault, report.samples) == (None, 256)
    assert np.array_equal(np.frombuffer(output, "<i8"), codes << 30)


def test_a_detector_in_c_is_compared_with_itself_on_arm(verify):
    assert verify(guide("rises.c")).json["targets"]["arm"]["bit_exact"]
    outcome = verify(guide("rises.c", ("stream, sample)", "stream, sample + (sizeof(long) < 8))")))
    found = outcome.json["targets"]["arm"]["first_mismatch"]
    assert (found["event"], found["sample"], found["expected"], found["actual"]) == (0, 1, 1, 2)


@pytest.mark.usefixtures("biohil")
@pytest.mark.parametrize(
    ("given", "sample"),
    [([5, 70_000], None), ([5, 9, 70_000], 9), ([5], 70_000), ([5, 4], 70_000)],
)
def test_events_differ_at_the_earlier_one_unless_its_index_has_wrapped(given, sample):
    codec = BlockCodec(load_block(python_block("[]", "events = True")), Format(8, 0, 360), {})
    sides = (io.BytesIO(np.array(words, "<u4").tobytes()) for words in ([5, 70_000], given))
    assert getattr(first_mismatch(codec, *sides), "sample", None) == sample


@pytest.mark.parametrize(
    ("fmt", "params"),
    [
        (Format(10, 512, 360), {"high_pass_hz": 0.5, "notch_hz": 60, "low_pass_hz": 100}),
        (Format(11, 7, 360, 3), {"notch_hz": 50, "coefficient_bits": 4, "fraction_bits": 0}),
        (
            Format(24, 0, 1000, 2),
            {"high_pass_hz": 9, "high_pass_order": 3, "coefficient_bits": 30, "headroom_bits": 0},
        ),
    ],
)
def test_the_filter_is_the_same_in_python_myhdl_and_c(fmt, params):
    codec, random = BlockCodec(load_block("filter"), fmt, params), np.random.default_rng(1)
    noise = random.integers(fmt.lowest, fmt.highest + 1, (100, fmt.channels))
    rails = np.repeat(np.where(noise[:6] < fmt.zero, fmt.lowest, fmt.highest), 20, axis=0)
    job = EncodeJob(codec, fmt, codec.target_params, [np.vstack([noise, rails]).astype(np.int32)])
    for target in (HdlTarget(), ArmTarget(block=codec.block)):
        output = bytearray()
        assert target.run(job, output.extend).fault is None
        assert output == job.encoded(), target.name


@pytest.mark.parametrize(
    ("words", "attributes", "said"),
    [
        ("x * 2", (), "beyond its 10-bit unsigned words"),
        ("x * np.nan", (), "which is no number"),
        ("x.astype(str)", (), "not numbers"),
        ("x", ("bits = 64",), "bits must be a whole number from 1 to 63"),
        ("np.repeat(x, 9)", (), "gave too much"),
    ],
)
def test_a_reference_that_breaks_the_rules_is_refused(verify, words, attributes, said):
    assert said in verify(python_block(words, *attributes), "--target", "reference").refusal()


def test_what_cannot_be_verified_is_refused(verify, biohil):
    assert "nothing to compare" in verify(python_block("x")).refusal()
    assert "give your own with --elf" in verify("mine.py:Mine", "--target", "arm").refusal()
    assert "one block or one codec" in verify("filter", "--codec", "rice").refusal()
    assert "only for --block" in biohil("verify", "--tolerance", 1).refusal()
    undeclared = ("const struct biohil_block biohil_block = {.events = 1};", "")
    assert "must define biohil_block" in verify(guide("rises.c", undeclared)).refusal()
