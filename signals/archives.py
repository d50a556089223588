"""A file's bytes, through gzip, bzip2, xz or a zip of one file, if they do not expand too far."""

import bz2
import gzip
import lzma
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from biohil.core.errors import InputError
from biohil.signals.file import library_errors

FREE_BYTES = 32 << 20  # any archive may expand to this much
MAX_EXPANSION = 100  # beyond it, by this factor; tables of samples shrink 3 to 20 times

ZIP = b"PK\3\4"
_OPENERS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
_STEP_BYTES = 1 << 20


def is_packed(start: bytes) -> bool:
    return start.startswith((ZIP, *_OPENERS))


@contextmanager
def unpacked(path: Path) -> Iterator[IO[bytes]]:
    with path.open("rb") as raw, _opened(path, raw) as file:
        yield file


def read_whole(path: Path, max_bytes: int) -> bytes:
    with unpacked(path) as file:
        data = file.read(max_bytes + 1)
    if len(data) > max_bytes:
        raise InputError(f"{path}: such a file is read whole, up to {max_bytes >> 20} MiB")
    return data


def check_archive(path: Path) -> None:
    """Unpack it once, to nowhere: no later reading then meets a cut or a flood."""
    with library_errors(path, "an archive"), path.open("rb") as raw, _opened(path, raw) as file:
        size = 0
        while data := file.read(_STEP_BYTES):
            size += len(data)
            check_expansion(path, size, raw.tell())


def zip_members(path: Path) -> list[str]:
    """The names in a zip file, once their stated sizes are checked."""
    with library_errors(path, "a zip archive"), zipfile.ZipFile(path) as archive:
        check_expansion(path, sum(m.file_size for m in archive.infolist()), path.stat().st_size)
        return archive.namelist()


def check_expansion(path: Path, size: int, packed_size: int) -> None:
    if size > max(FREE_BYTES, MAX_EXPANSION * packed_size):
        raise InputError(
            f"{path}: it expands past {FREE_BYTES >> 20} MiB and to over {MAX_EXPANSION} times its "
            "size; if you trust it, unpack it or save it uncompressed"
        )


def _opened(path: Path, raw: IO[bytes]) -> IO[bytes]:
    start = raw.read(8)
    raw.seek(0)
    if start.startswith(ZIP):
        archive = zipfile.ZipFile(raw)
        names = [n for n in archive.namelist() if not n.endswith("/") and "__MACOSX/" not in n]
        if len(names) != 1:
            raise InputError(f"{path}: an archive of {len(names)} files; unpack it, and name one")
        return archive.open(names[0])
    return next((opener(raw) for mark, opener in _OPENERS.items() if start.startswith(mark)), raw)
