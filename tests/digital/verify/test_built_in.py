"""`verify` and `export` on our own codecs, whole and with a slip put in."""

import shutil
import subprocess
from collections import defaultdict
from pathlib import Path

import numpy as np
import pytest
from board_support import serving
from codec_bench import ELEVEN_BITS, pulses
from rtl_support import unsigned_format, write_edited

from biohil.codec.catalog import built_in
from biohil.core.signals import Format
from biohil.core.tools import IVERILOG, VVP
from biohil.digital.firmware.build import SOURCE
from biohil.digital.targets.arm import ArmTarget
from biohil.digital.verify import vectors
from biohil.digital.verify.counterexample import investigate
from biohil.digital.verify.export import export_vectors, export_verilog
from biohil.digital.verify.reference import measure_coverage
from biohil.digital.verify.shrink import shrink
from biohil.digital.verify.subjects import subject_for
from biohil.digital.verify.vectors import Vector, Vectors
from biohil.hil.runs.verify.plan import VerifyPlan
from biohil.hil.runs.verify.run import run_verify

TEN_BITS = unsigned_format(10)


def edited_verilog(name, *edits, folder=Path()):
    (path,) = export_verilog(name, TEN_BITS, folder)
    return write_edited(path, path.read_text(), edits)


def test_rice_passes_on_rtl_and_firmware(biohil, monkeypatch):
    monkeypatch.setattr(vectors, "learn_blocks", lambda *probe: [])
    monkeypatch.setattr(vectors, "_BLOCK_SIZES", (2,))
    outcome = biohil("verify", "--codec", "rice", "--quick", "--json")
    targets = outcome.json["targets"]
    assert (outcome.status, outcome.json["verdict"]) == (0, "pass")
    assert {name: target["bit_exact"] for name, target in targets.items()} == {
        "hdl": True,
        "arm": True,
    }
    assert set(targets["hdl"]["groups"]) == {
        *("length", "corner", "power-up", "handshake"),
        *("random", "reset", "record"),
    }
    assert "Functional coverage" in Path("biohil-out/report.html").read_text()


@pytest.mark.parametrize(
    ("codec", "old", "new", "stage"),
    [
        ("hybrid", "mdct_table_2[77] = ", "mdct_table_2[77] = 900 + ", "mdct"),
        ("hybrid", "(detail >>> 1)", "((detail + 1) >>> 1)", "wavelet"),
        ("hybrid", "thresholds0_ratio + 100663296", "thresholds0_ratio", "thresholds"),
        ("hybrid", "rows0_third) + 2", "rows0_third)", "rows"),
        ("hybrid", "frames0_crc <= 11994318", "frames0_crc <= 0", "frames"),
        ("rice", "(2 * difference)", "(2 * difference + 2)", "differences"),
    ],
)
def test_a_slip_in_the_verilog_is_traced_to_its_stage(biohil, monkeypatch, codec, old, new, stage):
    monkeypatch.setattr("biohil.digital.verify.counterexample._MOST_TRIALS", 3)
    outcome = biohil(
        "verify", "--codec", codec, "--rtl", edited_verilog(codec, (old, new)), "--json"
    )
    found = outcome.json["targets"]["hdl"]["first_mismatch"]
    assert (outcome.status, found["stage"], found["frame"]) == (1, stage, 0)
    assert "could not be seen" not in found["detail"]


def edited_firmware(folder, file, old, new):
    source = shutil.copytree(SOURCE, folder / "source")
    path = source / "codec" / file
    write_edited(path, path.read_text(), [(old, new)])
    return ArmTarget(source=source)


def test_a_slip_in_the_c_is_traced_to_its_stage(tmp_path):
    target = edited_firmware(tmp_path, "hybrid/thresholds.c", " + HYBRID_ROUNDING", "")
    plan = VerifyPlan(built_in("hybrid"), {}, (TEN_BITS,), (target,), {}, True)
    found = run_verify(plan, tmp_path).own_json()["targets"]["arm"]["first_mismatch"]
    assert (found["stage"], found["input"]["samples"]) == ("thresholds", 1)


LOSSY, LOSSLESS = {"rms_error": 900}, {"max_error": 0}


