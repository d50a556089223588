"""Signal files for other programs to read. Each appears whole or not at all."""

from collections.abc import Callable
from pathlib import Path

from biohil.core.errors import InputError
from biohil.core.files import staged_file
from biohil.core.signals import Source
from biohil.hil.signals.writers.plain import write_npy

_WRITERS: dict[str, Callable[[Path, Source], None]] = {".npy": write_npy}


def write_signal(path: Path, source: Source) -> None:
    """Write `source` in the format that the suffix of `path` names."""
    writer = _WRITERS.get(path.suffix.lower())
    if writer is None:
        raise InputError(f"{path}: the name must end in one of {', '.join(_WRITERS)}")
    with staged_file(path) as draft:
        writer(draft, source)
