"""One reader per kind of file. Each gives a `SignalFile`, and imports its library when used."""

import os
from pathlib import Path

from biohil.core.errors import InputError
from biohil.core.files import require_file
from biohil.hil.signals.readers.file import SignalFile
from biohil.hil.signals.readers.wfdb_record import read_wfdb


def read_file(path: Path, rate_hz: float | None = None) -> SignalFile:
    path = _header_of(path) or path
    require_file(path)
    if path.suffix.lower() == ".hea":
        return read_wfdb(path)
    raise InputError(f"{path}: not a kind of signal file that biohil reads")


def _header_of(path: Path) -> Path | None:
    """A WFDB record goes by its bare name, or by that of its data file."""
    if not os.path.isfile(path):  # noqa: PTH113 - Path's own raises on a long name
        header = Path(f"{path}.hea")
    elif path.suffix.lower() in (".dat", ".mat"):
        header = path.with_suffix(".hea")
    else:
        return None
    return header if os.path.isfile(header) else None  # noqa: PTH113
