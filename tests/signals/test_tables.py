"""One signal, saved in the many ways in which people and programs save it."""

import pickle

import numpy as np
import pytest
from signal_support import noted, physical, stored

from biohil.core.errors import InputError
from biohil.signals import as_codes, excerpt, open_signal

N = 400
TIMES = np.arange(N) / 250
VALUES = np.round(np.random.default_rng(1).normal(0, 0.5, (N, 2)), 3)


def rows(pattern, times=TIMES):
    return "".join(
        pattern.format(n=n, t=t, ms=1000 * t, a=a, b=b, wrap=n % 16, rest=t % 60) + "\n"
        for n, (t, (a, b)) in enumerate(zip(times, VALUES, strict=False))
    )


BODY = rows("{t:.3f},{a},{b}")
BARE = rows("{a},{b}")
HEAD = "time (s),I (mV),II (mV)\n"
CLEAN = HEAD + BODY
TABBED = rows("{t:.3f}\t{a}\t{b}")


@pytest.fixture
def table(tmp_path):
    def read(text, encoding="utf-8", **options):
        path = tmp_path / "table.csv"
        path.write_bytes(text.encode(encoding))
        return open_signal(path, **options)

    return read


def replace_row(text, number, row):
    lines = text.splitlines()
    lines[number : number + 1] = [] if row is None else [row]
    return "\n".join(lines) + "\n"


def beside(notes, body):
    notes = notes + [",,"] * N
    return "".join(f"{note},{row},\n" for note, row in zip(notes, body.splitlines(), strict=False))


SAME = {
    "clean": CLEAN,
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", " | "),
    "spaces": CLEAN.replace(",", " "),
    "aligned": "  Elapsed time (s)   I (mV)  II (mV)\n" + rows("{t:12.3f} {a:8} {b:8}"),
    "comma and space": CLEAN.replace(",", ", "),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "tabs, decimal commas": CLEAN.replace(",", "\t").replace(".", ","),
    "quoted decimal commas": HEAD + rows('"{t:.3f}","{a}","{b}"').replace(".", ","),
    "spaces, decimal commas": CLEAN.replace(",", "  ").replace(".", ","),
    "CR": CLEAN.replace("\n", "\r"),
    "CR CR LF": CLEAN.replace("\n", "\r\r\n"),
    "no last line end": CLEAN.strip(),
    "minus signs": CLEAN.replace("-", "\u2212"),
    "exponents": HEAD + rows("{t:+.6E},{a:+.4E},{b:+.4E}"),
    "trailing separator": CLEAN.replace("\n", ",\n"),
    "leading separator": "".join(f",{line}\n" for line in CLEAN.splitlines()),
    "titles": "sep=,\nBench 7,,\nGain,1000\n2024,1,5\nBy,Ann,Bo\n\n" + CLEAN,
    "empty rows": replace_row(CLEAN, 9, "\n,,\n" + CLEAN.splitlines()[9]) + ",,\n\n",
    "comments": "# a, b\n# " + replace_row(CLEAN, 9, "# lead moved\n" + CLEAN.splitlines()[9]),
    "footer": CLEAN + "\nMean,0.1,0.2\nEnd of file\n",
    "units row": "Time,I,II\ns,mV,mV\n" + BODY,
    "bracketed units row": "Time,I,II\n(s),[mV],(mv)\n\n" + BODY,
    "units row of dashes": HEAD + "-,-,-\n" + BODY,
    "units row with a blank": "Time,I,II\n,mV,mV\n" + BODY,
    "ms": "Time [ms],I [mV],II [mV]\n" + rows("{ms:.0f},{a},{b}"),
    "unit in the name": "time_ms,I (mV),II (mV)\n" + rows("{ms:.0f},{a},{b}"),
    "foreign name": "Aika (s),I (mV),II (mV)\n" + BODY,
    "time last": "I (mV),II (mV),t (s)\n" + rows("{a},{b},{t:.3f}"),
    "before the trigger": HEAD + rows("{t:.3f},{a},{b}", TIMES - TIMES[-1]),
    "unix s": "timestamp,I (mV),II (mV)\n" + rows("{t:.3f},{a},{b}", TIMES + 1.7e9),
    "unix ms": "timestamp,I (mV),II (mV)\n" + rows("{ms:.0f},{a},{b}", TIMES + 1.7e9),
    "clock": "Time,I (mV),II (mV)\n" + rows("10:02:{t:06.3f},{a},{b}"),
    "date and clock": "When,I (mV),II (mV)\n" + rows("01/02/2024 1:02:{t:06.3f} PM,{a},{b}"),
    "date, clock": "Date;Time;I (mV);II (mV)\n" + rows("01.02.2024;10:02:{t:06.3f};{a};{b}"),
    "midnight": "Time,I (mV),II (mV)\n"
    + rows("23:59:{rest:06.3f},{a},{b}", TIMES + 59.5).replace("23:59:0", "00:00:0"),
    "row numbers": "," + HEAD + rows("{n},{t:.3f},{a},{b}"),
    "row names": HEAD + rows('"{n}",{t:.3f},{a},{b}'),
    "labels": "time (s),I (mV),note,II (mV)\n" + rows("{t:.3f},{a},rest,{b}"),
    "late marker": "time (s),I (mV),II (mV),event\n" + rows("{t:.3f},{a},{b},")[:-1] + "stop\n",
    "stated rate": "Sampling rate: 250 Hz\nI (mV),II (mV)\n" + BARE,
    "rate in a cell": "Sample Rate (kHz),0.25\nI (mV),II (mV)\n" + BARE,
    "rate and counter": "# fs=250\nseq,I (mV),II (mV)\n" + rows("{wrap},{a},{b}"),
    "rates row": "I (mV),II (mV)\n250 Hz,250 Hz\n0.004 s,0.004 s\n" + BARE,
    "keyed lists": "# Sampling Rate (Hz):= 250.00\n# Units:= mV\n# Labels:= I\tII\n" + BARE,
    "increment": "X,I,II,Start,Increment,\nSequence,mV,mV,-1e-3,4e-03\n" + rows("{n},{a},{b},"),
    "a time for each": "X[s],I (mV),X[s],II (mV)\n" + rows("{t:.3f},{a},{t:.3f},{b}"),
    "zeros after the end": CLEAN + "0,0,0\n" * 5,
    "LabChart": "Interval=\t0.004 s\nExcelDateTime=\t4.5e+004\t01/05/2025 15:08:44.1\n"
    "ChannelTitle=\tI\tII\nRange=\t10.000 mV\t2.000 V\nUnitName=\t*\tmV\n"
    + replace_row(TABBED, 5, TABBED.splitlines()[5] + "\t#* start"),
    "AcqKnowledge": "a.acq\n4 msec/sample\n2 channels\nI\nmV\nII\nmV\nsec\tI\tII\t\n\t400\t400\t\n"
    + TABBED,
    "Tektronix": "Model,MSO54\nSample Interval,0.004\nRecord Length,400\nVertical Units,mV,mV\n\n"
    "TIME,I,II\n" + BODY,
    "frames": "Sample Rate,250\n,,EMG,\nFrame,Sub Frame,I,II\n,,mV,mV\n"
    + "".join(f"{n // 5 + 1},{n % 5},{a},{b}\n" for n, (a, b) in enumerate(VALUES)),
}


