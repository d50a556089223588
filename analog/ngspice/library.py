"""Where ngspice's shared library is."""

import ctypes.util
import functools
import os
from pathlib import Path

from biohil.core.tools import LOCAL_TOOLS, install_hint

INSTALL = install_hint("libngspice0 ngspice", "libngspice")

_FOLDERS = (LOCAL_TOOLS / "lib", Path("/opt/homebrew/lib"), Path("/usr/local/lib"))


def find_library() -> str:
    """The name to load. Only loading it shows whether it is there."""
    return os.environ.get("NGSPICE_LIBRARY_PATH") or _search()


def find_version() -> str:
    """Load the library and ask it, or raise ToolError."""
    return _version_of(find_library())


@functools.cache
def _search() -> str:
    if name := ctypes.util.find_library("ngspice"):
        return name
    files = (
        folder / name for folder in _FOLDERS for name in ("libngspice.so.0", "libngspice.dylib")
    )
    return str(next(filter(Path.exists, files), "libngspice.so.0"))


@functools.cache
def _version_of(library: str) -> str:
    from biohil.analog.ngspice.session import Session

    with Session() as session:
        return session.version()
