"""One ECG, in the text layouts of makers and loggers."""

import json

import numpy as np
import pytest
from device_support import ECG, RATE_HZ, N, assert_ecg, lines, read
from signal_support import resolve, stored

from biohil.core.errors import InputError


@pytest.fixture
def text(tmp_path):
    def write_and_read(content, rate_hz=None, **options):
        (tmp_path / "a.txt").write_text(content)
        return read(tmp_path / "a.txt", rate_hz, **options)

    return write_and_read


def packets(row, size=16, lost=()):
    parts = enumerate(ECG.reshape(-1, size).tolist())
    return "".join(row(5000 + 8 * size * n, part) + "\n" for n, part in parts if n not in lost)


def commas(values):
    return ",".join(map(str, values))


def insert(content, at, line):
    parts = content.splitlines(keepends=True)
    return "".join([*parts[:at], line + "\n", *parts[at:]])


def stamp(n):
    return f"14:02:{7 + n // 5 * 0.04:06.3f}"


def chart(rows, interval="0.008 s", ranges="2.000 V\t5.0 uV"):
    heading = f"Interval=\t{interval}\nTimeFormat=\tStartOfBlock\nChannelTitle=\ta\tb\n"
    body = lines(lambda n, a, b: f"{(n - rows[0]) * 0.008:.3f}\t{a}\t{b}", rows)
    return f"{heading}Range=\t{ranges}\nUnitName=\tuV\t*\n{body}"


DEVICES = "Devices\n125\n,,EMG,Plate\nFrame,Sub Frame,a,b\n,,uV,N\n" + lines(
    lambda n, a, b: f"{n // 5 + 7},{n % 5},{a},{b}"
)
MARKERS = "Trajectories\n25\n,,S:HEEL,\nFrame,Sub Frame,X,Y\n,,mm,mm\n7,0,1.5,2\n8,0,,\n\n"
ACQ = "a.acq\nRecording on: 2025-02-21 11:05:38\n8 msec/sample\n2 channels\na\nuV\nb\n\n"
OPENBCI = "%OpenBCI Raw EXG Data\n%Number of channels = 2\n%Sample Rate = 125 Hz\n%Board = x\n"
OPENBCI_ROWS = lines(
    lambda n, a, b: f"{2 * n % 256}, {a}.00, {b}.00, {1700000000000 + n // 9 * 72}"
)
PLUX = {"column": ["nSeq", "DI", "a"], "label": ["a"], "resolution": [16], "sampling rate": 125}
SD_CARD = lines(
    lambda n, a, b: (
        f"{n % 256:02X},{a % 2**24:06X},{b % 2**24:06X}" + ",0010,FF20,2000" * (n % 10 == 3)
    )
)
BARE = lines(lambda n, a, b: f"{a}")
SAMPLES = commas(f"sample{n}" for n in range(16))

