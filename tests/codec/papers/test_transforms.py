"""Each transform against its textbook formula, summed directly."""

import numpy as np
import pytest
import pywt
from codec_bench import PAPER_CODECS

from biohil.codec.catalog import built_in
from biohil.codec.papers import spiht2d
from biohil.codec.papers.dct2 import BlockDct
from biohil.codec.papers.filterbank import FilterBank
from biohil.codec.papers.hybrid_float import HybridFloat
from biohil.codec.papers.parts.transform import split
from biohil.codec.papers.wavelets import Dwt, Packets
from biohil.codec.papers.whole_signal import Dct, Dst, Fft


def noise(count):
    return np.random.default_rng(count).normal(0, 100, count)


def dct_matrix(size):
    k, n = np.ogrid[:size, :size]
    return np.sqrt((2 - (k == 0)) / size) * np.cos(np.pi * (2 * n + 1) * k / (2 * size))


def filtered_and_halved(x, taps):
    lags = np.arange(len(taps)) - len(taps) // 2
    return np.array([np.dot(taps, x[(n - lags) % len(x)]) for n in range(0, len(x), 2)])


def halves(x, name="bior4.4"):
    wavelet = pywt.Wavelet(name)
    return filtered_and_halved(x, wavelet.dec_lo), filtered_and_halved(x, wavelet.dec_hi)


@pytest.mark.parametrize("name", sorted(set(PAPER_CODECS) - {"filterbank"}))
@pytest.mark.parametrize("count", [1, 2, 3, 31, 64, 993, 4097, 20_001])
def test_a_transform_inverts_to_rounding_error(name, count):
    codec, x = built_in(name), noise(count)
    coefficients, side = codec.forward(x, 60.0)
    assert len(coefficients) == sum(codec.band_sizes(side, count))
    np.testing.assert_allclose(codec.inverse(coefficients, side, count), x, atol=1e-7)


@pytest.mark.parametrize("bands", [4, 16, 32, 256])
@pytest.mark.parametrize("count", [1, 33, 5001])
def test_the_filter_bank_inverts_to_within_a_fifth_of_a_percent(bands, count):
    bank, x = FilterBank(bands=bands), noise(count)
    error = bank.inverse(*bank.forward(x, 0), count) - x
    assert np.linalg.norm(error) < 0.002 * np.linalg.norm(x)


@pytest.mark.parametrize("count", [1, 2, 49, 50])
def test_whole_signal_transforms_have_the_scales_of_the_papers(count):
    x = noise(count)
    k, n = np.ogrid[:count, :count]
    np.testing.assert_allclose(Dct().forward(x, 0)[0], dct_matrix(count) @ x)

    sines = np.sin(np.pi * (n + 1) * (k + 1) / (count + 1)) @ x
    np.testing.assert_allclose(Dst().forward(x, 0)[0], sines * np.sqrt(2 / (count + 1)))
    np.testing.assert_allclose(Dst().magnitudes(Dst().forward(x, 0)[0]), np.abs(sines))

    bins = np.exp(-2j * np.pi * k * n / count) @ x
    coefficients = Fft().forward(x, 0)[0]
    np.testing.assert_allclose(np.sort(Fft().magnitudes(coefficients)), np.sort(np.abs(bins)))
    if count > 2:
        np.testing.assert_allclose(complex(*coefficients[1:3]), bins[1] * np.sqrt(2 / count))


def test_a_block_is_divided_by_its_quantisation_vector():
    x = noise(24)
    expected = x.reshape(3, 8) @ dct_matrix(8).T / [1, 1, 1, 1, 4, 4, 4, 4]
    np.testing.assert_allclose(BlockDct(block=8, vector="1,4").forward(x, 0)[0], expected.ravel())


@pytest.mark.parametrize("name", ["db2", "db10", "bior4.4"])
def test_the_dwt_filters_and_halves_the_approximation(name):
    x = noise(128)
    low, fine = halves(x, name)
    expected = np.concatenate([*halves(low, name), fine])
    np.testing.assert_allclose(Dwt(wavelet=name, levels=2).forward(x, 0)[0], expected, atol=1e-9)


