"""Child processes that have a deadline and never outlive their caller."""

import os
import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from biohil.core.errors import ToolError

Command = Sequence[str | Path]

_MAX_OUTPUT_BYTES = 1 << 22


def python_module(name: str) -> list[str]:
    """The command that runs one of our modules, with the user's folder kept off its path."""
    return [sys.executable, "-P", "-m", name]


@contextmanager
def child(command: Command, **options: Any) -> Iterator["subprocess.Popen[bytes]"]:
    """Start a process with `Popen`'s options. It and its own children end with the block."""
    options.setdefault("stdin", subprocess.DEVNULL)
    try:
        process = subprocess.Popen(command, start_new_session=True, **options)
    except OSError as error:
        raise ToolError(f"cannot start {command[0]}: {error.strerror}") from None
    try:
        yield process
    finally:
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()
        for pipe in filter(None, (process.stdin, process.stdout, process.stderr)):
            with suppress(BrokenPipeError):
                pipe.close()


@dataclass(frozen=True)
class Finished:
    status: int
    output: str  # stdout and stderr together


def run(
    command: Command,
    *,
    timeout_s: float,
    cwd: Path | None = None,
    env: Mapping[str, str] | None = None,
) -> Finished:
    """Run a command to its end. Judging its exit status is the caller's job."""
    with tempfile.TemporaryFile() as log:
        with child(command, cwd=cwd, env=env, stdout=log, stderr=log) as process:
            try:
                status = process.wait(timeout_s)
            except subprocess.TimeoutExpired:
                name = Path(command[0]).name
                raise ToolError(f"{name} did not finish within {timeout_s:g} s") from None
        log.seek(0)
        return Finished(status, log.read(_MAX_OUTPUT_BYTES).decode(errors="replace"))


def describe_exit(status: int) -> str:
    if status < 0:
        return f"was killed by signal {-status} ({signal.strsignal(-status)})"
    return f"exited with status {status}"
