import numpy as np
import pytest
import pywt
from codec_bench import ELEVEN_BITS

from biohil.codec.beat import constants as c
from biohil.codec.beat.arithmetic import half_octaves
from biohil.codec.beat.detector import send_beats
from biohil.codec.beat.state import fresh_blocks, fresh_leads
from biohil.codec.beat.templates import interpolate, predict
from biohil.codec.beat.wavelet import band_start, band_stride, inverse_wavelet, wavelet
from biohil.codec.format import range_coder
from biohil.core.signals import Format


def test_lifting_is_the_9_7_wavelet_and_inverts_at_full_scale():
    samples = np.random.default_rng(1).integers(-(1 << 21), 1 << 21, c.BLOCK, np.int32)
    lifted = samples.copy()
    wavelet(lifted)
    low = samples.astype(float)
    for band in range(c.LEVELS, 4, -1):
        low, high = (half[2:-2] for half in pywt.dwt(low, "bior4.4", "reflect"))
        np.testing.assert_allclose(lifted[band_start(band) :: band_stride(band)], -high, atol=8)
    inverse_wavelet(lifted)
    assert np.abs(lifted - samples).max() < 16  # a quarter of a code


def test_the_spline_is_exact_for_a_parabola_and_holds_its_ends():
    values = np.square(np.arange(10, dtype=np.int32))
    assert [interpolate(values, place, 1024) for place in (64, 65, 80, 111)] == [
        place**2 for place in (64, 65, 80, 111)
    ]
    assert [interpolate(values, place, 1) for place in (-500, 900)] == [0, 81]


def test_sizes_are_classed_by_half_octaves():
    assert [half_octaves(n) for n in range(13)] == [0, 1, 2, 3, 4, 4, 5, 5, 6, 6, 6, 6, 7]


def test_one_template_fades_into_the_next_ahead_of_its_beat():
    state, (lead,) = fresh_blocks(ELEVEN_BITS), fresh_leads(1)
    lead.templates[0], lead.templates[1] = 10 * 16, 30 * 16
    state.beats, state.times[:2], state.shapes[:2] = 2, [200 * 32, 520 * 32], [0, 1]
    predict(state, lead)
    corners = (
        [92, 128, 412, 448],
        [0, 10, 10, 30],
    )  # each fade starts 0.3 s ahead, and takes 0.1 s
    np.testing.assert_allclose(state.predicted / 64, np.interp(range(1024), *corners), atol=0.35)


@pytest.mark.parametrize("rate_hz", [128, 360, 1000])
def test_beats_are_found_where_they_are_at_any_rate(rate_hz):
    state, coder = fresh_blocks(Format(11, 0, rate_hz)), range_coder.new_coder(c.CELL["all"])
    times_s = np.arange(c.BLOCK + state.lookahead) / rate_hz
    samples = np.rint(300 * np.exp(-(((times_s % 0.75 - 0.25) / 0.015) ** 2))).astype(np.int32)
    leads, data = fresh_leads(1), range_coder.start_writing(coder, c.PAYLOAD_BYTES)
    leads["step_index"] = c.STEPS.index(256)
    send_beats(state, leads, coder, data, samples[None])
    expected_s = np.arange(0.25, (c.BLOCK + state.horizon) / rate_hz, 0.75)
    np.testing.assert_allclose(state.times[: state.beats] / c.TICKS_PER_S, expected_s, atol=0.03)
