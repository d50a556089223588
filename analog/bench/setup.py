"""The conditions of a bench, and the name and meaning of all that it measures."""

from dataclasses import dataclass

Band = tuple[float, float]

MEANINGS = {
    "gain": "from a balanced drive to the ADC's pin, at the profile's frequency",
    "low_corner_hz": "where the response first rises to 3 dB below the gain",
    "high_corner_hz": "where it last falls to that",
    "band_min_percent": "the lowest response in the profile's band, against the gain",
    "band_max_percent": "the highest",
    "upper_band_min_percent": "the lowest response in the profile's upper band",
    "upper_band_max_percent": "the highest",
    "notch_hz": "the dip in 45 to 65 Hz",
    "notch_depth_db": "its floor, below the gain",
    "notch_edge_db": "the lesser depth 0.5 Hz to either side of 50 or 60 Hz",
    "aliasing_db": "the least attenuation of what the ADC would fold into the band",
    "noise_uv_rms": "at the input, 0.1 Hz to 10 kHz, with two electrodes",
    "band_noise_uv_rms": "the same within the profile's band",
    "cmrr_db": "at mains, in the standards' fixture, with an electrode in the worse lead",
    "cmrr_harmonic_db": "the same at twice mains",
    "cmrr_direct_db": "at mains, with the body driven directly and an electrode in the worse lead",
    "drive_gain_db": "what the right-leg drive's loop adds to cmrr_db",
    "drive_phase_margin_deg": "of that loop, with three electrodes and 200 pF from body to earth",
    "input_megohm": "of the lower input at the gain's frequency, with the other grounded",
    "band_input_megohm": "its lowest within the profile's band",
    "output_dc_v": "with no input",
    "offset_range_mv": "the least DC input, of either sign, that costs 5 % of the gain",
    "input_range_mv": "the largest sine, on the profile's offset, that no op-amp or ADC clips",
    "headroom_v": "the least that any op-amp has left, with the profile's signal and offset",
    "impulse_uv": "the largest deviation at the input, from 20 ms after 3 mV for 100 ms",
    "impulse_slope_uv_per_s": "its steepest slope",
    "recovery_s": "after a held step of 300 mV, until neither the ADC nor an op-amp clips",
    "uv_per_lsb": "one code of the ADC, at the input",
    "adc_bits": "of the ADC",
    "adc_rate_hz": "of the ADC",
}


@dataclass(frozen=True)
class Setup:
    gain_hz: float
    band_hz: Band
    upper_band_hz: Band | None
    signal_v: float  # peak
    offset_v: float
    mains_hz: float
    adc_bits: int
    adc_rate_hz: float
    adc_vref_v: float

    @property
    def lsb_v(self) -> float:
        return self.adc_vref_v / (1 << self.adc_bits)

    @property
    def bands_hz(self) -> dict[str, Band]:
        return {"band": self.band_hz} | (
            {"upper_band": self.upper_band_hz} if self.upper_band_hz else {}
        )
