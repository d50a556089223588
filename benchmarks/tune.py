"""Spoil circuits that pass, and let `biohil tune` mend them.

    python benchmarks/tune.py DATA/schematics FOLDER [--seed N] [--engine E] [NAME...]

The public designs are in DATA/schematics/NAME, or in FOLDER/OWNER/REPOSITORY as listed in
`schematics/unseen.tsv`. Few meet a standard, so each is held to its own figures. One, two and
three parts are spoiled in turn, by a factor of 2 to 10, and each alone would fail a check.
A circuit is mended if `tuned.toml` passes under ngspice. Times are the CPU time of whole commands,
without reports.
"""

import argparse
import csv
import json
import math
import random
import re
import resource
import statistics
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from biohil.analog.netlist.parts import parts_of
from biohil.analog.netlist.spelling import spelled
from biohil.core.signals import start_no_progress
from biohil.hil.scenario.planning import plan_bench
from biohil.hil.scenario.replay import scenario_text
from biohil.hil.scenario.scenario import load
from biohil.hil.suite.job import Job, prepare

Settings = dict[str, Any]

ROOT = Path(__file__).parents[1]
BIOHIL = Path(sys.executable).with_name("biohil")
LEAST_MENDED_SHARE, MOST_BENCHES = 0.95, 10
MOST_DRAWS = 200

OURS: dict[str, Settings] = {
    "ecg": {"front_end.circuit": "ecg"},
    "ecg-tight": {"extends": str(ROOT / "scenarios/bench/ecg-monitor.toml")},
    "emg": {"extends": str(ROOT / "scenarios/bench/emg.toml")},
    "wearable": {"front_end.circuit": "wearable"},
    "diagnostic": {"front_end.circuit": "diagnostic"},
}
# The search was developed on the five above and on others, never on these.
HELD_OUT = [
    "nervous-ecg-ad8232",
    "bigcorvus-ina2321",
    "udl-exg-pill",
    "Gunethra/ecg",
    "diy-ecg/diy-ecg-pcb-uno",
    "aroshishp/ECG-PCB-Design",
    "dwhitters/KiCad-HealthHub",
    "IIBM/stethoscope",
    "TadAtThayer/ECG",
    "JuanCardenas03/EEG",
    "alexspafford/EEG-acquisition-board",
    "CGrassin/OpenEMG",
    "upsidedownlabs/Heart-BioAmp-Candy",
    "enjrolas/eagleAnalyzer",
    "ultimaterobotics/uECG_pcb",
]
SUPPLIES_V = {"udl-exg-pill": {"VCC": 5.0}}
# What a public design is held to: the least and the most, as factors of its own figure.
FACTORS = {
    "gain": (0.9, 1.1),
    "low_corner_hz": (0.8, 1.25),
    "high_corner_hz": (0.8, 1.25),
    "noise_uv_rms": (None, 1.3),
    "offset_range_mv": (0.7, None),
    "input_megohm": (0.7, None),
    "common_mode_mv": (None, 2.0),
    "phase_margin_deg": (0.7, None),
}
OUTPUT_SHIFT_V = 0.2


def designs(listed: Path, others: Path) -> Iterator[tuple[str, Path]]:
    with (listed / "INDEX.tsv").open(encoding="utf-8") as index:
        for row in csv.DictReader(index, delimiter="\t", quoting=csv.QUOTE_NONE):
            yield row["name"], listed / row["name"] / row["file"]
    with (ROOT / "benchmarks/schematics/unseen.tsv").open(encoding="utf-8") as index:
        for row in csv.DictReader(index, delimiter="\t"):
            yield row["repository"], others / row["repository"] / row["path"]


def write(path: Path, settings: Settings) -> Path:
    path.write_text(scenario_text({tuple(key.split(".")): v for key, v in settings.items()}))
    return path


def in_process(path: Path, settings: Settings) -> Any:
    (scenario,) = load(path, path.stem, {"front_end.engine": "fast", **settings})
    job = prepare(scenario, "", draws=False)
    return job.run(path.parent, start_no_progress) if isinstance(job, Job) else job


