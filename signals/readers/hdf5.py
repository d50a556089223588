"""HDF5, through h5py: OpenSignals' recordings, MATLAB 7.3, and any other file of arrays."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from biohil.signals.file import SignalFile, check_values, joined, library_errors
from biohil.signals.readers.workspace import read_workspace
from biohil.signals.readers.workspace_facts import Array, Variables
from biohil.signals.reading import Reading
from biohil.signals.rows import signals_in
from biohil.signals.rows.columns import Column, Role
from biohil.signals.rows.grid import ArrayGrid

_MATLAB_NUMBERS = re.compile(r"double|single|u?int\d+")


def read_hdf5(reading: Reading) -> SignalFile:
    import h5py

    with library_errors(reading.path, "HDF5"), h5py.File(reading.path, locking=False) as file:
        nodes = _nodes(reading, file)
        devices = [
            node
            for name, node in nodes.items()
            if "sampling rate" in node.attrs and f"{name}/raw" in nodes
        ]
        if devices and reading.overrides.layout in (None, "opensignals"):
            reading.account.layout = "opensignals"
            reading.heeded.add("layout")
            return joined(reading, [_opensignals(reading, nodes, device) for device in devices])
    return read_workspace(reading, hdf5_variables(reading))


def hdf5_variables(reading: Reading) -> Variables:
    """Every dataset, and every attribute of one value, under its path with dots."""
    import h5py

    variables: dict[str, Array] = {}
    with library_errors(reading.path, "HDF5"), h5py.File(reading.path, locking=False) as file:
        for path, node in {"": file, **_nodes(reading, file)}.items():
            name = path.replace("/", ".")
            if path.startswith("#"):  # the parts of MATLAB's cells and objects
                continue
            if isinstance(node, h5py.Dataset):
                variables.update(_values(name, node))
            for key, value in _attributes(node):
                variables[f"{name}.{key}".lstrip(".")] = value
    return variables


def _nodes(reading: Reading, file: Any) -> dict[str, Any]:
    """Groups and datasets by path. No link into another file is followed."""
    import h5py

    nodes: dict[str, Any] = {}
    file.visititems(nodes.__setitem__)
    datasets = [node for node in nodes.values() if isinstance(node, h5py.Dataset)]
    if any(dataset.is_virtual or dataset.external for dataset in datasets):
        raise reading.error("it keeps samples in other files; save it as one file")
    sizes = ((d.size or 0) * max(d.dtype.itemsize // 8, 1) for d in datasets)
    check_values(reading.path, sum(sizes))
    return nodes


def _values(name: str, dataset: Any) -> Iterator[tuple[str, Array]]:
    kind = _text(dataset.attrs.get("MATLAB_class", ""))
    if kind == "char" and "MATLAB_empty" not in dataset.attrs:
        rows = np.atleast_2d(dataset[()]).T
        yield name, np.array([row.astype("<u2").tobytes().decode("utf-16-le") for row in rows])
    elif kind:  # MATLAB stores its columns as rows
        plain = _MATLAB_NUMBERS.fullmatch(kind) and "MATLAB_empty" not in dataset.attrs
        yield name, np.asarray(dataset[()]).T if plain else np.array([])
    elif dataset.dtype.names:
        records = dataset[()]
        yield from ((f"{name}.{key}", np.asarray(records[key])) for key in dataset.dtype.names)
    elif "MATLAB_sparse" not in dataset.parent.attrs:
        yield name, _decoded(np.asarray(dataset[()]))


def _attributes(node: Any) -> Iterator[tuple[str, Array]]:
    for key in node.attrs:
        if not key.startswith(("MATLAB_", "Python.", "H5PATH")):
            value = np.asarray(node.attrs[key])
            if value.size == 1:
                yield key, _decoded(value)


def _decoded(values: Array) -> Array:
    is_text = values.size == 1 and isinstance(values.item(), bytes | str)
    return np.array(_text(values.item())) if is_text else values


def _text(value: object) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def _opensignals(reading: Reading, nodes: dict[str, Any], device: Any) -> SignalFile:
    """`raw` holds a counter and the analog channels, whose resolutions end the device's list."""
    raw = f"{device.name[1:]}/raw/"
    numbers = sorted(
        int(found[1])
        for path in nodes
        if (found := re.fullmatch(rf"{re.escape(raw)}channel_(\d+)", path))
    )
    datasets = [nodes[f"{raw}channel_{number}"] for number in numbers]
    resolutions = np.ravel(device.attrs.get("resolution", ())).tolist()
    columns = []
    for n, (number, dataset) in enumerate(zip(numbers, datasets, strict=True)):
        name = _text(dataset.attrs.get("label", f"channel_{number}"))
        bits = int(resolutions[n - len(numbers)]) if len(resolutions) >= len(numbers) else None
        columns.append(Column(n, name, "", Role.SIGNAL, float(device.attrs["sampling rate"]), bits))
    if f"{raw}nSeq" in nodes:
        columns.append(Column(len(columns), "nSeq", role=Role.COUNTER))
        datasets.append(nodes[f"{raw}nSeq"])
    if f"{device.name[1:]}/digital" in nodes:
        reading.account.leave_column("digital", Role.STATUS.value)
    vectors = [dataset[()].ravel() for dataset in datasets]
    if len(set(map(len, vectors))) != 1:
        raise reading.error(f"the channels of {device.name[1:]} differ in length, or are absent")
    return signals_in(reading, ArrayGrid(vectors), columns)
