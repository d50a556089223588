"""Running a bench in a child process, and putting its outcome into words."""

import functools
import json
import os
import pickle
import re
import select
import sys
import tempfile
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from biohil.core import process
from biohil.core.errors import ToolError
from biohil.digital.hdl.design import Module
from biohil.digital.hdl.job import JOB_VARIABLE, STATUS_VARIABLE, Job, Status

TIMEOUT_S = 30.0  # for a thousand clocks
BUILD_TIMEOUT_S = 900
_START_TIMEOUT_S = 120.0
_COMPLAINT = re.compile(
    r"^.*(error|fatal|failure|sorry|exception).*$", re.IGNORECASE | re.MULTILINE
)


@dataclass(frozen=True)
class Build:
    """A design, compiled for one simulator and ready to run."""

    simulator: str
    module: Module
    command: Sequence[str | Path]
    home: Path  # where it runs, so that it finds its memory files


@dataclass(frozen=True)
class Outcome:
    status: Status
    accident: str  # why the bench never reached an end; empty if it did
    seconds: float


def run_cocotb(
    build: Build,
    bench: str,
    job: object,
    folder: Path,
    timeout_s: float,
    on_status: Callable[[Status], None] = lambda status: None,
) -> Outcome:
    """Run the cocotb test in the module `bench`."""
    (folder / "job.pickle").write_bytes(pickle.dumps(job))
    environment = {
        **_cocotb_environment(),
        "COCOTB_TOPLEVEL": build.module.name,
        "COCOTB_TEST_MODULES": bench,
        "COCOTB_RESULTS_FILE": str(folder / "results.xml"),
        JOB_VARIABLE: str(folder / "job.pickle"),
    }
    return supervise(build, environment, timeout_s, on_status)


@functools.cache
def _cocotb_environment() -> dict[str, str]:
    import find_libpython
    from cocotb_tools import config

    libpython = os.environ.get("LIBPYTHON_LOC") or find_libpython.find_libpython()
    if not libpython:
        raise ToolError(
            "cocotb needs Python's shared library, which was not found: sudo apt install "
            f"libpython{sys.version_info.major}.{sys.version_info.minor}"
        )
    return {
        "GPI_USERS": f"{libpython};{config.pygpi_entry_point()}",
        "PYGPI_PYTHON_BIN": sys.executable,
        "PYTHONPATH": os.pathsep.join(filter(os.path.isabs, sys.path)),
        "PYTHONSAFEPATH": "1",
        "COCOTB_LOG_LEVEL": "WARNING",
        "GPI_LOG_LEVEL": "ERROR",
        "COCOTB_REWRITE_ASSERTION_FILES": "",
    }


def supervise(
    build: Build,
    environment: Mapping[str, str],
    timeout_s: float,
    on_status: Callable[[Status], None],
) -> Outcome:
    """Follow a bench's status lines until its last, or until none has come for `timeout_s`."""
    # A user's own cocotb settings, such as COCOTB_RESOLVE_X, must not change a verdict.
    inherited = {key: value for key, value in os.environ.items() if not key.startswith("COCOTB_")}
    before = os.times()
    reading, writing = os.pipe()
    with (
        os.fdopen(reading, "rb", buffering=0) as lines,
        os.fdopen(writing, "wb") as childs_end,
        tempfile.TemporaryFile() as log,
    ):
        env = {**inherited, **environment, STATUS_VARIABLE: str(writing)}
        with process.child(
            build.command, cwd=build.home, env=env, stdout=log, stderr=log, pass_fds=[writing]
        ) as simulator:
            childs_end.close()
            status, frozen, patience_s = None, True, _START_TIMEOUT_S
            while select.select([lines], [], [], patience_s)[0]:
                if not (line := lines.readline()):
                    frozen = False
                    simulator.wait(_START_TIMEOUT_S)
                    break
                status, patience_s = Status(**json.loads(line)), timeout_s
                on_status(status)
        log.seek(max(log.tell() - (1 << 16), 0))
        said = complaint(log.read().decode(errors="replace"))
    if status is None:
        raise ToolError(f"{build.simulator} did not start its bench: {said}")
    after = os.times()
    seconds = sum(after[2:4]) - sum(before[2:4])  # the children's user and system time
    if frozen:
        accident = (
            f"it never finishes: simulated time all but stood still for {timeout_s:g} s, "
            "as it does in a loop without a clock (see target.hdl.timeout_s)"
        )
    else:
        code = simulator.returncode
        how = process.describe_exit(code) if code else "was stopped by the design"
        accident = f"it crashed: {build.simulator} {how}" + (f": {said}" if said else "")
    return Outcome(status, "" if status.end else accident, seconds)


def complaint(output: str) -> str:
    """The line of a tool's output that is most likely to say what went wrong."""
    match = _COMPLAINT.search(output)
    return " ".join((match[0] if match else output.strip().partition("\n")[0]).split())[:300]


def fault(job: Job, outcome: Outcome) -> str:
    """How the design misbehaved, or nothing."""
    status = outcome.status
    so_far = f"after {status.taken:,} of {job.values:,} codes and {status.emitted:,} bytes"
    all_taken, has_last = status.taken == job.values, "out_last" in job.roles
    idle = f"for {job.idle_clocks:,} clocks (see target.hdl.idle_clocks)"
    match status.end:
        case "":
            return f"{outcome.accident}, {so_far}"
        case "unknown":
            return f"it emitted X: {status.detail}, {so_far}"
        case "flood":
            return f"it emitted too much: it was stopped {so_far}"
        case "after_last":
            return (
                f"it emitted too much: out_last must mark the final byte, but more came, {so_far}"
            )
        case "slow":
            return f"it never finishes: it was stopped at {job.most_clocks:,} clocks, {so_far}"
        case "idle" if not all_taken:
            return f"it never finishes: {so_far}, in_ready stayed low {idle}"
        case "idle" if not status.emitted:
            return f"it emitted nothing: it took every code, but out_valid stayed low {idle}"
        case "idle" if has_last:
            return f"it never finishes: {so_far}, no byte with out_last came {idle}"
        case "overrun":
            return f"it lost a code: the encoder did not keep the ADC's pace, {so_far}"
        case "done" if not all_taken:
            return f"it raised out_last too early, {so_far}"
    return ""
