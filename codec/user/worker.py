"""The process that runs a user's Python class, so that a hang or a crash can be ended.

It reads pickled calls of `UserCodec` from stdin. See `python.py` for the other end. Nothing that
the user's code returns is trusted until it is checked.
"""

import ctypes
import os
import pickle
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import astuple
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

import numpy as np

from biohil.codec.blocks.protocol import WordFormat, Words
from biohil.codec.protocol import Knob, Params
from biohil.codec.user.output import ANSWER_VARIABLE, MAX_TIMEOUT_S
from biohil.codec.user.python import Traits
from biohil.core.errors import InputError, blaming, suggest
from biohil.core.files import read_bounded
from biohil.core.signals import Codes, Format

_INT32 = np.iinfo(np.int32)
_MAX_SOURCE_BYTES = 1 << 24
_MAX_MESSAGE_CHARACTERS = 300


class _WrongError(Exception):
    """What a coder returned, in words."""


class UserCodec:
    """Each method takes the words for the call first, for its errors."""

    def __init__(self) -> None:
        self._coders: dict[int, tuple[Any, str, Format]] = {}

    def load(self, who: str, path: Path, class_name: str, maker: str, search: list[str]) -> Traits:
        """`maker` is the method that the class must have: a codec's encoder, a block's start."""
        self.name, self._path = f"{path.name}:{class_name}", path
        source = read_bounded(path, _MAX_SOURCE_BYTES)
        sys.path[:] = [*search, str(path.parent)]  # last, so that it hides no library
        sys.dont_write_bytecode = True  # bytecode can outlive an edit made within the same second
        known = set(sys.modules)
        module = ModuleType("biohil_user_codec")
        module.__file__ = str(path)
        sys.modules[module.__name__] = module  # dataclasses look their module up
        with self._running(f"{path.name} cannot be loaded: it"):
            exec(compile(source, path, "exec"), module.__dict__)
        factory = self._find_class(module, class_name, maker)
        with self._running(f"{self.name}()"):
            self._codec = factory()
            makes, decoder, knob, lossless, timeout_s = (
                getattr(self._codec, name, None)
                for name in (maker, "decoder", "knob", "lossless", "timeout_s")
            )
        if not callable(makes):
            raise InputError(f"{self.name} has no method {maker}(fmt, params)")
        usable = isinstance(timeout_s, int | float) and 0 < timeout_s <= MAX_TIMEOUT_S
        if timeout_s is not None and not usable:
            raise InputError(f"{self.name}: timeout_s must be above 0 and at most {MAX_TIMEOUT_S}")
        return Traits(
            callable(decoder),
            None if knob is None else self._checked_knob(knob),
            lossless is True,
            timeout_s and float(timeout_s),
            (path, *self._neighbours([name for name in sys.modules if name not in known])),
        )

    def start(self, who: str, number: int, role: str, fmt: Format, params: Params) -> None:
        with self._running(who):
            made = getattr(self._codec, role)(fmt, params)
            lacking = [m for m in ("push", "finish") if not callable(getattr(made, m, None))]
        if lacking:
            raise InputError(f"{who} returned {_kind(made)}, which has no method {lacking[0]}")
        self._coders[number] = made, role, fmt

    def word_format(self, who: str, number: int) -> WordFormat:
        """What a block's running stream says of its words, or else what its class says."""
        running, _, fmt = self._coders[number]
        with self._running(who):
            said = [
                getattr(running, name, getattr(self._codec, name, None))
                for name in ("bits", "signed", "events")
            ]
        with blaming(self.name):
            return WordFormat.declared(fmt, *said)

    def code(self, who: str, number: int, method: str, *arguments: object) -> bytes | Words:
        coder, role, fmt = self._coders[number]
        with self._running(who):
            returned = getattr(coder, method)(*arguments)
        try:
            if role == "start":
                return _words(returned)
            return _bytes(returned) if role == "encoder" else _codes(returned, fmt)
        except _WrongError as what:
            raise InputError(f"{who} returned {what}") from None

    def forget(self, numbers: list[int]) -> None:
        for number in numbers:
            self._coders.pop(number, None)

    @contextmanager
    def _running(self, who: str) -> Iterator[None]:
        try:
            yield
        except (Exception, SystemExit) as error:
            if os.environ.get("BIOHIL_DEBUG"):
                traceback.print_exc()
            raise InputError(f"{who} raised {self._describe(error)}") from None

    def _neighbours(self, modules: list[str]) -> Iterator[Path]:
        """The files of those modules that lie beside the user's."""
        for name in modules:
            file = Path(getattr(sys.modules[name], "__file__", None) or "")
            top = self._path.parent / name.partition(".")[0]
            if file == top.with_suffix(".py") or file.is_relative_to(top):
                yield file

    def _find_class(self, module: ModuleType, class_name: str, maker: str) -> Any:
        found = vars(module).get(class_name)
        if isinstance(found, FunctionType) and _needs_arguments(found):
            raise InputError(
                f"{self.name} is a function. Name a class whose {maker}(fmt, params) returns an"
                " object with push(codes) and finish(): keep the codes in push, and call"
                f" {class_name} in finish"
            )
        if callable(found):
            return found
        classes = [
            name
            for name, value in vars(module).items()
            if isinstance(value, type) and value.__module__ == module.__name__
        ]
        raise InputError(
            f"{self._path.name} has no class {class_name!r}: {suggest(class_name, classes)}"
        )

    def _checked_knob(self, knob: object) -> Knob:
        match astuple(knob) if isinstance(knob, Knob) else knob:
            case [str(name), int(finest), int(coarsest)] if min(finest, coarsest) > 0:
                return Knob(name, finest, coarsest)
        raise InputError(
            f"{self.name}: knob must be (a parameter's name, its finest value, its coarsest), "
            f"both whole numbers above 0, not {knob!r}"
        )

    def _describe(self, error: BaseException) -> str:
        text = str(error)
        places = [(f.filename, f.lineno) for f in traceback.extract_tb(error.__traceback__)]
        if isinstance(error, SyntaxError) and error.filename:
            text = error.msg
            places.append((error.filename, error.lineno))
        own = [
            f" ({Path(file).name}, line {line})"
            for file, line in places
            if Path(file).parent == self._path.parent
        ]
        text = " ".join(text.split())[:_MAX_MESSAGE_CHARACTERS]
        return ": ".join(filter(None, (type(error).__name__, text))) + "".join(own[-1:])


