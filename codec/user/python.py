"""A user's Python class as a codec or a block. It runs in a process of its own: see `worker.py`."""

import itertools
import os
import pickle
import sys
import threading
import time
import weakref
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from biohil.codec.blocks.protocol import Block, Running, WordFormat
from biohil.codec.protocol import Decoder, Encoder, Knob, NamedCodec, Params
from biohil.codec.user.output import (
    ANSWER_VARIABLE,
    DEFAULT_TIMEOUT_S,
    EXTRA_S_PER_BYTE,
    BoundedEncoder,
)
from biohil.core.errors import InputError
from biohil.core.files import require_file
from biohil.core.process import Peer, describe_exit, python_module
from biohil.core.signals import Codes, Format

_START_TIMEOUT_S = 120.0  # for Python itself, before any of the user's code runs
_EXIT_TIMEOUT_S = 1.0
_STDERR = 2
_coder_numbers = itertools.count()


@dataclass(frozen=True)
class Traits:
    """What the class says of itself."""

    decodes: bool
    knob: Knob | None
    lossless: bool
    timeout_s: float | None
    files: tuple[Path, ...]


class PythonCodec(NamedCodec):
    """The class has `encoder`, and may have `decoder`, `knob`, `lossless` and `timeout_s`."""

    def __init__(self, path: Path, class_name: str, timeout_s: float | None = None) -> None:
        self._class = _UserClass(path, class_name, "encoder", timeout_s)
        traits = self._class.traits
        self.name, self.files = self._class.name, traits.files
        self.decodes, self.knob, self.lossless = traits.decodes, traits.knob, traits.lossless

    def encoder(self, fmt: Format, params: Params) -> Encoder:
        coder = self._class.coder("encoder", fmt, params)
        return BoundedEncoder(coder, coder.who, self.may_be_silent)

    def decoder(self, fmt: Format, params: Params) -> Decoder:
        if not self.decodes:
            raise InputError(f"{self.name} has no decoder")
        return self._class.coder("decoder", fmt, params)


class PythonBlock(Block):
    """The class has `start`, and may have `bits`, `signed`, `events` and `timeout_s`."""

    def __init__(self, path: Path, class_name: str, timeout_s: float | None = None) -> None:
        self._class = _UserClass(path, class_name, "start", timeout_s)
        self.name, self.files = self._class.name, self._class.traits.files

    def start(self, fmt: Format, params: Params) -> Running:
        return self._class.coder("start", fmt, params)


class _UserClass:
    """It is loaded again wherever its process is missing: after a crash, or on another machine."""

    def __init__(self, path: Path, class_name: str, maker: str, timeout_s: float | None) -> None:
        require_file(path)
        self.name = f"{path.name}:{class_name}"
        self._source = path.absolute(), class_name, maker
        self._timeout_s = timeout_s or DEFAULT_TIMEOUT_S
        self._worker: _Worker | None = None
        _, self.traits = self._load()
        self._timeout_s = timeout_s or self.traits.timeout_s or DEFAULT_TIMEOUT_S

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_worker": None}

    def coder(self, role: str, fmt: Format, params: Params) -> "_Coder":
        worker = self._worker if self._worker and not self._worker.failure else self._load()[0]
        noun = "block" if role == "start" else role
        coder = _Coder(worker, f"{self.name}: its {noun}", self._timeout_s)
        who = f"{self.name}: {role}()"
        worker.call(self._timeout_s, "start", who, coder.number, role, fmt, dict(params))
        return coder

    def _load(self) -> tuple["_Worker", Traits]:
        worker, search = _Worker(), [os.fspath(Path(entry).absolute()) for entry in sys.path]
        traits = worker.call(self._timeout_s, "load", f"loading {self.name}", *self._source, search)
        self._worker = worker
        return worker, traits


class _Worker:
    """Our end of the process. It ends with this object, or at a call that does not return."""

    def __init__(self) -> None:
        self.failure = ""
        self.spent: list[int] = []  # coders that nobody holds any more
        self._one_at_a_time = threading.Lock()
        command = python_module("biohil.codec.user.worker")
        self._peer = Peer(command, ANSWER_VARIABLE, env=os.environ, stdout=_STDERR)
        self._end = weakref.finalize(self, _end, self._peer)
        self._exchange(b"", "Python for your codec", _START_TIMEOUT_S)

    def call(self, timeout_s: float, method: str, who: str, *arguments: object) -> Any:
        with self._one_at_a_time:
            if self.failure:
                raise InputError(self.failure)
            spent = [self.spent.pop() for _ in range(len(self.spent))]
            request = pickle.dumps((spent, method, (who, *arguments)))
            answer = self._exchange(request, who, timeout_s)
        if isinstance(answer, InputError):
            raise answer
        return answer

    def _exchange(self, request: bytes, who: str, timeout_s: float) -> Any:
        """An answer is its length in 8 bytes, then a pickle."""
        peer, deadline = self._peer, time.monotonic() + timeout_s
        self.failure = f"{who} was interrupted"  # until it has answered
        with ExitStack() as ending, suppress(TimeoutError):
            ending.callback(self._end.detach)
            ending.push(peer)
            try:
                peer.send(request, timeout_s)
                size = int.from_bytes(peer.read(8, deadline - time.monotonic()))
                answer = pickle.loads(peer.read(size, timeout_s))
            except EOFError:
                self.failure = f"{who} {describe_exit(peer.wait(timeout_s))}"
                raise InputError(self.failure) from None
            ending.pop_all()
            self.failure = ""
            return answer
        self.failure = (
            f"{who} did not finish within {timeout_s:.3g} s; if it is only slow, raise "
            "codec.timeout_s, or give the class a timeout_s"
        )
        raise InputError(self.failure)


def _end(peer: Peer) -> None:
    """Python gets a moment in which to close the user's files."""
    with peer, suppress(TimeoutError):
        peer.wait(_EXIT_TIMEOUT_S)


class _Coder:
    """One stream. Each call has the timeout, and more for all the input so far."""

    def __init__(self, worker: _Worker, who: str, timeout_s: float) -> None:
        self.who, self.number = who, next(_coder_numbers)
        self._worker, self._allowed_s = worker, timeout_s
        weakref.finalize(self, worker.spent.append, self.number)

    @property
    def word_format(self) -> WordFormat:
        """Of a block's stream."""
        said: WordFormat = self._worker.call(self._allowed_s, "word_format", self.who, self.number)
        return said

    def push(self, data: Codes | bytes) -> Any:
        self._allowed_s += EXTRA_S_PER_BYTE * getattr(data, "nbytes", len(data))
        return self._call("push", data)

    def finish(self) -> Any:
        return self._call("finish")

    def _call(self, method: str, *arguments: object) -> Any:
        who = f"{self.who}'s {method}()"
        return self._worker.call(self._allowed_s, "code", who, self.number, method, *arguments)