# The layout, the text, and the signals' names. These state the rate.
STATED = {
    "Vicon": ("vicon", DEVICES, "ab"),
    "Vicon, markers first": ("vicon", MARKERS + DEVICES, "ab"),
    "Vicon, from a spreadsheet": ("vicon", DEVICES.replace(",", ";").replace("\n", ";;\n"), "ab"),
    "Vicon, one name twice": ("vicon", DEVICES.replace("a,b", "1,1"), ["EMG 1", "Plate 1"]),
    "LabChart, blocks": ("labchart", chart(range(200)) + "\n" + chart(range(200, N)), "ab"),
    "LabChart, decimal commas": ("labchart", chart(range(N), "8 ms").replace(".", ","), "ab"),
    "LabChart, no times": (
        "labchart",
        "Interval=\t0.008 s\nChannelTitle=\ta\n"
        + lines(lambda n, a, b: f"{a}" + "\t#* go, 1 " * (n % 99 == 0)),
        "a",
    ),
    "AcqKnowledge, counts": (
        "acqknowledge",
        f"{ACQ}CH1\tCH2\t\n{N}\t{N}\t\n" + lines(lambda n, a, b: f"{a}\t{b}\t"),
        "ab",
    ),
    "AcqKnowledge, minutes": (
        "acqknowledge",
        f"{ACQ}min,CH1,CH2,\n,{N} samples,{N} samples,\n"
        + lines(lambda n, a, b: f"{n / 7500:.3g},{a},{b},"),
        "ab",
    ),
    "AcqKnowledge, no counts": (
        "acqknowledge",
        f"{ACQ}CH1\tCH2\n" + lines(lambda n, a, b: f"{a}\t{b}"),
        "ab",
    ),
    "OpenBCI, zeros": (
        "openbci",
        OPENBCI + "0.0,0.0,0.0,0.0\n" + OPENBCI_ROWS,
        ["column 2", "column 3"],
    ),
    "OpenBCI, names": ("openbci", OPENBCI + "Sample Index, a, b, Timestamp\n" + OPENBCI_ROWS, "ab"),
    "OpenSignals": (
        "opensignals",
        f"# {json.dumps({'x': PLUX})}\n# EndOfHeader\n" + lines(lambda n, a, b: f"{n}\t1\t{a}\t"),
        "a",
    ),
    "Shimmer": (
        "shimmer",
        "S_Timestamp_Unix_CAL,S_ECG_EMG_Status1_CAL,a\nms,no_units,no_units\n"
        + lines(lambda n, a, b: f"{1700000000000 + 8 * n},128,{a}"),
        "a",
    ),
    "Biometrics": (
        "biometrics",
        "Channel 3: 'a', units: uV, sampling rate: 125\nChannel 4: 'b', units: deg\n\n"
        + lines(lambda n, a, b: f"{a}\t{b}"),
        "ab",
    ),
    "shared stamps": (
        "table",
        "t (ms),a\n" + lines(lambda n, a, b: f"{(n + 5) // 73 * 584},{a}"),
        "a",
    ),
    "JSON, one list": ("json", json.dumps({"fs": 125, "ecg": ECG.tolist(), "rr": [1, 2]}), ["ecg"]),
}
UNSTATED = {
    "BrainFlow": (
        "brainflow",
        lines(
            lambda n, a, b: (
                f"{2 * n % 256:f}\t{a:f}\t{1.7e9 + n // 60 * 0.48 + n % 60 * 2e-5:f}\t{b:f}"
            )
        ),
        ["column 2", "column 4"],
    ),
    "SD card": (
        "hex",
        f"\n%START AT\n00001C70\n{SD_CARD}%STOP AT\n000025BD\n%block, uS\n12, 00000300\n\0\0\0",
        ["column 2", "column 3"],
    ),
    "Arduino's HEX": (
        "hex",
        "millis,a\n" + lines(lambda n, a, b: f"{8 * n},{a % 2**32:X}"),
        "a",
    ),
    "monitor": (
        "serial",
        lines(lambda n, a, b: f"{stamp(n)} -> {a}, {b}"),
        ["column 2", "column 3"],
    ),
    "Tera Term": (
        "serial",
        "[2024-03-01 14:02:06.000] a,b\n"
        + lines(lambda n, a, b: f"[2024-03-01 {stamp(n)}] {a},{b}"),
        "ab",
    ),
    "plotter, cut at the start": (
        "serial",
        "b:1\n" + lines(lambda n, a, b: f"{stamp(n)} -> a:{a} b:{b}" + " bpm:72" * (n % 90 == 0)),
        "ab",
    ),
    "a line for each label": ("serial", lines(lambda n, a, b: f">a:{a}\n>b:{b}"), "ab"),
    "labels and messages": (
        "serial",
        insert("Ready\n" + lines(lambda n, a, b: f"ECG = {a} uV"), 99, "Heart rate: 72"),
        ["ECG"],
    ),
    "messages": ("serial", insert("Sensor ready\n" + BARE, 99, "Battery: 91 %"), ["column 1"]),
    "ragged": (
        "ragged",
        lines(lambda n, a, b: f"{n % 256},{a}" + ",0.1,0.9" * (n % 10 == 0)),
        ["column 2", "column 3", "column 4"],
    ),
    "named packets": (
        "packets",
        f"time,{SAMPLES}\n" + packets(lambda t, p: commas([t, *p])) + "End\n",
        ["sample"],
    ),
    "packets by their times": ("packets", packets(lambda t, p: commas([t, *p]), 120), ["column 2"]),
    "packets in a cell": (
        "packets",
        "timestamp,ecg\n" + packets(lambda t, p: f'{t},"{p}"'),
        ["ecg"],
    ),
    "Movesense": (
        "json",
        '{"data": ['
        + packets(lambda t, p: json.dumps({"ecg": {"Timestamp": t, "Samples": p}}) + ",")[:-2]
        + "]}",
        ["ecg"],
    ),
    "JSON lines": ("json", packets(lambda t, p: json.dumps({"samples": p, "ts": t})), ["samples"]),
    "JSON, a list of leads": (
        "json",
        json.dumps(
            {"leads": [{"name": n, "samples": v.tolist()} for n, v in (("a", ECG), ("b", -ECG))]}
        ),
        "ab",
    ),
    "JSON, two leads in turn": (
        "json",
        packets(
            lambda t, p: "\n".join(
                json.dumps({"samples": [sign * a for a in p], "ts": t, "channel": n})
                for n, sign in ((1, 1), (2, -1))
            )
        ),
        ["channel 1", "channel 2"],
    ),
    "Polar": (
        "json",
        json.dumps(
            [{"timeStamp": 8_000_000 * n, "voltage": a} for n, a in enumerate(ECG.tolist())]
        ),
        ["voltage"],
    ),
    "a row for each value": (
        "stacked",
        "Ward 4\ntime,lead,value\n"
        + lines(lambda n, a, b: f"{n * 0.008:.3f},I,{a}\n{n * 0.008:.3f},II,{b}"),
        ["I", "II"],
    ),
    "the same, by number": (
        "stacked",
        "Subject;Channel;Value\n" + lines(lambda n, a, b: f"7;1;{a},0\n7;2;{b},0"),
        ["Channel 1", "Channel 2"],
    ),
    "shared stamps, no heading": (
        "table",
        lines(lambda n, a, b: f"{n // 73 * 584},{a}"),
        ["column 2"],
    ),
    "a host's bursts": (
        "table",
        "time,a\n" + lines(lambda n, a, b: f"{n // 160 * 1.28 + n % 160 * 2e-5:f},{a}"),
        "a",
    ),
    "packets of many sizes": (
        "table",
        "t (ms),a\n" + lines(lambda n, a, b: f"{int(n**0.5) ** 2 * 8},{a}"),
        "a",
    ),
}


