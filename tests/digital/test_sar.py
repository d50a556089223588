import numpy as np
import pytest

from biohil.core.errors import InputError
from biohil.digital.adc.sar import SarAdc
from biohil.hil.scenario.sections.adc import AdcSection

LSB_V = 3.3 / 1024


def convert(volts, seed=1, lead=0, **figures):
    return SarAdc(360, **figures).converter(seed, lead)(np.asarray(volts, float))


def ramp_transitions_lsb(**figures):
    """Where each code from 1 up begins, as a lab finds it: with a slow ramp."""
    ramp = np.arange(-4, 1028, 0.005)
    codes = convert(ramp * LSB_V, **figures)
    assert (np.diff(codes) >= 0).all()
    return ramp[np.searchsorted(codes, np.arange(1, 1024))]


@pytest.mark.parametrize("bits", [4, 10, 12, 24])
def test_the_ideal_converter_rounds_to_the_nearest_code_and_stops_at_its_limits(bits):
    volts = np.random.default_rng(1).uniform(-0.5, 3.8, 5000)
    expected = np.clip(np.round(volts / 3.3 * 2**bits), 0, 2**bits - 1)
    assert np.array_equal(convert(volts, bits=bits), expected)


@pytest.mark.parametrize("gain_error_percent", [0, 2])
def test_a_bipolar_converter_gives_offset_binary_and_its_gain_turns_about_0_v(gain_error_percent):
    volts = np.random.default_rng(1).uniform(-6, 6, 5000)
    figures = {"bits": 12, "vref_v": 5, "gain_error_percent": gain_error_percent}
    expected = np.round(volts * (1 + gain_error_percent / 100) / 5 * 2048) + 2048
    assert np.array_equal(convert(volts, bipolar=True, **figures), expected.clip(0, 4095))


def test_the_defaults_are_the_lpc2138s():
    adc = AdcSection().resolve(record_rate_hz=360)
    assert (adc.bits, adc.vref_v, adc.rate_hz) == (10, 3.3, 360)
    assert adc.conversion_s == pytest.approx(2.44e-6, rel=0.01)
    assert adc.volts(np.array([adc.format(1).zero])) == pytest.approx(1.65)


def test_offset_and_gain_error_read_high():
    volts = np.array([100, 1000]) * LSB_V
    assert convert(volts, offset_lsb=3).tolist() == [103, 1003]
    assert convert(volts, gain_error_percent=1).tolist() == [101, 1010]


@pytest.mark.parametrize(("inl", "dnl"), [(2, 0), (2, 1), (0.4, 0.8)])
def test_a_ramp_finds_the_set_inl_and_dnl(inl, dnl):
    transitions = ramp_transitions_lsb(inl_lsb=inl, dnl_lsb=dnl)
    assert np.abs(transitions - np.arange(0.5, 1023)).max() == pytest.approx(inl, abs=0.05)
    assert np.abs(np.diff(transitions) - 1).max() == pytest.approx(dnl, abs=0.02)


def test_noise_adds_to_the_quantisers_own():
    codes = convert(np.full(50_000, 1.65), noise_rms_lsb=2)
    assert codes.std() == pytest.approx(np.sqrt(4 + 1 / 12), rel=0.02)


def test_leads_share_the_chip_but_not_the_noise():
    volts = np.linspace(0, 3.3, 3000)
    assert np.array_equal(*(convert(volts, lead=n, dnl_lsb=1) for n in (0, 1)))
    assert not np.array_equal(*(convert(volts, lead=n, noise_rms_lsb=1) for n in (0, 1)))


def test_chunks_do_not_change_the_codes():
    volts = np.linspace(0, 3.3, 3000)
    converter = SarAdc(360, noise_rms_lsb=1).converter(1, 0)
    pieces = [converter(piece) for piece in np.split(volts, [1, 700])]
    assert np.array_equal(np.concatenate(pieces), convert(volts, noise_rms_lsb=1))


def test_more_conversions_than_fit_a_second_are_refused():
    with pytest.raises(InputError, match=r"12 lead.* at most 34091 Hz"):
        SarAdc(40_000).format(12)
