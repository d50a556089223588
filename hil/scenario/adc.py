"""`[adc]`: the converter between the front-end and the encoder."""

from typing import Annotated, Literal

from pydantic import Field

from biohil.digital.adc.sar import MAX_BITS, MIN_BITS, SarAdc
from biohil.hil.scenario.section import NonNegative, Positive, Section


class AdcSection(Section):
    kind: Literal["sar"] = "sar"
    bits: Annotated[int, Field(ge=MIN_BITS, le=MAX_BITS)] = SarAdc.bits
    rate_hz: Positive | None = None
    vref_v: Annotated[float, Field(ge=1e-3, le=100)] = SarAdc.vref_v

    offset_lsb: float = 0
    gain_error_percent: Annotated[float, Field(ge=-50, le=50)] = 0
    inl_lsb: NonNegative = 0
    dnl_lsb: NonNegative = 0
    noise_rms_lsb: NonNegative = 0

    def resolve(self, record_rate_hz: float) -> SarAdc:
        figures = self.model_dump(exclude={"kind", "rate_hz"})
        return SarAdc(self.rate_hz or record_rate_hz, **figures)
