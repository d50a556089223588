"""A failed check says in which lead and when, for faults planted at known samples."""

import numpy as np
import pytest
from scenario_files import BARE, FAST, run_of, write

RATE_HZ = 250
TWO_LEADS = f"""
signal = {{ file = "two.npy", rate_hz = {RATE_HZ}, unit = "mV", lsb = 0.005, channels = [0, 1] }}
front_end.circuit = "none"
codec.name = "flawed.py:Flawed"
"""
# It stores each code as it is, but for 1234, which it stores as 0.
FLAWED = """
import numpy as np

class Coder:
    def __init__(self, convert):
        self.push, self.held = convert, b""
    def finish(self):
        return self.push(self.nothing)

class Flawed:
    def encoder(self, fmt, params):
        coder = Coder(lambda codes: np.where(codes == 1234, 0, codes).astype("<i4").tobytes())
        coder.nothing = np.zeros((0, 2))
        return coder
    def decoder(self, fmt, params):
        def decode(data):
            data = coder.held + data
            whole = len(data) // 8 * 8
            coder.held = data[whole:]
            return np.frombuffer(data[:whole], "<i4").reshape(-1, 2)
        coder = Coder(decode)
        coder.nothing = b""
        return coder
"""


def place(run, check):
    return run["moments"][check]["lead"], run["moments"][check]["at_s"]


def test_an_overload(biohil):
    run = run_of(write("s.toml", FAST, "[interference]\noffset_step = { at_s = 7, mv = 300 }"))
    assert place(run, "clipped_percent") == (0, pytest.approx(7, abs=0.02))


def test_a_codec_that_spoils_one_sample_of_the_second_lead(biohil):
    times_s = np.arange(600 * RATE_HZ)[:, None] / RATE_HZ  # longer than a chunk
    codes = np.rint(500 * np.sin(2 * np.pi * times_s * [5, 7])).astype(np.int16)
    codes[555 * RATE_HZ, 1] = 1234
    np.save("two.npy", codes)
    write("flawed.py", FLAWED)
    names = ("max_error", "worst_prdn", "chain_prdn", '"budget.codec"', "cr")
    run = run_of(write("s.toml", TWO_LEADS, "[limits]", *(f"{n} = {{ max = 0 }}" for n in names)))
    for check in ("max_error", "chain_prdn", "budget.codec"):
        assert place(run, check) == (1, 555)
    assert place(run, "worst_prdn") == (1, pytest.approx(550, abs=5))
    assert "cr" not in run["moments"]


@pytest.mark.filterwarnings("ignore:.*1000 missing samples")
def test_a_records_gap_does_not_move_the_time_at_which_it_clips(biohil):
    codes = np.zeros(20 * RATE_HZ, "<i2")
    codes[100:1100], codes[15 * RATE_HZ] = -32768, 32767  # WFDB marks a gap with the lowest code
    codes.tofile("r.dat")
    write("r.hea", f"r 1 {RATE_HZ} {len(codes)}\nr.dat 16 200 16 0")
    run = run_of(write("s.toml", 'signal.file = "r"\nfront_end.circuit = "none"'))
    assert place(run, "clipped_percent") == (0, 15)
    assert run["metrics"]["clipped_percent"] == pytest.approx(100 / 4000)


def test_a_gap_on_the_link(biohil):
    link = '[codec]\nname = "rice"\n[link]\noutages = [{ at_s = 5.5, duration_s = 1 }]'
    assert place(run_of(write("s.toml", BARE, link)), "lost_samples") == (0, 1024 / 360)
