"""`biohil verify` on designs that we did not write, each with one fault planted in it."""

from pathlib import Path

import pytest
from rtl_support import example, write_edited


@pytest.fixture
def leak(biohil, cases):
    def run(bug, *options, block=360, reference_edits=()):
        rtl = [("359", str(block - 1)), ("[8:0] n", "[12:0] n")]
        for name, edits in (("leak.v", rtl), ("leak.py", [("360", str(block)), *reference_edits])):
            write_edited(Path(name), (cases / "verify" / name).read_text(), edits)
        design = ("--rtl", "leak.v", "--set", f"target.hdl.parameters={{BUG={bug}}}")
        return biohil("verify", "--codec", "leak.py:Leak", *design, "--json", *options)

    return run


def cause(outcome):
    assert outcome.status == 1, outcome.stdout + outcome.stderr
    (check,) = (check for check in outcome.json["checks"] if check["metric"] == "hdl.bit_exact")
    return check["why"]


@pytest.mark.parametrize(
    ("bug", "words", "most_samples"),
    [
        (1, "only at full scale", 1),
        (2, "reset does not clear sum", 2),
        (3, "during a stall", 360),
        (4, "ends on a block's edge: 360 samples fail", 360),
        (6, "look for a lost sign", 4),
        (7, "power-up state: the bytes depend on ram", 360),
        (8, "out_valid waits for out_ready", 1),
        (9, "changed during a stall", 1),
        (10, "power-up state: the bytes depend on mute", 1),
        (11, "a stall has lasted 512 clocks", 1),
        (12, "out_valid fell during a stall", 1),
    ],
)
def test_a_quick_run_points_at_each_fault(leak, bug, words, most_samples):
    outcome = leak(bug, "--quick")
    assert words in cause(outcome)
    assert outcome.json["targets"]["hdl"]["first_mismatch"]["input"]["samples"] <= most_samples


def test_a_counter_that_wraps_is_found_by_a_full_run(leak):
    assert "from 65,536 samples on: look for a counter or a sum of 16 bits" in cause(leak(5))


def test_a_block_counter_that_only_the_last_code_clears_is_named(biohil, cases):
    edits = [
        ("n <= 0; if", "if"),
        ("n <= full ?", "n <= full || in_last ?"),
        ("0] n;", "0] n = 0;"),
    ]
    rtl = write_edited(Path("leak.v"), (cases / "verify/leak.v").read_text(), edits)
    codec = f"{cases / 'verify/leak.py'}:Leak"
    outcome = biohil("verify", "--codec", codec, "--rtl", rtl, "--quick", "--json")
    assert "reset does not clear n," in cause(outcome)


def test_a_spare_byte_is_found_at_the_edge_of_a_block_of_any_length(leak):
    assert "block's edge: 3,001 samples fail" in cause(leak(4, "--quick", block=3001))


def test_an_edge_that_the_reference_does_not_show_can_be_given(leak):
    """This reference has no block at all, and the RTL's shows only as the fault at its edge."""
    rtl_only = [("if s.n == s.block: out.append", "if False: out.append")]
    outcome = leak(
        0, "--quick", "--set", "verify.lengths=5000", block=5000, reference_edits=rtl_only
    )
    assert outcome.json["block_edges"] == [5000, 10000]
    assert "5,001 samples" in cause(outcome)


def test_the_clean_design_passes_and_shows_what_was_exercised(leak):
    outcome = leak(0)
    hdl = outcome.json["targets"]["hdl"]
    assert (outcome.status, outcome.json["block_edges"]) == (0, [360, 720])
    assert {proof["outcome"] for proof in hdl["proofs"].values()} == {"proved"}
    assert hdl["groups"]["steered"] > 100
    # `mute` is only ever cleared, and 70,000 samples never reach the top of a 24-bit count.
    never = {(gap["kind"], gap["line"]): gap["what"] for gap in hdl["coverage"]["never_ran"]}
    assert "if at column" in never["branch", 20]
    assert "total[23:16]" in never["toggle", 5]
    assert "if (mute) q &lt;= 0;" in Path("biohil-out/report.html").read_text()


