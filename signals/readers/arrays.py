"""NumPy files. Nothing in them is ever unpickled."""

import zipfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from biohil.core.signals import MISSING_CODE, Floats, spans
from biohil.signals.file import SignalFile, Track, check_values, finite, library_errors
from biohil.signals.readers.workspace import channel_of, has_times, read_workspace, upright
from biohil.signals.readers.workspace_facts import Array
from biohil.signals.reading import Reading


@dataclass(frozen=True, eq=False)
class _Npy(SignalFile):
    def read(self, chosen: Sequence[int], start: int, stop: int) -> Iterator[Floats]:
        for first, last in spans(start, stop, len(self.tracks)):
            # A map that stayed open would keep every page that it had read.
            values = upright(self.path, _map(self.path))[first:last][:, chosen]
            block = finite(values)
            yield np.where(values == MISSING_CODE, np.nan, block) if _is_int32(values) else block


def _is_int32(values: Array) -> bool:
    return bool(values.dtype.kind == "i" and values.itemsize == 4)


def _map(path: Path) -> Array:
    with library_errors(path, "a NumPy array"):
        return np.asarray(np.load(path, mmap_mode="r", allow_pickle=False))


def read_npy(reading: Reading) -> SignalFile:
    path = reading.path
    values = upright(path, _map(path))
    # Integers are codes as `decode` writes them, of which the first channel may be a ramp.
    if values.dtype.kind == "f" and has_times(reading, values):
        return read_workspace(reading, {"column": values})
    channels = (channel_of(f"column {n + 1}", values) for n in range(values.shape[1]))
    return _Npy(path, (path,), tuple(Track(channel, None, len(values)) for channel in channels))


def read_npz(reading: Reading) -> SignalFile:
    with library_errors(reading.path, "a NumPy archive"):
        with zipfile.ZipFile(reading.path) as archive:
            check_values(reading.path, sum(m.file_size for m in archive.infolist()) // 8)
        with np.load(reading.path, allow_pickle=False) as arrays:
            variables = dict(arrays)
    return read_workspace(reading, variables)
