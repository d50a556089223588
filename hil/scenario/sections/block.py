"""`[[block]]` and `[detector]`: filters and decimators ahead of the encoder, and a detector."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import PurePath
from typing import Annotated

from pydantic import Field, field_validator

from biohil.codec.blocks.adapter import BlockCodec
from biohil.codec.blocks.nominal import Nominal, nominal_of
from biohil.codec.blocks.protocol import Block
from biohil.codec.user.blocks import load_block
from biohil.codec.user.output import MAX_TIMEOUT_S
from biohil.core.errors import InputError, blaming, suggest, warn
from biohil.core.signals import Format
from biohil.digital.targets.hdl import HdlTarget
from biohil.digital.targets.protocol import Target
from biohil.hil.runs.chain.block_plan import Detector, PlacedBlock
from biohil.hil.runs.encoding import Encoding
from biohil.hil.scenario.discovery import FileSearch
from biohil.hil.scenario.section import Section
from biohil.hil.scenario.sections.codec import PlainParams
from biohil.hil.scenario.sections.targets import HdlSection, TargetsSection

_MOST_CODE_BITS = 31


@dataclass(frozen=True)
class Surroundings:
    """What the rest of a scenario means for its blocks."""

    search: FileSearch
    table: TargetsSection
    encoding: Encoding

    def core(self) -> str | None:
        """The encoder's, which may be known only from the user's ELF."""
        from biohil.digital.arm.cores import CORES
        from biohil.digital.targets.arm import ArmTarget

        for target in self.encoding.targets:
            if isinstance(target, ArmTarget) and self.table.arm.elf and not self.table.arm.core:
                built_for = target.image(self.encoding.codec).core.name
                for name in (name for name, core in CORES.items() if core.name == built_for):
                    return name
                raise InputError("target.arm.core: give it, so that the blocks run on the same")
        return self.table.arm.core


class _CommonKeys(Section):
    name: str
    params: PlainParams = Field(default_factory=dict)
    timeout_s: Annotated[float, Field(gt=0, le=MAX_TIMEOUT_S)] | None = None
    delay_s: Annotated[float, Field(ge=-60, le=60)] | None = None
    hdl: HdlSection = HdlSection()
    elf: str | None = None

    def find(self, key: str, search: FileSearch) -> Block:
        """`key` is its table's, such as block.1."""
        with blaming(name_key := f"{key}.name"):
            return load_block(self.name, partial(search.find, name_key), self.timeout_s)

    def _codec(self, key: str, fmt: Format, search: FileSearch) -> BlockCodec:
        block = self.find(key, search)
        with blaming(key):
            return BlockCodec(block, replace(fmt, channels=1), self.params)

    def _targets(self, key: str, codec: BlockCodec, around: Surroundings) -> dict[str, Target]:
        """Those of the run on which it has something to run."""
        found: dict[str, Target] = {}
        names, is_ours = [target.name for target in around.encoding.targets], not codec.files
        for name, given in (("hdl", self.hdl.rtl), ("arm", self.elf)):
            if given and name not in names:
                warn(f"{key} is set up for {name}, but run.targets leaves that out")
        if "hdl" in names and self.hdl.rtl:
            found["hdl"] = self.hdl.resolve(around.search, f"{key}.hdl")
        elif "hdl" in names and is_ours:
            simulator = around.table.hdl.simulator
            found["hdl"] = HdlTarget(None, "auto" if simulator == "ghdl" else simulator)
        if "arm" in names and (self.elf or codec.block.c_source or is_ours):
            keys = {"elf": self.elf, "mode": "batch", "core": around.core()}
            arm = around.table.arm.model_copy(update=keys)
            found["arm"] = arm.resolve(around.search, codec, key)
        return found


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
        return PlacedBlock(
            _short_name(codec), key, codec, self._targets(key, codec, around), nominal
        )


class DetectorSection(_CommonKeys):
    lead: str | None = None
    after_decoder: bool = False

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
        nominal, targets = Nominal(delay_s=self.delay_s or 0), self._targets(key, codec, around)
        lead = leads.index(self.lead) if self.lead else 0
        return Detector(PlacedBlock(key, key, codec, targets, nominal), lead, self.after_decoder)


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
