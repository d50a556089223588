"""Rows x columns of numbers, with NaN for what is missing."""

import os
import tempfile
import weakref
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from biohil.core.signals import Floats, spans
from biohil.signals.file import finite, without_overloads


class Grid(ABC):
    def __init__(self, rows: int, width: int) -> None:
        self.rows = rows
        self.width = width
        self.lengths = [rows] * width  # up to each column's last cell that is not empty

    @abstractmethod
    def read(self, start: int, stop: int) -> Floats: ...

    def blocks(self, columns: Sequence[int], stop: int) -> Iterator[Floats]:
        for first, last in spans(0, stop, self.width):
            yield self.read(first, last)[:, columns]


class ArrayGrid(Grid):
    """Vectors of one length, side by side."""

    def __init__(self, columns: Sequence[NDArray[Any]]) -> None:
        super().__init__(len(columns[0]), len(columns))
        self._columns = columns

    def read(self, start: int, stop: int) -> Floats:
        return finite(np.column_stack([column[start:stop] for column in self._columns]))


class Spool(Grid):
    """Rows in a temporary file: memory stays flat, and reading seeks."""

    def __init__(self, path: Path, width: int) -> None:
        super().__init__(0, width)
        self._path = path
        self._file = tempfile.TemporaryFile()  # noqa: SIM115 - it lives as long as the grid
        weakref.finalize(self, self._file.close)

    def append(self, values: Floats, *, full: bool = True) -> None:
        """Unless every column is `full`, the caller keeps `lengths`."""
        self._file.write(without_overloads(self._path, values).tobytes())
        self.rows += len(values)
        if full:
            self.lengths = [self.rows] * self.width

    def read(self, start: int, stop: int) -> Floats:
        self._file.flush()
        row_bytes = 8 * self.width
        data = os.pread(self._file.fileno(), (stop - start) * row_bytes, start * row_bytes)
        return np.frombuffer(data).reshape(-1, self.width)
