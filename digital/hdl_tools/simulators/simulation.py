"""Running a bench in a child process, and putting its outcome into words."""

import json
import os
import re
import tempfile
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from pathlib import Path

from biohil.core import process
from biohil.core.errors import ToolError
from biohil.digital.hdl_tools.benches.job import STATUS_VARIABLE, BenchJob, Status
from biohil.digital.hdl_tools.design import TIMEOUT_S, Module
from biohil.digital.report import FaultError, Symptom

BUILD_TIMEOUT_S = 900.0
START_TIMEOUT_S = 120.0
ICARUS_ERROR = re.compile(r"^ERROR: \S.*:\d+: .*", re.MULTILINE)

_LOG_TAIL_BYTES = 1 << 16
_BREACHES: Mapping[str, str] = {
    "dropped": "out_valid fell during a stall, before out_ready took its word, {detail}",
    "changed": "out_data or out_last changed during a stall, {detail}",
    "waited": "out_valid waits for out_ready: it was low for {idle} clocks, until out_ready rose",
    "valid_in_reset": "out_valid is high at the end of a reset",
}
_PACKETS = "; if it is meant to mark every packet, give --map out_last="
_COMPLAINT = re.compile(r"^.*(error|fatal|failure|sorry).*$", re.IGNORECASE | re.MULTILINE)


@dataclass(frozen=True)
class Build:
    """A design and a bench, compiled for one simulator and ready to run."""

    simulator: str
    module: Module
    command: Sequence[str | Path]
    home: Path  # where it runs, so that it finds its memory files
    environment: Mapping[str, str] = field(default_factory=dict)


class Simulator(process.Peer):
    """A build's running simulator. Its bench answers in lines, and all that it prints is logged."""

    def __init__(self, build: Build) -> None:
        # A user's own cocotb settings, such as COCOTB_RESOLVE_X, must not change a verdict.
        env = {key: value for key, value in os.environ.items() if not key.startswith("COCOTB_")}
        env |= build.environment
        self.log = log = tempfile.TemporaryFile()  # noqa: SIM115
        self._seen_bytes = 0
        with ExitStack() as on_error:
            on_error.enter_context(log)
            options = {"cwd": build.home, "env": env, "stdout": log, "stderr": log}
            super().__init__(build.command, STATUS_VARIABLE, **options)
            self.push(on_error.pop_all())

    def printed(self) -> str:
        """The end of what it has printed since the last call."""
        start, self._seen_bytes = self._seen_bytes, os.fstat(self.log.fileno()).st_size
        start = max(start, self._seen_bytes - _LOG_TAIL_BYTES)
        return os.pread(self.log.fileno(), _LOG_TAIL_BYTES, start).decode(errors="replace")


class SimulatorProcess(ExitStack):
    """Serves one job after another, and restarts its simulator if it has to."""

    def __init__(self, build: Build, timeout_s: float = TIMEOUT_S) -> None:
        super().__init__()
        self._build, self._timeout_s = build, timeout_s
        self._running: Simulator | None = None

    def run(
        self, job: BenchJob, request: Path, on_status: Callable[[Status], None] = lambda _: None
    ) -> tuple[Status, FaultError | None]:
        """Have the bench do the job, which it reads from `request`, and follow its status lines."""
        simulator = self._running or self.enter_context(Simulator(self._build))
        simulator.send(os.fsencode(request) + b"\n", START_TIMEOUT_S)
        status, exit_status = self._follow(simulator, on_status)
        printed = simulator.printed()
        said = complaint(printed)
        if not self._running:
            self.close()
        if status is None:
            raise ToolError(f"{self._build.simulator} did not start its bench: {said}")
        if status.end == "broken":
            raise ToolError(f"the bench failed in {self._build.simulator}: {status.detail}")
        so_far = f"after {status.taken:,} of {job.values:,} codes and {status.emitted:,} bytes"
        if not status.end:
            return status, self._accident(exit_status, said, so_far)
        if error := ICARUS_ERROR.search(printed):  # the other simulators stop at one
            return status, FaultError(f"it reported an error ({complaint(error[0])}), {so_far}")
        return status, _fault(job, status, so_far)

    def _follow(
        self, simulator: Simulator, on_status: Callable[[Status], None]
    ) -> tuple[Status | None, int | None]:
        """The last status, and the job's exit status unless it went silent."""
        latest, self._running = None, None
        with suppress(TimeoutError):
            try:
                while True:
                    line = simulator.read_line(self._timeout_s if latest else START_TIMEOUT_S)
                    if (status := Status(**json.loads(line))).end == "exit":
                        self._running = simulator  # only the job's own copy of it has ended
                        return latest, int(status.detail)
                    on_status(latest := status)
            except EOFError:
                return latest, simulator.wait(self._timeout_s)
        return latest, None

    def _accident(self, exit_status: int | None, said: str, so_far: str) -> FaultError:
        if exit_status is None:
            return FaultError(
                f"it never finishes: simulated time stood still for {self._timeout_s:g} s, as it "
                f"does in a loop without a clock (see target.hdl.timeout_s), {so_far}",
                Symptom.FROZEN,
            )
        how = process.describe_exit(exit_status) if exit_status else "was stopped by the design"
        why = f" ({said})" if said else ""
        return FaultError(f"it crashed: {self._build.simulator} {how}{why}, {so_far}")


def complaint(output: str) -> str:
    """The line of a tool's output that is most likely to say what went wrong."""
    match = _COMPLAINT.search(output)
    return " ".join((match[0] if match else output.strip().partition("\n")[0]).split())[:300]


def _fault(job: BenchJob, status: Status, so_far: str) -> FaultError | None:
    all_taken = status.taken == job.values
    idle = f"for {job.idle_clocks:,} clocks (see target.hdl.idle_clocks)"
    if breach := _BREACHES.get(status.end):
        said = breach.format(detail=status.detail, idle=f"{job.idle_clocks:,}")
        symptom = Symptom.STOPPED if status.end == "waited" else Symptom.OTHER
        return FaultError(f"it breaks the handshake: {said}, {so_far}", symptom)
    match status.end:
        case "unknown":
            what = f"it emitted X: {status.detail}, {so_far}"
        case "flood":
            what = f"it emitted too much: it was stopped {so_far}"
        case "after_last":
            what = "it emitted too much: out_last must mark the final byte, but more came"
            what += f", {so_far}{_PACKETS}"
        case "slow":
            what = f"it never finishes: it was stopped at {job.most_clocks:,} clocks, {so_far}"
        case "idle" if not all_taken:
            what = f"it never finishes: {so_far}, in_ready stayed low {idle}"
        case "idle" if not status.emitted:
            what = f"it emitted nothing: it took every code, but no byte came out {idle}"
            return FaultError(what, Symptom.SILENT)
        case "idle" if "out_last" in job.roles:
            what = f"it never finishes: {so_far}, no byte with out_last came {idle}"
        case "overrun":
            what = f"it lost a code: the encoder did not keep up with the ADC, {so_far}"
        case "done" if not all_taken:
            what = f"it raised out_last too early, {so_far}{_PACKETS}"
        case _:
            return None
    was_stopped = status.end in ("flood", "slow", "idle")
    return FaultError(what, Symptom.STOPPED if was_stopped else Symptom.OTHER)
