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
def test_every_listed_file(biohil, formats, folder):
    text = (formats / "EXPECTED.tsv").read_text()
    names, *lines = (line.split("\t") for line in text.splitlines())
    rows = [dict(zip(names, line, strict=True)) for line in lines if line[0].startswith(folder)]
    assert rows
    for row in rows:
        check_row(biohil, formats / row["file"], row)


@pytest.mark.parametrize(
    ("file", "channel", "rate_hz", "samples", "unit", "values", "warning"),
    [
        ("micro_sign.hea", "biceps", 1000, 1000, "uV", (12, -480.5, 551.5), ""),
        ("odd_212.hea", "II", 250, 501, "mV", (0.05, -0.235, 1.5), "200 per mV"),
        ("two_rates_lead_off.hea", "ECG", 250, 500, "mV", (0.05, -0.236, 1.149), "40 missing"),
        ("two_rates_lead_off.hea", "EMG", 1000, 2000, "mV", (0.045, -0.665, 0.758), ""),
        ("two_second_records.edf", "ECG", 256, 1024, "mV", (0.05, -0.239, 1.149), ""),
        ("two_second_records.edf", "EMG", 512, 2048, "uV", (-43.1, -337.7, 372), ""),
        ("never_closed.edf", "ECG", 200, 600, "mV", (0.05, -0.209, 1.039), "not closed"),
        ("spreadsheet.csv", "I", 500, 500, "mV", (-0.04, -0.385, 1.278), ""),
        ("spreadsheet.csv", "II", 500, 500, "mV", (0.02, -0.153, 0.679), ""),
        ("rounded_time.csv", "MLII", 360, 1081, "mV", (0.05, -0.239, 1.149), ""),
        ("lost_packet.csv", "ECG", 250, 500, "mV", (0.05, -0.236, 1.149), "after 1.196 s"),
    ],
)
def test_awkward_file(biohil, cases, file, channel, rate_hz, samples, unit, values, warning):
    outcome = biohil("info", cases / "signals" / file, "--channel", channel, "--json")
    [found] = outcome.json["channels"]
    assert (found["rate_hz"], found["samples"], found["unit"]) == (rate_hz, samples, unit)
    assert (found["first"], found["min"], found["max"]) == pytest.approx(values)
    assert warning in outcome.stderr if warning else not outcome.stderr


def test_awkward_refusals(biohil, cases):
    assert (
        "60 data records, but it holds 3"
        in biohil("info", cases / "signals/cut_short.edf").refusal()
    )
    bare = cases / "signals/bare_numbers.txt"
    assert "--rate" in biohil("info", bare).refusal()
    [found] = biohil("info", bare, "--rate", 500, "--unit", "mV", "--json").json["channels"]
    assert (found["samples"], found["first"]) == (400, -0.5)


def test_padding_is_named(biohil, formats):
    assert "3600 samples of 'MLII'" in biohil("info", formats / "edf/mitdb_119.edf").stderr


def test_a_stream_shows_its_codec_and_the_signal_it_came_from(biohil, cases, tmp_path):
    record = cases / "signals/micro_sign.hea"
    assert biohil("encode", record, "--lossless", "-o", "a.bhs").status == 0
    found = biohil("info", "a.bhs", "--json").json
    assert found["channels"] == biohil("info", record, "--json").json["channels"]
    assert (found["codec"], found["bytes"]) == ("rice", (tmp_path / "a.bhs").stat().st_size)
    assert "biceps" in biohil("info", "a.bhs").stdout


def test_every_device_case(biohil, cases):
    text = (cases / "devices" / "expected.tsv").read_text()
    names, *lines = (line.split("\t") for line in text.splitlines())
    assert lines
    for row in (dict(zip(names, line, strict=True)) for line in lines):
        row |= {"args": row["arguments"], "outcome": "ok"}
        check_row(biohil, cases / "devices" / row["file"], row)
