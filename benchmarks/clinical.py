"""How well the beat detector does on clean records, and how fast the purpose metrics are.

python benchmarks/clinical.py MITDB_FOLDER
"""

import sys
import tempfile
import time
import tracemalloc
from pathlib import Path

import numpy as np

from biohil.core.checks import format_value
from biohil.core.signals import Source
from biohil.core.tape import Tape
from biohil.hil.results.suite import BeatTotal
from biohil.hil.scenario.discovery import FileSearch
from biohil.hil.scenario.sections.signal import SignalSection
from biohil.signals import annotations_of, open_signal
from biohil.signals.clinical import Kind, measure_clinical

MIN_TIMES_REAL_TIME = 3000
MAX_MEMORY_RATIO = 1.5  # for ten times the length


def tape_of(source: Source, folder: Path) -> Tape[np.float64]:
    tape = Tape(folder / "lead.npy", np.float64, 1)
    for chunk in source.chunks():
        tape.append(chunk.physical(source.channels) / 1000)
    return tape


def cost(kind: Kind, duration_s: float, folder: Path) -> tuple[float, float]:
    """How many times faster than real time, and the peak in megabytes."""
    source = SignalSection(synthetic=kind, duration_s=duration_s).resolve(FileSearch(), seed=1)
    tape, truth = tape_of(source, folder), annotations_of(source)
    began_s = time.process_time()
    measure_clinical(kind, tape, tape, source.rate_hz, truth)
    speed = duration_s / (time.process_time() - began_s)
    tracemalloc.start()
    measure_clinical(kind, tape, tape, source.rate_hz, truth)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return speed, peak / 1e6


def report_detector(database: Path, folder: Path) -> None:
    counts, paced = {}, 0
    for header in sorted(database.glob("*.hea")):
        source = open_signal(header, channels=[0])
        tape, truth = tape_of(source, folder), annotations_of(source)
        if truth.paced:
            paced += 1
            continue
        found = measure_clinical("ecg", tape, tape, source.rate_hz, truth)
        counts[header.stem] = found.beats["input"]
    print(BeatTotal(database.name, "input", list(counts.values()), paced).as_json())
    for score in ("sensitivity_percent", "predictivity_percent"):
        values = {record: getattr(own, score) for record, own in counts.items()}
        worst = sorted(values, key=values.__getitem__)[:3]
        print(f"lowest {score}:", *(f"{format_value(values[name])} on {name};" for name in worst))


def main() -> int:
    met = True
    with tempfile.TemporaryDirectory() as scratch:
        report_detector(Path(sys.argv[1]), Path(scratch))
        for kind in ("ecg", "emg"):
            (_, short_mb), (speed, long_mb) = (cost(kind, s, Path(scratch)) for s in (900, 9000))
            print(f"{kind}: {speed:,.0f} times real time; {short_mb:.0f} and {long_mb:.0f} MB")
            met &= speed > MIN_TIMES_REAL_TIME and long_mb < MAX_MEMORY_RATIO * short_mb
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
