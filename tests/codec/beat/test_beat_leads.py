"""Version 2 of `beat`: several leads together, live links, and faint beats."""

import zlib
from dataclasses import replace

import numpy as np
import pytest
from codec_bench import (
    ELEVEN_BITS,
    decoded,
    encoded,
    limb_leads,
    prdn,
    pulses,
    recording_of,
    stored_codes,
    with_faint_beats,
)
from hypothesis import given
from hypothesis import strategies as st

from biohil.codec.catalog import built_in
from biohil.codec.format.frames import Frame, FrameReader
from biohil.codec.protocol import DamagedError
from biohil.codec.quality import Quality, tune
from biohil.core.signals import Format

BEAT = built_in("beat")
LIVE = {"rms_error": 800, "latency_ms": 4000}


def at_prdn_5(codes, folder, fmt=ELEVEN_BITS):
    """The bytes, and each lead's prdn."""
    fmt = replace(fmt, channels=codes.shape[1])
    params = tune(recording_of(codes, folder, fmt), BEAT, Quality("prdn", 5), {})
    data = encoded("beat", params, codes, fmt)
    copy = decoded("beat", params, data, fmt)
    return len(data), [prdn(*pair) for pair in zip(codes.T, copy.T, strict=True) if pair[0].std()]


def bytes_apart(codes, folder, fmt=ELEVEN_BITS):
    return sum(at_prdn_5(lead[:, None], folder, fmt)[0] for lead in codes.T)


def test_each_lead_gets_its_own_error(tmp_path):
    codes = pulses(10_240, channels=3) - 960
    codes = 1024 + codes * [3, 1, 2] // [1, 2, 1]
    assert all(4.6 < value <= 5 for value in at_prdn_5(codes, tmp_path)[1])


def test_leads_that_follow_from_two_others_cost_little(tmp_path):
    codes = limb_leads(20_480)
    size, errors = at_prdn_5(codes, tmp_path)
    assert max(errors) <= 5
    assert size < 0.6 * bytes_apart(codes, tmp_path)


def test_twelve_real_leads_are_far_smaller_together(data, tmp_path):
    codes, fmt = stored_codes(data / "ptbdb/s0010_re.hea", 12_288, range(12)), Format(16, 0, 1000)
    size, errors = at_prdn_5(codes, tmp_path, fmt)
    assert max(errors) <= 5
    assert 1.7 * size < bytes_apart(codes, tmp_path, fmt)


def test_leads_in_any_order_still_follow_from_two(tmp_path):
    codes = limb_leads(10_240)[:, [4, 2, 5, 0, 3, 1]]
    size, errors = at_prdn_5(codes, tmp_path)
    assert max(errors) <= 5
    assert size < 0.7 * bytes_apart(codes, tmp_path)


def test_a_repeated_lead_costs_almost_nothing(tmp_path):
    lead = limb_leads(20_480)[:, :1]
    size, errors = at_prdn_5(np.tile(lead, 4), tmp_path)
    assert max(errors) <= 5
    assert size < 1.1 * bytes_apart(lead, tmp_path)


@pytest.mark.parametrize("noise", [0, 30])
def test_a_dead_or_noisy_first_lead_does_not_hide_the_beats_of_the_next(tmp_path, noise):
    codes = pulses(40_960, channels=2)
    codes[:, 0] = np.random.default_rng(1).normal(1024, noise, len(codes))
    heart = bytes_apart(codes[:, 1:], tmp_path)
    assert at_prdn_5(codes, tmp_path)[0] - bytes_apart(codes, tmp_path) < 0.5 * heart


def test_more_leads_than_a_frame_holds_go_in_groups():
    codes, fmt = np.tile(limb_leads(2500), 3), replace(ELEVEN_BITS, channels=18)
    params = {**LIVE, "rms17": 100}
    data = encoded("beat", params, codes, fmt)
    assert [frame.channel for frame in FrameReader().push(data)] == [0, 16] * 3
    errors = 256 * np.sqrt(np.square(decoded("beat", params, data, fmt) - codes).mean(axis=0))
    assert errors[17] <= 100 < errors[:17].min() <= errors.max() <= 800


@pytest.mark.parametrize(
    ("params", "crc"),
    [
        ({"rms_error": 700}, "66d743a7"),
        ({"step": 900, "frame_blocks": 1, "restart_blocks": 4}, "ecaa044a"),
    ],
)
def test_params_of_the_first_release_keep_their_bytes(params, crc):
    data = encoded("beat", params, pulses(9000, channels=2), replace(ELEVEN_BITS, channels=2))
    assert f"{zlib.crc32(data):08x}" == crc


def test_block_prdn_holds_in_loud_and_quiet_blocks():
    codes = (pulses(10_240) - 960) * np.repeat([3, 1, 1, 3, 3, 2, 1, 3, 3, 3], 1024)[:, None] + 1024
    params = {"block_prdn": 6 * 256}
    copy = decoded("beat", params, encoded("beat", params, codes))
    values = list(map(prdn, np.split(codes, 10), np.split(copy, 10)))
    assert 5.6 < min(values[:3]) <= max(values) <= 6
    assert values[3] < 3  # the allowance rises a block late