@pytest.mark.parametrize("text", SAME.values(), ids=SAME)
def test_gives_the_clean_files_samples(table, text):
    source = table(text)
    assert [(c.name, c.unit) for c in source.channels] == [("I", "mV"), ("II", "mV")]
    assert source.rate_hz == 250
    np.testing.assert_array_equal(stored(source), VALUES)


NAMELESS = {
    "no heading": (BODY, {}),
    "numbered": ("x-axis,1,2\nsecond,Volt,Volt\n" + BODY, {}),
    "units alone": ("Second,Volt,Volt\n" + BODY, {}),
    "ngspice": (rows(" {t:.6e}  {a:.6e}  {t:.6e}  {b:.6e} "), {}),
    "notes beside": (
        beside(["Record Length,400,", "Sample Interval,4e-3,", "Source,CH1,"], BODY),
        {},
    ),
    "counter": (rows("{n}\t{a}\t{b}"), {"rate_hz": 250}),
    "millis()": (rows("{ms:.0f},{a},{b}", TIMES + 3), {"rate_hz": 250}),
    "serial plotter": ("ready\n" + rows("a:{a}, b:{b}"), {"rate_hz": 250}),
    "numbered by pandas": ("0,1\n" + BARE, {"rate_hz": 250}),
    "unix time last": (rows("{a},{b},{ms:.0f}", TIMES + 1.7e9), {}),
    "serial monitor": (rows("10:02:{t:06.3f} -> {a} {b}"), {}),
}


@pytest.mark.parametrize(("text", "options"), NAMELESS.values(), ids=NAMELESS)
def test_times_and_counters_without_names_are_no_signals(table, text, options):
    source = table(text, **options)
    assert source.rate_hz == 250
    np.testing.assert_array_equal(stored(source), VALUES)


