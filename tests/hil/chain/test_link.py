from pathlib import Path

import numpy as np
import pytest

MISSING = -(2**31)
SCENARIO = """
[signal]
sample = "ecg"
duration_s = 20
[front_end]
circuit = "none"
[codec]
%s
[link]
%s
"""


@pytest.fixture
def run(biohil):
    def run(link, codec='name = "rice"'):
        Path("s.toml").write_text(SCENARIO % (codec, link))
        done = biohil("run", "s.toml", "--out", "out", "--json")
        [result] = done.json["runs"]
        return result, [check["metric"] for check in result["checks"] if not check["passed"]]

    return run


def test_a_clean_line(run):
    result, failed = run("baud = 9600")
    metrics, frame_s = result["metrics"], 1024 / result["rate_hz"]
    assert (failed, result["budget"]["link"], metrics["frames_lost"]) == ([], 0, 0)
    busy_percent = 100 * metrics["bits_per_second"] * 10 / 8 / 9600
    assert metrics["link_load_percent"] == pytest.approx(busy_percent, rel=0.03)
    draining_s = metrics["link_buffer_bytes"] * 10 / 9600
    assert frame_s < metrics["link_latency_s"] <= frame_s + draining_s + 1e-3


def test_a_slow_line_fails_the_run(run):
    assert run("baud = 1200")[1] == ["link_load_percent"]


def test_an_outage_leaves_a_marked_gap_with_its_cost(run, biohil):
    result, failed = run("outages = [{ at_s = 8, duration_s = 1 }]")  # frame 2 leaves at 8.53 s
    assert (failed, result["metrics"]["frames_lost"]) == (["lost_samples"], 1)
    assert [(gap["first"], gap["samples"]) for gap in result["gaps"]] == [(2048, 1024)]
    codes, decoded = (np.load(f"out/{result['files'][role]}") for role in ("codes", "decoded"))
    codes[2048:3072] = MISSING
    assert np.array_equal(decoded, codes)
    # 1,024 of the 16 s that the band filter leaves, if the signal's energy is even.
    assert result["budget"]["link"] == pytest.approx(100 * (1024 / 360 / 16) ** 0.5, rel=0.4)
    assert result["metrics"]["chain_prdn"] == pytest.approx(result["budget"]["link"])
    assert "Gaps that the link left" in Path("out/report.html").read_text()
    biohil("decode", f"out/{result['files']['received']}", "--salvage", "-o", "again.npy")
    assert np.array_equal(np.load("again.npy"), decoded)


def test_a_line_that_lets_nothing_through(run):
    result, failed = run("lost_byte_rate = 1")
    assert (failed, result["metrics"]["lost_samples"]) == (["lost_samples"], result["samples"])
    assert result["budget"]["link"] == pytest.approx(100)


@pytest.mark.parametrize("decoder", ['decode_command = ["cat"]', ""])
def test_damage_to_opaque_bytes_costs_everything(run, decoder):
    result, failed = run("bit_error_rate = 1e-4", f'encode_command = ["cat"]\n{decoder}')
    assert (failed, result["metrics"]["lost_samples"]) == (["lost_samples"], result["samples"])
    assert result["metrics"]["link_load_percent"] == pytest.approx(100 * 360 * 40 / 115_200)


def test_an_outage_after_the_end_is_refused(biohil):
    Path("s.toml").write_text(SCENARIO % ("", "outages = [{ at_s = 30, duration_s = 1 }]"))
    assert "link.outages: the run ends at 20 s" in biohil("run", "s.toml").refusal()
