"""MATLAB files: a workspace, or the export of LabChart, of AcqKnowledge or of PhysioNet."""

import math
import re
import struct
import zlib
from collections.abc import Iterator, Mapping
from functools import partial
from itertools import groupby
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from biohil.core.errors import InputError, warn
from biohil.core.files import read_bounded
from biohil.core.rehearsal import crashes
from biohil.core.signals import Channel
from biohil.signals import words
from biohil.signals.file import (
    InMemory,
    SignalFile,
    Track,
    Vector,
    check_values,
    header_text,
    in_memory,
    library_errors,
)
from biohil.signals.readers.hdf5 import hdf5_variables
from biohil.signals.readers.workspace import read_workspace
from biohil.signals.readers.workspace_facts import Array, Variables
from biohil.signals.reading import Reading
from biohil.signals.rows.timing import simplest
from biohil.signals.tables.heading.facts import stated_rate
from biohil.signals.units import ADU, standard_unit

_MISSING_INT16 = np.iinfo(np.int16).min
_MAX_DEPTH = 4  # of structures within structures
_MAX_CELLS = 256
_HEADER_BYTES = 128
_COMPRESSED = 15  # the type of such an element, in "MAT-File Format", table 1-1


def read_mat(reading: Reading) -> SignalFile:
    variables = _variables(reading)
    info = reading.path.with_suffix(".info")
    if "val" in variables and info.is_file():
        reading.account.layout = "physionet"
        return _physionet_export(reading.path, info, variables["val"])
    exports = {
        "labchart": ({"data", "datastart", "dataend", "samplerate"}, _labchart),
        "acqknowledge": ({"data", "isi", "isi_units"}, _acqknowledge),
    }
    for layout, (keys, signals) in exports.items():
        if keys <= variables.keys() and reading.overrides.layout in (None, layout):
            reading.account.layout = layout
            reading.heeded.add("layout")
            with library_errors(reading.path, f"an export in the layout {layout!r}"):
                return in_memory(reading, list(signals(reading, variables)))
    return read_workspace(reading, variables)


