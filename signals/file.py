"""What every reader gives."""

import logging
import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, SupportsIndex

import numpy as np
from numpy.typing import NDArray

from biohil.core.errors import BiohilError, InputError, warn
from biohil.core.signals import Channel, Floats, spans
from biohil.signals.annotations import Annotations
from biohil.signals.reading import Account, Reading

MIN_RATE_HZ, MAX_RATE_HZ = 1e-6, 1e12
MAX_TRACKS = 4096
MAX_VALUES_IN_MEMORY = 1 << 26  # for the few layouts that cannot be read in parts
OVERLOAD = 9e37  # SCPI instruments write 9.9e37 for an overload, and 9.91e37 for no reading

Vector = tuple[Channel, float | None, NDArray[Any]]  # with its rate


@dataclass(frozen=True)
class Track:
    """One signal of a file."""

    channel: Channel
    rate_hz: float | None  # None where the file does not say
    samples: int


@dataclass(frozen=True, eq=False)
class SignalFile(ABC):
    path: Path
    files: tuple[Path, ...]  # all that the samples depend on
    tracks: tuple[Track, ...]
    account: Account | None = field(default=None, kw_only=True)  # None if no reader made it
    reopen: Callable[[], "SignalFile"] | None = field(default=None, kw_only=True)

    def __reduce_ex__(self, protocol: SupportsIndex) -> str | tuple[Any, ...]:
        """A temporary file has no name, so another process reads the file for itself."""
        return (self.reopen, ()) if self.reopen else super().__reduce_ex__(protocol)

    @abstractmethod
    def read(self, chosen: Sequence[int], start: int, stop: int) -> Iterator[Floats]:
        """Blocks of tracks that share one rate and length, with NaN at missing samples."""

    def annotations(self) -> Annotations | None:
        return None

    def facts(self) -> dict[str, Any]:
        """What else `biohil info` shows."""
        return {}


@dataclass(frozen=True, eq=False)
class InMemory(SignalFile):
    columns: tuple[NDArray[Any], ...]

    def read(self, chosen: Sequence[int], start: int, stop: int) -> Iterator[Floats]:
        for first, last in spans(start, stop, len(chosen)):
            yield finite(np.column_stack([self.columns[n][first:last] for n in chosen]))


def in_memory(reading: Reading, signals: Sequence[Vector]) -> SignalFile:
    tracks = tuple(Track(channel, rate_hz, len(values)) for channel, rate_hz, values in signals)
    return InMemory(reading.path, (reading.path,), tracks, tuple(v for _, _, v in signals))


@dataclass(frozen=True, eq=False)
class _Joined(SignalFile):
    origins: tuple[tuple[SignalFile, int], ...]  # each track's part, and its index there

    def read(self, chosen: Sequence[int], start: int, stop: int) -> Iterator[Floats]:
        parts, indices = zip(*(self.origins[n] for n in chosen), strict=True)
        if len(set(parts)) == 1:
            yield from parts[0].read(indices, start, stop)
            return
        for span in spans(start, stop, len(chosen)):
            apart = (part.read([n], *span) for part, n in zip(parts, indices, strict=True))
            yield np.hstack([np.vstack(list(blocks)) for blocks in apart])


def joined(reading: Reading, parts: Sequence[SignalFile]) -> SignalFile:
    """The tracks of a file's sections or streams, one after another."""
    origins = tuple((part, n) for part in parts for n in range(len(part.tracks)))
    tracks = tuple(part.tracks[n] for part, n in origins)
    return _Joined(reading.path, (reading.path,), tracks, origins)


def coded(name: str, unit: str, lsb: float, offset: float, dtype: np.dtype[Any]) -> Channel:
    """A channel whose physical value is stored x `lsb` + `offset`."""
    if not 1e-30 < abs(lsb) < 1e30 or not abs(offset) < 1e30:
        raise ValueError(f"channel {name!r} has a scale of {lsb:g} and an offset of {offset:g}")
    bits = 8 * dtype.itemsize if dtype.kind in "iu" and dtype.itemsize <= 4 else None
    zero = 1 << (bits - 1) if bits and dtype.kind == "u" else 0
    return Channel(name, unit, 1 / lsb, -offset / lsb + 0.0, bits, zero)


def check_values(path: Path, values: int) -> None:
    if values > MAX_VALUES_IN_MEMORY:
        raise InputError(
            f"{path}: such a file is read whole, up to {MAX_VALUES_IN_MEMORY:,} values; "
            "save it as .npy, EDF or WFDB"
        )


def without_overloads(path: Path, block: Floats) -> Floats:
    if not (overloaded := np.abs(block) >= OVERLOAD).any():
        return block
    warn(f"{path}: values of 9e37 or more are an instrument's overload code, and count as missing")
    return np.where(overloaded, np.nan, block)


def finite(values: NDArray[Any]) -> Floats:
    """As a block, in which an infinity is a missing sample too."""
    return np.where(np.isfinite(values), values, np.nan).astype(np.float64, copy=False)


@contextmanager
def library_errors(path: Path, kind: str) -> Iterator[None]:
    """Libraries raise all sorts of exceptions at a damaged file."""
    try:
        yield
    except BiohilError:
        raise
    except Exception as error:
        cause = " ".join(str(error).split())[:200] or type(error).__name__
        raise InputError(f"{path}: cannot read it as {kind}: {cause}") from None


@contextmanager
def library_log(name: str) -> Iterator[list[str]]:
    """What a library logs of a damaged file goes to this list, and its warnings nowhere."""
    messages: list[str] = []
    handler = logging.Handler(logging.WARNING)
    handler.emit = lambda record: messages.append(record.getMessage())  # type: ignore[method-assign]
    logger = logging.getLogger(name)
    before = logger.handlers, logger.propagate
    logger.handlers, logger.propagate = [handler], False
    try:
        with warnings.catch_warnings(action="ignore"):
            yield messages
    finally:
        logger.handlers, logger.propagate = before


def header_text(data: bytes) -> str:
    """Formats that prescribe ASCII hold a µ all the same, in either encoding."""
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        return data.decode("latin-1")
