"""`[[block]]` and `[detector]`: filters and decimators ahead of the encoder, and a detector."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import PurePath
from typing import Annotated, Literal

from pydantic import Field, field_validator

from biohil.codec.blocks.adapter import BlockCodec
from biohil.codec.blocks.nominal import Nominal, nominal_of
from biohil.codec.blocks.protocol import Block
from biohil.codec.user.blocks import load_block
from biohil.codec.user.output import MAX_TIMEOUT_S
from biohil.core.errors import InputError, blaming, suggest, warn
from biohil.core.signals import Format
from biohil.digital.targets.hdl import HdlTarget
from biohil.digital.targets.latency import with_latency
from biohil.digital.targets.protocol import Target
from biohil.hil.runs.chain.placed_block import Detector, PlacedBlock
from biohil.hil.runs.chain.plan import Plan
from biohil.hil.scenario.discovery import FileSearch
from biohil.hil.scenario.section import Section
from biohil.hil.scenario.sections.codec import PlainParams
from biohil.hil.scenario.sections.targets import HdlSection, TargetsSection
from biohil.hil.scenario.settings import as_toml

_MOST_CODE_BITS = 31
_WAYS_OUT = {
    "hdl": "name its RTL in hdl.rtl",
    "arm": "name its firmware in elf",
    "board": "a board runs only the encoder",
}


@dataclass(frozen=True)
class Surroundings:
    """What the rest of a scenario means for its blocks."""

    search: FileSearch
    table: TargetsSection
    plan: Plan

    def core(self) -> str | None:
        """The encoder's, which may be known only from the user's ELF."""
        from biohil.digital.arm.cores import CORES
        from biohil.digital.targets.arm import ArmTarget

        encoding, power = self.plan.encoding, self.plan.power
        targets = (*encoding.targets, power and power.core)
        arm = next(target for target in targets if isinstance(target, ArmTarget))
        core = arm.image(encoding.codec).core if self.table.arm.elf else arm.core
        if core is None:
            return None
        for name in (name for name in CORES if CORES[name].name == core.name):
            return name
        raise InputError("target.arm.core: give it, so that the blocks run on the same")


class _CommonKeys(Section):
    name: str
    params: PlainParams = Field(default_factory=dict)
    timeout_s: Annotated[float, Field(gt=0, le=MAX_TIMEOUT_S)] | None = None
    delay_s: Annotated[float, Field(ge=-60, le=60)] | None = None
    hdl: HdlSection = HdlSection()
    elf: str | None = None
    targets: list[Literal["reference", "hdl", "arm"]] | None = None

    def find(self, key: str, search: FileSearch) -> Block:
        """`key` is its table's, such as block.1."""
        with blaming(name_key := f"{key}.name"):
            return load_block(self.name, partial(search.find, name_key), self.timeout_s)

    def _codec(self, key: str, fmt: Format, search: FileSearch) -> BlockCodec:
        block = self.find(key, search)
        with blaming(key):
            return BlockCodec(block, replace(fmt, channels=1), self.params)

    def _placed(
        self, name: str, key: str, codec: BlockCodec, nominal: Nominal, around: Surroundings
    ) -> PlacedBlock:
        names = self._target_names(around)
        rtl = self._rtl(key, codec, around) if "hdl" in names else None
        is_timed = "arm" in names or around.plan.power
        firmware = self._firmware(key, codec, around) if is_timed else None
        if (self.hdl.rtl and not rtl) or (self.elf and not firmware):
            warn(f"{key} is set up for a target that does not run")
        targets = {t.name: t for t in (rtl, firmware) if t and t.name in names}
        for lacking in (name for name in names if name not in targets):
            raise InputError(
                f"{key}: {codec.name} cannot run on {lacking}: {_WAYS_OUT[lacking]}; to leave "
                f"that unchecked, give this table targets = {as_toml(list(targets))}"
            )
        return PlacedBlock(name, key, codec, targets, nominal, firmware)

    def _target_names(self, around: Surroundings) -> list[str]:
        names = [target.name for target in around.plan.encoding.targets]
        return [name for name in names if self.targets is None or name in self.targets]

    def _rtl(self, key: str, codec: BlockCodec, around: Surroundings) -> Target | None:
        if self.hdl.rtl:
            target = self.hdl.resolve(around.search, f"{key}.hdl")
            with blaming(key):
                return with_latency(target, codec)
        simulator = around.table.hdl.simulator
        return (
            None if codec.files else HdlTarget(None, "auto" if simulator == "ghdl" else simulator)
        )

    def _firmware(self, key: str, codec: BlockCodec, around: Surroundings) -> Target | None:
        if codec.files and not (self.elf or codec.block.c_source):
            return None
        keys = {"elf": self.elf, "mode": "batch", "core": around.core()}
        return around.table.arm.model_copy(update=keys).resolve(around.search, codec, key)


class BlockSection(_CommonKeys):
    gain: Annotated[float, Field(ge=-1e9, le=1e9)] | None = None

    @field_validator("gain")
    @classmethod
    def _not_zero(cls, gain: float | None) -> float | None:
        if gain is not None and abs(gain) < 1e-9:
            raise ValueError("it cannot be 0: the output is divided by it")
        return gain

    def resolve(self, key: str, fmt: Format, at_hz: float, around: Surroundings) -> PlacedBlock:
        codec = self._codec(key, fmt, around.search)
        with blaming(key):
            if codec.word_format.events:
                raise InputError(f"{codec.name} gives events, so it belongs in [detector]")
            if (bits := codec.word_format.bits) > _MOST_CODE_BITS:
                raise InputError(
                    f"{codec.name} gives {bits} bits, and a chain takes at most {_MOST_CODE_BITS}"
                )
            nominal = nominal_of(codec, at_hz, self.gain, self.delay_s)
        return self._placed(_short_name(codec), key, codec, nominal, around)


class DetectorSection(_CommonKeys):
    lead: str | None = None
    after_decoder: bool = False

    def _target_names(self, around: Surroundings) -> list[str]:
        """After the decoder it is no part of the recorder, and runs there only on request."""
        is_elsewhere = self.after_decoder and self.targets is None
        return [] if is_elsewhere else super()._target_names(around)

    def resolve(self, fmt: Format, leads: Sequence[str], around: Surroundings) -> Detector:
        key = "detector"
        codec = self._codec(key, fmt, around.search)
        if not codec.word_format.events:
            raise InputError(
                f"{key}.name: {codec.name} gives no events; a detector declares `events`, and "
                "gives the index of each beat's sample"
            )
        if self.lead is not None and self.lead not in leads:
            raise InputError(f"{key}.lead: there is no {self.lead!r}; {suggest(self.lead, leads)}")
        block = self._placed(key, key, codec, Nominal(delay_s=self.delay_s or 0), around)
        lead = leads.index(self.lead) if self.lead else 0
        return Detector(block, lead, self.after_decoder)


def place_blocks(
    tables: Mapping[str, BlockSection],
    fmt: Format,
    at_hz: float,
    around: Surroundings,
    taken: Collection[str],
) -> Iterator[PlacedBlock]:
    """In order, each on the words of the one before. A name that is `taken` gets its number."""
    names = {*taken}
    for number, table in tables.items():
        block = table.resolve(f"block.{number}", fmt, at_hz, around)
        while block.name in names:
            block = replace(block, name=f"{block.name}_{number}")
        names.add(block.name)
        fmt = block.output_format
        yield block


def _short_name(codec: BlockCodec) -> str:
    """Its class, or its C file's stem. A dot would split a limit's name."""
    return re.sub(r"\W", "_", PurePath(codec.name.rpartition(":")[2]).stem)
