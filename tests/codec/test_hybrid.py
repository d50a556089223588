import numpy as np
import pytest
import pywt
from hypothesis import given
from hypothesis import strategies as st

from biohil.codec.catalog import built_in
from biohil.codec.format.frames import FrameReader
from biohil.codec.hybrid import constants
from biohil.codec.hybrid.mdct import mdct
from biohil.codec.hybrid.rows import pack_rows, unpack_rows
from biohil.codec.hybrid.thresholds import band_reciprocals, band_steps, thresholds
from biohil.codec.hybrid.wavelet import inverse_wavelet, wavelet
from biohil.core.errors import InputError
from biohil.core.signals import Format

HYBRID = built_in("hybrid")
RANDOM = np.random.default_rng


def encode(codes, fmt, step, cuts=()):
    encoder = HYBRID.encoder(fmt, {"step": step})
    return b"".join(map(encoder.push, np.split(codes, cuts))) + encoder.finish()


def decode(data, fmt, step):
    decoder = HYBRID.decoder(fmt, {"step": step})
    return np.concatenate([decoder.push(data), decoder.finish()])


def bits_of(payload):
    return "".join(f"{byte:08b}" for byte in payload)


def test_the_mdct_is_the_textbook_sum():
    samples = RANDOM(1).integers(-2048, 2048, 64).astype(np.int32)
    n, k = np.arange(64), np.arange(32)[:, None]
    basis = np.sin(np.pi * (n + 0.5) / 64) * np.cos(np.pi / 32 * (n + 16.5) * (k + 0.5)) / 4
    assert mdct(samples)[0] / 16 == pytest.approx(basis @ samples, abs=0.1)


def test_the_scaled_wavelet_is_the_orthonormal_haar_and_inverts_exactly():
    values = RANDOM(2).integers(-(10**6), 10**6, 32)
    lifted = wavelet(values)
    scales = band_steps(1 << 20)[list(constants.WAVELET_BANDS)] / (1 << 20)
    approximation, *details = pywt.wavedec(values.astype(float), "haar", level=5)
    expected = np.concatenate([approximation, *(-level for level in details)])
    assert lifted / scales == pytest.approx(expected, rel=2e-4, abs=20)
    assert np.array_equal(inverse_wavelet(lifted), values)


def test_the_quantiser_rounds_at_five_eighths_and_drops_a_small_tail():
    block = np.zeros((1, 32), np.int64)  # at a step of 10 codes, 160 is one step
    block[0, 1:8] = [99, 101, -259, -261, 121, 119, 0]
    rows = thresholds(block, np.zeros(32, np.int64), band_reciprocals(2560))
    assert rows[0, :8].tolist() == [0, 0, 1, -1, -2, 1, 0, 0]


def test_a_row_worked_out_by_hand():
    rows = np.zeros((2, 32), np.int64)
    rows[0, 1:5] = [40, 0, 5, -3]
    rows[1, 0] = -6
    expected = [
        "00100",  # the last value is at 4
        "110 1",  # 3 is sent as 2 at k = 0, then its minus
        "110 1 0",  # k = log2((6 + 2) / 4) = 1, and 5 is 2 x 2 + 1
        "0 0",  # k = log2((10 + 3 + 2) / 4) = 1, and a zero has no sign
        f"111111111111 {40:022b} 0",  # k = log2((5 + 3 + 2) / 4) = 1, so 40 escapes
        "00000",  # no wavelet details
        f"{6:022b} 1",
    ]
    wanted = "".join(expected).replace(" ", "")
    assert bits_of(pack_rows(rows)) == wanted + "0" * (-len(wanted) % 8)
    unpacked, used = unpack_rows(pack_rows(rows), 1)
    assert (unpacked.tolist(), used) == (rows.tolist(), len(wanted))


@pytest.mark.parametrize(
    ("samples", "counts"),
    [(1, [1]), (992, [992]), (993, [992, 1]), (1024, [992, 32]), (2017, [992, 1024, 1])],
)
def test_frames_complete_every_sample_once(samples, counts):
    fmt = Format(10, 512, 360)
    codes = RANDOM(samples).integers(0, 1024, (samples, 1)).astype(np.int32)
    data = encode(codes, fmt, constants.MIN_STEP)
    assert [frame.count for frame in FrameReader().push(data)] == counts
    assert np.abs(decode(data, fmt, constants.MIN_STEP) - codes).max() <= 1


@pytest.mark.parametrize("k", [0, 1, 15, 31])
def test_the_input_that_drives_a_bin_hardest_survives_the_finest_step(k):
    fmt = Format(16, 0, 1000)
    worst = np.where(np.array(constants.MDCT_TABLE[k]) > 0, fmt.lowest, fmt.highest)
    codes = np.concatenate([*[worst] * 8, *[~worst] * 8, *[worst] * 17]).astype(np.int32)[:, None]
    decoded = decode(encode(codes, fmt, constants.MIN_STEP), fmt, constants.MIN_STEP)
    assert np.abs(decoded - codes).max() <= 3  # the 16-bit table's own error, at full scale


def test_the_error_is_that_of_a_dead_zone_quantiser():
    fmt, step = Format(16, 0, 1000), 20
    codes = RANDOM(3).normal(0, 3000, (50_000, 1)).astype(np.int32)
    error = decode(encode(codes, fmt, step * 256), fmt, step * 256) - codes
    assert error.std() == pytest.approx(step * np.sqrt(1 / 12 + 1 / 64), rel=0.01)


@given(st.lists(st.integers(0, 2500), max_size=6).map(sorted))
def test_chunks_change_no_byte(cuts):
    fmt = Format(12, 2048, 360, channels=2)
    codes = RANDOM(4).integers(0, 4096, (2500, 2)).astype(np.int32)
    assert encode(codes, fmt, 999, cuts) == encode(codes, fmt, 999)


@pytest.mark.parametrize(
    ("bits", "params", "message"),
    [
        (17, {"step": 256}, "at most 16 bits"),
        (10, {"step": 127}, "from 128"),
        (10, {"step": 2.5}, "whole number"),
        (10, {"stpe": 256}, "did you mean 'step'"),
    ],
)
def test_what_it_cannot_take_is_refused(bits, params, message):
    with pytest.raises(InputError, match=message):
        HYBRID.encoder(Format(bits, 0, 360), params)
