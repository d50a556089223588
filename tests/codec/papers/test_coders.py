import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from biohil.codec.format import range_coder
from biohil.codec.papers.dct2 import BlockDct
from biohil.codec.papers.parts import quantiser, raw_map
from biohil.codec.papers.parts.entropy import BandReader, BandWriter
from biohil.codec.papers.spiht2d import Spiht2d

values = st.integers(-3, 3) | st.just(0) | st.integers(-(2**52), 2**52)


def written(bits, raw=False):
    coder = range_coder.new_coder(1)
    data = range_coder.start_writing(coder, len(bits) + 8)
    for bit in bits:
        (range_coder.code_raw if raw else range_coder.code_bit)(coder, data, int(raw), int(bit))
    return range_coder.finish_writing(coder, data)


def test_raw_bits_halve_the_range_with_ones_in_the_lower_half():
    assert written([0, 1, 0, 0], raw=True) == bytes([0b1011_0000])
    assert written([1] * 40, raw=True) == b""


@pytest.mark.parametrize("chance", [0.5, 0.1, 0.01])
def test_the_range_coder_comes_within_a_few_percent_of_the_entropy(chance):
    bits = np.random.default_rng(1).random(40_000) < chance
    share = bits.mean()
    entropy_bits = -len(bits) * (share * np.log2(share) + (1 - share) * np.log2(1 - share))
    payload = written(bits)
    assert 0.99 < 8 * len(payload) / entropy_bits < 1.04
    coder = range_coder.new_coder(1)
    data = range_coder.start_reading(coder, payload)
    assert [range_coder.code_bit(coder, data, 0, 0) for _ in bits] == bits.tolist()


@given(st.lists(st.lists(values, max_size=40), max_size=12))
def test_bands_come_back(bands):
    writer = BandWriter(sum(map(len, bands)))
    for band in bands:
        writer.put(np.array(band, np.int64))
    reader = BandReader(writer.finish())
    assert [reader.get(len(band)).tolist() for band in bands] == bands


@pytest.mark.parametrize("codec", [BlockDct(), Spiht2d()], ids=lambda codec: codec.name)
@given(st.dictionaries(st.integers(0, 2047), values, max_size=60))
def test_run_lengths_and_spiht_lose_nothing(codec, scattered):
    levels = np.zeros(2048, np.int64)
    levels[list(scattered)] = list(scattered.values())
    np.testing.assert_array_equal(codec.unpack(codec.pack(levels.copy(), [2048]), [2048]), levels)


def test_spiht_spends_next_to_nothing_on_an_empty_tree():
    levels = np.zeros(1024, np.int64)
    levels[:4] = 90, -20, 7, 3
    assert len(Spiht2d().pack(levels, [1024])) <= 8


def test_the_raw_map_is_flags_then_a_width_and_values_for_each_band():
    levels, bands = np.array([0, 3, -1, 0, 0, 0, 0, 1]), [np.arange(4), np.arange(4, 8)]
    payload = int("01100001" + "00011" + "011" + "111" + "00010" + "01" + "000000", 2).to_bytes(4)
    assert raw_map.pack(levels, bands) == payload
    np.testing.assert_array_equal(raw_map.unpack(payload, bands), levels)


def test_the_dead_zone_ends_at_five_eighths_of_a_step():
    levels = quantiser.quantise(np.array([4.9, 5, -5, 12.9, 13, -13]), 8)
    assert levels.tolist() == [0, 1, -1, 1, 2, -2]


def test_thresholds_follow_from_a_share_of_zeros_or_of_energy():
    magnitudes = np.array([1.0, 4, 2, 3])  # energies of 1, 16, 4 and 9
    assert [quantiser.threshold_for_zeros(magnitudes, z) for z in (0, 50, 100)] == [1, 3, np.inf]
    assert [quantiser.threshold_for_energy(magnitudes, s) for s in (50, 80, 90, 99)] == [4, 3, 2, 1]
