"""Named arrays, as MATLAB, NumPy and HDF5 files hold them. Dots in a name mark its groups."""

from collections.abc import Iterator
from itertools import groupby
from pathlib import Path

import numpy as np

from biohil.core.errors import InputError, warn
from biohil.core.signals import Channel
from biohil.signals import words
from biohil.signals.file import MAX_TRACKS, SignalFile, in_memory, joined
from biohil.signals.readers.workspace_facts import Array, Facts, Variables
from biohil.signals.reading import Reading
from biohil.signals.rows import signals_in
from biohil.signals.rows.columns import Column, Role, overrule
from biohil.signals.rows.grid import ArrayGrid
from biohil.signals.tables.roles import assign_roles
from biohil.signals.units import UNKNOWN, standard_unit


def upright(path: Path, values: Array) -> Array:
    """Samples x channels; there are taken to be more samples."""
    if values.dtype.kind not in "iuf":
        raise InputError(f"{path}: it holds {values.dtype}, not real numbers")
    values = np.atleast_1d(values.squeeze())
    if values.ndim > 2 or (values.ndim == 2 and min(values.shape) > MAX_TRACKS):
        raise InputError(f"{path}: an array of shape {values.shape} is not samples x channels")
    values = values[:, None] if values.ndim == 1 else values
    return values.T if values.shape[1] > values.shape[0] > 0 else values


def channel_of(name: str, values: Array, unit: str = UNKNOWN) -> Channel:
    """Wider integers are a language's default, and say nothing of the ADC."""
    if values.dtype.kind == "f" or values.itemsize > 2:
        return Channel(name, unit)
    bits = 8 * values.itemsize
    return Channel(name, unit, bits=bits, zero=(values.dtype.kind == "u") << (bits - 1))


def has_times(reading: Reading, matrix: Array) -> bool:
    return any(column.role != Role.SIGNAL for column in _as_in_a_table(reading, matrix))


def _as_in_a_table(reading: Reading, matrix: Array) -> list[Column]:
    """Its columns, with the roles that they would have in a table without names."""
    columns = [Column(n, role=None if len(matrix) else Role.SIGNAL) for n in range(matrix.shape[1])]
    if matrix.size:
        with np.errstate(all="ignore"):
            assign_roles(reading, columns, ArrayGrid(list(matrix.T)))
    return columns


def read_workspace(reading: Reading, variables: Variables) -> SignalFile:
    """Every vector or matrix is a signal, but for times; a scalar may be the rate."""
    reading.account.layout = "table"
    if reading.overrides.layout == "table":
        reading.heeded.add("layout")
    facts = Facts(variables)
    arrays = sorted(_arrays(reading, variables, facts), key=lambda item: -len(item[1]))
    parts: list[SignalFile] = []
    for _, alike in groupby(arrays, lambda item: len(item[1])):
        named = dict(alike)
        try:
            parts.append(_of_one_length(reading, facts, named, longest=not parts))
        except InputError as error:
            if not parts:
                raise
            warn(f"{error}; {', '.join(named)[:100]} left out")  # such as a list of events
            for name in named:
                reading.account.leave_column(name, "no usable times")
    for name in facts.unused(reading.path) if parts else ():
        reading.account.leave_column(name, "not applied")
    return joined(reading, parts)


def _arrays(reading: Reading, variables: Variables, facts: Facts) -> Iterator[tuple[str, Array]]:
    for name, values in ((n, values) for n, values in variables.items() if n not in facts):
        if values.dtype.kind not in "iuf" or values.size < 2:
            reading.account.leave_column(name, "no vector or matrix of numbers")
        elif (dimensions := values.squeeze().ndim) > 2:
            warn(f"{reading.path}: {name} has {dimensions} dimensions, and is left out")
            reading.account.leave_column(name, f"{dimensions} dimensions")
        else:
            yield name, facts.filled(name, upright(reading.path, values))


def _of_one_length(
    reading: Reading, facts: Facts, arrays: Variables, *, longest: bool
) -> SignalFile:
    columns: list[Column] = []
    vectors: list[Array] = []
    for name, matrix in arrays.items():
        own = [Column(n, role=Role.SIGNAL) for n in range(matrix.shape[1])]
        if len(own) == 1 and len(arrays) > 1 and _is_time(name, matrix[:, 0]):
            own[0].role = Role.TIME
        elif len(arrays) > 1 and all(_is_time(name, column) for column in matrix.T):
            own = [Column(n, role=Role.UNUSED_TIME) for n in range(len(own))]  # one for each signal
        elif len(own) > 1 and longest:  # a shorter one whose first column rises may list events
            own = _as_in_a_table(reading, matrix)
        _describe(facts, name, own)
        for column in own:
            column.index += len(columns)
        columns, vectors = columns + own, vectors + list(matrix.T)
    overrule(reading, columns)
    channels = [channel_of(c.name, v, c.unit) for c, v in zip(columns, vectors, strict=True)]
    if all(column.role == Role.SIGNAL for column in columns):
        rates = (column.rate_hz for column in columns)
        return in_memory(reading, list(zip(channels, rates, vectors, strict=True)))
    for column, channel in zip(columns, channels, strict=True):
        column.bits, column.calibration = channel.bits, (1.0, 0.0, channel.zero)
    with np.errstate(all="ignore"):
        return signals_in(reading, ArrayGrid(vectors), columns)


def _describe(facts: Facts, name: str, columns: list[Column]) -> None:
    width, own_unit = len(columns), words.name_and_unit(name.rpartition(".")[2])[1]
    described = zip(columns, facts.rates_hz(name, width), facts.units(name, width), strict=True)
    for n, (column, rate_hz, stated_unit) in enumerate(described):
        unit = standard_unit(own_unit) or standard_unit(stated_unit)
        column.name, column.rate_hz = name if width == 1 else f"{name} {n + 1}", rate_hz
        is_own = column.role == Role.SIGNAL or words.seconds_per(unit)
        column.unit = unit if is_own else facts.time_unit(name)


def _is_time(name: str, values: Array) -> bool:
    key = name.rpartition(".")[2]
    named = words.names_time(key) or key == "tm" or key.startswith("t_")
    return named and bool((values[1:] >= values[:-1]).all()) and values[-1] > values[0]
