from dataclasses import replace

import numpy as np
import pytest
from codec_bench import ELEVEN_BITS, decoded, encoded, extremes, prdn, pulses, recording_of
from hypothesis import given
from hypothesis import strategies as st

from biohil.codec.catalog import built_in
from biohil.codec.format.frames import Frame, FrameReader
from biohil.codec.protocol import DamagedError
from biohil.codec.quality import LOSSLESS, Quality, tune
from biohil.core.errors import InputError
from biohil.core.signals import Format

BEAT = built_in("beat")
TWO_CODES = {"rms_error": 512}
both_modes = pytest.mark.parametrize("params", [TWO_CODES, {"max_error": 1}], ids=str)


def errors(params, codes, fmt=ELEVEN_BITS):
    return decoded("beat", params, encoded("beat", params, codes, fmt), fmt) - codes.astype(float)


def block_errors(params, codes, fmt=ELEVEN_BITS):
    blocks = np.split(errors(params, codes, fmt), range(1024, len(codes), 1024))
    return np.array([np.sqrt(np.square(block).mean(axis=0)) for block in blocks])


def frames_of(params, codes, fmt=ELEVEN_BITS):
    return list(FrameReader().push(encoded("beat", params, codes, fmt)))


@pytest.mark.parametrize("bits", range(8, 17))
def test_max_error_holds_on_random_and_extreme_codes(bits):
    fmt = Format(bits, 1 << bits >> 1, 360, channels=2)
    for codes in extremes(fmt, 2500, seed=bits):
        for max_error in (0, 1, 7, 1 << bits >> 1):
            assert np.abs(errors({"max_error": max_error}, codes, fmt)).max() <= max_error


@pytest.mark.parametrize(("version", "channels"), [(1, 1), (2, 3)])
@pytest.mark.parametrize(("bits", "rate_hz"), [(1, 360), (11, 50), (16, 360), (16, 44_100)])
def test_every_block_keeps_within_the_rms_error_on_extreme_codes(bits, rate_hz, version, channels):
    fmt = Format(bits, 0, rate_hz, channels)
    for codes in extremes(fmt, 3100):
        for rms_error in (1, 300, 1 << (bits + 4)):
            params = {"rms_error": rms_error, "version": version}
            assert block_errors(params, codes, fmt).max() <= rms_error / 256


def test_an_odd_beat_and_a_noisy_stretch_get_the_same_error_as_the_rest():
    codes = pulses(30_720)
    codes[20_000:20_060, 0] -= np.rint(400 * np.hanning(60)).astype(np.int32)
    codes[9000:11_000] += np.random.default_rng(1).integers(-40, 40, (2000, 1), np.int32)
    held = block_errors(TWO_CODES, codes)
    assert 1.9 < held.mean() < held.max() <= 2


@both_modes
def test_any_length_comes_back_however_it_is_chunked(params):
    for count in (0, 1, 2, 3, 1023, 1024, 1025, 1275, 1276, 1277, 2300, 2301):
        codes = pulses(count)
        data = encoded("beat", params, codes)
        assert encoded("beat", params, codes, chunk=255) == data
        assert np.square(decoded("beat", params, data) - codes).sum() <= 4 * count


def test_templates_pay_on_heartbeats_and_cost_little_on_bursts_of_noise():
    def saving(codes, params):
        without = encoded("beat", params, codes, replace(ELEVEN_BITS, rate_hz=10_000))
        return len(without) / len(encoded("beat", params, codes))

    assert saving(pulses(60_000), TWO_CODES) > 2
    noise = np.random.default_rng(1).normal(0, 60, 60_000) * np.sin(np.arange(60_000) / 300) ** 8
    assert saving(1024 + noise.astype(np.int32)[:, None], TWO_CODES) > 0.97


def test_a_lead_that_others_determine_is_nearly_free():
    random = np.random.default_rng(1)
    one, two = random.integers(-40, 41, (2, 20_480)).cumsum(axis=1, dtype=np.int32)
    codes, fmt = np.stack([one, two, two - one], axis=1), Format(16, 0, 360, channels=3)
    sizes = np.zeros(3)
    for frame in frames_of({"max_error": 0}, codes, fmt):
        sizes[frame.channel] += len(frame.payload)
    assert sizes[2] < sizes[1] / 4


def test_a_prd_names_its_own_allowance_unless_quiet_blocks_waste_it(tmp_path):
    codes = pulses(20_480)
    params = tune(recording_of(codes, tmp_path), BEAT, Quality("prdn", 5), {})
    assert params == {"rms_error": int(256 * 0.05 * codes.std()), "version": 2}
    codes[:10_240] = 960
    params = tune(recording_of(codes, tmp_path), BEAT, Quality("prdn", 5), {})
    assert 4.9 < prdn(codes, codes + errors(params, codes)) <= 5
    assert tune(recording_of(codes, tmp_path), BEAT, LOSSLESS, {}) == {"max_error": 0}


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({}, "exactly one of"),
        ({"step": 500, "max_error": 1}, "exactly one of"),
        ({"max_error": -1}, "from 0 to 65535"),
        ({**TWO_CODES, "frame_blocks": 33}, "from 1 to 32"),
        ({**TWO_CODES, "version": 3}, "from 1 to 2"),
        ({**TWO_CODES, "rms1": 9}, "no parameter 'rms1'"),
        ({**TWO_CODES, "latency_ms": 3544}, "at least 3545 at 360 Hz"),
        ({**TWO_CODES, "latency_ms": 9000, "frame_blocks": 2}, "not both"),
    ],
)
def test_bad_params_are_refused(params, message):
    with pytest.raises(InputError, match=message):
        BEAT.encoder(ELEVEN_BITS, params)


@both_modes
def test_after_a_lost_frame_decoding_resumes_at_the_next_restart(params):
    params = {**params, "frame_blocks": 2, "restart_blocks": 5}
    codes, fmt = pulses(10_500, channels=2), replace(ELEVEN_BITS, channels=2)
    frames = frames_of(params, codes, fmt)
    assert [frame.first // 1024 for frame in frames[::2]] == [0, 2, 4, 5, 7, 9, 10]
    whole, decoder, refused = codes + errors(params, codes, fmt), BEAT.decoder(fmt, params), []
    for frame in frames[:2] + frames[3:]:
        try:
            samples = decoder.salvage(frame)
        except DamagedError:
            refused.append((frame.first // 1024, frame.channel))
        else:
            np.testing.assert_array_equal(
                samples, whole[frame.first :, frame.channel][: frame.count]
            )
    assert refused == ([(2, 1), (4, 0), (4, 1)] if "max_error" in params else [(4, 0)])


@both_modes
@given(st.binary(max_size=300), st.integers(1, 3000), st.sampled_from([50, 360, 8000]))
def test_nonsense_under_a_right_checksum_stays_within_the_format(params, payload, count, rate_hz):
    try:
        codes = decoded("beat", params, Frame(0, 0, count, payload).pack(), Format(16, 0, rate_hz))
    except DamagedError:
        return
    assert codes.shape == (count, 1)
    assert -32768 <= codes.min() <= codes.max() <= 32767
