"""Build products kept between runs, under a key that covers all that they were made from."""

import functools
import hashlib
import os
import shutil
import tempfile
from collections.abc import Callable
from pathlib import Path

import platformdirs

from biohil.core.errors import InputError

_PACKAGE = Path(__file__).parents[1]


def cache_folder() -> Path:
    return Path(os.environ.get("BIOHIL_CACHE") or platformdirs.user_cache_dir("biohil")).absolute()


def content_key(*parts: str | bytes) -> str:
    """A digest in which the boundaries between the parts count too."""
    digest = hashlib.sha256()
    for part in parts:
        digest.update(hashlib.sha256(part.encode() if isinstance(part, str) else part).digest())
    return digest.hexdigest()[:32]


@functools.cache
def source_key(*folders: str) -> str:
    """A digest of our own code in these folders: unlike a version number, it sees every edit."""
    paths = sorted(
        path
        for folder in folders
        for path in (_PACKAGE / folder).rglob("*")
        if path.is_file() and "__pycache__" not in path.parts
    )
    return content_key(*(path.read_bytes() for path in paths))


def cached(kind: str, key: str, build: Callable[[Path], None]) -> Path:
    """The folder that `build` filled for this key, now or in an earlier run."""
    entry = cache_folder() / kind / key
    if entry.is_dir():
        return entry
    try:
        entry.parent.mkdir(parents=True, exist_ok=True)
        draft = Path(tempfile.mkdtemp(prefix=".draft-", dir=entry.parent))
    except OSError as error:
        raise InputError(
            f"{cache_folder()}: cannot write the cache: {error.strerror}; set BIOHIL_CACHE"
        ) from None
    try:
        build(draft)
        try:
            draft.rename(entry)
        except OSError:
            if not entry.is_dir():  # otherwise another process has just built the same thing
                raise
    finally:
        shutil.rmtree(draft, ignore_errors=True)
    return entry
