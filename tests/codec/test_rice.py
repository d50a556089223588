import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from biohil.codec.catalog import built_in
from biohil.codec.rice.differences import pack_differences
from biohil.core.signals import Format

RICE = built_in("rice")


def test_a_payload_worked_out_by_hand():
    expected = [
        "11111110",  # -2, raw
        "1111110",  # +3 folds to 6, at k = 0; the sum becomes 6
        "111111111111 000011000",  # +12 folds to 24, which escapes; the sum becomes 29
        "0 01",  # -1 folds to 1, at k = log2(29 / 4) = 2
    ]
    wanted = "".join(expected).replace(" ", "")
    payload = pack_differences(np.array([-2, 1, 13, 12], np.int32), 8)
    assert "".join(f"{byte:08b}" for byte in payload) == wanted + "0" * (-len(wanted) % 8)


@given(
    bits=st.integers(8, 24),
    samples=st.sampled_from([1, 2, 1023, 1024, 1025, 2500]),
    channels=st.integers(1, 3),
    signed=st.booleans(),
    shape=st.sampled_from(["noise", "rails", "spikes"]),
    cut=st.integers(0, 2500),
)
def test_any_codes_come_back_exactly(bits, samples, channels, signed, shape, cut):
    fmt = Format(bits, 0 if signed else 1 << (bits - 1), 360, channels)
    random, size = np.random.default_rng(cut), (samples, channels)
    codes = {
        "noise": random.integers(fmt.lowest, fmt.highest + 1, size),
        "rails": random.choice([fmt.lowest, fmt.highest], size),
        "spikes": np.where(random.random(size) < 0.02, fmt.highest, fmt.lowest),
    }[shape].astype(np.int32)
    encoder, decoder = RICE.encoder(fmt, {}), RICE.decoder(fmt, {})
    data = encoder.push(codes[:cut]) + encoder.push(codes[cut:]) + encoder.finish()
    parts = [decoder.push(data[:cut]), decoder.push(data[cut:]), decoder.finish()]
    assert np.array_equal(np.concatenate(parts), codes)