@pytest.mark.parametrize(("width", "status"), [(14, 0), (13, 1)])
def test_axi_ports_and_words_of_any_width_need_no_glue(biohil, cases, width, status):
    folder = cases / "verify"
    outcome = biohil(
        *("verify", "--codec", f"{folder / 'bytes_out.py'}:Fir", "--rtl", folder / "fir.sv"),
        *("--set", f"target.hdl.parameters={{W={width}}}", "--quick", "--json"),
    )
    assert outcome.status == status
    assert outcome.json["codes"] == "12-bit signed codes"
    assumed = " ".join(outcome.json["warnings"])
    assert "s_axis_t* and m_axis_t* are taken as AXI-Stream ports" in assumed
    assert f"each {width}-bit word is extended, signed, to 2 bytes, low byte first" in assumed


@pytest.mark.parametrize(
    ("edits", "words"),
    [
        (
            [
                ("previous <= (others => '0');", ""),
                ("downto 0);\n  signal bytes", "downto 0) := (others => '0');\n  signal bytes"),
            ],
            "reset does not clear previous",
        ),
        (
            [  # GHDL takes a U for false, so only the netlist shows this one
                ("last : std_logic;\nbegin", "last, mute : std_logic;\nbegin"),
                ("m_tdata <= bytes", "m_tdata <= x\"00\" when mute = '1' else bytes"),
                ("last <= s_tlast;", "last <= s_tlast; if s_tdata = 777 then mute <= '0'; end if;"),
            ],
            "power-up state: the bytes depend on mute",
        ),
    ],
)
def test_stale_state_in_vhdl_is_named_by_its_signal(biohil, edits, words):
    example("delta8.py")
    rtl = example("delta8.vhd", *edits)
    outcome = biohil("verify", "--codec", "delta8.py:Delta8", "--rtl", rtl, "--quick", "--json")
    assert words in cause(outcome)


_PACKER_PY = """
class Packer:
    bits = ""

    def encoder(self, fmt, params):
        return Packer()

    def push(self, codes):
        self.bits += "".join("0" * (code & 3) + "1" for code in codes[:, 0].tolist())
        return b""

    def finish(self):
        padded = self.bits + "0" * (-len(self.bits) % 8)
        return int(padded, 2).to_bytes(len(padded) // 8)
"""
_PACKER_V = """
module packer #(parameter LEFT = 99) (
    input clk, rst, input [9:0] in_data, input in_valid, in_last, output in_ready,
    output [7:0] out_data, output out_valid, out_last, input out_ready
);
    reg [15:0] bits;
    reg [3:0] n;
    reg last;
    assign out_valid = n >= 8 || last && n;
    assign in_ready = !out_valid;
    assign out_data = bits[15:8];
    assign out_last = last && n <= 8;
    always @(posedge clk)
        if (rst) {bits, n, last} <= 0;
        else if (in_valid && in_ready) begin
            bits <= bits | 16'h8000 >> n + in_data[1:0];
            n <= n + in_data[1:0] + 1;
            last <= in_last;
        end else if (out_valid && (out_ready || last && n == LEFT)) begin
            bits <= bits << 8;
            n <= n > 8 ? n - 8 : 0;
        end
endmodule
"""


@pytest.mark.parametrize("bits_left", [2, 7])
def test_a_last_byte_that_cannot_wait_is_found_whatever_it_holds(biohil, bits_left):
    Path("packer.py").write_text(_PACKER_PY)
    Path("packer.v").write_text(_PACKER_V)
    Path("packer.toml").write_text(
        'verify.quick = true\ncodec.name = "packer.py:Packer"\n'
        f'target.hdl = {{ rtl = "packer.v", parameters.LEFT = {bits_left} }}'
    )
    outcome = biohil("run", "packer.toml", "--no-report")
    assert outcome.status == 1
    assert "out_valid fell during a stall" in outcome.stdout
    assert "shrunk to" in outcome.stdout
