"""The tables that a scenario file may hold."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from biohil.analog import circuits
from biohil.hil.results.run import Kind
from biohil.hil.scenario.section import LimitSection, Section
from biohil.hil.scenario.sections.adc import AdcSection
from biohil.hil.scenario.sections.bench import BenchSection
from biohil.hil.scenario.sections.block import BlockSection, DetectorSection
from biohil.hil.scenario.sections.codec import CodecSection
from biohil.hil.scenario.sections.control import ControlSection
from biohil.hil.scenario.sections.front_end import FrontEndSection
from biohil.hil.scenario.sections.interference import InterferenceSection
from biohil.hil.scenario.sections.link import LinkSection
from biohil.hil.scenario.sections.power import PowerSection
from biohil.hil.scenario.sections.signal import SignalSection
from biohil.hil.scenario.sections.targets import TargetsSection
from biohil.hil.scenario.sections.tolerance import ToleranceSection
from biohil.hil.scenario.sections.verify import VerifySection

MAX_BLOCKS = 16

_KINDS: dict[str, Kind] = {"signal": "chain", "bench": "bench", "verify": "verify"}
_TABLES_USED = {
    "chain": (
        "signal",
        "interference",
        "front_end",
        "adc",
        "control",
        "block",
        "detector",
        "codec",
        "link",
        "power",
        "run",
        "target",
        "tolerance",
    ),
    "bench": ("bench", "interference", "front_end", "adc", "tolerance"),
    "verify": ("verify", "block", "codec", "run", "target"),
}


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
    control: ControlSection | None = None
    block: dict[str, BlockSection] = Field(default_factory=dict)  # by number, from 1
    detector: DetectorSection | None = None
    codec: CodecSection = CodecSection()
    link: LinkSection | None = None
    power: PowerSection | None = None
    run: RunSection = RunSection()
    target: TargetsSection = TargetsSection()
    limits: dict[str, LimitSection] = Field(default_factory=dict)
    tolerance: ToleranceSection | None = None
    bench: BenchSection | None = None
    verify: VerifySection | None = None

    @model_validator(mode="before")
    @classmethod
    def _with_the_circuits_adc(cls, tables: Any) -> Any:
        match tables:
            case {"front_end": {"circuit": str(name)}} if name in circuits.OWN_ADC:
                adc = tables.get("adc", {})
                if isinstance(adc, dict) and adc.get("kind", "sar") == "sar":
                    return {**tables, "adc": {**circuits.OWN_ADC[name], **adc}}
        return tables

    @field_validator("block", mode="before")
    @classmethod
    def _numbered_from_1(cls, blocks: Any) -> Any:
        numbers = [str(number) for number in range(1, len(blocks) + 1)]
        if blocks.keys() != set(numbers) or len(numbers) > MAX_BLOCKS:
            raise ValueError(f"up to {MAX_BLOCKS} blocks are numbered from 1, without a gap")
        return {number: blocks[number] for number in numbers}

    @model_validator(mode="after")
    def _has_one_subject(self) -> Self:
        subjects = [name for name in _KINDS if getattr(self, name) is not None]
        if not subjects:
            raise ValueError('there is no [signal]; add one, such as [signal] with sample = "ecg"')
        if len(subjects) > 1:
            raise ValueError(f"give [{subjects[0]}] or [{subjects[1]}], not both")
        if unused := self.model_fields_set - self._used:
            raise ValueError(f"[{min(unused)}] would have no effect beside [{subjects[0]}]")
        if self.verify and len(self.block) + ("codec" in self.model_fields_set) > 1:
            raise ValueError("verify checks one block or one codec at a time")
        if self.bench and (self.adc.kind != "sar" or self.adc.oversampling > 1):
            raise ValueError("[bench] takes a SAR without oversampling; try other ADCs in a run")
        return self

    @property
    def kind(self) -> Kind:
        return next(kind for name, kind in _KINDS.items() if getattr(self, name) is not None)

    @property
    def in_use(self) -> InterferenceSection | None:
        """A bench's own electrodes, if it has any."""
        return self.interference if self.bench and "interference" in self.model_fields_set else None

    @property
    def named_targets(self) -> list[str] | None:
        """None where the choice is left to us."""
        return self.run.targets if "targets" in self.run.model_fields_set else None

    @property
    def reaches_outside(self) -> bool:
        """Whether it runs a user's code or a board, which can depend on more than we can hash."""
        codec, target = self.codec, self.target
        own_rtl = target.hdl.rtl or (self.control and self.control.rtl)
        blocks = [*self.block.values(), *filter(None, [self.detector])]
        own_blocks = any(":" in block.name or block.hdl.rtl for block in blocks)
        own_codec = codec.encode_command or ":" in (codec.name or "")
        return bool(own_codec or own_blocks or own_rtl or target.board.port)

    @property
    def _used(self) -> set[str]:
        return {"format", "description", "seed", "limits", *_TABLES_USED[self.kind]}

    def resolved(self) -> dict[str, Any]:
        """Every value, defaults included: enough to run it again."""
        open_choice = {"run"} if self.kind == "verify" and not self.named_targets else set()
        shown = self._used - open_choice - ({"interference"} if self.bench else set())
        shown |= {"interference"} if self.in_use else set()
        shown -= {"codec"} if self.verify and self.block else set() if self.block else {"block"}
        return self.model_dump(mode="json", include=shown, exclude_none=True, by_alias=True)
