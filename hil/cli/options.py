"""How an option is declared, and those that several commands share."""

from pathlib import Path
from typing import Any

import typer


def option(metavar: str, text: str, *names: str, default: Any = None, **bounds: Any) -> Any:
    return typer.Option(default, *names, metavar=metavar, help=text, **bounds)


def switch(name: str, text: str) -> Any:
    return typer.Option(False, name, help=text)


def argument(metavar: str, text: str | None = None, default: Any = ...) -> Any:
    return typer.Argument(default, metavar=metavar, help=text)


JSON = switch("--json", "Print one JSON document on stdout.")
OUT = option("DIR", "The folder for the results.", "--out", default=Path("biohil-out"))
NO_REPORT = switch("--no-report", "Write no page and no figure, which is quicker.")
WATCH = switch("--watch", "Give a new verdict whenever an input file changes.")
SETTINGS = option("KEY=VALUE", "Override a scenario key, as adc.bits=12.", "--set")
PROFILES = option(
    "NAME",
    "monitor, diagnostic, holter, emg, safety, defibrillator, pacemaker, or a file. Repeat it.",
    "--profile",
)

CHANNELS = option("C", "A channel's name, or its index from 0.", "--channel")
RATE = option("HZ", "The sampling rate, if the file does not say.", "--rate")
UNIT = option("U", "The unit, if the file does not say.", "--unit")
LSB = option("VALUE", "The size of one code, in the signal's unit.", "--lsb")

LAYOUT = option(
    "NAME", "Read the file in this layout, such as table, serial or packets.", "--layout"
)
SHEET = option("NAME", "The workbook's sheet.", "--sheet")
FIRST_ROW = option("N", "The line of the first sample, from 1.", "--first-row", min=1)
TIME_COLUMN = option("C", "The column of times, by name or from 1; or none.", "--time-column")
KEEP_COLUMNS = option("C", "A column that is a signal, by name or from 1.", "--keep-column")
RESAMPLE = typer.Option(
    None,
    "--resample/--no-resample",
    help="Where the times are uneven: interpolate between them, or take each row as a sample.",
    show_default=False,
)

PARAMS = option("KEY=VALUE", "One of the codec's own parameters.", "--param")
PRDN = option("P", "At most P % of error, with the mean removed.", "--prdn")
WORST_PRDN = option("P", "As --prdn, but in every 10 s of the signal.", "--worst-prdn")
PRD = option("P", "At most P % of error, on the codes as stored.", "--prd")
CR = option("R", "A compression ratio of at least R.", "--cr")
MAX_ERROR = option("N", "No sample off by more than N codes.", "--max-error", min=0)
LOSSLESS = switch("--lossless", "Every sample exact.")
