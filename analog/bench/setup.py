"""The conditions of a bench."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from biohil.analog.netlist.expression import Expression, Voltage, call, folded
from biohil.analog.netlist.model import GROUND
from biohil.analog.rig import Threshold
from biohil.core.metrics import Limits

Band = tuple[float, float]


@dataclass(frozen=True)
class Setup:
    gain_hz: float
    reference_hz: float  # against whose response the bands are judged
    band_hz: Band
    upper_band_hz: Band | None
    top_band_hz: Band | None
    signal_v: float  # peak
    offset_v: float
    mains_hz: float
    isolation_f: float  # from the circuit's common to earth
    adc_bits: int
    adc_noise_lsb: float | None  # None where the ADC is only assumed
    adc_rate_hz: float
    adc_low_v: float
    adc_high_v: float
    # By metric: the lead with the least margin against this is the worst.
    worst_by: Limits = field(default_factory=dict, compare=False)

    @property
    def adc_span_v(self) -> float:
        return self.adc_high_v - self.adc_low_v

    @property
    def lsb_v(self) -> float:
        return self.adc_span_v / (1 << self.adc_bits)

    @property
    def bands_hz(self) -> dict[str, Band]:
        bands = {
            "band": self.band_hz,
            "upper_band": self.upper_band_hz,
            "top_band": self.top_band_hz,
        }
        return {name: band_hz for name, band_hz in bands.items() if band_hz}

    def isolated(self, coupling_f: float) -> float:
        """What mains drives its current through: its coupling, and then the isolation."""
        return 1 / (1 / coupling_f + 1 / self.isolation_f)

    def within_adc(self, pin: str) -> Expression:
        return call("min", call("max", Voltage(pin, GROUND), self.adc_low_v), self.adc_high_v)

    def beyond_adc(self, pin: str) -> Expression:
        pin_v = Voltage(pin, GROUND)
        return call("max", call("-", pin_v, self.adc_high_v), call("-", self.adc_low_v, pin_v))

    def past_any_limit(self, pins: Iterable[str], swings: Iterable[Threshold]) -> Expression:
        """Above zero while the ADC or an op-amp clips."""
        beyond = [call("-", Voltage(s.plus, s.minus), s.volts) for s in swings]
        return folded("max", [*map(self.beyond_adc, pins), *beyond])