def held_to_its_own(name: str, drawing: Path, folder: Path) -> Settings:
    settings = {"front_end.circuit": str(drawing), "front_end.supplies_v": SUPPLIES_V.get(name, {})}
    found = in_process(write(folder / "first.toml", {"bench": {}, **settings}), {}).metrics
    limits: Settings = {
        f"limits.{metric}.{end}": factor * found[metric]
        for metric, factors in FACTORS.items()
        for end, factor in zip(("min", "max"), factors, strict=True)
        if factor and isinstance(found[metric], float) and found[metric] > 1e-3
    }
    limits["limits.output_dc_v.min"] = found["output_dc_v"] - OUTPUT_SHIFT_V
    limits["limits.output_dc_v.max"] = found["output_dc_v"] + OUTPUT_SHIFT_V
    return settings | {"bench.profile": str(write(folder / "own.toml", limits))}


def spoiled(path: Path, count: int, chance: random.Random) -> dict[str, str]:
    """A draw with which the circuit is unstable, and so is refused, is drawn again."""
    (scenario,) = load(path, path.stem, {})
    netlist = plan_bench(scenario.tables, scenario.layers.search).front_end.netlist
    parts = [p for p in parts_of(netlist).values() if p.kind in "RC" and re.match(r"\w+$", p.name)]
    values: dict[str, str] = {}
    for _ in range(MOST_DRAWS):
        part = chance.choice([part for part in parts if part.name not in values])
        factor = math.exp(chance.uniform(math.log(2), math.log(10)) * chance.choice([-1, 1]))
        one = {part.name: spelled(float(f"{part.value * factor:.2g}"))}
        tried = (one, values | one) if values else (one,)
        if all(in_process(path, {"front_end.parts": each}).verdict == "fail" for each in tried):
            values |= one
        if len(values) == count:
            return values
    sys.exit(f"{path}: {MOST_DRAWS} draws found no {count} parts that spoil it")


def command(*words: object) -> tuple[Any, float]:
    """Its JSON, and its CPU time."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    done = subprocess.run([BIOHIL, *map(str, words), "--no-report", "--json"], capture_output=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return json.loads(done.stdout), sum(after[:2]) - sum(before[:2])


def trial(
    name: str, settings: Settings, count: int, folder: Path, given: Any
) -> tuple[bool, float]:
    """Print its line, and return whether it was mended, and in how many benches' time."""
    good, out = write(folder / "good.toml", {"bench": {}, **settings}), folder / "out"
    result, _ = command("run", good, "--out", out)  # which also fills the cache
    if result["verdict"] != "pass":
        sys.exit(f"{name} does not pass as it is")
    values = spoiled(good, count, random.Random(f"{given.seed} {name}"))
    bad = write(folder / "bad.toml", {"extends": "good.toml", "front_end.parts": values})
    _, bench_s = command("run", good, "--out", out)
    tuned, tune_s = command("tune", bad, "--out", out)
    verdict = tuned["verdict"]
    if verdict == "pass":
        engine = f"--set=front_end.engine={given.engine}"
        confirmed, _ = command("run", out / "tuned.toml", engine, "--out", folder / "again")
        verdict = f"{confirmed['verdict']} under {given.engine}"
    print(
        f"{name}: {values} -> {tuned.get('parts', tuned.get('error'))}: {verdict};"
        f" {tune_s:.1f} s, or {tune_s / bench_s:.1f} benches",
        flush=True,
    )
    return verdict.startswith("pass"), tune_s / bench_s


def main() -> bool:
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("listed", type=Path)
    parser.add_argument("others", type=Path)
    parser.add_argument("names", nargs="*", default=[*OURS, *HELD_OUT])
    parser.add_argument("--seed", type=int, default=2026)
    parser.add_argument("--engine", default="ngspice")
    given = parser.parse_intermixed_args()
    drawings, trials = dict(designs(given.listed.absolute(), given.others.absolute())), []
    for number, name in enumerate(given.names, given.seed):
        with tempfile.TemporaryDirectory() as scratch:
            settings = OURS.get(name) or held_to_its_own(name, drawings[name], Path(scratch))
            trials.append(trial(name, settings, number % 3 + 1, Path(scratch), given))
    mended, benches = sum(each for each, _ in trials), statistics.median(t for _, t in trials)
    print(f"{mended} of {len(trials)} are mended, in a median of {benches:.1f} benches' time")
    return mended >= LEAST_MENDED_SHARE * len(trials) and benches < MOST_BENCHES


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    sys.exit(not main())
