"""Binary files, as the usual libraries write them."""

import pickle

import edfio
import numpy as np
import pytest
import soundfile
import wfdb
from scipy.io import savemat
from signal_support import beats, noted, physical, resolve, stored

from biohil.core.errors import InputError
from biohil.core.signals import Channel
from biohil.signals import as_codes, excerpt, open_signal, volts_per_unit

CODES = np.random.default_rng(1).integers(-100, 100, (600, 2)).astype(np.int16)


def record(folder, header, codes=CODES):
    (folder / "r.hea").write_text(header)
    codes.tofile(folder / "r.dat")
    return folder / "r"


TWO = "r 2 100 600\nr.dat 16 200 12 0 0 0 0 I\nr.dat 16 200 12 0 0 0 0 II\n"


@pytest.mark.parametrize(
    ("file", "channel"),
    [
        *(("wfdb/binformats.hea", n) for n in (0, 2, 5, 6, 7, 8)),
        ("wfdb/mixedsignals.hea", "V"),
        ("wfdb/segments/041s.hea", "I"),
        ("wfdb/segments/gap.hea", "V"),
        ("edf/generator_plus.bdf", 3),
        ("wav/mitdb_201_pcm16.wav", 1),
        ("matlab/121m.mat", 1),
    ],
)
def test_an_excerpt_is_that_part_of_the_whole(formats, monkeypatch, file, channel):
    source = open_signal(formats / file, channels=[channel])
    whole, first = stored(source), source.samples // 2 - 101
    monkeypatch.setattr("biohil.core.signals.CHUNK_VALUES", 1001)
    part = excerpt(source, first / source.rate_hz, 203 / source.rate_hz)
    np.testing.assert_array_equal(stored(pickle.loads(pickle.dumps(part))), whole[first:][:203])


def test_segments_of_different_gains_agree_with_wfdb(formats):
    name = formats / "wfdb/segments/gap"
    np.testing.assert_allclose(physical(open_signal(name)), wfdb.rdrecord(name).p_signal)


def test_the_sample_is_part_of_record_208(data):
    whole = stored(open_signal(data / "mitdb/208", channels=["MLII"]))
    np.testing.assert_array_equal(stored(resolve(sample="ecg")), whole[422_820:][:108_000])


def test_beats_are_the_beat_labels_within_the_excerpt(data):
    source = open_signal(data / "mitdb/100")
    assert len(beats(source)) == 2273  # the database's own table; its rhythm label is no beat
    assert beats(excerpt(source, 1, 2)).tolist() == [370 - 360, 662 - 360, 946 - 360]
    assert beats(open_signal(data / "emgdb/emg_healthy")) is None


def test_channels_by_name_or_index_in_the_order_asked(tmp_path):
    path = record(tmp_path, TWO)
    for channels in (["II", "I"], [1, 0], ["1", "i"]):
        np.testing.assert_array_equal(stored(open_signal(path, channels=channels)), CODES[:, ::-1])
    for channels, message in ((["III"], "did you mean 'II'"), ([2], "0 to 1"), ([0, "I"], "twice")):
        with pytest.raises(InputError, match=message):
            open_signal(path, channels=channels)


def test_channels_of_different_rates_are_listed(cases):
    with pytest.raises(InputError, match=r"ECG \(500 samples at 250 Hz\); EMG"):
        open_signal(cases / "signals/two_rates_lead_off.hea")


@pytest.mark.parametrize(
    "header",
    [
        TWO.replace(" 600", ""),
        TWO.replace("200", "2E2"),
        "\ufeff# note\r\n" + TWO.replace(" ", "\t"),
    ],
)
def test_headers_as_people_write_them(tmp_path, header):
    np.testing.assert_array_equal(physical(open_signal(record(tmp_path, header))), CODES / 200)


@pytest.mark.parametrize(
    ("header", "message"),
    [
        (TWO.replace("600", "999999999999"), "claims 999999999999 samples.*only 600"),
        (TWO.replace("r 2", "r 3"), "claims 3 signals and describes 2"),
        (TWO.replace("200", "200,5"), "line 2: '200,5' is not a gain"),
        (TWO.replace("100", "0"), "not a sampling rate"),
        (TWO.replace(" 16 ", " 17 "), "not one of WFDB's"),
        (TWO.replace("r.dat", "../r.dat"), "a file beside it"),
        ("r/1 2 100 600\nr 600\n", "segments of its own"),
    ],
)
def test_bad_headers(tmp_path, header, message):
    with pytest.raises(InputError, match=message):
        open_signal(record(tmp_path, header))


@pytest.mark.usefixtures("tiny_chunks")
def test_a_skewed_signal_is_moved_into_step(tmp_path):
    values = stored(open_signal(record(tmp_path, TWO.replace("16 200 12 0 0 0 0 II", "16:3 200"))))
    np.testing.assert_array_equal(values[:, 1], [*CODES[3:, 1], np.nan, np.nan, np.nan])


def test_a_wrong_checksum_is_named(tmp_path):
    total = int(CODES[:, 0].sum())
    for checksum, expected in ((total, False), (total + 1, True)):
        with noted() as notes:
            stored(open_signal(record(tmp_path, TWO.replace("0 0 I\n", f"{checksum} 0 I\n"))))
        assert ("'I' fails its checksum" in notes()) == expected


