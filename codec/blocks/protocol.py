"""What a block is, whether ours or a user's."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from biohil.codec.protocol import Params
from biohil.core.checks import Check, Metrics
from biohil.core.errors import InputError
from biohil.core.signals import Codes, Format

MAX_WORD_BITS = 63
INDEX_BITS = 32  # of an event's word, unless the block says otherwise

Words = NDArray[Any]  # flat, with channels interleaved: whole numbers, or a model's floats


@dataclass(frozen=True)
class WordFormat:
    """The words that a block gives."""

    bits: int
    signed: bool
    events: bool = False  # each word is the index of a sample

    @classmethod
    def declared(cls, fmt: Format, bits: object, signed: object, events: object) -> "WordFormat":
        """What a block leaves as None is as its input, or for events as a 32-bit index."""
        if bits is not None and not (type(bits) is int and 1 <= bits <= MAX_WORD_BITS):
            raise InputError(f"bits must be a whole number from 1 to {MAX_WORD_BITS}, not {bits!r}")
        for name, flag in (("signed", signed), ("events", events)):
            if flag not in (None, True, False):
                raise InputError(f"{name} must be True or False, not {flag!r}")
        usual = cls(INDEX_BITS, False) if events else cls.holding(fmt)
        return cls(
            bits if isinstance(bits, int) else usual.bits,
            usual.signed if signed is None else bool(signed),
            bool(events),
        )

    @classmethod
    def holding(cls, fmt: Format) -> "WordFormat":
        """A record's codes may lie about any zero, and then take a bit more."""
        signed = fmt.lowest < 0
        return cls(max(fmt.highest, ~fmt.lowest).bit_length() + signed, signed)

    @property
    def lowest(self) -> int:
        return -(1 << (self.bits - 1)) if self.signed else 0

    @property
    def highest(self) -> int:
        return self.lowest + (1 << self.bits) - 1

    @property
    def dtype(self) -> np.dtype[Any]:
        """How a target's words are stored: as `biohil_emit_word` emits them, or twice as wide."""
        return np.dtype(f"<{'i' if self.signed else 'u'}{4 if self.bits <= 32 else 8}")

    def __str__(self) -> str:
        kind = "sample indices" if self.events else "words"
        return f"{self.bits}-bit {'signed' if self.signed else 'unsigned'} {kind}"


class Running(Protocol):
    """One stream. How the codes are split among calls must not change the words."""

    @property
    def word_format(self) -> WordFormat: ...

    def push(self, codes: Codes) -> Words: ...

    def finish(self) -> Words: ...


@dataclass(frozen=True)
class Analysis:
    """What can be said of a block without a signal."""

    metrics: Metrics = field(default_factory=dict)
    checks: tuple[Check, ...] = ()


class Block(ABC):
    """`start` raises `InputError` at once for a format or params that it cannot take."""

    name: str
    files: tuple[Path, ...] = ()  # a user's code, for the result's hashes
    c_source: Path | None = None  # which can be built for target arm

    @abstractmethod
    def start(self, fmt: Format, params: Params) -> Running: ...

    def target_params(self, fmt: Format, params: Params) -> Params:
        """What RTL and firmware are told in place of `params`."""
        return params

    def analyse(self, fmt: Format, params: Params) -> Analysis:
        return Analysis()

    def inner_widths(self, fmt: Format, params: Params, codes: Codes) -> dict[str, tuple[int, int]]:
        """The largest value that `codes` put into each of its registers, and that one's bits."""
        return {}

    def response(self, fmt: Format, params: Params, hz: NDArray[Any]) -> NDArray[Any] | None:
        """The complex gain that it was designed to have, if it has a design."""
        return None
