"""A chip's figures, by the names and in the units of a scenario or a library file."""

import math
from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, Field

from biohil.analog.models.in_amp import InAmp, Structure
from biohil.analog.models.op_amp import Datasheet, Drifts
from biohil.analog.netlist.model import Ratings

Decibels = Annotated[float, Field(ge=20, le=200)]
Hertz = Annotated[float, Field(ge=100, le=1e9)]
Margin = Annotated[float, Field(ge=-5, le=20)]
PerRail = Margin | Annotated[list[Margin], Field(min_length=2, max_length=2)]
Error = Annotated[float, Field(ge=-1e5, le=1e5)]
Noise = Annotated[float, Field(ge=0, le=1e6)]
Milliamps = Annotated[float, Field(ge=1e-3, le=1e4)]
Supply = Annotated[float, Field(gt=0, le=1000)]
Size = Annotated[float, Field(ge=0)]
Ohms = Annotated[float, Field(ge=1, le=1e8)]
StrapPins = Annotated[str, Field(pattern=r"^(rg[12]|tap[123]) (rg[12]|tap[123])$")]

LIMIT = "limit."  # before the key of a figure
PEAK_TO_PEAK_PER_RMS = 6.6
LOW_BAND_HZ = (0.1, 10.0)
DECIDE_A_VERDICT = (
    "headroom_v",
    "input_headroom_v",
    "noise_nv_per_root_hz",
    "bandwidth_hz",
    "cmrr_db",
)

_QUOTED_AT_HZ = 1e3


class _Table(BaseModel):
    model_config = ConfigDict(
        extra="forbid", frozen=True, strict=True, allow_inf_nan=False, defer_build=True
    )


class Limits(_Table):
    """The worst that the data sheet allows at 25 °C."""

    offset_uv: Size | None = None
    output_offset_uv: Size | None = None
    bias_na: Size | None = None
    offset_na: Size | None = None
    cmrr_db: Size | None = None
    cmrr_g100_db: Size | None = None
    psrr_db: Size | None = None
    open_loop_gain_db: Size | None = None
    gain_error_percent: Size | None = None
    quiescent_ua: Size | None = None
    headroom_v: PerRail | None = None
    input_headroom_v: PerRail | None = None
    offset_drift_uv_per_c: Size | None = None
    gain_drift_ppm_per_c: Size | None = None


class InAmpFigures(_Table):
    """Those that mean nothing to an op-amp."""

    structure: Structure = "three-op-amp"
    gain: Annotated[float, Field(ge=0.1, le=1e4)] = 1.0
    gain_ohm: Ohms | None = None
    gain_error_percent: Annotated[float, Field(ge=-20, le=20)] = 0.0
    bandwidth_g100_hz: Hertz | None = None
    cmrr_g100_db: Decibels | None = None
    output_offset_uv: Error = 0.0
    output_noise_nv_per_root_hz: Noise = 0.0
    inner_ohm: Ohms = InAmp.inner_ohm
    inner_headroom_v: PerRail | None = None
    input_shift_v: Margin = 0.0
    max_differential_v: Supply | None = None
    strap_ohm: dict[StrapPins, Ohms] = Field(default={})

    def in_amp(self) -> InAmp:
        return InAmp(
            structure=self.structure,
            least_gain=self.gain,
            gain_ohm=self.gain_ohm,
            gain_error=self.gain_error_percent / 100,
            bandwidth_g100_hz=self.bandwidth_g100_hz,
            cmrr_g100_db=self.cmrr_g100_db,
            output_offset_v=self.output_offset_uv / 1e6,
            output_noise_v_per_root_hz=self.output_noise_nv_per_root_hz / 1e9,
            inner_ohm=self.inner_ohm,
            inner_headroom_v=None if self.inner_headroom_v is None else pair(self.inner_headroom_v),
            input_shift_v=self.input_shift_v,
            most_differential_v=self.max_differential_v,
            resistors=tuple(self.strap_ohm.items()),
        )


