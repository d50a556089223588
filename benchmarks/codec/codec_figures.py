"""The compression of `hybrid` and `rice` on real records, from real stream files.

Needs BIOHIL_DATA with mitdb/ and emgdb/. Prints the tables of docs/codec/codecs.md.
"""

import statistics
import sys
import tempfile
from pathlib import Path

import biohil

# What each input must reach, by prdn.
TARGETS = {
    "Record 100, first 60 s": ('"mitdb/100"\nduration_s = 60', {2: 3.7, 5: 8.9, 9: 14.2}),
    "MIT-BIH, mean of 48 whole records": ('"mitdb/*.hea"', {2: 5.9, 5: 11.7, 9: 16.8}),
    "emg_healthy, 16 bits": ('"emgdb/emg_healthy"', {5: 6.3}),
}


def mean_cr(folder: Path, files: str, settings: dict[str, object]) -> float:
    pattern, _, excerpt = files.partition("\n")
    path = folder / "scenario.toml"
    path.write_text(
        f'[signal]\n{excerpt}\n[front_end]\ncircuit = "none"\n[sweep]\n"signal.file" = {pattern}'
    )
    runs = biohil.run_scenario(biohil.load_scenario(path, settings))["runs"]
    missed = [c for run in runs for c in run["checks"] if not c["passed"]]
    if any(check["metric"] != "clipped_percent" for check in missed):  # some records are clipped
        sys.exit(f"a quality was not met: {missed}")
    return statistics.mean(run["metrics"]["cr"] for run in runs)


def main() -> int:
    missed = False
    with tempfile.TemporaryDirectory() as folder:
        for name, (files, floors) in TARGETS.items():
            for prdn, floor in floors.items():
                cr = mean_cr(Path(folder), files, {"codec.prdn": prdn})
                print(f"hybrid, {name}, prdn {prdn}: cr {cr:.2f} (at least {floor})", flush=True)
                missed |= cr < floor
        cr = mean_cr(Path(folder), '"mitdb/*.hea"', {"codec.lossless": True})
        print(f"rice, MIT-BIH, mean of 48 whole records: cr {cr:.2f}")
    return missed


if __name__ == "__main__":
    sys.exit(main())