def _needs_arguments(function: FunctionType) -> bool:
    return function.__code__.co_argcount > len(function.__defaults__ or ())


def _bytes(returned: object) -> bytes:
    if not isinstance(returned, bytes | bytearray | memoryview):
        raise _WrongError(f"{_kind(returned)}, not bytes")
    return bytes(returned)


def _array(returned: object, of: str) -> Words:
    if not isinstance(returned, np.ndarray | list | tuple):
        raise _WrongError(f"{_kind(returned)}, not an array of {of}")
    try:
        return np.asarray(returned)
    except ValueError:
        raise _WrongError("rows of unequal length") from None


def _words(returned: object) -> Words:
    words = _array(returned, "words").ravel()
    if words.size and words.dtype.kind not in "biuf":
        raise _WrongError(f"values of type {words.dtype}, not numbers of up to 64 bits")
    return words if words.size and words.dtype.kind in "iu" else words.astype(np.float64)


def _codes(returned: object, fmt: Format) -> Codes:
    codes = _array(returned, "codes")
    if codes.size:
        if codes.dtype.kind not in "iu":
            raise _WrongError(f"values of type {codes.dtype}, not integers")
        if codes.ndim == 0 or (codes.shape[1:] or (1,)) != (fmt.channels,):
            due = f"samples x {fmt.channels}"
            raise _WrongError(f"the shape {codes.shape}, not {due}")
        if int(codes.min()) < _INT32.min or int(codes.max()) > _INT32.max:
            raise _WrongError("codes that do not fit 32 bits")
    return codes.astype(np.int32).reshape(-1, fmt.channels)


def _kind(value: object) -> str:
    return "None" if value is None else f"an object of type {type(value).__name__}"


def main() -> None:
    calls, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(int(os.environ[ANSWER_VARIABLE]), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)  # the user's code must not read our calls
    os.set_inheritable(answers.fileno(), False)
    sys.stdout, libc = sys.stderr, ctypes.CDLL(None)
    codec = UserCodec()
    answer: object = None  # the first says only that it has started
    with suppress(EOFError, BrokenPipeError):
        while True:
            data = pickle.dumps(answer)
            answers.write(len(data).to_bytes(8) + data)
            answers.flush()
            spent, method, arguments = pickle.load(calls)
            codec.forget(spent)
            try:
                answer = getattr(codec, method)(*arguments)
            except InputError as error:
                answer = error
            sys.stderr.flush()
            libc.fflush(None)  # what C has printed


if __name__ == "__main__":
    main()
