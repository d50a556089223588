"""What every reader gives."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from biohil.core.errors import BiohilError, InputError
from biohil.core.signals import Channel, Floats, spans
from biohil.signals.annotations import Annotations

MIN_RATE_HZ, MAX_RATE_HZ = 1e-6, 1e12
MAX_TRACKS = 4096
MAX_VALUES_IN_MEMORY = 1 << 26  # for the few layouts that cannot be read in parts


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


def header_text(data: bytes) -> str:
    """Formats that prescribe ASCII hold a µ all the same, in either encoding."""
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        return data.decode("latin-1")
