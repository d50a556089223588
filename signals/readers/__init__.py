"""One reader per kind of file. Each gives a `SignalFile`, and imports its library when used."""

import os
import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

from biohil.core.errors import InputError, suggest
from biohil.core.files import require_file
from biohil.signals.file import MAX_RATE_HZ, MIN_RATE_HZ, SignalFile
from biohil.signals.reading import NO_OVERRIDES, Overrides, Reading

_START_BYTES = 1024


class _Format(NamedTuple):
    signature: bytes  # a pattern for the first bytes
    suffixes: tuple[str, ...]
    read: Callable[[Reading], SignalFile]
    in_place: bool = False  # its samples are read from the file itself, when they are wanted
    packable: bool = False  # it is also read from within an archive


def _formats() -> dict[str, _Format]:
    from biohil.signals.layouts import read_text
    from biohil.signals.readers import (
        arrays,
        biopac,
        dicom,
        ecg_xml,
        edf,
        hdf5,
        matlab,
        motion_capture,
        sound,
        stream,
        wfdb_record,
        workbook,
        xdf,
    )
    from biohil.signals.text import Text

    def in_place(signature: bytes, suffixes: str, read: Callable[[Path], SignalFile]) -> _Format:
        return _Format(signature, tuple(suffixes.split()), lambda r: read(r.path), in_place=True)

    return {
        "bhs": in_place(b"BHS\1", ".bhs", stream.read_bhs),
        "wfdb": in_place(b"(?!)", ".hea", wfdb_record.read_wfdb),
        "edf": in_place(
            rb"\xffBIOSEMI|0 {7}.{160}(\d\d\.\d\d\.\d\d){2}", ".edf .bdf", edf.read_edf
        ),
        "sound": in_place(b"RIFF|RF64|fLaC", ".wav .flac", sound.read_sound),
        "npy": _Format(b"\x93NUMPY", (".npy",), arrays.read_npy),
        "npz": _Format(b"(?!)", (".npz",), arrays.read_npz),
        "matlab": _Format(b"MATLAB ", (".mat",), matlab.read_mat),
        "hdf5": _Format(b"(.{512})?\x89HDF", (".h5", ".hdf5"), hdf5.read_hdf5),
        "workbook": _Format(b"\xd0\xcf\x11\xe0", (), workbook.read_workbook),
        "biopac": _Format(b"(?!)", (".acq",), biopac.read_acq),
        "c3d": _Format(b"\2P.{0,500}\0", (".c3d",), motion_capture.read_c3d),
        "dicom": _Format(b".{128}DICM", (".dcm",), dicom.read_dicom),
        "xdf": _Format(b"XDF:", (".xdf",), xdf.read_xdf, packable=True),
        "xml": _Format(ecg_xml.SIGNATURE, (".xml",), ecg_xml.read_xml, packable=True),
        "text": _Format(b"", (), lambda reading: read_text(Text(reading)), packable=True),
    }


def read_file(
    path: Path, rate_hz: float | None = None, overrides: Overrides = NO_OVERRIDES
) -> SignalFile:
    """Its first bytes or its suffix say what it is; whatever else is text has a layout."""
    from biohil.signals.layouts import LAYOUTS

    if rate_hz is not None and not MIN_RATE_HZ <= rate_hz <= MAX_RATE_HZ:
        raise InputError(f"{rate_hz:g} Hz is not a sampling rate")
    if overrides.layout is not None and overrides.layout not in LAYOUTS:
        raise InputError(f"no layout {overrides.layout!r}; {suggest(overrides.layout, LAYOUTS)}")
    path = _header_of(path) or path
    require_file(path)
    formats, reading = _formats(), Reading(path, rate_hz, overrides)
    name = reading.account.format = _identify(path, formats)
    file = formats[name].read(reading)
    reading.require_heeded()
    reopen = partial(read_file, path.absolute(), rate_hz, overrides)
    return replace(file, account=reading.account, reopen=None if formats[name].in_place else reopen)


def _identify(path: Path, formats: dict[str, _Format]) -> str:
    from biohil.signals import archives

    with path.open("rb") as file:
        start = file.read(_START_BYTES)
    if start.startswith(archives.ZIP):
        members = archives.zip_members(path)
        if {"[Content_Types].xml", "content.xml"} & set(members):
            return "workbook"
        if members and all(member.endswith(".npy") for member in members):
            return "npz"
    if packed := archives.is_packed(start):
        archives.check_archive(path)
        with archives.unpacked(path) as inner:
            start = inner.read(_START_BYTES)
    if not start:
        raise InputError(f"{path}: the file is empty")
    suffix = Path(path.stem).suffix if packed else path.suffix
    name = next(
        name
        for name, kind in formats.items()
        if suffix.lower() in kind.suffixes or re.match(kind.signature, start, re.DOTALL)
    )
    if packed and not formats[name].packable:
        raise InputError(f"{path}: a packed {name} file; unpack it first")
    return name


def _header_of(path: Path) -> Path | None:
    """A WFDB record goes by its bare name, or by that of its data file."""
    if not os.path.exists(path):  # noqa: PTH110 - Path's own raises on a long name
        header = Path(f"{path}.hea")
    elif path.suffix.lower() in (".dat", ".mat"):
        header = path.with_suffix(".hea")
    else:
        return None
    return header if os.path.isfile(header) else None  # noqa: PTH113