def test_a_long_row_is_a_signal(table):
    values = np.tile(VALUES, (2, 1))
    text = "\n".join(",".join(map(str, row)) for row in values.T)
    np.testing.assert_array_equal(stored(table(text, rate_hz=250)), values)


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings(table, encoding):
    source = table(CLEAN.replace("mV", "µV"), encoding)
    assert source.channels[0].unit == "uV"
    np.testing.assert_array_equal(stored(source), VALUES)


@pytest.mark.parametrize(
    ("heading", "name", "unit"),
    [
        *((f"a ({text})", "a", "uV") for text in ("uV", "µV", "μV", "UV", "microvolts", "ÂµV")),
        ("a [mv]", "a", "mV"),
        ("a (V)", "a", "V"),
        ("ecg_mV", "ecg_mV", "mV"),
        ("U/V", "U/V", "V"),
        ("V(out)", "V(out)", "V"),
        ("Lead V", "Lead V", ""),
        ("lead_V", "lead_V", ""),
        ("V", "V", ""),
        ("V5", "V5", ""),
        ("EMG (left)", "EMG (left)", ""),
        ("RR (ms)", "RR", "ms"),
        ("sample", "sample", ""),
    ],
)
def test_names_and_units(table, heading, name, unit):
    [channel] = table(f"time (s),{heading}\n" + rows("{t:.3f},{a}")).channels
    assert (channel.name, channel.unit) == (name, unit)


@pytest.mark.parametrize(
    ("line", "rate_hz"),
    [
        ("Sample Rate,500,500", 500),
        ("Sampling frequency: 1,024 Hz", 1024),
        ("Abtastrate;511,8 Hz", 511.8),
        ("Sample rate: 1.024 kHz", 1024),
        ("Sampling interval: 0.00277778 sec", 360),
        ("Sample period (ms) = 0.5", 2000),
        ("Frequency,1500", 1500),
        ("Sample Rate,500,1000", None),
        ("Abtastrate: 1.000 Hz", None),
        ("Sample interval: 4", None),
        ("Rate: 72 bpm", None),
        ("Notch frequency: 50 Hz", None),
    ],
)
def test_stated_rates(table, line, rate_hz):
    text = f"{line}\nI (mV),II (mV)\n{BARE}"
    if rate_hz:
        assert table(text).rate_hz == rate_hz
    else:
        with pytest.raises(InputError, match="rate is unknown"):
            table(text)


def test_a_clock_of_whole_seconds(table):
    text = "time,a (mV)\n" + "".join(f"10:00:{(n + 70) // 200:02},{n % 7}\n" for n in range(9000))
    assert table(text, rate_hz=200).samples == 9000
    assert (table(text).rate_hz, table(text).samples) == (pytest.approx(200, rel=2e-3), 9000)


def test_one_column_of_decimal_commas(table):
    text = "Messrate,250 Hertz\n\nEinheit,µV\n\n" + rows("{a}").replace(".", ",")
    source = table(text)
    assert (source.rate_hz, source.channels[0].unit) == (250, "uV")
    np.testing.assert_array_equal(stored(source), VALUES[:, :1])


@pytest.mark.parametrize(
    ("heading", "second", "columns"),
    [("", 10, 1), ("a\n", 2, 1), ("", 2, 2), ("a,b\n", 10, 2)],
)
def test_one_digit_after_the_comma(table, heading, second, columns):
    text = heading + "".join(f"{500 + n % 7},{n % second}\n" for n in range(200))
    with noted() as notes:
        assert len(table(text, rate_hz=250, unit="mV").channels) == columns
    assert ("is read as" in notes()) == ("," not in heading)


def test_two_columns_of_codes_are_not_decimal_commas(table):
    codes = np.abs(VALUES * 1000).round()
    source = table("".join(f"{a:.0f},{b:.0f}\n" for a, b in codes), rate_hz=250)
    np.testing.assert_array_equal(stored(as_codes(source)), codes)


@pytest.mark.parametrize("cell", ['"1,234.5"', "1 234.5", "1'234.5"])
def test_thousands(table, cell):
    assert stored(table(replace_row(CLEAN, 3, f"0.008,{cell},0")))[2, 0] == 1234.5


@pytest.mark.parametrize("mark", ["", "NaN", "nan", "#N/A", "-", "inf", "NULL"])
@pytest.mark.parametrize("row", [0, 1, 200, N - 1])
def test_a_missing_value_is_named_and_keeps_its_place(table, mark, row):
    expected = VALUES.copy()
    expected[row, 0] = np.nan
    with noted() as notes:
        source = table(replace_row(CLEAN, row + 1, f"{TIMES[row]:.3f},{mark},{VALUES[row, 1]}"))
        np.testing.assert_array_equal(stored(source), expected)
    assert f"'I' has 1 missing sample, from {TIMES[row]:g} s" in notes()