@pytest.mark.parametrize("case", [*STATED, *UNSTATED])
def test_gives_the_ecg(text, case):
    layout, content, names = (STATED | UNSTATED)[case]
    found = text(content, None if case in STATED else RATE_HZ)
    assert (found.account["layout"], found.names) == (layout, list(names))
    assert_ecg(found)


@pytest.mark.usefixtures("tiny_chunks")
@pytest.mark.parametrize(
    "content",
    [
        f"time,{SAMPLES}\n" + packets(lambda t, p: commas([t, *p]), lost=[9]),
        packets(lambda t, p: json.dumps({"samples": p, "ts": t}), lost=[9]),
        "t (ms),a\n" + packets(lambda t, p: "\n".join(f"{t},{a}" for a in p), lost=[9]),
        "".join(SD_CARD.splitlines(True)[:144] + SD_CARD.splitlines(True)[160:]),
    ],
    ids=["rows", "JSON", "shared stamps", "counter"],
)
def test_a_lost_packet_keeps_its_place(text, content):
    assert_ecg(text(content, RATE_HZ), lost=range(144, 160))


@pytest.mark.parametrize("lost", [1, 150])
def test_a_value_that_a_stacked_table_lacks_is_missing(text, lost):
    def row(n, a, b):
        return f"I,{a}\n" * (n != lost) + f"II,{b}"

    assert_ecg(text("lead,value\n" + lines(row), RATE_HZ), lost=[lost])


def test_a_rates_unit_may_have_a_cell_of_its_own(text):
    assert_ecg(text("Sampling rate,0.125,kHz\na,b\n" + lines(lambda n, a, b: f"{a},{b}")))


def test_json_takes_a_leads_name_in_any_spelling_and_no_word_for_a_sample(text):
    def packet(t, samples):
        return json.dumps({"lead": "II" if t % 256 > 128 else "ii ", "samples": samples})

    assert_ecg(text(packets(packet), RATE_HZ))
    with pytest.raises(InputError, match="'n/a' among 'samples' is not a number"):
        text(json.dumps({"samples": ["n/a", *ECG.tolist()]}), RATE_HZ)


def test_a_scale_in_json_is_not_dropped_in_silence(text):
    found = text(json.dumps({"fs": 125, "scale": 0.001, "samples": ECG.tolist()}))
    assert "scale = 0.001 is not applied" in found.warnings


def test_blocks_whose_settings_differ_stay_apart(text):
    found = text(chart(range(N)) + chart(range(9), ranges="2.000 V\t5.0 mV"), channel=3)
    assert (found.names, found.unit) == (["a", "b", "a (part 2)", "b (part 2)"], "mV")


BURSTS = UNSTATED["packets of many sizes"][1]
RUN_ON = packets(lambda t, p: commas(p), 8)
SHORT_HEX = lines(lambda n, a, b: f"0x{a % 2**16:04X}")
GLUED = insert(lines(lambda n, a, b: f"{a},{b}"), 9, "1,23,4")
AMBIGUOUS = {
    "packets or channels": (RUN_ON, 125, "--layout packets", {"layout": "packets"}),
    "a stack of two values": (
        "a,b,sensor\n" + lines(lambda n, a, b: f"{a},{b},{n % 2}"),
        125,
        "name that column 'value', or give --layout table",
        {"layout": "table"},
    ),
    "sign of hex": (SHORT_HEX, 125, "--layout hex-signed", {"layout": "hex-signed"}),
    "a word": (insert(BARE, 99, "ERR"), 125, "line 100.*--layout serial", {"layout": "serial"}),
    "glued rows": (GLUED, 125, "line 10.*--layout serial", {"layout": "serial"}),
    "a slow clock": (
        "t (ms),a\n" + lines(lambda n, a, b: f"{int(n**0.5) ** 2 * 20},{a}"),
        125,
        "not the 125 Hz given; --no-resample",
        {"resample": False},
    ),
    "a clock that wraps": (
        "t (ms),a\n" + lines(lambda n, a, b: f"{8 * n % 1000},{a}"),
        125,
        "backwards.*--time-column none",
        {"time_column": "none"},
    ),
}


