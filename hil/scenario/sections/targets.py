"""`[target]`: how each place where an encoder can run is set up."""

import codecs
from collections.abc import Sequence
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from biohil.codec.blocks.adapter import BlockCodec
from biohil.codec.protocol import NamedCodec
from biohil.codec.user.c.codec import CCodec
from biohil.core.errors import InputError, nearest, suggest
from biohil.core.files import read_bounded
from biohil.digital.hdl_tools.design import TIMEOUT_S, ByteOrder, Design, Words
from biohil.digital.hdl_tools.synthesis import SIZE_FIGURES
from biohil.digital.hdl_tools.testbench import Simulator
from biohil.digital.link.constants import DEFAULT_BAUD
from biohil.digital.targets.board import BoardTarget
from biohil.digital.targets.hdl import HdlTarget
from biohil.digital.targets.latency import with_latency
from biohil.digital.targets.protocol import Target
from biohil.digital.targets.reference import ReferenceTarget
from biohil.hil.runs.chain.acquisition import Acquisition
from biohil.hil.runs.chain.plan import Analog
from biohil.hil.scenario.discovery import FileSearch
from biohil.hil.scenario.section import Section

TARGETS = ("reference", "hdl", "arm", "board")

_MAX_SOURCE_BYTES = 1 << 26
_BYTE_ORDER_MARKS = (codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
_NAME = r"[A-Za-z_][A-Za-z0-9_$]*"

Name = Annotated[str, Field(pattern=f"^{_NAME}$")]
NameOrNone = Annotated[str, Field(pattern=f"^({_NAME})?$")]


class RtlSection(Section):
    """The keys that describe a user's RTL, whatever it does."""

    rtl: list[str] = Field(default_factory=list)
    top: Name | None = None
    tie: dict[Name, int] = Field(default_factory=dict)
    parameters: dict[Name, int] = Field(default_factory=dict)

    @field_validator("rtl", mode="before")
    @classmethod
    def _one_or_many(cls, rtl: Any) -> Any:
        return [rtl] if isinstance(rtl, str) else rtl


class HdlSection(RtlSection):
    simulator: Simulator = "auto"
    ports: dict[str, NameOrNone] = Field(default_factory=dict)
    byte_order: ByteOrder | None = None
    words: Words | None = None
    clocks_per_sample: Annotated[int, Field(ge=1, le=1_000_000)] = 1
    latency: Annotated[int, Field(ge=0, le=100_000)] | None = None
    idle_clocks: Annotated[int, Field(ge=1000, le=1_000_000_000)] | None = None
    timeout_s: Annotated[float, Field(gt=0, le=86_400)] = TIMEOUT_S

    @model_validator(mode="after")
    def _describes_own_rtl(self) -> Self:
        others = self.model_dump(exclude={"simulator"}, exclude_defaults=True)
        if self.byte_order == "big":  # as ours is
            del others["byte_order"]
        if others and not self.rtl:
            raise ValueError(f"{next(iter(others))} describes your own RTL: name its files in rtl")
        return self

    def resolve(self, search: FileSearch, key: str = "target.hdl") -> HdlTarget:
        sources = tuple(dict.fromkeys(search.find(f"{key}.rtl", name) for name in self.rtl))
        for source in sources:
            if read_bounded(source, _MAX_SOURCE_BYTES).startswith(_BYTE_ORDER_MARKS):
                raise InputError(
                    f"{source}: it starts with a byte-order mark, which no simulator takes; "
                    "save it as plain UTF-8"
                )
        design = Design(sources, **self.model_dump(exclude={"simulator", "rtl"}))
        if self.simulator != "auto" and design.is_vhdl != (self.simulator == "ghdl"):
            language = "VHDL" if design.is_vhdl else "Verilog"
            raise InputError(f"{key}.simulator: {self.simulator} cannot run {language}")
        return HdlTarget(design if sources else None, self.simulator)


class ArmSection(Section):
    elf: str | None = None
    mode: Literal["batch", "interrupt"] = "batch"
    core: str | None = None
    clock_mhz: Annotated[float, Field(ge=0.001, le=10_000)] | None = None
    multiplier_cycles: Literal[1, 32] | None = None

    def resolve(self, search: FileSearch, codec: NamedCodec, key: str = "target.arm") -> Target:
        from biohil.digital.targets.arm import ArmTarget

        elf = None if self.elf is None else search.find(f"{key}.elf", self.elf)
        c_codec = codec if isinstance(codec, CCodec) else None
        if elf and elf.suffix.lower() == ".c":
            c_codec, elf = CCodec(elf), None
        block = codec.block if isinstance(codec, BlockCodec) else None
        return ArmTarget(elf, c_codec=c_codec, block=block, **self.model_dump(exclude={"elf"}))


class BoardSection(Section):
    port: Annotated[str, Field(min_length=1)] | None = None
    baud: Annotated[int, Field(ge=1200, le=100_000_000)] = DEFAULT_BAUD
    dtr_rts: bool = False
    mode: Literal["inject", "acquire"] = "inject"
    wait_s: Annotated[float, Field(ge=0, le=3600)] = 10

    def resolve(self) -> BoardTarget:
        if self.port is None:
            raise InputError(
                "target.board.port: target board needs a port, such as /dev/ttyUSB0 or the one "
                "that `biohil board` prints; give it here or with --port"
            )
        return BoardTarget(self.port, self.baud, self.dtr_rts)

    def acquisition(self, analog: Analog | None) -> Acquisition | None:
        if self.mode == "inject":
            return None
        if analog is None:
            raise InputError(
                "target.board.mode: acquire mode needs the board's circuit for its gain, but "
                'front_end.circuit is "none"'
            )
        analog.board_adc()
        return Acquisition(self.resolve(), self.wait_s)


class TargetsSection(Section):
    hdl: HdlSection = HdlSection()
    arm: ArmSection = ArmSection()
    board: BoardSection = BoardSection()

    def resolve(self, name: str, search: FileSearch, codec: NamedCodec) -> Target:
        if name == "reference":
            return ReferenceTarget()
        if name == "hdl":
            target = self.hdl.resolve(search)
            return with_latency(target, codec) if isinstance(codec, BlockCodec) else target
        if name == "arm":
            return self.arm.resolve(search, codec)
        if name == "board":
            return self.board.resolve()
        raise InputError(f"there is no target {name!r}: {suggest(name, TARGETS)}")


def require_figure(limit: str, figures: Sequence[str]) -> None:
    """`limit` names a target, as `hdl.luts` does, that gives `figures` in this run."""
    target, _, figure = limit.partition(".")
    if figure in figures:
        return
    hint = suggest(figure, figures)
    if target == HdlTarget.name and (size := nearest(figure, {*SIZE_FIGURES} - {*figures})):
        hint = f"only `biohil verify` measures {size!r}"
    raise InputError(f"limits.{limit}: {target} gives no such figure in this run; {hint}")