@pytest.mark.usefixtures("tiny_chunks")
@pytest.mark.parametrize("style", ["clean", "clock", "unix ms", "rate and counter"])
@pytest.mark.parametrize("lost", [[100], range(50, 61), [7, 9, 300, 301]])
def test_lost_rows_become_missing_samples(table, style, lost):
    lines = SAME[style].splitlines()
    kept = [line for n, line in enumerate(lines, N - len(lines)) if n not in lost]
    expected = VALUES.copy()
    expected[list(lost)] = np.nan
    with noted() as notes:
        source = table("\n".join(kept))
    assert f"after {TIMES[lost[0] - 1]:g} s" in notes()
    assert source.rate_hz == 250
    np.testing.assert_array_equal(stored(source), expected)
    np.testing.assert_array_equal(stored(excerpt(source, 0.22, 1)), expected[55:305])


@pytest.mark.parametrize("rate_hz", [128, 360, 512, 700, 900, 1000, 1024, 2000, 2048, 1259.26])
def test_times_rounded_to_milliseconds_are_even(table, rate_hz):
    text = "time (s),a (mV)\n" + "".join(f"{n / rate_hz:.3f},{n % 7}\n" for n in range(3000))
    with noted() as notes:
        source = table(text)
    assert (source.rate_hz, source.samples) == (pytest.approx(rate_hz, rel=1e-4), 3000)
    assert not notes()


@pytest.mark.parametrize("rate_hz", [360, 500, 1000])
def test_one_lost_row_shows_among_rounded_times(table, rate_hz):
    text = "".join(f"{n / rate_hz:.3f},{n % 7}\n" for n in range(3000) if n != 1500)
    assert np.flatnonzero(np.isnan(stored(table("time (s),a\n" + text)))).tolist() == [1500]


def test_jitter_is_named(table):
    times = TIMES + np.random.default_rng(2).uniform(-0.0008, 0.0008, N)
    with noted() as notes:
        source = table(HEAD + rows("{t:.6f},{a},{b}", times))
    assert "uneven" in notes()
    assert source.rate_hz == pytest.approx(250, rel=5e-4)
    np.testing.assert_array_equal(stored(source), VALUES)


@pytest.mark.usefixtures("tiny_chunks")
def test_uneven_steps_are_resampled_at_a_given_rate(table):
    times = np.linspace(0, 1, N) ** 2 * 2
    text = "time\tV(a)\n" + "".join(f"{t:.12e}\t{3 * t - 1:.12e}\n" for t in times)
    with pytest.raises(InputError, match=r"uneven.*--rate"):
        table(text)
    source = table(text, rate_hz=500)
    np.testing.assert_allclose(stored(source)[:, 0], 3 * np.arange(1001) / 500 - 1, atol=1e-9)
    np.testing.assert_array_equal(stored(excerpt(source, 1, 0.5)), stored(source)[500:750])


REFUSED = {
    "text": (replace_row(CLEAN, 200, "0.796,oops,1"), "line 201: 'oops' is not a number"),
    "text at once": (replace_row(CLEAN, 1, "0.000,oops,1"), "line 2: 'oops' is not a number"),
    "other mark": (replace_row(CLEAN.replace(",", ";"), 300, "1.196;0,5;1"), "line 301: '0,5'"),
    "two glued rows": (replace_row(CLEAN, 200, "0.796,1,2,3,4"), "line 201: it has 5 cells"),
    "short row": (replace_row(SAME["spaces"], 200, "0.796 1"), "line 201: it has 2 cells"),
    "two recordings": (CLEAN + CLEAN, "line 402"),
    "two runs": (CLEAN + BODY, "backwards after 1.596"),
    "no time": (replace_row(CLEAN, 200, ",1,2"), "row 200 of the table has no time"),
    "repeated row": (replace_row(CLEAN, 200, "0.792,1,2\n0.796,1,2"), "uneven.*after 0.792"),
    "rate changes": (
        HEAD + rows("{t:.4f},{a},{b}", np.maximum(TIMES, 1.3 * TIMES - 0.24)),
        "uneven",
    ),
    "a late row": (HEAD + rows("{t:.4f},{a},{b}", TIMES + 0.0024 * (TIMES > 1)), "uneven"),
    "commas twice": (CLEAN.replace(".", ","), "both separators and decimal marks"),
    "thousands or not": ("a\tb\n" + "1,234\t5\n2,345\t6\n" * 9, "decimals or thousands"),
    "thousands or not, points": ("a;b\n" + "987;5\n1.234;6\n876;7\n" * 9, "decimals or thousands"),
    "no unit of time": ("time,a\n" + rows("{ms:.0f},{a}"), "has no unit.*--rate"),
    "hours or minutes": ("time,a\n" + "12:00,1\n12:01,2\n12:02,3\n", "rate is unknown"),
    "a day's pause": (CLEAN + "86400.0,1,2\n86400.004,1,2\n", "missing"),
    "heading alone": (HEAD, "no rows of numbers"),
    "prose": ("Dear all,\nsee you\n", "no rows of numbers"),
    "binary": ("\x7fELF\0\0\0\1\2", "not text"),
    "empty": ("", "empty"),
}


