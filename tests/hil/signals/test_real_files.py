"""Files as users have them, against the values that other tools read from them."""

import shlex

import pytest

VOLTS = {"V": 1, "mV": 1e-3, "uV": 1e-6}


def check_row(biohil, path, row):
    outcome = biohil("info", path, *shlex.split(row["args"]), "--json")
    if row["outcome"] != "ok":
        assert path.stem in outcome.refusal()
        return
    assert outcome.status == 0, outcome.stderr
    channels = outcome.json["channels"]
    found = next(c for c in channels if row["channel"] in ("", c["name"]))
    assert found["rate_hz"] == pytest.approx(float(row["rate_hz"]), rel=5e-4), row
    assert found["samples"] == int(row["samples"]), row
    assert found["unit"] == row["unit"], row
    expected = {key: float(row[key]) for key in ("first", "min", "max") if row[key]}
    tolerance = 1e-6 * max(map(abs, expected.values()))
    assert {key: found[key] for key in expected} == pytest.approx(expected, abs=tolerance), row


@pytest.mark.parametrize("folder", ["wfdb", "edf", "text", "wav", "matlab"])
def test_every_listed_file(biohil, data, folder):
    text = (data / "formats" / "EXPECTED.tsv").read_text()
    names, *lines = (line.split("\t") for line in text.splitlines())
    rows = [dict(zip(names, line, strict=True)) for line in lines if line[0].startswith(folder)]
    assert rows
    for row in rows:
        check_row(biohil, data / "formats" / row["file"], row)
