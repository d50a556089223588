"""`[adc]`: the converter between the front-end and the encoder."""

from dataclasses import fields
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from biohil.core.errors import InputError
from biohil.digital.adc import sigma_delta
from biohil.digital.adc.oversampled import MAX_ORDER, MAX_OVERSAMPLING, OversampledSar
from biohil.digital.adc.protocol import Adc
from biohil.digital.adc.sar import MAX_BITS, MIN_BITS, SarAdc
from biohil.digital.adc.sigma_delta import SigmaDeltaAdc
from biohil.hil.scenario.section import NonNegative, Positive, Section

_MID_SUPPLY_V = 1.65  # where the built-in circuits rest
_SIGMA_DELTA_DEFAULTS = {
    "bits": sigma_delta.BITS,
    "vref_v": SigmaDeltaAdc.vref_v,
    "gain": SigmaDeltaAdc.gain,
    "noise_rms_lsb": None,
}
_DECIMATOR_KEYS = ("sinc_order", "extra_bits")
_ONLY_FOR = {
    "sar": (
        *("bipolar", "offset_lsb", "gain_error_percent", "inl_lsb", "dnl_lsb"),
        *("oversampling", *_DECIMATOR_KEYS),
    ),
    "sigma-delta": ("gain", "negative_input", "negative_input_v"),
}


class AdcSection(Section):
    kind: Literal["sar", "sigma-delta"] = "sar"
    bits: Annotated[int, Field(ge=MIN_BITS, le=MAX_BITS)] = SarAdc.bits
    rate_hz: Positive | None = None
    vref_v: Annotated[float, Field(ge=1e-3, le=100)] = SarAdc.vref_v
    noise_rms_lsb: NonNegative | None = 0

    bipolar: bool = False
    offset_lsb: float = 0
    gain_error_percent: Annotated[float, Field(ge=-50, le=50)] = 0
    inl_lsb: NonNegative = 0
    dnl_lsb: NonNegative = 0
    oversampling: Annotated[int, Field(ge=1, le=MAX_OVERSAMPLING)] = 1
    sinc_order: Annotated[int, Field(ge=1, le=MAX_ORDER)] | None = None
    extra_bits: Annotated[int, Field(ge=0)] | None = None

    gain: int | None = None
    negative_input: str | None = None  # a net
    negative_input_v: Annotated[float, Field(ge=-100, le=100)] | None = None

    @model_validator(mode="before")
    @classmethod
    def _with_the_kinds_defaults(cls, table: Any) -> Any:
        if not isinstance(table, dict) or table.get("kind") != "sigma-delta":
            return table
        level = {} if "negative_input" in table else {"negative_input_v": _MID_SUPPLY_V}
        return _SIGMA_DELTA_DEFAULTS | level | table

    @field_validator("negative_input", mode="before")
    @classmethod
    def _as_name(cls, net: Any) -> Any:
        if isinstance(net, float):
            raise ValueError("must be the name of a net; for a voltage use negative_input_v")
        return str(net) if type(net) is int else net

    @field_validator("oversampling")
    @classmethod
    def _is_a_shift(cls, factor: int) -> int:
        if factor.bit_count() != 1:
            raise ValueError(f"must be a power of two, not {factor}")
        return factor

    @field_validator("gain")
    @classmethod
    def _is_the_chips(cls, gain: int) -> int:
        if gain not in sigma_delta.GAINS:
            raise ValueError(f"must be one of {', '.join(map(str, sigma_delta.GAINS))}, not {gain}")
        return gain

    @model_validator(mode="after")
    def _every_key_counts(self) -> Self:
        given = self.model_dump(exclude_defaults=True).keys()
        for kind, keys in _ONLY_FOR.items():
            if kind != self.kind and (stray := given & keys):
                raise ValueError(f'{min(stray)} is a key of kind = "{kind}", not "{self.kind}"')
        if self.oversampling == 1 and (stray := given & _DECIMATOR_KEYS):
            raise ValueError(f"{min(stray)} has no effect without oversampling")
        if {"negative_input", "negative_input_v"} <= given:
            raise ValueError("give negative_input or negative_input_v, not both")
        if self.kind == "sigma-delta" and self.bits != sigma_delta.BITS:
            raise ValueError(f"the sigma-delta has {sigma_delta.BITS} bits, not {self.bits}")
        return self

    def resolve(self, record_rate_hz: float) -> Adc:
        rate_hz = self.rate_hz or record_rate_hz
        if self.kind == "sigma-delta":
            return self._sigma_delta(rate_hz)
        sar = SarAdc(rate_hz * self.oversampling, **self._figures_of(SarAdc))
        return sar if self.oversampling == 1 else self._oversampled(sar)

    def _figures_of(self, model: type) -> dict[str, Any]:
        names = {field.name for field in fields(model)} - {"rate_hz"}
        return self.model_dump(include=names, exclude_none=True)

    def _sigma_delta(self, rate_hz: float) -> SigmaDeltaAdc:
        slowest_hz, *_, fastest_hz = sigma_delta.RATES_HZ
        if not slowest_hz <= rate_hz <= fastest_hz:
            raise InputError(
                f"adc.rate_hz: the sigma-delta runs at {slowest_hz} to {fastest_hz} Hz, not at "
                + f"{rate_hz:g} Hz"
                + ("" if self.rate_hz else ", the record's rate")
            )
        return SigmaDeltaAdc(rate_hz, **self._figures_of(SigmaDeltaAdc))

    def _oversampled(self, sar: SarAdc) -> OversampledSar:
        """Averaging white noise gains a bit for every fourfold rate."""
        doublings, order = self.oversampling.bit_length() - 1, self.sinc_order or 1
        most = min(order * doublings, MAX_BITS - self.bits)
        extra_bits = min(doublings // 2, most) if self.extra_bits is None else self.extra_bits
        if extra_bits > most:
            raise InputError(
                f"adc.extra_bits: at most {most}, not {extra_bits}: the filter's sum has "
                f"{order * doublings} more bits than the ADC, and a code at most {MAX_BITS}"
            )
        return OversampledSar(sar, self.oversampling, order, extra_bits)