def test_the_error_leaves_the_qrs_complexes_only_while_some_beats_are_faint():
    def qrs_error(codes, version):
        params = {"rms_error": 1000, "version": version}
        errors = (decoded("beat", params, encoded("beat", params, codes)) - codes)[-29_000:]
        return np.sqrt(np.square(errors.reshape(-1, 290)[:, 70:110]).mean())

    faint, even = with_faint_beats(58_000), pulses(58_000)
    assert qrs_error(faint, 2) < 0.8 * qrs_error(faint, 1)
    assert qrs_error(even, 2) > 0.9 * qrs_error(even, 1)


@pytest.mark.parametrize(("rate_hz", "blocks"), [(360, 1), (500, 1), (1000, 3)])
def test_no_sample_waits_longer_than_latency_ms(rate_hz, blocks):
    fmt, codes = replace(ELEVEN_BITS, rate_hz=rate_hz), pulses(9000)
    encoder, decoder, arrived = BEAT.encoder(fmt, LIVE), BEAT.decoder(fmt, LIVE), []
    for taken in range(20, len(codes), 20):
        if count := len(decoder.push(encoder.push(codes[taken - 20 : taken]))):
            arrived.append(count)
        assert taken - sum(arrived) < 4 * rate_hz
    assert set(arrived) == {blocks * 1024}


def test_a_live_frame_adds_four_bytes_and_any_damage_to_it_is_detected():
    data = encoded("beat", LIVE, pulses(4096))
    frames = list(FrameReader().push(data))
    assert [frame.size - len(frame.payload) for frame in frames] == [12, 4, 4, 4]
    start = frames[0].size + frames[1].size
    before, frame, after = data[:start], frames[2].pack(), frames[3].pack()
    flips = (
        (int.from_bytes(frame) ^ 1 << bit).to_bytes(len(frame)) for bit in range(8 * len(frame))
    )
    for damaged in (b"", frame * 2, frame[:-1], *flips):
        reader = FrameReader()
        with pytest.raises(DamagedError):  # noqa: PT012 - either call may find it
            list(reader.push(before + damaged + after))
            reader.finish()


def test_a_live_stream_resumes_at_the_restart_after_damage(biohil, tmp_path):
    np.save("leads.npy", limb_leads(8192)[:, :2])
    params = ("--param=latency_ms=4000", "--param=restart_blocks=5", "--prdn=25")
    signal = ("leads.npy", "--rate=360", "--unit=adu")
    assert biohil("encode", *signal, "-o", "s.bhs", "--codec=beat", *params).status == 0
    assert biohil("decode", "s.bhs", "-o", "whole.npy").status == 0
    data = bytearray((tmp_path / "s.bhs").read_bytes())
    start = 10 + int.from_bytes(data[4:6])
    frames = FrameReader().push(bytes(data[start:]))
    first, second, third = next(frames), next(frames), next(frames)
    assert second.short
    data[start + first.size + second.size + third.size // 2] ^= 1
    (tmp_path / "s.bhs").write_bytes(data)
    biohil("decode", "s.bhs", "--salvage", "-o", "left.npy")
    expected = np.load("whole.npy")
    expected[2048:5120] = np.iinfo(np.int32).min
    np.testing.assert_array_equal(np.load("left.npy"), expected)


def test_the_links_latency_counts_the_lookahead(biohil):
    settings = ("front_end.circuit=none", "run.targets=reference", "link.baud=115200")
    settings += ("codec.name=beat", "codec.params.latency_ms=4000")
    (run,) = biohil("run", *(f"--set={s}" for s in settings), "--no-report", "--json").json["runs"]
    assert 1276 / 360 < run["metrics"]["link_latency_s"] < 4


@given(st.binary(max_size=400), st.integers(1, 3000), st.sampled_from([50, 360, 8000]))
def test_nonsense_under_a_right_checksum_stays_within_the_format(payload, count, rate_hz):
    frame, fmt = Frame(0, 0, count, payload).pack(), Format(16, 0, rate_hz, channels=3)
    try:
        codes = decoded("beat", {"step": 500, "version": 2}, frame, fmt)
    except DamagedError:
        return
    assert codes.shape == (count, 3)
    assert -32768 <= codes.min() <= codes.max() <= 32767


def test_lossless_needs_no_lookahead_within_its_latency(biohil):
    np.save("one.npy", pulses(4096))
    command = ("encode", "one.npy", "--rate=360", "--unit=adu", "--codec=beat", "-o", "s.bhs")
    assert biohil(*command, "--param=latency_ms=3000", "--lossless").status == 0
    assert "at least 3545" in biohil(*command, "--param=latency_ms=3000").refusal()
