"""`biohil encode`"""

from dataclasses import replace
from pathlib import Path
from typing import Any

from biohil.core.checks import format_value
from biohil.core.errors import InputError
from biohil.hil.cli import options, terminal
from biohil.hil.cli.options import argument, option

_SHOWN = ("prdn", "prd", "worst_prdn", "max_error")


def encode(
    file: Path = argument("INPUT", "A signal file."),
    output: Path = option("STREAM", "The .bhs file to write.", "-o", "--output", default=...),
    codec: str | None = option("NAME", "A built-in codec, or your own: file.py:Class or file.c."),
    prdn: float | None = options.PRDN,
    worst_prdn: float | None = options.WORST_PRDN,
    prd: float | None = options.PRD,
    cr: float | None = options.CR,
    max_error: int | None = options.MAX_ERROR,
    lossless: bool = options.LOSSLESS,
    param: list[str] | None = options.PARAMS,
    channel: list[str] | None = options.CHANNELS,
    target: list[str] | None = option("T", "Also encode on this target, and compare."),
    port: str | None = option("URL", "The serial port of a board, which is then a target."),
    baud: int | None = option("N", "The board's baud rate. Default: 115200.", min=1200, max=10**8),
    rate: float | None = options.RATE,
    unit: str | None = options.UNIT,
    lsb: float | None = options.LSB,
    layout: str | None = options.LAYOUT,
    sheet: str | None = options.SHEET,
    first_row: int | None = options.FIRST_ROW,
    time_column: str | None = options.TIME_COLUMN,
    keep_column: list[str] | None = options.KEEP_COLUMNS,
    resample: bool | None = options.RESAMPLE,
    json: bool = options.JSON,
) -> int:
    """Compress a signal file's stored integers.

    The default is hybrid at --prdn 5, or rice for --lossless.
    """
    from biohil.hil.runs.encoding import Encoding, encode_source
    from biohil.hil.scenario.discovery import FileSearch
    from biohil.hil.scenario.sections.targets import BoardSection, TargetsSection
    from biohil.hil.scenario.settings import parse_params
    from biohil.signals import Overrides, open_signal

    asked = {"prdn": prdn, "worst_prdn": worst_prdn, "prd": prd, "cr": cr, "max_error": max_error}
    encoding = Encoding.chosen(codec, parse_params(param), lossless, **asked)
    if port == "" or (baud and not port):
        raise InputError("--port must name the board's serial port")
    table = TargetsSection(board=BoardSection(port=port, baud=baud or BoardSection().baud))
    names = dict.fromkeys([*(target or ()), *(["board"] if port else [])])
    targets = tuple(
        table.resolve(name, FileSearch(), encoding.codec) for name in names if name != "reference"
    )
    overrides = Overrides(layout, sheet, first_row, time_column, tuple(keep_column or ()), resample)
    source = open_signal(
        file, channels=channel or None, rate_hz=rate, unit=unit, lsb=lsb, overrides=overrides
    )
    with terminal.progress_bars() as start:
        outcome = encode_source(source, output, replace(encoding, targets=targets), start)
    if json:
        terminal.say_json(outcome)
    else:
        _describe(outcome, output)
    return terminal.EXIT_STATUS[outcome["verdict"]]


def _describe(outcome: dict[str, Any], output: Path) -> None:
    for name, target in outcome["targets"].items():
        if "bit_exact" in target:
            terminal.say(target.get("problem", f"{name} gave the reference's bytes"))
    if outcome["verdict"] != "pass":
        terminal.say(f"{output} was not written")
        return
    params = "".join(f" {key}={value}" for key, value in outcome["params"].items())
    cr = format_value(outcome["metrics"]["cr"])
    terminal.say(f"{output}: {outcome['bytes']:,} bytes, cr {cr} ({outcome['codec']}{params})")
    rows = [
        (lead["name"], *(format_value(lead["metrics"][name]) for name in _SHOWN))
        for lead in outcome["leads"]
    ]
    terminal.say_table(rows, ("channel", *_SHOWN), indent=2)
