import numpy as np
import pytest
from codec_bench import ELEVEN_BITS, pulses, recording_of
from salvage_trials import FAULTS, codes_and_missing, damaged, judge, parts_of

from biohil.codec.catalog import built_in
from biohil.codec.format.frames import FIRST_MODULUS, Frame, FrameDecoder, FrameReader
from biohil.codec.roundtrip import encode_to_file
from biohil.signals.streams import SalvagedSource, StreamSource

pytestmark = pytest.mark.filterwarnings("ignore::biohil.core.errors.InputWarning")

MISSING = -(2**31)


def stream_of(folder, name="rice", params=None, channels=1, seed=1):
    path = folder / f"{name}-{seed}.bhs"
    recording = recording_of(pulses(5000, channels, seed), folder)
    encode_to_file(path, recording, built_in(name), params or {})
    return path


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize(
    ("name", "params", "overlap"), [("hybrid", {"step": 900}, 32), ("rice", {}, 0)]
)
def test_damage_costs_its_own_frame_and_never_passes_for_signal(
    tmp_path, fault, name, params, overlap
):
    path = stream_of(tmp_path, name, params, channels=2)
    parts, (whole, _) = parts_of(path), codes_and_missing(StreamSource(path))
    for seed in range(6):
        data, hit = damaged(parts, fault, np.random.default_rng(seed))
        path.write_bytes(data)
        assert judge(path, whole, parts[1], hit, overlap) == (0, 0)


def test_the_command_marks_the_gap_and_lists_it(biohil, tmp_path):
    path = stream_of(tmp_path)
    header, frames, end = parts_of(path)
    path.write_bytes(header + b"".join(frames[:1] + frames[2:4]) + end)
    assert "--salvage" in biohil("decode", path, "-o", "out.npy").refusal()
    done = biohil("decode", path, "-o", "out.npy", "--salvage", "--json")
    assert [(gap["first"], gap["samples"]) for gap in done.json["gaps"]] == [
        (1024, 1024),
        (4096, 904),
    ]
    assert "1,928 codes are marked as missing, in 2 gaps" in done.stderr
    expected = pulses(5000)
    expected[1024:2048] = expected[4096:] = MISSING
    assert np.array_equal(np.load("out.npy"), expected)


def test_a_file_cut_short_says_that_its_end_is_unknown(biohil, tmp_path):
    path = stream_of(tmp_path)
    header, frames, _ = parts_of(path)
    path.write_bytes(header + frames[0] + frames[1][:50])
    done = biohil("decode", path, "-o", "out.npy", "--salvage")
    assert "more may have followed sample 1,023" in done.stderr
    assert np.array_equal(np.load("out.npy"), pulses(5000)[:1024])


def test_what_cannot_be_salvaged(biohil, tmp_path):
    header, frames, end = parts_of(stream_of(tmp_path))
    unframed = stream_of(tmp_path, "dct", {built_in("dct").knob.name: 900})
    assert biohil("decode", unframed, "-o", "out.npy", "--salvage").status == 0
    [first] = FrameReader().push(frames[0])
    far_apart = (Frame(0, n * 8_000_000, first.count, first.payload).pack() for n in range(40))
    cases = {
        "header is damaged": header[:9] + b"?" + header[10:] + b"".join(frames) + end,
        "no frame of it can be salvaged": header + frames[0][:-1] + end,
        "has no frames": unframed.read_bytes()[:-30],
        "too many false frame starts": header + b"\xb5\0\0\0\0\0\1\0\1" * 30_000,
        "of its codes are missing": header + b"".join(far_apart),
    }
    for message, data in cases.items():
        (tmp_path / "bad.bhs").write_bytes(data)
        assert message in biohil("decode", "bad.bhs", "-o", "bad.npy", "--salvage").refusal()


def test_two_recordings_are_never_mixed(tmp_path):
    (header, ours, _), (_, theirs, _) = (parts_of(stream_of(tmp_path, seed=n)) for n in (1, 2))
    (tmp_path / "both.bhs").write_bytes(header + b"".join(ours[:2] + theirs))
    codes, missing = codes_and_missing(SalvagedSource(tmp_path / "both.bhs"))
    assert np.array_equal(codes, pulses(5000)[:2048])
    assert not missing.any()


def test_without_a_known_overlap_nothing_after_a_loss_is_trusted():
    decoder = FrameDecoder(ELEVEN_BITS, lambda frame: np.zeros(frame.count, np.int32))
    firsts = (0, 10, 30, 40)
    assert [len(decoder.salvage(Frame(0, first, 10, b""))) for first in firsts] == [10, 10, 0, 0]


def test_a_frame_follows_another_across_the_wrap_of_its_counter():
    decoder = FrameDecoder(ELEVEN_BITS, lambda frame: np.zeros(frame.count, np.int32), overlap=3)
    firsts = (FIRST_MODULUS - 4, 6)
    assert [len(decoder.salvage(Frame(0, first, 10, b""))) for first in firsts] == [7, 10]
