import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import biohil as api
from biohil.core import tools

FILE = ["codes.csv", "--rate", 360, "--unit", "adu"]


@pytest.fixture
def codes(tmp_path):
    n = np.arange(3000)
    values = np.column_stack([300 * np.sin(n / 9), 100 * np.sin(n / 5), 0 * n]).astype(int)
    np.savetxt(tmp_path / "codes.csv", values, "%d", ",", header="a,b,flat", comments="")
    return values


@pytest.mark.parametrize(
    ("quality", "metric", "low", "high"),
    [
        ([], "prdn", 4.9, 5),
        (["--prd", 2], "prd", 1.9, 2),
        (["--cr", 8], "cr", 8, 8.16),
        (["--max-error", 3], "max_error", 1, 3),
        (["--lossless"], "max_error", 0, 0),
    ],
)
def test_encode_meets_its_quality_from_the_safe_side(biohil, codes, quality, metric, low, high):
    outcome = biohil("encode", *FILE, "--channel", "b", "-o", "s.bhs", *quality, "--json").json
    assert low <= outcome["metrics"][metric] <= high
    assert np.abs(api.decode("s.bhs")[:, 0] - codes[:, 1]).max() == outcome["metrics"]["max_error"]
    assert outcome["bytes"] == Path("s.bhs").stat().st_size


def test_encode_takes_every_channel_even_a_flat_one(biohil, codes):
    assert biohil("encode", *FILE, "-o", "s.bhs", "--target", "hdl").status == 0
    assert biohil("decode", "s.bhs", "-o", "back.npy").status == 0
    error = np.load("back.npy") - codes
    assert 0.045 < np.linalg.norm(error[:, 1]) / np.linalg.norm(codes[:, 1]) <= 0.05


def test_an_option_that_takes_one_value_warns_of_a_second(biohil, codes):
    outcome = biohil(
        "encode", *FILE, "--channel", "a", "--channel", "b", "-o", "a.bhs", "-o", "b.bhs"
    )
    assert outcome.stderr.count("takes one value, so only the last is used") == 1
    assert [path.name for path in Path().glob("*.bhs")] == ["b.bhs"]


def test_a_gap_stays_a_gap(biohil):
    Path("gap.csv").write_text("a,b\n" + "1,5\n2,NaN\n3,NaN\n4,8\n" * 3)
    api.encode("gap.csv", "s.bhs", lossless=True, rate_hz=100, unit="adu")
    values = api.read_signal("s.bhs").values
    assert np.array_equal(values, [[1, 5], [2, np.nan], [3, np.nan], [4, 8]] * 3, equal_nan=True)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--cr", 1e6], "the nearest that it can reach is"),
        (["--prdn", 5, "--lossless"], "give one quality, not prdn and lossless"),
        (["--prdn", "nan"], "must be a number above 0"),
        (["--prdn", 5, "--param", "step=300"], "not both"),
        (["--codec", "hibrid"], "did you mean 'hybrid'"),
        (["--param", "step=[1]"], "one number or word"),
        (["--prnd", 5], "No such option"),
        (["-o", "codes.csv"], "this is the input"),
    ],
)
def test_a_refused_encode_keeps_the_earlier_stream(biohil, codes, arguments, message):
    Path("s.bhs").write_text("earlier")
    assert message in biohil("encode", *FILE, "-o", "s.bhs", *arguments).refusal()
    assert Path("s.bhs").read_text() == "earlier"
    assert len(list(Path().iterdir())) == 2


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda data: data[:-40], "cut short"),
        (lambda data: data[:300] + bytes([data[300] ^ 4]) + data[301:], "damaged"),
        (lambda data: b"", "empty"),
    ],
)
def test_a_damaged_stream_writes_nothing(biohil, codes, damage, message):
    biohil("encode", *FILE, "-o", "s.bhs")
    Path("s.bhs").write_bytes(damage(Path("s.bhs").read_bytes()))
    assert message in biohil("decode", "s.bhs", "-o", "back.npy").refusal()
    assert not Path("back.npy").exists()


def test_without_icarus_the_demo_says_how_to_get_it_or_do_without(biohil, monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setattr(tools, "LOCAL_TOOLS", tmp_path)
    line = biohil("run").refusal(3)
    assert "install" in line
    assert not any(Path().iterdir())
    doctor = biohil("doctor", "--json")
    assert (doctor.status, doctor.json["tools"]["iverilog"]["found"]) == (3, False)
    monkeypatch.setenv("NGSPICE_LIBRARY_PATH", str(tmp_path / "gone.so"))
    assert biohil(*line.rpartition("biohil ")[2].split()).status == 0


def test_without_ngspice_an_earlier_simulation_is_not_served(biohil, monkeypatch, tmp_path):
    assert biohil("run", "--set", "run.targets=reference", "--out", "first").status == 0
    monkeypatch.setenv("NGSPICE_LIBRARY_PATH", str(tmp_path / "gone.so"))
    assert "ngspice" in biohil("run", "--set", "run.targets=reference").refusal(3)
    assert not Path("biohil-out").exists()


def test_help_and_the_plugin_import_nothing_heavy():
    program = (
        "import sys, biohil.hil.plugin, biohil.hil.cli; biohil.hil.cli.main(['--help']);"
        "print({'numpy', 'pydantic', 'rich'} & set(sys.modules))"
    )
    done = subprocess.run([sys.executable, "-P", "-c", program], capture_output=True, text=True)
    assert done.stdout.endswith("set()\n")


def test_every_public_name_resolves():
    assert all(callable(getattr(api, name)) for name in api.__all__)


def test_verilog_with_a_byte_order_mark_is_told_so(biohil):
    Path("mine.v").write_text("module mine; endmodule", encoding="utf-8-sig")
    assert "byte-order mark" in biohil("verify", "--rtl", "mine.v").refusal()


def test_a_ctrl_c_that_lands_in_a_finaliser_still_ends_the_command():
    program = """
import sys, time, typer, weakref
from biohil.hil import cli

def interrupted():
    raise KeyboardInterrupt

app = typer.Typer()
app.callback()(lambda: None)

@app.command()
def slow():
    weakref.finalize(set(), interrupted)
    time.sleep(30)

cli._app = lambda: app
sys.argv = ["biohil", "slow"]
sys.exit(cli.main())
"""
    done = subprocess.run([sys.executable, "-P", "-c", program], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (130, "")
