"""One ECG, in archives, workbooks, and the binary and XML formats of lab software."""

import base64
import bz2
import datetime
import gzip
import lzma
import pickle
import struct
import zipfile

import h5py
import numpy as np
import openpyxl
import pytest
from device_support import ECG, OTHER, RATE_HZ, N, assert_ecg, lines, read
from scipy.io import savemat
from signal_support import stored

from biohil.core.errors import InputError
from biohil.signals import open_signal

CSV = ("t (ms),a (uV)\n" + lines(lambda n, a, b: f"{8 * n},{a}")).encode()
TIMES = np.arange(N) / RATE_HZ
LOST = range(100, 110)
KEPT = np.delete(np.arange(N), LOST)


def zipped(path, members):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return path


def saved(path, data):
    path.write_bytes(data)
    return path


@pytest.mark.parametrize("packer", [gzip, bz2, lzma])
def test_a_packed_table(tmp_path, packer):
    assert_ecg(read(saved(tmp_path / "a", packer.compress(CSV))))
    with pytest.raises(InputError, match="cannot read it as an archive"):
        read(saved(tmp_path / "a", packer.compress(CSV)[:-20]))


def test_bzip2_at_its_fastest(tmp_path):
    assert_ecg(read(saved(tmp_path / "a", bz2.compress(CSV, 1))))


def test_a_zip_must_hold_one_file(tmp_path):
    assert_ecg(read(zipped(tmp_path / "a.zip", {"a.csv": CSV})))
    with pytest.raises(InputError, match="2 files"):
        read(zipped(tmp_path / "a.zip", {"a.csv": CSV, "b.csv": CSV}))


def test_an_archive_that_expands_too_far_is_refused(tmp_path):
    flood = b"0\n" * (17 << 20)
    book = zipped(tmp_path / "a.xlsx", {"[Content_Types].xml": flood})
    for path in (book, saved(tmp_path / "a.gz", gzip.compress(flood, 1))):
        with pytest.raises(InputError, match="expands past 32 MiB"):
            read(path)


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.active.append(["Patient", 7])
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def test_a_workbooks_sheet_of_samples_is_found_or_asked_for(tmp_path):
    start = datetime.datetime(2024, 1, 1, 23, 59, 59)
    rows = [["When", "a (µV)"]]
    rows += [[start + datetime.timedelta(seconds=TIMES[n]), int(ECG[n])] for n in KEPT]
    assert_ecg(read(workbook(tmp_path / "a.xlsx", rest=rows)), LOST)
    path = workbook(tmp_path / "a.xlsx", rest=rows[:99], walk=rows)
    with pytest.raises(InputError, match="--sheet: rest, walk"):
        read(path)
    source = open_signal(workbook(tmp_path / "b.xlsx", rest=rows))
    np.testing.assert_array_equal(stored(pickle.loads(pickle.dumps(source))), stored(source))
    assert_ecg(read(path, sheet="walk"), LOST)


