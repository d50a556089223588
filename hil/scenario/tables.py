"""The tables that a scenario file may hold."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from biohil.hil.result import Kind
from biohil.hil.scenario.adc import AdcSection
from biohil.hil.scenario.codec import CodecSection
from biohil.hil.scenario.front_end import FrontEndSection
from biohil.hil.scenario.interference import InterferenceSection
from biohil.hil.scenario.section import Limit, Section
from biohil.hil.scenario.signal import SignalSection
from biohil.hil.scenario.targets import TargetsSection


class RunSection(Section):
    targets: list[str] = Field(default=["reference"], min_length=1)

    @field_validator("targets", mode="before")
    @classmethod
    def _split_text(cls, targets: Any) -> Any:
        """So that `--set run.targets=reference,hdl` needs no quotes."""
        return (
            [name.strip() for name in targets.split(",")] if isinstance(targets, str) else targets
        )


class Tables(Section):
    format: Literal[1] = 1
    description: str = ""
    seed: Annotated[int, Field(ge=0)] = 1

    signal: SignalSection | None = None
    interference: InterferenceSection = InterferenceSection()
    front_end: FrontEndSection = FrontEndSection()
    adc: AdcSection = AdcSection()
    codec: CodecSection = CodecSection()
    run: RunSection = RunSection()
    target: TargetsSection = TargetsSection()
    limits: dict[str, Limit] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _has_a_subject(self) -> Self:
        if self.signal is None:
            raise ValueError('there is no [signal]; the least is [signal] with sample = "ecg"')
        return self

    @property
    def kind(self) -> Kind:
        return "chain"

    def resolved(self) -> dict[str, Any]:
        """Every value, defaults included: enough to run it again."""
        return self.model_dump(mode="json", exclude_none=True, by_alias=True)
