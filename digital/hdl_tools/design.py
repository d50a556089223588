"""A design in RTL: its files, its settings and its top level."""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from biohil.core.errors import InputError, suggest

TIMEOUT_S = 20.0  # between two signs of life from a bench, which are a thousand clocks apart

ByteOrder = Literal["big", "little"]
Words = Literal["signed", "unsigned", "packed"]

_QUOTED = re.compile(rb'"([^"\n\0]*)"')
_SCANNED_BYTES = 1 << 26
_VHDL_SUFFIXES = (".vhd", ".vhdl")


@dataclass(frozen=True)
class Design:
    sources: tuple[Path, ...]
    top: str | None = None  # None where the sources leave no doubt
    ports: Mapping[str, str] = field(default_factory=dict)  # by role or param; "" for no port
    tie: Mapping[str, int] = field(default_factory=dict)  # constants for other inputs
    parameters: Mapping[str, int] = field(default_factory=dict)  # or VHDL's generics
    byte_order: ByteOrder | None = None  # of a wide `out_data`; None: as its name suggests
    words: Words | None = None  # of an `out_data` that is not whole bytes; None: as declared
    clocks_per_sample: int = 1  # the fewest from one code to the next
    idle_clocks: int | None = None  # without a handshake, before the bench gives up
    timeout_s: float = TIMEOUT_S
    latency: int | None = None  # in codes, of a block's words where there is no `out_valid`
    word_bytes: int | None = None  # for a block: each word is compared as a number of this size

    @property
    def home(self) -> Path:
        """Where a simulator runs, and so looks for memory files."""
        return self.sources[0].absolute().parent

    @property
    def include_options(self) -> list[str]:
        return list(dict.fromkeys(f"-I{source.absolute().parent}" for source in self.sources))

    @property
    def files(self) -> tuple[Path, ...]:
        """The sources, and each file that they name in quotes, as includes and `$readmemh` do."""
        found = list(self.sources)
        for file in found:
            folders = [file.parent, *(source.parent for source in self.sources)]
            with file.open("rb") as text:
                names = dict.fromkeys(map(os.fsdecode, _QUOTED.findall(text.read(_SCANNED_BYTES))))
            for path in (folder / name for name in names for folder in folders):
                if os.path.isfile(path) and not any(map(path.samefile, found)):  # noqa: PTH113
                    found.append(path)
        return tuple(found)

    @property
    def is_vhdl(self) -> bool:
        kinds = {source.suffix.lower() in _VHDL_SUFFIXES for source in self.sources}
        if len(kinds) > 1:
            raise InputError(f"{self.sources[0]}: no simulator here takes Verilog and VHDL mixed")
        return kinds == {True}


@dataclass(frozen=True)
class Port:
    name: str
    is_input: bool
    width: int
    signed: bool = False


@dataclass(frozen=True)
class Module:
    """A design's top level, as its simulator elaborated it."""

    name: str
    ports: tuple[Port, ...]
    registers: tuple[str, ...] = ()  # and memories, by their paths, where the simulator tells

    def find(self, name: str) -> Port | None:
        """Letter case counts only where it tells two ports apart, as it never does in VHDL."""
        alike = [port for port in self.ports if port.name.casefold() == name.casefold()]
        return next((port for port in alike if port.name == name or len(alike) == 1), None)

    def require(self, name: str, key: str) -> Port:
        if port := self.find(name):
            return port
        raise self.lacking(name, key)

    def lacking(self, name: str, key: str) -> InputError:
        others = suggest(name, [port.name for port in self.ports])
        return InputError(f"{self.name} has no port {name!r}: {others} (see target.hdl.{key})")