class Figures(InAmpFigures):
    """The defaults are those of a plain rail-to-rail CMOS part."""

    bandwidth_hz: Hertz = 1e6
    open_loop_gain_db: Decibels = 110.0
    slew_v_per_us: Annotated[float, Field(ge=1e-4, le=1e4)] = 0.5
    offset_uv: Error = 0.0
    bias_na: Error = 0.0
    offset_na: Error = 0.0
    cmrr_db: Decibels = 90.0
    noise_nv_per_root_hz: Noise = 30.0
    noise_pa_per_root_hz: Noise = 0.0
    noise_corner_hz: Noise = 100.0
    noise_uv_pp: Noise | None = None  # over LOW_BAND_HZ; it sets the corner
    current_noise_corner_hz: Noise | None = None
    input_gigaohm: Annotated[float, Field(ge=1e-3, le=1e6)] = 100.0
    differential_gigaohm: Annotated[float, Field(ge=1e-6, le=1e6)] | None = None
    input_pf: Annotated[float, Field(ge=0, le=1e4)] = 0.0
    output_ohm: Annotated[float, Field(ge=1e-3, le=1e5)] = 10.0
    headroom_v: PerRail = 0.05
    input_headroom_v: PerRail = -0.1
    psrr_db: Decibels = 90.0
    quiescent_ua: Annotated[float, Field(ge=0, le=1e6)] = 0.0
    current_limit_ma: Milliamps | None = None
    min_supply_v: Supply | None = None
    max_supply_v: Supply | None = None
    max_pin_ma: Milliamps = 1e3 * Ratings.pin_a
    offset_drift_uv_per_c: Error | None = None
    gain_drift_ppm_per_c: Annotated[float, Field(ge=-2e3, le=2e3)] | None = None
    bias_drift_pa_per_c: Error | None = None
    bias_doubling_c: Annotated[float, Field(ge=5, le=1e4)] | None = None
    limit: Limits = Limits()

    def written(self, beside: set[str]) -> dict[str, Any]:
        """Those that were given. A limit's key is as it is written: "limit.offset_uv"."""
        typical = self.model_dump(exclude_unset=True, exclude={*beside, "limit"})
        limits = self.limit.model_dump(exclude_unset=True)
        return typical | {LIMIT + key: value for key, value in limits.items()}

    @property
    def voltage_noise(self) -> tuple[float, float]:
        """Its white part in V/√Hz, and its 1/f corner.

        Beside `noise_uv_pp`, the density is the data sheet's at 1 kHz, with some 1/f in it.
        """
        density = self.noise_nv_per_root_hz / 1e9
        if self.noise_uv_pp is None or not density:
            return density, self.noise_corner_hz
        low_hz, high_hz = LOW_BAND_HZ
        beyond_white = (self.noise_uv_pp / 1e6 / PEAK_TO_PEAK_PER_RMS) ** 2
        beyond_white -= density**2 * (high_hz - low_hz)
        at_1_hz = beyond_white / (math.log(high_hz / low_hz) - (high_hz - low_hz) / _QUOTED_AT_HZ)
        at_1_hz = max(at_1_hz, 0.0)
        # Where 1/f would be nearly all of it, the density was quoted at a higher frequency.
        white = max(density**2 - at_1_hz / _QUOTED_AT_HZ, density**2 / 4)
        return math.sqrt(white), at_1_hz / white

    def sheet(self, name: str) -> Datasheet:
        white, corner_hz = self.voltage_noise
        current_corner_hz = self.current_noise_corner_hz
        return Datasheet(
            name=name,
            open_loop_gain=10 ** (self.open_loop_gain_db / 20),
            bandwidth_hz=self.bandwidth_hz,
            slew_v_per_s=self.slew_v_per_us * 1e6,
            offset_v=self.offset_uv / 1e6,
            cmrr_db=self.cmrr_db,
            bias_a=self.bias_na / 1e9,
            offset_a=self.offset_na / 1e9,
            differential_ohm=(self.differential_gigaohm or self.input_gigaohm) * 1e9,
            common_mode_ohm=self.input_gigaohm * 1e9,
            output_ohm=self.output_ohm,
            headroom_v=pair(self.headroom_v),
            input_headroom_v=pair(self.input_headroom_v),
            noise_v_per_root_hz=white,
            voltage_noise_corner_hz=corner_hz,
            noise_a_per_root_hz=self.noise_pa_per_root_hz / 1e12,
            current_noise_corner_hz=corner_hz if current_corner_hz is None else current_corner_hz,
            quiescent_a=self.quiescent_ua / 1e6,
            current_limit_a=self.current_limit_ma and self.current_limit_ma / 1e3,
            psrr_db=self.psrr_db,
            ratings=Ratings(self.min_supply_v, self.max_supply_v, self.max_pin_ma / 1e3),
            input_f=self.input_pf / 1e12,
            drifts=Drifts(
                self.offset_drift_uv_per_c,
                self.gain_drift_ppm_per_c,
                self.bias_drift_pa_per_c,
                self.bias_doubling_c,
            ),
            limits=self.limit.model_dump(exclude_none=True),
        )


def pair(volts: float | list[float]) -> tuple[float, float]:
    """For the negative and the positive rail."""
    return (volts[0], volts[1]) if isinstance(volts, list) else (volts, volts)
