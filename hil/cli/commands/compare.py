"""`biohil compare`"""

from pathlib import Path

from biohil.core.errors import InputError, warn
from biohil.hil.cli import options, terminal
from biohil.hil.cli.options import argument, option, switch


def compare(
    inputs: list[Path] = argument("INPUT...", "Signal files, or folders of WFDB records."),
    codec: list[str] | None = option(
        "NAME", "A built-in codec, file.py:Class or file.c, with any params: dwt,wavelet=db4."
    ),
    prdn: list[float] | None = options.PRDN,
    worst_prdn: list[float] | None = options.WORST_PRDN,
    prd: list[float] | None = options.PRD,
    cr: list[float] | None = options.CR,
    max_error: list[int] | None = options.MAX_ERROR,
    lossless: bool = options.LOSSLESS,
    param: list[str] | None = options.PARAMS,
    channel: list[str] | None = options.CHANNELS,
    all_channels: bool = switch("--all-channels", "Code every channel, in one stream."),
    settings: list[str] | None = option(
        "KEY=VALUE", "Rank by days on a battery: power.battery_mah=225, and the like.", "--set"
    ),
    jobs: int | None = option("N", "Processes to use; default: one a core.", min=1),
    rate: float | None = options.RATE,
    unit: str | None = options.UNIT,
    lsb: float | None = options.LSB,
    layout: str | None = options.LAYOUT,
    sheet: str | None = options.SHEET,
    first_row: int | None = options.FIRST_ROW,
    time_column: str | None = options.TIME_COLUMN,
    keep_column: list[str] | None = options.KEEP_COLUMNS,
    resample: bool | None = options.RESAMPLE,
    out: Path = options.OUT,
    json: bool = options.JSON,
) -> int:
    """Compare codecs on real bytes, as a table, CSV, JSON and a report.

    Codecs and qualities may be repeated. The default is every built-in codec at --prdn 5, on each
    file's first channel.
    """
    from biohil.codec.quality import qualities
    from biohil.core.files import staged
    from biohil.core.spread import available_cores
    from biohil.hil.cli.results import say_comparison
    from biohil.hil.report.compare import write_comparison
    from biohil.hil.scenario.settings import parse_params, parse_settings
    from biohil.hil.suite.compare import compare_codecs, entries_for, power_from
    from biohil.signals import Overrides, open_signal

    if channel and all_channels:
        raise InputError("give --channel or --all-channels, not both")
    lists = {"prdn": prdn, "worst_prdn": worst_prdn, "prd": prd, "cr": cr, "max_error": max_error}
    asked = dict.fromkeys(qualities(lossless, **lists))
    entries = entries_for(codec, list(asked) or [None], parse_params(param))
    power = power_from(parse_settings("--set", settings))
    chosen = None if all_channels else channel or ["0"]
    overrides = Overrides(layout, sheet, first_row, time_column, tuple(keep_column or ()), resample)
    sources = {
        str(path): open_signal(
            path, channels=chosen, rate_hz=rate, unit=unit, lsb=lsb, overrides=overrides
        )
        for given in inputs
        for path in _files(given)
    }
    with staged(out) as stage, terminal.progress_bars() as start:
        comparison = compare_codecs(sources, entries, jobs or available_cores(), start, power)
        report = out / write_comparison(comparison, stage).name
    if json:
        terminal.say_json(comparison.as_json())
    else:
        say_comparison(comparison, len(sources), report)
    for warning in (warning for row in comparison.rows for warning in row.warnings):
        warn(warning)
    for message in comparison.errors:
        terminal.note(f"error: {message}")
    return max(row.error_status for row in comparison.rows)


def _files(given: Path) -> list[Path]:
    if not given.is_dir():
        return [given]
    if headers := sorted(given.glob("*.hea")):
        return headers
    raise InputError(f"{given}: the folder holds no WFDB record; name its signal files instead")