@pytest.mark.parametrize(
    ("file", "old", "new", "params", "stage"),
    [
        ("beats.c", "= latest + interval;", "= latest + interval + 32;", LOSSY, "beats"),
        ("templates.c", "    remove_baseline(state);", "", LOSSY, "templates"),
        ("wavelet.c", " + (1 << BEAT_FACTOR_BITS >> 1)", "", LOSSY, "wavelet"),
        ("search.c", "<= lead->aim.allowance", "<= lead->aim.allowance - 4000", LOSSY, "search"),
        ("coefficients.c", "ratio < 128", "ratio < 250", LOSSY, "coefficients"),
        ("range_coder.c", ") | 1, bit)", ") | 3, bit)", LOSSY, "range coder"),
        ("samples.c", "1024 * taps", "4096 * taps", LOSSLESS, "samples"),
    ],
)
def test_a_slip_in_beats_c_is_traced_to_its_stage(
    tmp_path, monkeypatch, file, old, new, params, stage
):
    monkeypatch.setattr("biohil.digital.verify.counterexample._MOST_TRIALS", 0)
    monkeypatch.setattr("biohil.digital.verify.counterexample.find_causes", lambda *_: [])
    beat, vector = built_in("beat"), Vector("", "record", ELEVEN_BITS, pulses(2200), params)
    subject = subject_for(edited_firmware(tmp_path, f"beat/{file}", old, new), beat)
    failed = subject.attempt(vector)
    assert investigate(subject, beat, failed, tmp_path / "unused").diagnosis.stage == stage


@pytest.mark.parametrize(
    "params",
    [LOSSY, {**LOSSY, "rms1": 30_000}, {"step": 900, "restart_blocks": 2}, {"max_error": 1}],
)
def test_sound_firmware_gives_every_reading_of_beat_and_no_more(params):
    beat = built_in("beat")
    vector = Vector("", "record", Format(11, 1024, 360, 2), pulses(2200, 2), params)
    due = defaultdict(list)
    for reading in vector.stages(beat).readings():
        due[reading.probe] += np.ravel(reading.values).tolist()
    assert len(due) >= 2
    assert ArmTarget().observe(vector.job(beat)) == due


@pytest.mark.parametrize(("name", "bits"), [("hybrid", 16), ("rice", 24)])
def test_the_vectors_meet_every_situation_and_fill_every_register(name, bits):
    made = Vectors(built_in(name), Format(bits, 0, 360), {}, seed=1)
    covered = measure_coverage(built_in(name), [*made.lengths(), *made.corners()])
    assert all(covered.hits.values())
    assert all(used == available for used, available in covered.widths.values())


def test_coverage_of_a_frame_worked_by_hand():
    """Folded, the differences are 0, 11, 12 x 2^1 and 2; the running sum goes 0, 11, 33, 27."""
    codes = 512 + np.cumsum([0, 0, -6, 12, 1], dtype=np.int32)[:, None]
    covered = measure_coverage(built_in("rice"), [Vector("", "corner", TEN_BITS, codes, {})])
    assert covered.hits["codes just short of an escape"] == covered.hits["escapes"] == 1
    assert covered.hits["codes with k = 0"] == covered.hits["codes with k > 0"] == 2
    assert covered.widths["running sum"] == (6, 13)


def test_shrinking_finds_two_samples_among_thousands():
    codes = np.random.default_rng(1).integers(1, 1000, (3000, 1), np.int32)
    codes[[700, 2100], 0] = 0, 1023
    small = shrink(
        Vector("", "corner", TEN_BITS, codes, {}),
        lambda v: np.ptp(v.codes) == 1023,
        most_trials=999,
    )
    assert small.codes.ravel().tolist() == [0, 1023]


@pytest.mark.parametrize("name", ["hybrid", "rice"])
def test_exported_vectors_check_exported_verilog_in_plain_icarus(tmp_path, monkeypatch, name):
    def simulate(*edits):
        design = edited_verilog(name, *edits, folder=tmp_path)
        build = [IVERILOG.require(), "-o", "bench", "bench.v", design]
        subprocess.run(build, cwd=tmp_path, check=True)
        return subprocess.run(
            [VVP.require(), "bench"], cwd=tmp_path, capture_output=True, text=True
        )

    monkeypatch.setattr(vectors, "_BLOCK_SIZES", (2,))
    monkeypatch.setattr(Vectors, "corners", lambda self: [])
    monkeypatch.setattr(vectors, "learn_blocks", lambda *probe: [])
    export_vectors(built_in(name), TEN_BITS, {}, tmp_path)
    whole = simulate()
    assert (whole.returncode, whole.stdout[:15]) == (0, "PASS: 9 vectors")
    broken = simulate(("out_valid <= (!out_ready)", "out_valid <= 0"))
    assert (broken.returncode, broken.stdout[:14]) == (1, "FAIL: vector 1")


def test_a_board_is_verified_over_its_port(biohil, monkeypatch):
    monkeypatch.setattr(vectors, "_BLOCK_SIZES", (2,))
    with serving() as url:
        outcome = biohil("verify", "--codec", "rice", "--port", url, "--quick", "--json")
    assert (outcome.status, list(outcome.json["targets"])) == (0, ["board"])
