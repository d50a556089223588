"""The converters that filter: the sigma-delta, and the SAR with oversampling."""

import numpy as np
import pytest

from biohil.digital.adc.oversampled import OversampledSar
from biohil.digital.adc.rtl_check import check_decimator
from biohil.digital.adc.sar import SarAdc
from biohil.digital.adc.sigma_delta import RATES_HZ, SigmaDeltaAdc


def oversampled(factor, order, extra_bits, bits=10, **errors):
    return OversampledSar(SarAdc(100 * factor, bits, **errors), factor, order, extra_bits)


def codes_of(adc, volts, lead=0):
    return adc.digitiser(1, lead)(np.asarray(volts, float)).codes


def response(adc, hz, peak_v, middle_v=0.0):
    """The complex gain to a cosine, by least squares on the settled codes."""
    looks_s = np.arange(400 * adc.oversampling) / (adc.rate_hz * adc.oversampling)
    codes = codes_of(adc, middle_v + peak_v * np.cos(2 * np.pi * hz * looks_s))[4:]
    angles = 2 * np.pi * hz * looks_s[:: adc.oversampling][4:]
    basis = np.column_stack([np.cos(angles), -np.sin(angles), np.ones(len(angles))])
    real, imaginary, _ = np.linalg.lstsq(basis, codes * adc.lsb_v / peak_v, rcond=None)[0]
    return complex(real, imaginary)


@pytest.mark.parametrize("rate_hz", RATES_HZ)
def test_the_sigma_delta_follows_the_data_sheets_sinc3(rate_hz):
    adc, n = SigmaDeltaAdc(rate_hz, noise_rms_lsb=0), 128_000 / rate_hz
    for hz in np.linspace(0.01, 0.49, 13) * rate_hz:
        x = np.pi * hz / 128_000
        expected = (np.sin(n * x) / (n * np.sin(x))) ** 3 * np.exp(-3j * (n - 1) * x)
        error = response(adc, hz, 1.0) / expected
        assert abs(20 * np.log10(abs(error))) < 0.001
        assert abs(np.angle(error)) < 2e-4
    assert adc.delay_s == pytest.approx(1.5 * (n - 1) / 128_000)
    assert abs(response(adc, 0.262 * rate_hz, 1.0)) == pytest.approx(0.5**0.5, rel=0.002)


def test_what_would_fold_into_the_band_is_rejected():
    aliased = response(SigmaDeltaAdc(500, noise_rms_lsb=0), 490, 1.0)
    assert abs(aliased) == pytest.approx(np.sinc(490 / 500) ** 3, rel=0.1)


@pytest.mark.parametrize(
    ("volts", "code"),
    [(1.0, 0), (1.2, 0x400000), (0.8, -0x400000), (1.5, 0x7FFFFF), (0.5, -0x800000)],
)
def test_codes_are_signed_about_the_negative_input(volts, code):
    adc = SigmaDeltaAdc(500, gain=6, vref_v=2.4, negative_input_v=1.0, noise_rms_lsb=0)
    digitised = adc.digitiser(1, 0)(np.full(33, volts))
    assert digitised.codes == pytest.approx([code] * 3, abs=abs(code) == 0x400000)
    assert digitised.at_limit.all() == (abs(volts - 1) > 0.4)


@pytest.mark.parametrize(
    ("rate_hz", "gain", "rms_uv"), [(125, 1, 1.5), (500, 1, 3.0), (500, 2, 1.7), (4000, 2, 26.0)]
)
def test_shorted_inputs_show_the_data_sheets_noise(rate_hz, gain, rms_uv):
    adc = SigmaDeltaAdc(rate_hz, gain)
    one, other = (codes_of(adc, np.zeros(160_000), lead) * adc.lsb_v * 1e6 for lead in (0, 1))
    assert one.std() == pytest.approx(rms_uv, rel=0.03)
    assert abs(np.corrcoef(one, other)[0, 1]) < 0.05


