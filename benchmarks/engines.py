"""The `fast` engine against ngspice: agreement, speed, tolerance runs and memory.

Times are CPU times, children's included, and leave out compilation and start-up. It takes some
minutes; name any of agreement, speed, real_boards, tolerance, models and memory to run only those.
"""

import resource
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "support"))

import front_ends

from biohil.analog.body import Body
from biohil.analog.front_end import Lead, Sampling
from biohil.analog.ngspice import transient
from biohil.core import process
from biohil.core.errors import InputWarning
from biohil.core.signals import start_no_progress
from biohil.hil.scenario.scenario import from_flags
from biohil.hil.suite.job import prepare
from biohil.signals.opening import open_tracks
from biohil.signals.sample import sample_ecg

Row = tuple[str, float, str, bool]  # what, its figure, the target, whether it is met

REFERENCE_STEPS_HZ = 92_160.0
TWELVE_BITS_V = 3.3 / 4096


def cpu_s(work: Callable[[], object]) -> float:
    def now() -> float:
        children = resource.getrusage(resource.RUSAGE_CHILDREN)
        return time.process_time() + children.ru_utime + children.ru_stime

    started = now()
    work()
    return now() - started


def ecg_v(seconds: float) -> np.ndarray:
    source = open_tracks(sample_ecg(), [0], None, None, None)
    millivolts = np.concatenate(
        [chunk.physical(source.channels)[:, 0] for chunk in source.chunks()]
    )
    return np.resize(millivolts - np.median(millivolts), round(seconds * 360)) / 1e3


def with_overloads(volts: np.ndarray, every_s: float) -> np.ndarray:
    """300 mV for a quarter of a second."""
    phase_s = np.arange(len(volts)) / 360 % every_s
    return volts + 0.3 * ((phase_s >= 0.5) & (phase_s < 0.75))


def agreement() -> Iterator[Row]:
    for name in ("paper", "ecg", "emg", *front_ends.EXAMPLES, "boyle"):
        circuit = front_ends.example(name)
        # At 1e-6 ngspice itself is 3 LSB off on `paper`; at 1e-8 it fails on hard limits.
        reference = transient.Accuracy(REFERENCE_STEPS_HZ, 1e-8 if name == "paper" else 1e-6)
        errors, clipped = front_ends.errors_lsb(circuit, ecg_v(2) / 2, reference)
        rms = float(np.sqrt(np.mean(errors**2)))
        yield f"{name}: LSB RMS, unclipped", rms, "at most 0.01", rms <= 0.01 and not clipped
        if name != "boyle":  # a fitted response stops where anything clips
            errors, clipped = front_ends.errors_lsb(
                circuit, with_overloads(ecg_v(3), 10), reference
            )
            worst = float(abs(errors).max())
            yield f"{name}: LSB, overload and recovery", worst, "at most 1", worst <= 1 and clipped


def speed() -> Iterator[Row]:
    """Each engine's cost per second of signal, from two lengths, so that start-up drops out."""
    for label, every_s, target in (("unclipped", 0.0, 500), ("an overload every 10 s", 10.0, 200)):
        costs = {}
        for engine, seconds in (("ngspice", 20), ("fast", 1200)):
            circuit = front_ends.front_end("ecg", engine=engine, noise=True)
            volts = with_overloads(ecg_v(seconds), every_s) if every_s else ecg_v(seconds)
            short, long = (
                min(cpu_s(lambda: _drain(circuit, part)) for _ in range(3))  # noqa: B023
                for part in (volts[:36], volts)
            )
            costs[engine] = (long - short) / seconds
            yield f"{engine}, {label}: times real time", 1 / costs[engine], "", True
        ratio = costs["ngspice"] / costs["fast"]
        yield f"fast over ngspice, {label}", ratio, f"at least {target}", ratio >= target


def real_boards() -> Iterator[Row]:
    """Diodes that conduct, a precision rectifier and switches, with an overload every 10 s."""
    for name in front_ends.REAL_BOARDS:
        circuit, volts = front_ends.example(name), with_overloads(ecg_v(2), 10)
        # ngspice throws a switch only at the end of a step.
        steps_hz = REFERENCE_STEPS_HZ * (8 if name == "reset" else 1)
        reference = transient.Accuracy(steps_hz, 1e-6)
        errors, _ = front_ends.errors_lsb(circuit, volts, reference, TWELVE_BITS_V)
        worst = float(abs(errors).max())
        yield f"{name}: worst LSB of 12 bits", worst, "at most 1", worst <= 1
        engine = front_ends.start(circuit, volts, lsb_v=TWELVE_BITS_V).engine
        yield f"{name}: auto takes fast", engine == "fast", "1", engine == "fast"

        long_v, quick = with_overloads(ecg_v(120), 10), replace(circuit, engine="fast")
        fast_s = min(cpu_s(partial(_drain, quick, long_v, TWELVE_BITS_V)) for _ in range(3)) / 120
        yield f"{name}: fast, times real time", 1 / fast_s, "", True
        usual = _ngspice_s(circuit, transient.USUAL, 10) / fast_s
        yield f"{name}: fast over ngspice at its usual steps", usual, "", True
        tight = _ngspice_s(circuit, transient.Accuracy(REFERENCE_STEPS_HZ, 1e-6), 2) / fast_s
        yield f"{name}: fast over ngspice at tight steps", tight, "at least 100", tight >= 100


