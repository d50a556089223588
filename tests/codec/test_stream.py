import json
import zlib
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import biohil
from biohil.codec.catalog import built_in
from biohil.codec.format.frames import Frame, FrameReader, crc24
from biohil.codec.format.stream import read_stream
from biohil.codec.protocol import DamagedError
from biohil.core.errors import InputError
from biohil.core.signals import Channel, Format

SAMPLES = Path(__file__).parents[1] / "samples"
PARAMS = {"hybrid": {"step": 512}, "rice": {}}


def sample_codes():
    """What the stored samples were made from."""
    n = np.arange(1500)
    return np.column_stack([512 + n * 7 % 200, 700 - n * n // 9000])


def sealed(header, body=b"", end=bytes(7) + b"\x01"):
    """A file with right checksums around any content, laid out as docs/codec/codecs.md says."""
    text = json.dumps(header).encode()
    data = b"BHS\x01" + len(text).to_bytes(2) + text
    data += zlib.crc32(data).to_bytes(4) + body + end + b"ND"
    return data + zlib.crc32(data).to_bytes(4)


def test_the_crc_is_openpgps():
    assert crc24(b"123456789") == 0x21CF02


def test_a_frames_layout():
    assert (
        Frame(2, 0x1010203, 1024, b"xyz").pack()[:-3] == b"\xb5\x02\x01\x02\x03\x04\x00\x00\x03xyz"
    )


@pytest.mark.parametrize(("codec", "largest_error"), [("rice", 0), ("hybrid", 2)])
def test_version_1_still_opens(codec, largest_error):
    path = SAMPLES / f"v1-{codec}.bhs"
    header, decoded = read_stream(path).header, biohil.decode(path)
    assert (header.codec, header.params, header.rate_hz) == (codec, PARAMS[codec], 360)
    assert header.channels[1] == Channel("V5 µ", "mV", 93.5, 500.25, 10, 512)
    missing = decoded == np.iinfo(np.int32).min
    assert np.argwhere(missing).tolist() == [[100, 1], [101, 1], [102, 1]]
    assert np.abs(decoded - sample_codes())[~missing].max() == largest_error


@given(st.sampled_from(list(PARAMS)), st.data())
def test_any_cut_or_changed_file_is_refused(tmp_path, codec, data):
    whole = (SAMPLES / f"v1-{codec}.bhs").read_bytes()
    at = data.draw(st.integers(0, len(whole) - 1))
    flipped = bytes([whole[at] ^ data.draw(st.integers(1, 255))])
    middle = data.draw(st.sampled_from([None, flipped, b"", flipped + whole[at : at + 1]]))
    damaged = whole[:at] if middle is None else whole[:at] + middle + whole[at + 1 :]
    (tmp_path / "s.bhs").write_bytes(damaged)
    with pytest.raises(InputError, match=r"s\.bhs: "):
        biohil.decode(tmp_path / "s.bhs")


JSON = st.recursive(st.none() | st.integers() | st.floats() | st.text(max_size=3), st.lists)


@given(st.integers(0, 6), JSON, st.sampled_from([{}, {"step": 512}, {"step": "x"}]))
def test_any_header_gives_a_signal_or_a_refusal(tmp_path, field, value, params):
    channel = ["I", 360, 10, 512, 200, 512, "mV"]
    channel[field] = value
    body = Frame(0, 0, 1, bytes(2)).pack()
    (tmp_path / "s.bhs").write_bytes(sealed(["rice", params, [channel]], body))
    try:
        assert biohil.decode(tmp_path / "s.bhs").shape == (1, 1)
    except InputError as error:
        assert "s.bhs: " in str(error)  # noqa: PT017 - either outcome is right


@given(st.sampled_from(list(PARAMS)), st.integers(0, 2000), st.binary(max_size=300))
def test_any_payload_gives_codes_in_range_or_a_refusal(codec, count, payload):
    decoder = built_in(codec).decoder(Format(10, 512, 360), PARAMS[codec])
    try:
        codes = decoder.push(Frame(0, 0, count, payload).pack())
    except DamagedError:
        return
    assert len(codes) == count
    assert 0 <= codes.min() <= codes.max() <= 1023


@pytest.mark.parametrize("order", [[1, 2, 3], [0, 1, 0, 1], [0, 1, 3, 2], [0, 1, 2], [0, 1]])
def test_lost_repeated_or_reordered_frames_are_refused_under_right_checksums(tmp_path, order):
    frames = list(FrameReader().push(b"".join(read_stream(SAMPLES / "v1-rice.bhs").body())))
    header = ["rice", {}, [["I", 360, 10, 512, 200, 512, "mV"]] * 2]
    body = b"".join(frames[n].pack() for n in order)
    (tmp_path / "s.bhs").write_bytes(sealed(header, body, (1500).to_bytes(8)))
    with pytest.raises(InputError, match=r"is damaged|1,024 of its 1,500"):
        biohil.decode(tmp_path / "s.bhs")


def test_a_stream_never_runs_the_code_that_it_names(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("mine.py").write_text("open('ran', 'w')")
    Path("s.bhs").write_bytes(sealed(["mine.py:Mine", {}, [["I", 360, 10, 512, 1, 0, "adu"]]]))
    with pytest.raises(InputError, match="not built in"):
        biohil.decode("s.bhs")
    assert not Path("ran").exists()


def test_a_later_version_says_so(tmp_path):
    (tmp_path / "s.bhs").write_bytes(b"BHS\x03" + bytes(40))
    with pytest.raises(InputError, match="version 3; this biohil reads up to 2"):
        read_stream(tmp_path / "s.bhs")
