"""How long a user waits, from an edit to its verdict. Needs BIOHIL_DATA and two idle cores.

    python benchmarks/waiting.py [ROW ...]

The unit Y is the time that ngspice takes for 10 s of `ecg`, measured in the same run. Each other
time is the wall time of a whole command after a part's value has changed: the median of three.
"""

import itertools
import json
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from biohil.core import process
from biohil.core.checks import Check, verdict_of
from biohil.hil.cli import terminal

BIOHIL = Path(sys.executable).with_name("biohil")
DATA = Path(os.environ["BIOHIL_DATA"].split(os.pathsep)[0]).absolute()
RUN = """
signal = {{ sample = "ecg", duration_s = {seconds} }}
front_end = {{ circuit = "ecg", engine = "{engine}", parts = {{ {part} }} }}
"""
SWEEP = """
front_end = {{ circuit = "ecg", engine = "fast" }}
codec.params.step = 1024
sweep."signal.file" = {records}
"""

_edits = itertools.count(1)


def edited_part() -> str:
    return f"R8={133_000 + next(_edits)}"


def scenario(seconds: int = 10, engine: str = "fast") -> str:
    Path("run.toml").write_text(RUN.format(seconds=seconds, engine=engine, part=edited_part()))
    return "run.toml"


def timed(*commands: list[str]) -> float:
    """Several run side by side."""
    started = time.perf_counter()
    running = [subprocess.Popen([BIOHIL, *words], stdout=subprocess.DEVNULL) for words in commands]
    if max(each.wait() for each in running) > 1:  # 1 is a verdict
        sys.exit(f"{commands} did not run")
    return time.perf_counter() - started


def warm(measure: Callable[[], float]) -> float:
    measure()
    return statistics.median(measure() for _ in range(3))


def unit_s() -> float:
    timed(["run", scenario(60, "ngspice"), "--no-report"])
    (run,) = json.loads(Path("biohil-out/result.json").read_text())["runs"]
    return run["seconds"]["front_end"] / 6


def run_s(*flags: str) -> float:
    return warm(lambda: timed(["run", scenario(), *flags]))


def bench_s() -> float:
    command = ["bench", "ecg", "--no-report", "--set"]
    return warm(lambda: timed([*command, f"front_end.parts.{edited_part()}"]))


def watch_s() -> float:
    """With its page, and each edit straight after the verdict before it."""
    command = [BIOHIL, "run", scenario(), "--watch", "--json"]
    with process.child(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as watching:

        def next_verdict() -> float:
            started = time.perf_counter()
            scenario()
            assert json.loads(watching.stdout.readline())["verdict"] == "pass"
            return time.perf_counter() - started

        watching.stdout.readline()
        return warm(next_verdict)


def first_run_s() -> float:
    warm_s = run_s()
    shutil.rmtree("cache")
    return timed(["run", scenario()]) - warm_s


def boards_s() -> float:
    command = ["run", str(DATA.parent / "cases/bench/clamped.toml")]
    command += ["--set", "tolerance.worst_case=false", "--set"]
    timed([*command, "tolerance.runs=2"])
    return timed([*command, "tolerance.runs=400", "--set", "seed=2"])


def sweep_percent() -> float:
    """The speed-up from two workers, against that from its halves as two commands."""
    records = sorted(map(str, DATA.glob("mitdb/*.hea")))
    parts = {"all": records, "even": records[::2], "odd": records[1::2], "warm": records[:1]}
    for name, part in parts.items():
        Path(f"{name}.toml").write_text(SWEEP.format(records=json.dumps(part)))

    def sweep_s(*names: str, jobs: int = 1) -> float:
        shutil.rmtree("cache/analog", ignore_errors=True)
        return timed(*(["run", f"{name}.toml", "--out", name, f"--jobs={jobs}"] for name in names))

    sweep_s("warm")
    shares = (sweep_s("even", "odd") / sweep_s("all", jobs=2) for _ in range(3))
    return 100 * statistics.median(shares)


MOST_Y: dict[str, tuple[Callable[[], float], float]] = {
    "run": (run_s, 1.75),
    "no_report": (lambda: run_s("--no-report"), 1),
    "bench": (bench_s, 1.5),
    "watch": (watch_s, 0.3),
    "verify": (lambda: warm(lambda: timed(["verify", "--codec", "rice", "--quick"])), 4),
    "first_run": (first_run_s, 3),
    "boards": (boards_s, 12),
}


def main(rows: list[str]) -> bool:
    print(f"Y is {(y_s := unit_s()):.2f} s", flush=True)
    checks = []
    for row in rows or [*MOST_Y, "sweep"]:
        if row == "sweep":
            checks.append(Check("sweep_percent", sweep_percent(), min=90))
        else:
            measure, most = MOST_Y[row]
            checks.append(Check(f"{row}_y", measure() / y_s, max=most))
        terminal.say_checks(checks[-1:])
    return verdict_of(checks) == "pass"


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        os.environ["BIOHIL_CACHE"] = str(Path(folder, "cache"))
        sys.exit(not main(sys.argv[1:]))