def _ngspice_s(circuit, accuracy: transient.Accuracy, seconds: int) -> float:
    """For each second of signal, less its start-up."""

    def cost_s(volts: np.ndarray) -> float:
        return cpu_s(lambda: front_ends.by_ngspice(circuit, volts, accuracy))

    volts = with_overloads(ecg_v(seconds), 10)
    return (cost_s(volts) - cost_s(volts[:4])) / seconds


def _drain(circuit, volts: np.ndarray, lsb_v: float = front_ends.LSB_V) -> None:
    for _ in front_ends.start(circuit, volts, lsb_v=lsb_v).chunks():
        pass


def cost_s(seed: int, **keys: object) -> float:
    """Of a whole run, from the electrodes to the checks. A new seed is not in the cache."""
    flags = {"signal.sample": "ecg", "signal.duration_s": 10, "seed": seed}
    job = prepare(from_flags("run", flags, {k.replace("__", "."): v for k, v in keys.items()}), "")
    with tempfile.TemporaryDirectory() as folder:
        return cpu_s(lambda: job.work(Path(folder), start_no_progress))


_MONTE_CARLO_ALONE = {"front_end__engine": "fast", "tolerance__worst_case": False}


def tolerance() -> Iterator[Row]:
    seed = time.time_ns()
    one, many = ({**_MONTE_CARLO_ALONE, "tolerance__runs": runs} for runs in (2, 202))
    cost_s(seed, **one)
    boards_s = cost_s(seed + 1, **many) - cost_s(seed + 2, **one)
    ngspice_s = sum(cost_s(seed + n, front_end__engine="ngspice") for n in (3, 4))
    yield "200 boards of 10 s, fast: s", boards_s, "", True
    yield "200 boards over two ngspice runs", boards_s / ngspice_s, "under 1", boards_s < ngspice_s


def models() -> Iterator[Row]:
    """A board with transistor-level models, against one that needs its own fit and check."""
    seed, path = time.time_ns(), front_ends.CIRCUITS / "boyle.cir"
    keys = {"front_end__circuit": str(path), "front_end__inputs": ["inp"]}
    cost_s(seed, **keys, tolerance__runs=2)
    few_s, many_s = (cost_s(seed + n, **keys, tolerance__runs=n) for n in (2, 202))
    fitted_s = cost_s(seed, **keys, front_end__parts={"R2": 1e5 + seed % 1000 / 10})
    board_s = (many_s - few_s) / 200
    yield "a board with makers' models: s", board_s, "", True
    yield (
        "a fitted run over such a board",
        fitted_s / board_s,
        "at least 20",
        fitted_s >= 20 * board_s,
    )


def memory() -> Iterator[Row]:
    for engine, short_s in (("fast", 3600), ("ngspice", 60)):
        short, long = (
            int(
                process.run(
                    [sys.executable, __file__, "--peak", engine, str(s)], timeout_s=3600
                ).output
            )
            for s in (short_s, 10 * short_s)
        )
        growth = long / short
        yield (
            f"{engine}: peak memory for {10 * short_s} s over {short_s} s",
            growth,
            "under 1.1",
            growth < 1.1,
        )


def print_peak(engine: str, seconds: int) -> None:
    """Of this process and the worker together."""
    piece = ecg_v(60)
    lead = Lead(lambda: (piece for _ in range(seconds // 60)), 360, seconds * 360)
    circuit = replace(front_ends.front_end("ecg", engine=engine), noise=True)
    for _ in circuit.simulate([lead], Body(), Sampling(360, lead.samples), 1).chunks():
        pass
    print(
        sum(
            resource.getrusage(who).ru_maxrss
            for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)
        )
    )


def main(arguments: list[str]) -> int:
    if arguments[:1] == ["--peak"]:
        print_peak(arguments[1], int(arguments[2]))
        return 0
    warnings.simplefilter("ignore", InputWarning)
    missed = False
    for part in (agreement, speed, real_boards, tolerance, models, memory):
        for what, figure, target, met in (
            part() if part.__name__ in arguments or not arguments else ()
        ):
            print(f"{what:<52}{figure:>12.4g}  {target}{'' if met else '  MISSED'}", flush=True)
            missed |= not met
    return int(missed)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