def test_a_sheet_with_one_far_cell_is_refused(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(InputError, match=r"expands past|spans over|cannot read it as a workbook"):
        read(tmp_path / "a.xlsx", 1)


CHART = {
    "data": np.concatenate([ECG[:100], OTHER[:200], OTHER[:20], ECG[110:]]),
    "datastart": [[1, -1, 321], [101, 301, -1]],
    "dataend": [[100, -1, 690], [300, 320, -1]],
    "samplerate": [[125, 0, 125], [250, 250, 0]],
    "titles": ["a", "b"],
    "unittext": ["N", "µV"],
    "unittextmap": [[2, -1, 2], [1, 1, -1]],
}
MATLAB = {
    "LabChart, a channel off for a block": (CHART, LOST),
    "AcqKnowledge": ({"data": ECG, "isi": 8, "isi_units": "ms", "units": "uV", "labels": "a"}, ()),
    "times in a matrix": ({"m": np.column_stack([TIMES, ECG])[KEPT], "unit": "uV"}, LOST),
    "times in a row": ({"m_uV": np.vstack([TIMES, ECG, OTHER])}, ()),
    "times apart": ({"t": TIMES[KEPT], "ecg_uV": ECG[KEPT]}, LOST),
    "its own rate": ({"ecg": ECG, "b": OTHER[:99], "fs": 50, "ecg_fs": 125, "unit": "uV"}, ()),
    "a rate for a copy": ({"ecg_ds_uV": ECG, "fs": 500, "fs_ecg_ds_uV": 125}, ()),
    "its own unit": ({"ecg": ECG, "fs": 125, "unit": "mV", "ecgUnit": "uV"}, ()),
    "a heart's rate": ({"ecg": ECG, "fs": 125, "ecg_rate": 72, "unit": "uV"}, ()),
    "kilohertz": ({"ecg_uV": ECG, "fs": 0.125, "fs_units": "kHz"}, ()),
    "an interval": ({"ecg_uV": ECG, "dt": 0.008}, ()),
    "milliseconds": ({"ecg_uV": ECG, "t": 1e3 * TIMES, "time_units": "ms"}, ()),
    "one for each": ({"m": np.vstack([ECG, OTHER]), "fs": [125, 50], "units": ["uV", "mV"]}, ()),
    "events beside": ({"ecg_uV": ECG, "fs": 125, "beats": np.arange(40).reshape(20, 2) ** 2}, ()),
}


def save_mat73(path, variables):
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            values = np.atleast_1d(value)
            if is_text := values.dtype.kind == "U":
                width = max(map(len, values))
                values = np.array([list(map(ord, text.ljust(width))) for text in values], "u2")
            file[name] = np.atleast_2d(values).T
            file[name].attrs["MATLAB_class"] = np.bytes_("char" if is_text else "double")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


def test_a_matlab_file_that_would_crash_scipy_is_refused(tmp_path):
    savemat(path := tmp_path / "a.mat", {"ecg": ECG * 1.0, "fs": 125.0})
    data = bytearray(path.read_bytes())
    assert data[176] == 9  # the type of its numbers: double
    data[176] = 0xFF
    path.write_bytes(data)
    with pytest.raises(InputError, match="cannot read it as a MATLAB file"):
        open_signal(path)


@pytest.mark.parametrize("save", [savemat, save_mat73])
@pytest.mark.parametrize(("variables", "lost"), MATLAB.values(), ids=MATLAB)
def test_matlab(tmp_path, save, variables, lost):
    save(tmp_path / "a.mat", variables)
    found = read(tmp_path / "a.mat")
    assert_ecg(found, lost)
    assert found.unit == "uV"


def test_matlab_cells_and_arrays_of_structures(tmp_path):
    trials = np.array([(ECG, 125.0), (OTHER[:99], 50.0)], [("ecg", object), ("fs", object)])
    savemat(tmp_path / "a.mat", {"trial": trials, "cell": np.array([ECG[:9], ECG[:7]], object)})
    found = read(tmp_path / "a.mat")
    assert_ecg(found)
    assert found.names == ["trial 1.ecg", "trial 2.ecg", "cell 1", "cell 2"]


@pytest.mark.parametrize(
    ("more", "warning"),
    [
        ({"gain": [1000, 2000]}, "gain = 1000 2000 is not applied"),
        ({"baseline": 2048}, "baseline = 2048 is not applied"),
        ({"resolution": 0.005}, "resolution = 0.005 is not applied"),
        ({"fs2": 500}, "fs2 = 500 is not taken as the rate"),
        ({"emg": np.ones((50, 4, 3))}, "emg has 3 dimensions"),
    ],
)
def test_what_a_workspace_says_and_is_not_used_gives_a_warning(tmp_path, more, warning):
    savemat(tmp_path / "a.mat", {"ecg": ECG, "fs": 125} | more)
    found = read(tmp_path / "a.mat")
    assert (found.names, warning in found.warnings) == (["ecg"], True)


def test_a_fill_value_is_a_missing_sample(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["ecg"] = np.where(np.isin(np.arange(N), LOST), -32768, ECG).astype(np.int16)
        file["ecg"].attrs.update({"_FillValue": -32768, "fs": 125})
    assert_ecg(read(tmp_path / "a.h5"), LOST)


def c3d_of(codes, frame_hz, per_frame, offset=0):
    """One analog channel of integers and no markers, laid out as c3d.org describes."""

    def entry(name, group, body):
        text = name.encode()
        return struct.pack("<bb", len(text), group) + text + struct.pack("<h", len(body) + 2) + body

    def parameter(name, group, form, value, dimensions=b"\0"):
        size = struct.pack("<b", struct.calcsize(form))
        return entry(name, group, size + dimensions + struct.pack(f"<{form}", value) + b"\0")

    frames = min(len(codes) // per_frame, 65535)
    header = struct.pack(
        "<BBHHHHHfHHf", 2, 80, 0, per_frame, 1, frames, 0, 1, 3, per_frame, frame_hz
    )
    parameters = [
        *(entry(name, -group, b"\0") for group, name in enumerate(("POINT", "ANALOG"), 1)),
        parameter("USED", 1, "H", 0),
        parameter("SCALE", 1, "f", 1),
        parameter("RATE", 1, "f", frame_hz),
        parameter("DATA_START", 1, "H", 3),
        parameter("USED", 2, "H", 1),
        parameter("RATE", 2, "f", frame_hz * per_frame),
        parameter("OFFSET", 2, "H", offset, b"\1\1"),
    ]
    blocks = header, bytes([1, 80, 1, 84]) + b"".join(parameters)
    return b"".join(b.ljust(512, b"\0") for b in blocks) + (codes + offset).astype("<u2").tobytes()


def test_c3d_that_is_unsigned_and_does_not_say_so(tmp_path):
    found = read(saved(tmp_path / "a.c3d", c3d_of(ECG, 25, 5, offset=32768)))
    assert_ecg(found)
    assert "taken as unsigned" in found.warnings


def test_c3d_at_a_cameras_rate(tmp_path):
    assert read(saved(tmp_path / "a.c3d", c3d_of(ECG, 59.94, 20))).rate_hz == 1198.8


def test_c3d_at_and_past_the_most_frames_that_its_header_counts(tmp_path):
    codes = np.resize(ECG, 70_000)
    assert len(read(saved(tmp_path / "a.c3d", c3d_of(codes[:65535], 125, 1))).values) == 65535
    with pytest.raises(InputError, match="goes on past frame 65535"):
        read(saved(tmp_path / "a.c3d", c3d_of(codes, 125, 1)))


def test_hdf5_takes_each_arrays_own_rate_and_unit(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["chest/ecg"], file["chest/belt"], file["arm/emg"] = ECG, OTHER[:99], OTHER[:200]
        file["chest"].attrs["sampling rate"] = 125
        file["chest/ecg"].attrs.update({"units": np.bytes_("uV"), "gain": 6})
        file["arm/emg"].attrs["fs"] = 1000
    ecg, emg = read(tmp_path / "a.h5"), read(tmp_path / "a.h5", channel=1)
    assert_ecg(ecg)
    assert (ecg.unit, emg.unit, emg.rate_hz) == ("uV", "", 1000)
    assert "gain = 6 is not applied" in ecg.warnings


def test_hdf5_that_claims_too_much_or_points_elsewhere_is_refused(tmp_path):
    elsewhere = {"shape": (9,), "external": [(str(tmp_path / "b"), 0, 72)]}
    for options, message in (({"shape": (10**12,), "chunks": True}, "up to"), (elsewhere, "other")):
        with h5py.File(tmp_path / "a.h5", "w") as file:
            file.create_dataset("a", dtype="f8", **options)
        with pytest.raises(InputError, match=message):
            read(tmp_path / "a.h5", 1)


def test_opensignals_counter_shows_lost_samples(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["00:01/raw/channel_2"], file["00:01/raw/nSeq"] = ECG[KEPT, None], KEPT[:, None] % 16
        file["00:01/raw/channel_10"] = OTHER[KEPT, None]
        file["00:01"].attrs.update({"sampling rate": 125, "resolution": [4, 16, 16]})
    assert_ecg(read(tmp_path / "a.h5"), LOST)


def muse(kind, codes):
    data = base64.encodebytes(codes.astype("<i2").tobytes()).decode()
    return (
        f"<Waveform><WaveformType>{kind}</WaveformType><SampleBase>125</SampleBase><LeadData>"
        f"<LeadSampleCountTotal>{len(codes)}</LeadSampleCountTotal><LeadID>II</LeadID>"
        "<LeadAmplitudeUnitsPerBit>0,5</LeadAmplitudeUnitsPerBit><LeadAmplitudeUnits>MICROVOLTS"
        f"</LeadAmplitudeUnits><WaveFormData>{data}</WaveFormData></LeadData></Waveform>"
    )


MUSE = f"<RestingECG>{muse('Median', OTHER)}{muse('Rhythm', 2 * ECG)}</RestingECG>"
AECG = f"""<AnnotatedECG xmlns="urn:hl7-org:v3"><component><series><component><sequenceSet>
<component><sequence><code code="TIME_RELATIVE"/><value><increment value="8" unit="ms"/></value>
</sequence></component><component><sequence><code code="MDC_ECG_LEAD_II"/><value>
<origin value="0.1" unit="mV"/><scale value="0.5" unit="uV"/>
<digits>{" ".join(map(str, 2 * (ECG - 100)))}</digits></value></sequence></component>
</sequenceSet></component></series></component></AnnotatedECG>"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize(
    "xml", [f'<!DOCTYPE RestingECG SYSTEM "restecg.dtd">{MUSE}', AECG], ids=["MUSE", "aECG"]
)
def test_xml(tmp_path, xml, encoding):
    found = read(saved(tmp_path / "a.xml", xml.encode(encoding)))
    assert_ecg(found)
    assert (found.names, found.unit) == (["II"], "uV")


@pytest.mark.parametrize(
    ("xml", "message"),
    [
        (f'<!DOCTYPE a [<!ENTITY b "c">]>{MUSE}', "entity"),
        (MUSE.replace(f">{N}<", ">5000<"), "claims 5000 samples"),
        (MUSE[:-30], "cannot read it"),
        ("<?xml version='1.0'?><restingecgdata/>", "only MUSE and HL7 aECG"),
    ],
    ids=range(4),
)
def test_bad_xml(tmp_path, xml, message):
    with pytest.raises(InputError, match=message):
        read(saved(tmp_path / "a.xml", xml.encode()))


def test_dicom_scales_pads_and_leaves_out_median_beats(tmp_path):
    from pydicom import examples

    dataset = examples.waveform
    group = dataset.WaveformSequence[0]
    codes = (ECG - 100) * 4
    codes[LOST] = -32768
    about = group.ChannelDefinitionSequence[0]
    about.ChannelSensitivity, about.ChannelSensitivityCorrectionFactor = 0.5, 0.5
    about.ChannelBaseline = 100
    group.ChannelDefinitionSequence = [about]
    group.NumberOfWaveformChannels, group.NumberOfWaveformSamples = 1, N
    group.SamplingFrequency, group.WaveformData = 125, codes.astype("<i2").tobytes()
    group.add_new("WaveformPaddingValue", "OW", struct.pack("<h", -32768))
    dataset.save_as(tmp_path / "a")
    found = read(tmp_path / "a")
    assert_ecg(found, LOST)
    assert found.account["left_out"]["columns"] == [{"name": "MEDIAN BEAT", "why": "derived"}]
    dataset.WaveformSequence.reverse()
    group.WaveformOriginality = "DERIVED"
    dataset.save_as(tmp_path / "a")
    assert_ecg(read(tmp_path / "a"), LOST)


def xdf(doctype="", about=""):
    def chunk(tag, data):
        return struct.pack("<BIHI", 4, len(data) + 6, tag, 1) + data

    header = (
        f"{doctype}<info><name>belt</name><channel_count>1</channel_count><nominal_srate>125"
        "</nominal_srate><channel_format>int16</channel_format><desc><channels><channel><label>a"
        f"</label><unit>microvolts</unit>{about}</channel></channels></desc></info>"
    )
    samples = b"".join(struct.pack("<Bdh", 8, 99 + TIMES[n], ECG[n]) for n in KEPT)
    return (
        b"XDF:" + chunk(2, header.encode()) + chunk(3, struct.pack("<BI", 4, len(KEPT)) + samples)
    )


def test_xdf(tmp_path):
    found = read(saved(tmp_path / "a.xdfz", gzip.compress(xdf())))
    assert_ecg(found, LOST)
    assert (found.names, found.unit) == (["a"], "uV")
    scaled = read(saved(tmp_path / "a.xdf", xdf(about="<scaling_factor>5</scaling_factor>")))
    assert "scaling_factor of 'a', 5, is not applied" in scaled.warnings
    assert_ecg(read(saved(tmp_path / "a.xdf", xdf().replace(b">125<", b">0.0<"))), LOST)
    with pytest.raises(InputError, match="entity"):
        read(saved(tmp_path / "a.xdf", xdf('<!DOCTYPE a [<!ENTITY b "c">]>')))


@pytest.mark.parametrize(
    "name", ["lesson.acq", "walk.c3d", "two_leads.dcm", "v73.mat", "opensignals.h5", "sheet.xlsx"]
)
@pytest.mark.parametrize("share", [0.05, 0.85])
def test_a_cut_file_is_refused(cases, tmp_path, name, share):
    data = (cases / "devices" / name).read_bytes()
    with pytest.raises(InputError, match=name):
        read(saved(tmp_path / name, data[: int(share * len(data))]))