@pytest.mark.parametrize(("content", "rate", "message", "flag"), AMBIGUOUS.values(), ids=AMBIGUOUS)
def test_is_refused_with_the_flag_that_settles_it(text, content, rate, message, flag):
    with pytest.raises(InputError, match=message):
        text(content, rate)
    assert_ecg(text(content, rate, **flag))


@pytest.mark.parametrize("rate_hz", [60, 110, 120, 130, 150, 250, 1000])
@pytest.mark.parametrize(
    "case", ["a host's bursts", "packets of many sizes", "monitor", "Movesense"]
)
def test_no_rate_changes_a_sample_of_a_device(text, case, rate_hz):
    try:
        found = text(UNSTATED[case][1], rate_hz)
    except InputError:
        return
    np.testing.assert_array_equal(found.values, ECG)


def test_a_simulators_steps_are_resampled_even_if_their_number_fits_the_rate(text):
    times = np.insert(np.arange(500) / 1000, 1, [1e-5, 2e-5, 4e-5])
    found = text("".join(f"{t:e} {np.sin(99 * t):e}\n" for t in times), 1000)
    assert found.account["resampled"]
    assert "resampled" in found.warnings
    np.testing.assert_allclose(found.values, np.sin(0.099 * np.arange(500)), atol=1e-6)


def test_channels_are_not_interleaved_at_their_total_rate(text):
    content = lines(lambda n, a, b: f"{8 * n},{a},{b},{-a},{-b}")
    with pytest.raises(InputError, match="--layout table"):
        text(content, 4 * RATE_HZ)
    assert_ecg(text(content, RATE_HZ))


def test_decimal_commas_survive_a_message(text):
    found = text(insert(lines(lambda n, a, b: f"{a},0;{b},5"), 99, "Lead moved"), RATE_HZ)
    assert len(found.names) == 2
    assert_ecg(found)


def test_flags_overrule_rows_and_columns(text):
    content = "n,clock,a\n0,0,0\n" + lines(lambda n, a, b: f"{n},{8 * n},{a}")
    found = text(content, 125, channel=1, first_row=3, time_column="clock", keep_columns=("1",))
    assert found.names == ["n", "a"]
    assert_ecg(found)
    for flag in (
        {"time_column": "nope"},
        {"keep_columns": ("9",)},
        {"sheet": "a"},
        {"layout": "x"},
    ):
        with pytest.raises(InputError, match=r"no column|does not apply|no layout"):
            text(content, 125, **flag)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (insert(DEVICES, 99, "oops"), "line 100: this is neither"),
        (insert(DEVICES, 99, "1,2,oops,3"), "line 100: 'oops'"),
        (chart(range(N)).replace("\ta\tb", "\ta\tb\tc\td"), "names 4 channels"),
        (insert(SD_CARD, 99, "63,FFD"), "line 100"),
        (UNSTATED["Movesense"][1][:-99], "JSON"),
        ('{"a":' * 99, "nest"),
        (UNSTATED["named packets"][1].replace(",-", ",~"), "does not hold numbers"),
    ],
    ids=range(7),
)
def test_damage_is_refused(text, content, message):
    with pytest.raises(InputError, match=message):
        text(content, RATE_HZ)


def test_an_overload_code_is_a_missing_sample(text):
    found = text(lines(lambda n, a, b: "-9.9E+37" if n == 7 else f"{a}"), RATE_HZ)
    assert_ecg(found, lost=[7])
    assert "overload" in found.warnings


def test_info_gives_its_account(biohil, tmp_path):
    (tmp_path / "a.csv").write_text(DEVICES + "\n" + MARKERS)
    found = biohil("info", "a.csv", "--json").json
    assert (found["format"], found["layout"], found["resampled"]) == ("text", "vicon", False)
    assert found["left_out"]["rows"][0] == {"first": 1, "last": 5, "why": "heading"}
    assert found["left_out"]["row_count"] == 5 + 1 + len(MARKERS.splitlines())
    shown = biohil("info", "a.csv", "--keep-column", "Frame").stdout
    assert "columns left out: Sub Frame (counter)\nresampled: no" in shown


def test_a_scenario_overrules_as_the_flags_do(tmp_path):
    (tmp_path / "a.txt").write_text(RUN_ON)
    source = resolve(file=str(tmp_path / "a.txt"), rate_hz=125, layout="packets")
    np.testing.assert_array_equal(stored(source)[:, 0], ECG)
