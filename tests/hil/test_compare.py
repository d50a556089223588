import csv
import json
from pathlib import Path

import numpy as np
import pytest
from codec_bench import prdn, pulses

from biohil.codec.catalog import BUILT_IN

HALVING = """
import numpy as np

class Halving:
    def encoder(self, fmt, params):
        return Coder(lambda codes: (codes >> 3).astype("u1").tobytes(), b"")
    def decoder(self, fmt, params):
        restore = lambda data: np.frombuffer(data, "u1").astype("i4").reshape(-1, 1) * 8 + 4
        return Coder(restore, np.empty((0, 1), "i4"))

class Coder:
    def __init__(self, push, last): self.push, self.finish = push, lambda: last
"""


def write_record(name, codes, names=("I", "II")):
    codes.astype("<i2").tofile(f"{name}.dat")
    lines = [
        f"{name}.dat 16 200(1024)/mV 11 1024 0 {codes[:, n].sum() % 65536} 0 {names[n]}"
        for n in range(codes.shape[1])
    ]
    Path(f"{name}.hea").write_text(
        "\n".join([f"{name} {len(lines)} 360 {len(codes)}", *lines]) + "\n"
    )


@pytest.fixture
def compare(biohil):
    write_record("a", pulses(4000, 2))
    write_record("b", pulses(5000, 2, seed=2))
    return lambda *arguments: biohil("compare", "--jobs", 1, *arguments)


def test_a_row_is_what_encode_and_decode_give(biohil, compare):
    (row,) = compare("a", "--codec", "dwt", "--prdn", 4, "--channel", "II", "--json").json["rows"]
    biohil("encode", "a", "-o", "a.bhs", "--codec", "dwt", "--prdn", 4, "--channel", "II")
    biohil("decode", "a.bhs", "-o", "a.npy")
    assert (row["input"], row["channel"], row["codec"], row["target"]) == (
        "a",
        "II",
        "dwt",
        "prdn 4",
    )
    assert row["cr"] == pytest.approx(4000 * 11 / 8 / Path("a.bhs").stat().st_size)
    assert row["saving_percent"] == pytest.approx(100 - 100 / row["cr"])
    assert row["prdn"] == pytest.approx(prdn(pulses(4000, 2)[:, 1:], np.load("a.npy")))


def test_codecs_cross_records_and_qualities_in_every_output(compare):
    Path("mine.py").write_text(HALVING)
    codecs = ["--codec", "dct2,block=32,vector=1,2", "--codec", "mine.py:Halving"]
    outcome = compare(".", *codecs, "--prdn", 9, "--prd", 0.5, "--jobs", 2, "--out", "o")
    assert outcome.status == 0, outcome.stderr
    document = json.loads(Path("o/compare.json").read_text())
    rows = document["rows"]
    assert [(row["input"], row["codec"][:4], row["target"]) for row in rows] == [
        (name, codec, target)
        for name in ("a.hea", "b.hea")
        for codec in ("dct2", "mine")
        for target in ("prdn 9", "prd 0.5")
    ]
    assert rows[0]["params"].items() > {"block": 32, "vector": "1,2"}.items()
    assert (rows[2]["max_error"], rows[2]["zeros_percent"]) == (4, None)
    assert document["means"][0]["cr"] == pytest.approx((rows[0]["cr"] + rows[4]["cr"]) / 2)
    with Path("o/compare.csv").open() as file:
        assert [float(line["cr"]) for line in csv.DictReader(file)] == [row["cr"] for row in rows]
    assert Path("o/compare.html").read_text().count("<img") == 4
    assert outcome.stdout.count("mean of 2") == 4


def test_by_default_every_codec_that_suits_the_quality_takes_the_first_channel(
    compare, monkeypatch
):
    monkeypatch.setattr("biohil.hil.report.compare._MOST_OVERLAYS", 0)
    rows = compare("a", "--json").json["rows"]
    assert [(row["codec"], row["channel"]) for row in rows] == [(name, "I") for name in BUILT_IN]
    rows = compare("a", "--lossless", "--all-channels", "--json").json["rows"]
    assert {(row["channel"], row["max_error"]) for row in rows} == {("I+II", 0)}
    assert "dct" not in [row["codec"] for row in rows]


def test_a_missed_target_is_an_error_that_spares_the_other_rows_and_voids_the_mean(compare):
    outcome = compare("a", "b", "--codec", "dwt", "--cr", 60, "--json")
    assert "a: dwt cannot bring cr to at least 60; the nearest that it can reach is 5" in (
        outcome.refusal()
    )
    assert [row["cr"] is None for row in outcome.json["rows"]] == [True, False]
    assert (outcome.json["verdict"], outcome.json["means"][0]["cr"]) == ("error", None)


def test_a_name_stays_text_in_the_page_and_the_csv(compare):
    write_record("c", np.full((50, 1), 1000), ["=<b>$x^$"])
    assert compare("a", "c", "--codec", "dct", "--param", "threshold=3").status == 0
    assert "<b>" not in Path("biohil-out/compare.html").read_text()
    assert "'=<b>" in Path("biohil-out/compare.csv").read_text()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["a", "--codec", "dwr"], "did you mean 'dwt'"),
        (["a", "--codec", "dwt,levels=0"], "levels must be a whole number"),
        (["a", "--prdn", 5, "--prdn", 0], "must be a number above 0"),
        (["a", "--channel", 0, "--all-channels"], "not both"),
        (["a", "absent"], "absent: no such file"),
        (["empty"], "holds no WFDB record"),
    ],
)
def test_bad_usage_is_one_line_and_writes_nothing(compare, arguments, message):
    Path("empty").mkdir()
    assert message in compare(*arguments).refusal()
    assert not Path("biohil-out").exists()
