"""A user's Python file, run so that it cannot disturb biohil's imports or its output."""

import ctypes
import os
import sys
import threading
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from types import ModuleType

from biohil.core.cache import content_key
from biohil.core.errors import InputError
from biohil.core.files import read_bounded

_MAX_SOURCE_BYTES = 1 << 24
_MAX_MESSAGE_CHARACTERS = 300
_STDOUT, _STDERR = 1, 2
_LIBC = ctypes.CDLL(None)
_ONE_AT_A_TIME = threading.RLock()  # stdout and sys.path belong to the whole process


class UserModule:
    """The file, and the modules beside it that it imports.

    Those are in `sys.modules` only while its code runs, so two projects in one suite can each
    have their own `tables.py`.
    """

    def __init__(self, path: Path) -> None:
        source = read_bounded(path, _MAX_SOURCE_BYTES)
        self.path = path.absolute()
        self._neighbours: dict[str, ModuleType] = {}
        self.module = ModuleType(f"biohil_user_{content_key(os.fsencode(self.path))}")
        self.module.__file__ = str(self.path)
        sys.modules[self.module.__name__] = self.module  # dataclasses look their module up
        with self.running(f"{path.name} cannot be loaded: it"):
            exec(compile(source, self.path, "exec"), self.module.__dict__)

    @property
    def files(self) -> tuple[Path, ...]:
        return (self.path, *(Path(m.__file__) for m in self._neighbours.values() if m.__file__))

    @contextmanager
    def running(self, who: str) -> Iterator[None]:
        """Around every call into the user's code."""
        with _ONE_AT_A_TIME, _printing_to_stderr(), self._importing_neighbours():
            try:
                yield
            except (Exception, SystemExit) as error:
                if os.environ.get("BIOHIL_DEBUG"):
                    traceback.print_exc()
                raise InputError(f"{who} raised {self._describe(error)}") from error

    @contextmanager
    def _importing_neighbours(self) -> Iterator[None]:
        known, path, no_bytecode = set(sys.modules), sys.path[:], sys.dont_write_bytecode
        sys.modules.update(self._neighbours)
        sys.path.append(str(self.path.parent))  # last, so that it hides no library
        sys.dont_write_bytecode = True  # bytecode can outlive an edit made within the same second
        try:
            yield
        finally:
            sys.path[:], sys.dont_write_bytecode = path, no_bytecode
            for name in filter(self._is_neighbour, sys.modules.keys() - known):
                self._neighbours[name] = sys.modules.pop(name)

    def _is_neighbour(self, name: str) -> bool:
        file = Path(getattr(sys.modules[name], "__file__", None) or "")
        top = self.path.parent / name.partition(".")[0]
        return file == top.with_suffix(".py") or file.is_relative_to(top)

    def _describe(self, error: BaseException) -> str:
        text = str(error)
        places = [(f.filename, f.lineno) for f in traceback.extract_tb(error.__traceback__)]
        if isinstance(error, SyntaxError) and error.filename:
            text = error.msg
            places.append((error.filename, error.lineno))
        own = [
            f" ({Path(file).name}, line {line})"
            for file, line in places
            if Path(file).parent == self.path.parent
        ]
        text = " ".join(text.split())[:_MAX_MESSAGE_CHARACTERS]
        return ": ".join(filter(None, (type(error).__name__, text))) + "".join(own[-1:])


@contextmanager
def _printing_to_stderr() -> Iterator[None]:
    """Keep stdout for results, also from C that the user's code calls."""
    sys.stdout.flush()
    stdout = os.dup(_STDOUT)
    os.dup2(_STDERR, _STDOUT)
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        _LIBC.fflush(None)
        os.dup2(stdout, _STDOUT)
        os.close(stdout)
