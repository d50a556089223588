"""`biohil verify` on a user's encoder: the guide's, and that one broken in many ways."""

from pathlib import Path

import pytest
from rtl_support import example

from biohil.digital.hdl_tools.design import Design
from biohil.digital.targets.hdl import HdlTarget
from biohil.digital.verify import vectors
from biohil.digital.verify.subjects import verified_figures

ON_EACH_CODE = "            previous <= in_data;\n"


@pytest.fixture
def verify(biohil):
    def run(*edits, options=(), file="delta8.v", quick=True):
        example("delta8.py")
        example(file, *edits)
        codec = ("--codec", "delta8.py:Delta8", "--rtl", file)
        return biohil("verify", *codec, "--json", *["--quick"] * quick, *options)

    return run


@pytest.fixture
def few_lengths(monkeypatch):
    """For tests that are about something else, and that would run every vector."""
    monkeypatch.setattr(vectors, "_BLOCK_SIZES", (2,))
    monkeypatch.setattr(vectors, "EXCERPT_SAMPLES", 1000)
    monkeypatch.setattr(vectors, "_ENDINGS", 2)


def failure(outcome):
    assert outcome.status == 1, outcome.stdout + outcome.stderr
    assert outcome.json["verdict"] == "fail"
    assert outcome.json["targets"]["hdl"]["bit_exact"] is False
    return outcome.json["targets"]["hdl"]["first_mismatch"]


def settings(**keys):
    return [word for key, value in keys.items() for word in ("--set", f"target.hdl.{key}={value}")]


@pytest.mark.usefixtures("few_lengths")
def test_the_guides_encoder_passes_in_both_simulators_and_is_sized(verify):
    outcome = verify(quick=False, options=settings(parameters="{BITS=12}"))
    hdl = outcome.json["targets"]["hdl"]
    assert (outcome.status, hdl["bit_exact"], hdl["first_mismatch"]) == (0, True, None)
    assert outcome.json["formats"][0]["bits"] == 12
    assert hdl["simulator"] == "icarus and verilator"
    assert hdl["vectors"] == sum(hdl["groups"].values()) > 30
    assert 20 < hdl["flip_flops"] <= 12 + 24 + 2 + 1
    assert hdl["fits_up5k"]
    figures = verified_figures(HdlTarget(Design((Path("delta8.v"),))))
    assert set(outcome.json["metrics"]) == {f"hdl.{name}" for name in figures}


def test_a_bug_at_full_scale_alone_is_caught_and_shrunk_to_one_code(verify):
    found = failure(verify(("24'h800000 | in_data", "24'h800000 | in_data - &in_data")))
    assert found["input"]["first_codes"] == [[1023]]
    assert (found["byte"], found["expected"], found["actual"]) == (2, 0xFF, 0xFE)
    assert "stage" not in found
    assert Path("biohil-out/verify/hdl-expected.bin").read_bytes() == b"\x80\x03\xff"
    assert " previous " in Path("biohil-out/verify/hdl-waveform.vcd").read_text()
    assert "<mark>fe</mark>" in Path("biohil-out/report.html").read_text()


@pytest.mark.usefixtures("few_lengths")
@pytest.mark.parametrize(
    ("edits", "needs"),
    [
        ([("out_valid && out_ready", "out_valid && (out_ready || count == 2)")], "hold"),
        ([("(in_valid && in_ready)", "((in_valid || last === 0) && in_ready)")], "gaps"),
        ([("previous <= 0;", ""), ("] previous;", "] previous = 0;")], "reset_at"),
    ],
)
def test_a_bug_in_rough_traffic_alone_is_caught_and_says_what_it_needs(verify, edits, needs):
    found = failure(verify(*edits))
    traffic = found["input"]["traffic"]
    assert [key for key in ("gaps", "stalls", "hold", "reset_at") if traffic[key]] == [needs]
    assert found["input"]["samples"] < 20


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("count != 0;", "0;", "emitted nothing"),
        ("count <= 0;", "", "emitted X: in_ready is X"),
        ("previous <= 0;", "", "emitted X: out_data is XXXXXXXX at clock 2"),
        ("bytes[23:16]", "{bytes[23:17], 1'bz}", "emitted X: out_data is 1000000Z"),
        ("count - 1", "count - (count != 1)", "emitted too much: out_last must mark"),
        ("last && count == 1", "0", "no byte with out_last came"),
        ("= count == 0", "= 0", "in_ready stayed low"),
        (
            ON_EACH_CODE,
            '$fatal(1, "out of cheese");',
            "crashed: icarus exited with status 1 (FATAL",
        ),
        (ON_EACH_CODE, '$error("no cheese");', "it reported an error (ERROR: "),
        (ON_EACH_CODE, "$finish;", "crashed: icarus was stopped by the design"),
        (ON_EACH_CODE, "while (1) last = !last;", "simulated time stood still for 3 s"),
    ],
)
def test_each_way_to_misbehave_has_its_own_message(verify, old, new, words):
    options = settings(idle_clocks=1000, timeout_s=3 if "while" in new else 60)
    assert words in failure(verify((old, new), options=options))["problem"]