@pytest.mark.parametrize(("text", "message"), REFUSED.values(), ids=REFUSED)
def test_refusals(table, text, message):
    with pytest.raises(InputError, match=rf"table\.csv.*{message}"):
        table(text)


def test_a_rate_or_unit_that_contradicts_the_file_is_refused(table):
    with pytest.raises(InputError, match="250 Hz, not the 500"):
        table(CLEAN, rate_hz=500)
    with pytest.raises(InputError, match="in mV, not the V"):
        table(CLEAN, unit="V")


def test_what_is_assumed_is_said(table):
    for text, options, note in [
        (CLEAN, {}, ""),
        ("time (s),a\n" + rows("{t:.3f},{a}"), {}, "unit is unknown"),
        ("time,a (mV)\n" + rows("{t:.3f},{a}"), {}, "taken to be in seconds"),
        ("Sample rate: 1000\n" + CLEAN, {}, "says 1000 Hz, its times 250; the second"),
        ("a (mV)\n1\n2\n\n3\n4\n", {"rate_hz": 1}, "line 4: empty rows are skipped"),
        (replace_row(CLEAN, 1, ",1.5,2"), {}, "line 2: these numbers are taken as part"),
        (replace_row(CLEAN, 1, "0.0x0,1.5,2"), {}, "line 2: these numbers are taken as part"),
        ("t (s);a (mV)\n0,0;1.234\n0,5;2.345\n1,0;3.456\n", {}, "'1.234' is taken to mark thou"),
        (SAME["footer"], {}, "line 403: the table ends here"),
        (SAME["labels"], {}, "'note' does not hold numbers"),
    ]:
        with noted() as notes:
            table(text, **options)
        assert note in notes() if note else not notes()


def test_lsb_makes_codes_of_fractions_and_sizes_whole_numbers(table):
    with pytest.raises(InputError, match="--lsb"):
        as_codes(table(CLEAN))
    source = table(CLEAN, lsb=0.001)
    np.testing.assert_array_equal(stored(source), np.rint(VALUES * 1000))
    np.testing.assert_allclose(physical(source), VALUES)
    source = table("512\n1023\n0\n", rate_hz=1, unit="mV", lsb=0.5)
    assert (source.channels[0].bits, source.channels[0].zero) == (10, 512)
    assert physical(source).ravel().tolist() == [256, 511.5, 0]


def test_a_table_can_be_pickled(table):
    source = pickle.loads(pickle.dumps(excerpt(table(CLEAN, channels=["ii"]), 1, None)))
    np.testing.assert_array_equal(stored(source), VALUES[250:, 1:])


@pytest.mark.parametrize("name", ["hr", "HR (bpm)", "RR (ms)", "min"])
@pytest.mark.parametrize("held", [(60, 61, 62, 63), (60, 66, 61, 63)])
def test_a_heart_rate_beside_the_signal_is_no_time(table, name, held):
    lines = (f"{n / 125:.3f},{held[n // 125]},{n * 7 % 90}\n" for n in range(500))
    source = table(f"t (s),{name},ecg (uV)\n" + "".join(lines))
    assert (len(source.channels), source.rate_hz) == (2, 125)
    assert source.channels[0].unit in ("", "bpm", "ms")


@pytest.mark.parametrize("per_s", [10**3, 10**6, 10**9])
def test_unix_time_needs_no_unit(table, per_s):
    lines = (f"{(1_700_000_000_000 + 4 * n) * per_s // 1000},{n * 7 % 90}\n" for n in range(500))
    assert table("time,ecg (uV)\n" + "".join(lines)).rate_hz == 250


def test_a_spreadsheets_days_are_no_seconds(table):
    lines = (f"{45352.4 + n / 250 / 86400:.10f},{n * 7 % 90}\n" for n in range(2000))
    assert table("time,ecg (uV)\n" + "".join(lines)).rate_hz == 250