def test_packets_choose_the_tree_with_the_fewest_large_coefficients():
    x = 100 * np.sin(2.6 * np.arange(256)) + noise(256) / 20

    def counts_of_every_tree(node, levels):
        own = [int(np.sum(np.abs(node) >= 30))]
        if levels == 0:
            return own
        low, high = (counts_of_every_tree(half, levels - 1) for half in halves(node))
        return own + [a + b for a in low for b in high]

    coefficients, _ = Packets(levels=3).forward(x, 30)
    assert np.sum(np.abs(coefficients) >= 30) == min(counts_of_every_tree(x, 3))
    assert np.sum(np.abs(Dwt(levels=3).forward(x, 30)[0]) >= 30) > min(counts_of_every_tree(x, 3))


def test_each_band_of_the_bank_is_a_decimated_convolution():
    x, bank, m = noise(320), FilterBank(bands=16), 16
    n = np.arange(10 * m + 1) - 5 * m
    cut_off = 1.2061 * np.pi / (2 * m)
    window = 0.42 + 0.5 * np.cos(np.pi * n / (5 * m)) + 0.08 * np.cos(2 * np.pi * n / (5 * m))
    prototype = window * np.sin((n + 1e-12) * cut_off) / (np.pi * (n + 1e-12))
    for k, band in enumerate(split(bank.forward(x, 0)[0], bank.band_sizes(b"", 320))):
        h = 2 * prototype * np.cos((2 * k + 1) * np.pi / (2 * m) * n + (-1) ** k * np.pi / 4)
        np.testing.assert_allclose(band, np.sqrt(m) * np.convolve(x, h)[::m], atol=1e-7)


def test_hybrid_float_is_an_mdct_with_haar_steps_across_bin_0_or_along_everything():
    x = noise(2048)
    k, n = np.ogrid[:32, :64]
    basis = np.sin(np.pi * (n + 0.5) / 64) * np.cos(np.pi / 32 * (n + 33 / 2) * (k + 0.5)) / 4
    blocks = np.array([basis @ x[start : start + 64] for start in range(992, 1985, 32)])

    frame = HybridFloat().forward(x, 0)[0][1024:2048]
    np.testing.assert_allclose(frame[32:], blocks[:, 1:].ravel())
    np.testing.assert_allclose(frame[0], blocks[:, 0].sum() / np.sqrt(32))
    np.testing.assert_allclose(frame[16:32], (blocks[::2, 0] - blocks[1::2, 0]) / np.sqrt(2))

    literal = HybridFloat(order="literal").forward(x, 0)[0][1024:2048]
    np.testing.assert_allclose(literal[:32], blocks.sum(axis=1) / np.sqrt(32))


def test_spiht2d_takes_the_cosines_of_a_block_of_prediction_errors():
    errors = 900 * np.outer(np.ones(32), dct_matrix(32)[3])  # every column the same cosine
    x = errors.ravel().copy()
    for n in range(1, len(x)):
        x[n] += 0.5 * x[n - 1]
    coefficients, _ = spiht2d.Spiht2d(column=32).forward(x, 1.0)
    expected = np.zeros(1024)
    expected[0b0101] = 900 * np.sqrt(32)  # row 0 and column 3, with their bits interleaved
    np.testing.assert_allclose(coefficients, expected, atol=1e-8)


def test_spiht2d_takes_the_wavelet_where_its_entropy_is_lower():
    x = np.zeros(1024)
    x[5] = 1000
    _, side = spiht2d.Spiht2d(column=32, prediction=0).forward(x, 1.0)
    assert side[-1] == 0x80  # 32 places of 5 bits, then the one block's flag


def test_the_2d_wavelet_is_separable():
    block = noise(1024).reshape(32, 32)
    high_rows = np.array([halves(row)[1] for row in block])
    expected = np.array([halves(column)[1] for column in high_rows.T]).T
    np.testing.assert_allclose(spiht2d.dwt2(block[None])[0, 16:, 16:], expected, atol=1e-9)


def test_each_column_follows_the_one_most_like_it():
    angles = np.array([0, 3, 1, 4, 2])[:, None] * 0.3
    columns = np.sin(2 * np.pi * np.arange(64) / 64 + angles) * [[1], [9], [2], [1], [5]] + 70
    assert spiht2d.by_correlation(columns).tolist() == [0, 2, 4, 1, 3]


def test_entropy_counts_the_quantised_values():
    blocks = np.stack([np.zeros(1024), np.arange(1024) % 4 * 10.0]).reshape(2, 32, 32)
    assert spiht2d.entropy(blocks, 10).tolist() == [0, 2]
