"""A samples x channels array that lives in a `.npy` file, so that memory stays flat."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, BinaryIO, Generic, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from biohil.core.signals import Floats, spans

Scalar = TypeVar("Scalar", bound=np.generic)


class Tape(Generic[Scalar]):
    """Append rows, then read them any number of times. The file is valid after every append."""

    def __init__(self, path: Path, dtype: type[Scalar], channels: int | None = None) -> None:
        """Start an empty tape of `channels` columns or, without them, open an earlier one."""
        self.path = path
        self.dtype = np.dtype(dtype)
        if channels is not None:
            self.samples, self.channels = 0, channels
            with path.open("wb") as file:
                self._write_header(file)
                self._data_offset = file.tell()
            return
        with path.open("rb") as file:
            np.lib.format.read_magic(file)
            (self.samples, self.channels), _, _ = np.lib.format.read_array_header_1_0(file)
            self._data_offset = file.tell()

    @classmethod
    def of(cls, path: Path, dtype: type[Scalar], channels: int, blocks: Iterable[Any]) -> Self:
        tape = cls(path, dtype, channels)
        for block in blocks:
            tape.append(block)
        return tape

    def append(self, rows: NDArray[Any]) -> None:
        if rows.shape[1:] != (self.channels,):
            raise ValueError(f"expected samples x {self.channels}, got {rows.shape}")
        with self.path.open("r+b") as file:
            file.seek(self._offset(self.samples))
            file.write(rows.astype(self.dtype, copy=False).tobytes())
            self.samples += len(rows)
            file.seek(0)
            self._write_header(file)  # numpy pads its header so that the length can grow in place

    def read(self, start: int = 0, stop: int | None = None) -> NDArray[Scalar]:
        stop = self.samples if stop is None else min(stop, self.samples)
        rows = max(stop - start, 0)
        values = np.fromfile(
            self.path, self.dtype, rows * self.channels, offset=self._offset(start)
        )
        return values.reshape(rows, self.channels)

    def __iter__(self) -> Iterator[NDArray[Scalar]]:
        """Blocks whose size depends on the channel count alone, never on how they were appended."""
        return (self.read(*span) for span in spans(0, self.samples, self.channels))

    def column(self, index: int) -> Iterator[Floats]:
        return (block[:, index].astype(np.float64) for block in self)

    def lead(self, index: int) -> Iterable[NDArray[Scalar]]:
        """One column as blocks of samples x 1, which can be read any number of times."""
        return _Lead(self, index)

    def moments(self) -> tuple[Floats, Floats]:
        """Each column's mean and variance: summed about its first row, so a constant's is 0."""
        pivot = self.read(0, 1)[0].astype(np.float64)
        sums, squares = np.zeros((2, self.channels))
        for offsets in (block - pivot for block in self):
            sums += offsets.sum(axis=0)
            squares += np.square(offsets).sum(axis=0)
        offset = sums / self.samples
        return pivot + offset, np.maximum(squares / self.samples - offset**2, 0)

    def _offset(self, row: int) -> int:
        return self._data_offset + row * self.channels * self.dtype.itemsize

    def _write_header(self, file: BinaryIO) -> None:
        shape = (self.samples, self.channels)
        header = {"descr": self.dtype.str, "fortran_order": False, "shape": shape}
        np.lib.format.write_array_header_1_0(file, header)


class _Lead(Generic[Scalar]):
    def __init__(self, tape: Tape[Scalar], index: int) -> None:
        self._tape, self._index = tape, index

    def __iter__(self) -> Iterator[NDArray[Scalar]]:
        return (block[:, [self._index]] for block in self._tape)
