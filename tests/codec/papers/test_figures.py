"""Figures on record 100 MLII from independent floating-point prototypes, with no quantiser."""

import numpy as np
import pytest
from codec_bench import decoded, encoded, prdn, recording_of, stored_codes

from biohil.codec.catalog import built_in
from biohil.codec.papers.filterbank import FilterBank
from biohil.codec.quality import effective_quality
from biohil.codec.roundtrip import encode_to_file, measure


@pytest.fixture(scope="module")
def minute(data):
    return stored_codes(data / "mitdb" / "100.hea", 21_600)


@pytest.mark.parametrize(
    ("name", "threshold", "zeros_percent", "prd"),
    [("dct", 44, 90.88, 0.965), ("fft", 5000, 86.26, 0.784), ("dst", 3000, 84.09, 0.813)],
)
def test_a_threshold_alone_gives_the_scheme_of_the_paper(
    minute, tmp_path, name, threshold, zeros_percent, prd
):
    codec, params, recording = (
        built_in(name),
        {"threshold": threshold},
        recording_of(minute, tmp_path),
    )
    assert effective_quality(codec, None, params) is None
    encode_to_file(tmp_path / "s.bhs", recording, codec, params)
    metrics = measure(tmp_path / "s.bhs", recording, codec, tmp_path / "copy.npy").metrics
    assert metrics["zeros_percent"] == pytest.approx(zeros_percent, abs=0.05)
    assert metrics["prd"] == pytest.approx(prd, rel=0.01)


@pytest.mark.parametrize(
    ("name", "params", "expected", "tolerance"),
    [
        ("dwt", {}, {80: 3.99, 90: 6.35}, 0.01),
        ("packets", {}, {80: 3.74, 90: 6.31}, 0.03),
        ("filterbank", {"bands": 16}, {80: 3.62, 90: 8.60}, 0.03),
        ("filterbank", {"bands": 32}, {80: 3.97, 90: 11.20}, 0.03),
    ],
)
def test_prdn_at_a_share_of_zeros(minute, name, params, expected, tolerance):
    codes = minute[:16_384]
    rounding = (
        100 / np.sqrt(12) / codes.std()
    )  # a decoder gives whole codes; the prototypes did not
    for zeros, unrounded in expected.items():
        given = {**params, "zeros": zeros}
        copy = decoded(name, given, encoded(name, given, codes))
        assert prdn(codes, copy) == pytest.approx(np.hypot(unrounded, rounding), rel=tolerance)


@pytest.mark.parametrize("bands", [16, 32])
def test_the_filter_bank_is_nearly_perfect(minute, bands):
    x, bank = minute[:16_384, 0] - 1024.0, FilterBank(bands=bands)
    assert 0.01 < prdn(x, bank.inverse(*bank.forward(x, 0), len(x))) < 0.1