def test_the_estimate_for_a_gain_of_6_is_near_the_data_sheets_headline():
    """8 µV from peak to peak in 150 Hz; 500 samples a second pass 131 Hz."""
    peak_to_peak_v = 6.6 * SigmaDeltaAdc(500, 6).noise_rms_v * (150 / 131) ** 0.5
    assert peak_to_peak_v == pytest.approx(8e-6, rel=0.15)


@pytest.mark.parametrize("adc", [SigmaDeltaAdc(500), oversampled(8, 3, 2, noise_rms_lsb=1)])
def test_chunk_size_changes_no_code(adc):
    volts, digitise = 1 + np.sin(np.arange(700) / 30), adc.digitiser(1, 0)
    pieces = [digitise(piece).codes for piece in np.split(volts, [1, 2, 17, 18, 300, 305])]
    assert np.concatenate(pieces).tolist() == codes_of(adc, volts).tolist()


def test_the_decimator_on_a_worked_example():
    # The weights are 1 2 1, and one bit of the sum's two is dropped: 20/2, 25/2, 12/2.
    assert oversampled(2, 2, 1).decimator()(np.array([5, 6, 8, 1, 2])).tolist() == [10, 13, 6]


@pytest.mark.parametrize("order", [1, 2, 3])
def test_the_oversampled_sar_has_the_delay_that_it_states(order):
    adc = oversampled(8, order, 3, bits=16)
    droop = (np.sinc(20 / 100) / np.sinc(20 / 800)) ** order
    expected = droop * np.exp(-2j * np.pi * 20 * adc.delay_s)
    assert response(adc, 20, 1.0, 1.65) == pytest.approx(expected, abs=1e-4)


def test_sixteen_noisy_conversions_gain_two_bits():
    adc = oversampled(16, 1, 4, noise_rms_lsb=1)
    errors_lsb = (codes_of(adc, np.full(64_000, 1.2345))[1:] * adc.lsb_v - 1.2345) / adc.sar.lsb_v
    assert errors_lsb.std() == pytest.approx((1 + 1 / 12) ** 0.5 / 4, rel=0.05)
    assert abs(errors_lsb.mean()) < 0.02


def test_one_clipped_conversion_is_seen_though_the_average_hides_it():
    digitised = oversampled(4, 1, 1).digitiser(1, 0)(np.array([1, 1, 3.4, 1, 1]))
    assert digitised.codes.max() < 1100
    assert digitised.at_limit.tolist() == [False, False, True, False, False]


@pytest.mark.parametrize(
    ("factor", "order", "extra_bits", "bits"), [(2, 1, 1, 4), (8, 2, 1, 10), (256, 3, 0, 24)]
)
def test_the_rtl_gives_the_references_codes(factor, order, extra_bits, bits):
    adc, top = oversampled(factor, order, extra_bits, bits), (1 << bits) - 1
    noise = np.random.default_rng(1).integers(0, top + 1, max(2 * factor, 100))
    conversions = np.concatenate([np.repeat([top, 0], (factor, (order + 1) * factor)), noise])
    codes = adc.decimator()(conversions)
    assert (codes[0], codes.min()) == (top << extra_bits, 0)
    check = check_decimator(adc, [(iter([conversions]), codes)], "icarus")
    assert check.passed, check.cause


def test_a_wrong_code_is_named():
    check = check_decimator(
        oversampled(2, 1, 1, 4), [(iter([np.array([5, 6, 8])]), np.array([10, 15]))], "icarus"
    )
    assert check.why == "sample 1 is 14, and the reference has 15"


@pytest.mark.parametrize("bits", [4, 10, 18])
def test_the_sar_gives_the_codes_of_a_search_bit_by_bit_even_where_codes_are_missing(bits):
    adc = SarAdc(360, bits, inl_lsb=4, dnl_lsb=6, offset_lsb=1)
    volts, dac = np.linspace(-0.5, 3.8, 50_001), adc.dac(1)
    codes = np.zeros(len(volts), np.int32)
    for bit in reversed(range(bits)):
        codes |= (volts >= dac(codes | 1 << bit)) << bit
    assert (codes_of(adc, volts) == codes).all()