def test_endless_output_is_cut_off(verify, monkeypatch):
    monkeypatch.setattr("biohil.digital.hdl_tools.testbench.output_cap", lambda values: 100)
    found = failure(verify(("count - 1", "count"), ("count == 1", "0")))
    assert "emitted too much: it was stopped after 1 of 1 codes and 101 bytes" in found["problem"]


@pytest.mark.parametrize(
    ("edits", "options", "words"),
    [
        ([("reg last;", "reg last")], [], "does not compile in Icarus: "),
        ([("module delta8", "\ufeffmodule delta8")], [], "byte-order mark"),
        ([("clk", "clock")], [], "has no port 'clk': did you mean 'clock'?"),
        ([("clk", "ck"), ("in_data", "x")], [], "no ports named clk, in_data. Give each port its"),
        ([("clk", "ck"), ("in_data", "x")], [], "the ports left are ck, x"),
        ([("input clk,", "input clk, enable,")], [], "nothing drives the input 'enable'"),
        ([("[7:0] out_data", "[4096:0] out_data")], [], "4097 bits, and the most is 4096"),
        ([("endmodule", "endmodule module b; endmodule")], [], "name the top module"),
        ([], ["--bits", 12], "in_data has 10 bits, but the codes have 12"),
        ([], ["--top", "delta9"], "delta9"),
        ([], ["--map", "in_ready=out_ready"], "cannot be in_ready: it is an input"),
        ([], ["--map", "clock=clk"], "'clock' is neither a role nor a parameter"),
        ([], ["--target", "arm"], "it leaves out hdl"),
        ([], ["--codec", "hybrid"], "no port for the parameter step"),
        ([], settings(parameters="{WIDTH=3}"), "delta8 has no parameter WIDTH"),
    ],
)
def test_what_cannot_be_wired_up_is_refused_and_writes_nothing(verify, edits, options, words):
    assert words in verify(*edits, options=options).refusal()
    assert not Path("biohil-out").exists()


@pytest.mark.usefixtures("few_lengths")
def test_vhdl_with_a_port_map_in_a_scenario(biohil):
    for name in ("delta8.py", "delta8.vhd", "vhdl.toml"):
        example(name)
    assert biohil("run", "vhdl.toml", "--json").json["runs"][0]["targets"]["hdl"]["bit_exact"]

    example(
        "delta8.vhd", ("previous <= s_tdata;", "previous <= (others => 'U');"), ("<= 127", "< 999")
    )
    (run,) = biohil("run", "vhdl.toml", "--json").json["runs"]
    assert run["verdict"] == "fail"
    assert "s_tdata" in Path("biohil-out", run["files"]["hdl_waveform"]).read_text()

    example("delta8.vhd", ("signal last", "signal lost"))
    assert "does not compile in GHDL: " in biohil("run", "vhdl.toml").refusal()


def test_a_codec_with_nothing_to_compare_it_with_is_no_pass(biohil):
    example("delta8.py")
    assert "nothing to compare" in biohil("verify", "--codec", "delta8.py:Delta8").refusal()


def test_a_reference_that_depends_on_how_codes_are_split_fails(biohil):
    example("delta8.py", ("out = bytearray()", "out, self.previous = bytearray(), 0"))
    outcome = biohil("verify", "--codec", "delta8.py:Delta8", "--target", "reference", "--quick")
    assert outcome.status == 1
    assert "split among several calls, gave different bytes" in outcome.stdout
