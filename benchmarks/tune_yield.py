"""Designs whose yield is under 70 %, which `biohil tune` must bring to a shown 99 %.

    python benchmarks/tune_yield.py [NAME...]

The boards that confirm it are drawn with a seed that `tune` has not seen.
"""

import sys
import tempfile
from pathlib import Path

from tune import command, write

MOST_BEFORE, LEAST_SHOWN, OTHER_SEED = 70, 99, 4711

STUDY = {"bench": {}, "tolerance.runs": 400, "limits.yield_shown_percent.min": LEAST_SHOWN}
DESIGNS = {
    "emg": {
        "front_end.circuit": "emg",
        "front_end.parts": {"C1": "75n", "C6": "2.9n"},
        "adc.bits": 12,
        "tolerance.capacitors_percent": 10,
    },
    "wearable": {"front_end.circuit": "wearable", "front_end.parts": {"C1": "2.35u"}},
}


def raises_the_yield(name: str, folder: Path) -> bool:
    out = folder / "out"
    tuned, seconds = command("tune", write(folder / "it.toml", STUDY | DESIGNS[name]), "--out", out)
    again, _ = command("run", out / "tuned.toml", f"--set=seed={OTHER_SEED}", "--out", folder / "b")
    before, after = tuned["before"]["metrics"], again["runs"][0]["metrics"]
    print(
        f"{name}: {before['yield_percent']:g} %, and with {tuned['parts']}"
        f" {after['yield_percent']:g} %, which shows {after['yield_shown_percent']:.2f} %;"
        f" {seconds:.0f} s",
        flush=True,
    )
    return before["yield_percent"] < MOST_BEFORE and tuned["verdict"] == again["verdict"] == "pass"


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        held = [raises_the_yield(name, Path(scratch)) for name in sys.argv[1:] or DESIGNS]
    sys.exit(not all(held))