def test_codes_beyond_the_declared_range_widen_it(tmp_path):
    with noted() as notes:
        source = as_codes(open_signal(record(tmp_path, TWO.replace(" 12 ", " 6 "))))
    assert source.channels[0].bits == 8
    assert "declares 6 bits" in notes()


@pytest.mark.parametrize(("start_s", "duration_s"), [(6, None), (5, 1.01), (0, 0.001), (0, 1e300)])
def test_an_excerpt_must_lie_within(tmp_path, start_s, duration_s):
    with pytest.raises(InputError, match=r"ends at 6 s|no sample"):
        excerpt(open_signal(record(tmp_path, TWO)), start_s, duration_s)


def test_only_voltages_have_volts():
    assert volts_per_unit(Channel("a", "μV")) == 1e-6
    for unit in ("", "adu", "mmHg"):
        with pytest.raises(InputError, match="channel 'a'"):
            volts_per_unit(Channel("a", unit))


def edf_of(path, duration_s, annotations=None):
    signals = [
        edfio.EdfSignal(column / 1.0, 100, physical_range=(-32768, 32767), label=f"s{n}")
        for n, column in enumerate(CODES.T)
    ]
    edfio.Edf(signals, data_record_duration=duration_s, annotations=annotations).write(path)
    return path


@pytest.mark.usefixtures("tiny_chunks")
def test_an_interrupted_edf_has_a_gap(tmp_path):
    path = edf_of(tmp_path / "a.edf", 2, annotations=[])
    path.write_bytes(path.read_bytes().replace(b"EDF+C", b"EDF+D").replace(b"+4\x14", b"+7\x14"))
    expected = np.vstack([CODES[:400], np.full((300, 2), np.nan), CODES[400:]])
    np.testing.assert_array_equal(stored(open_signal(path)), expected)


@pytest.mark.usefixtures("tiny_chunks")
def test_edf_records_too_large_to_read_whole(tmp_path, monkeypatch):
    monkeypatch.setattr("biohil.signals.readers.edf.CHUNK_VALUES", 2)
    np.testing.assert_array_equal(stored(open_signal(edf_of(tmp_path / "a.edf", 3))), CODES)


@pytest.mark.parametrize(
    ("name", "subtype", "scale", "offset"),
    [
        ("a.wav", "PCM_U8", 1, 128),
        ("a.wav", "PCM_16", 256, 0),
        ("a.wav", "PCM_32", 256**3, 0),
        ("a.wav", "DOUBLE", 1 / 128, 0),
        ("a.flac", "PCM_24", 256**2, 0),
    ],
)
def test_sound_gives_the_stored_numbers(tmp_path, name, subtype, scale, offset):
    values = CODES / 128 if subtype == "DOUBLE" else CODES * 256
    soundfile.write(tmp_path / name, values, 8000, subtype)
    np.testing.assert_array_equal(
        stored(open_signal(tmp_path / name)), CODES * float(scale) + offset
    )


@pytest.mark.parametrize("name", ["a.wav", "a.flac", "a.npy"])
def test_a_cut_file_is_refused(tmp_path, name):
    path = tmp_path / name
    np.save(path, CODES) if name == "a.npy" else soundfile.write(path, CODES, 100)
    path.write_bytes(path.read_bytes()[:-200])
    with pytest.raises(InputError, match=name):
        stored(open_signal(path, rate_hz=100))


def test_a_wav_file_that_was_never_closed(tmp_path):
    soundfile.write(path := tmp_path / "a.wav", CODES, 100)
    data, unknown = path.read_bytes(), b"\xff" * 4
    path.write_bytes(data[:4] + unknown + data[8:40] + unknown + data[44:])
    np.testing.assert_array_equal(stored(open_signal(path)), CODES)


@pytest.mark.parametrize("values", [CODES, CODES.T, np.asfortranarray(CODES), CODES.astype(">f4")])
def test_npy_in_any_order(tmp_path, values):
    np.save(tmp_path / "a.npy", values)
    np.testing.assert_array_equal(stored(open_signal(tmp_path / "a.npy", rate_hz=1)), CODES)


def test_nothing_is_unpickled(tmp_path):
    np.save(tmp_path / "a.npy", np.array([{}, {}]))
    np.savez(tmp_path / "a.npz", a=np.array([{}, {}]))
    for name in ("a.npy", "a.npz"):
        with pytest.raises(InputError, match="cannot read"):
            open_signal(tmp_path / name, rate_hz=1)


@pytest.mark.parametrize(
    "variables",
    [
        {"emg": CODES, "Fs": 250, "unit": "µV", "who": "me"},
        {"emg": CODES.T, "t": np.arange(600) / 250, "units": "uV"},
        {"trial": {"emg_uV": CODES, "sampling_rate": 250.0}},
    ],
)
def test_matlab_workspaces(tmp_path, variables):
    savemat(tmp_path / "a.mat", variables, do_compression=True)
    source = open_signal(tmp_path / "a.mat")
    assert (source.rate_hz, source.channels[0].unit) == (250, "uV")
    np.testing.assert_array_equal(stored(source), CODES)