def _variables(reading: Reading) -> Variables:
    from scipy.io import matlab

    with library_errors(reading.path, "a MATLAB file"), reading.path.open("rb") as file:
        version = matlab.matfile_version(file)[0]
        if version == 2:
            return hdf5_variables(reading)
        if version == 1:
            check_values(reading.path, _unpacked_bytes(file) // 8)
        check_values(reading.path, sum(math.prod(shape) for _, shape, _ in matlab.whosmat(file)))
        load = partial(matlab.loadmat, reading.path, appendmat=False, simplify_cells=True)
        if crashes(load):  # SciPy looks a type's code up without checking it
            raise ValueError("it is damaged")
        return dict(_flattened(reading, load()))


def _unpacked_bytes(file: BinaryIO) -> int:
    """What its elements claim. The shape of a structure says nothing of what it holds."""
    file.seek(_HEADER_BYTES - 2)
    tag, total = struct.Struct("<II" if file.read(2) == b"IM" else ">II"), 0
    while len(data := file.read(tag.size)) == tag.size:
        kind, size = tag.unpack(data)
        end = file.tell() + size
        if kind == _COMPRESSED:
            _, size = tag.unpack(zlib.decompressobj().decompress(file.read(4096), tag.size))
        total += size
        file.seek(end)
    return total


def _flattened(
    reading: Reading, fields: Mapping[str, Any], within: tuple[str, ...] = ()
) -> Iterator[tuple[str, Array]]:
    for key, value in fields.items():
        name = ".".join((*within, key))
        if isinstance(value, dict) and len(within) < _MAX_DEPTH:
            yield from _flattened(reading, value, (*within, key))
        elif key.startswith("__"):
            continue
        elif (cells := _cells(value)) and all(isinstance(cell, str) for cell in cells):
            yield name, np.array(cells)
        elif 0 < len(cells) <= _MAX_CELLS and name.count(" ") < _MAX_DEPTH:
            numbered = {f"{key} {n}": cell for n, cell in enumerate(cells, 1)}
            yield from _flattened(reading, numbered, within)
        elif isinstance(value, np.ndarray | np.generic | str | int | float):
            yield name, np.asarray(value)
        else:
            reading.account.leave_column(name, "no vector or matrix of numbers")


def _cells(value: object) -> list[Any]:
    """The elements of a cell array, or of an array of structures."""
    if isinstance(value, np.ndarray):
        return list(value.ravel()) if value.dtype.kind == "O" else []
    return value if isinstance(value, list) else []


def _texts(variables: Variables, name: str) -> list[str]:
    return [str(text).strip() for text in np.ravel(variables.get(name, ()))]


def _acqknowledge(reading: Reading, variables: Variables) -> Iterator[Vector]:
    """A column for each channel, and the interval between samples as `isi`."""
    data, [unit] = variables["data"].squeeze(), _texts(variables, "isi_units")
    if not (seconds := words.seconds_per(unit)):
        raise reading.error(f"the interval between its samples is in {unit!r}, which is no time")
    rate_hz = simplest(1 / (float(variables["isi"].item()) * seconds), 1e-9)
    labels, units = _texts(variables, "labels"), _texts(variables, "units")
    columns = data.reshape(len(data), -1).astype(np.float64, copy=False).T
    if labels and len(labels) != len(columns):
        raise reading.error(f"it has {len(labels)} labels, but {len(columns)} columns of data")
    for n, column in enumerate(columns):
        unit = standard_unit(units[n]) if len(units) == len(columns) else ""
        yield Channel(labels[n] if labels else f"data {n + 1}", unit), rate_hz, column


def _labchart(reading: Reading, variables: Variables) -> Iterator[Vector]:
    """Blocks in a row that have the same rate and unit are joined."""
    chart = _Chart(variables)
    if chart.blocks > 1:
        warn(
            f"{reading.path}: its {chart.blocks} blocks are joined, without the pauses between them"
        )
    for channel, title in enumerate(chart.titles):
        if not (settings := chart.settings(channel)):
            reading.account.leave_column(title, "empty")
        runs = groupby(range(len(settings)), settings.__getitem__)
        for n, ((rate_hz, unit), blocks) in enumerate(runs):
            values = np.concatenate([chart.samples(channel, block, rate_hz) for block in blocks])
            name = f"{title} (part {n + 1})" if n else title
            if n:
                warn(f"{reading.path}: the rate or unit of {title!r} changes; see {name!r}")
            yield Channel(name, standard_unit(unit)), rate_hz, values


class _Chart:
    """`data` holds all samples end to end. The other matrices are channels x blocks."""

    def __init__(self, variables: Variables) -> None:
        self._variables = variables
        starts = np.atleast_1d(variables["datastart"].squeeze())
        self.titles = _texts(variables, "titles") or [f"data {n + 1}" for n in range(len(starts))]
        self._starts, self._ends = self._matrix("datastart"), self._matrix("dataend")
        self._rates = self._matrix("samplerate")
        self._held = self._starts > 0  # a channel that was off during a block has -1
        counts = np.where(self._held, self._ends - self._starts + 1, 0)
        if counts.min() < 0 or max(self._ends.max(), counts.sum()) > variables["data"].size:
            raise ValueError("datastart and dataend do not fit the data")
        self._durations_s = (counts / np.where(self._held, self._rates, 1)).max(axis=0)
        self.blocks = self._starts.shape[1]

    def _matrix(self, name: str) -> Array:
        values = self._variables[name].astype(np.float64)
        if values.size == 1 and name != "datastart":
            return np.full(self._starts.shape, values.item())
        return values.reshape(len(self.titles), -1)

    def settings(self, channel: int) -> list[tuple[float, str]]:
        """Each block's rate and unit. Where the channel was off, those of the nearest."""
        if not len(held := np.flatnonzero(self._held[channel])):
            return []
        nearest = [held[np.abs(held - block).argmin()] for block in range(self.blocks)]
        return [(float(self._rates[channel, n]), self._unit(channel, n)) for n in nearest]

    def _unit(self, channel: int, block: int) -> str:
        units = _texts(self._variables, "unittext")
        index = int(self._matrix("unittextmap")[channel, block]) if units else 0
        return units[index - 1] if index > 0 else ""

    def samples(self, channel: int, block: int, rate_hz: float) -> Array:
        at = channel, block
        if not self._held[at]:
            count = round(self._durations_s[block] * rate_hz)
            if count > self._variables["data"].size * 100:
                raise ValueError(f"block {block + 1} is far longer than its samples")
            return np.full(count, np.nan)
        values = self._variables["data"].ravel()[int(self._starts[at]) - 1 : int(self._ends[at])]
        if "scaleunits" in self._variables:  # saved as 16-bit integers
            return np.asarray(
                (values + self._matrix("scaleoffset")[at]) * self._matrix("scaleunits")[at]
            )
        return values.astype(np.float64)


def _physionet_export(path: Path, info: Path, values: Array) -> SignalFile:
    """wfdb2mat's matrix of codes, with a row per signal, and the text file that describes it."""
    lines = header_text(read_bounded(info, 1 << 20)).splitlines()
    rate_hz = next(filter(None, map(stated_rate, lines)), None)
    rows = [line.split("\t") for line in lines if re.match(r"\d+\t", line)]
    values = np.atleast_2d(values)
    with library_errors(info, "the description of a matrix"):
        channels = [
            Channel(name, standard_unit(unit) or ADU, float(gain), float(base), 8 * values.itemsize)
            for _, name, gain, base, unit in rows
        ]
    if len(channels) != len(values) or values.ndim > 2 or values.dtype.kind not in "iuf":
        raise InputError(f"{path}: it does not hold the {len(channels)} signals of {info.name}")
    for n, channel in enumerate(channels):
        if not 1e-30 < abs(channel.gain) < 1e30 or not math.isfinite(channel.baseline):
            warn(f"{info}: {channel.name!r} has no gain, so its codes have no known size")
            channels[n] = Channel(channel.name, ADU)
        elif values.itemsize > 4 or values.dtype.kind == "f":
            channels[n] = Channel(channel.name, channel.unit, channel.gain, channel.baseline)
    tracks = tuple(Track(channel, rate_hz, values.shape[1]) for channel in channels)
    columns = np.where(values == _MISSING_INT16, np.nan, values)
    return InMemory(path, (path, info), tracks, tuple(columns))
