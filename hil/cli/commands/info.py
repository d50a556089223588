"""`biohil info`"""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from biohil.core.errors import InputError
from biohil.hil.cli import options, terminal
from biohil.hil.cli.options import argument

if TYPE_CHECKING:
    from biohil.core.signals import Source
    from biohil.signals.reading import Account, Overrides

_COLUMNS = (
    "index", "name", "rate_hz", "samples", "duration_s", "bits", "unit", "first", "min", "max",
    "missing",
)  # fmt: skip


def info(
    file: Path = argument("FILE", "A signal file, a stream, a schematic or a layout netlist."),
    channel: list[str] | None = options.CHANNELS,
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
) -> None:
    """Show what a signal file, a stream or a schematic holds, as biohil reads it."""
    from biohil.analog.schematic.readers import is_drawing
    from biohil.hil.cli.designs import show_design
    from biohil.signals.reading import Overrides

    overrides = Overrides(layout, sheet, first_row, time_column, tuple(keep_column or ()), resample)
    if not is_drawing(file):
        _show_signals(file, channel, rate, unit, lsb, overrides, json=json)
    elif channel or (rate, unit, lsb) != (None, None, None) or overrides != Overrides():
        raise InputError(f"{file}: --channel, --rate, --unit and the like are for signal files")
    else:
        show_design(file, as_json=json)


def _show_signals(
    file: Path,
    channel: list[str] | None,
    rate: float | None,
    unit: str | None,
    lsb: float | None,
    overrides: "Overrides",
    *,
    json: bool,
) -> None:
    from biohil.core.signals import MAX_CHANNELS
    from biohil.signals.opening import alike, choose, open_tracks
    from biohil.signals.readers import read_file

    opened = read_file(file, rate, overrides)
    chosen = choose(opened, channel)
    found: dict[int, dict[str, Any]] = {}
    for group in alike(opened, chosen):
        for at in range(0, len(group), MAX_CHANNELS):
            some = group[at : at + MAX_CHANNELS]
            source = open_tracks(opened, some, rate, unit, lsb)
            found.update(zip(some, _describe(source), strict=True))
    rows = [{"index": index, **found[index]} for index in chosen]
    assert opened.account
    if json:
        terminal.say_json({**opened.account.as_json(), **opened.facts(), "channels": rows})
    else:
        for name, fact in (*_account(opened.account), *opened.facts().items()):
            terminal.say(f"{name}: {fact}")
        terminal.say_table(([_cell(row[key]) for key in _COLUMNS] for row in rows), _COLUMNS)


def _account(account: "Account") -> Iterator[tuple[str, str]]:
    yield "format", account.format
    if account.layout:
        yield "layout", account.layout
    if account.rows:
        ranges = [f"{r.first}{f'-{r.last}' * (r.last > r.first)} ({r.why})" for r in account.rows]
        more = account.row_count - sum(r.last - r.first + 1 for r in account.rows)
        yield "rows left out", ", ".join(ranges) + f", and {more} more" * bool(more)
    if account.columns:
        yield "columns left out", ", ".join(f"{c} ({why})" for c, why in account.columns.items())
    yield "resampled", "yes" if account.resampled else "no"


def _describe(source: "Source") -> Iterator[dict[str, Any]]:
    from biohil.signals.codes import measure

    extent = measure(source)
    for n, channel in enumerate(source.channels):
        first, *ends = (
            (float(stored[n]) - channel.baseline) / channel.gain
            for stored in (extent.first, extent.lowest, extent.highest)
        )
        values = {"first": first, "min": min(ends), "max": max(ends)}
        yield {
            "name": channel.name,
            "rate_hz": source.rate_hz,
            "samples": source.samples,
            "duration_s": source.samples / source.rate_hz,
            "unit": channel.unit or None,
            **{key: value if math.isfinite(value) else None for key, value in values.items()},
            "missing": int(extent.missing[n]),
            "bits": channel.bits,
            "lsb": None if channel.bits is None else 1 / abs(channel.gain),
        }


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.7g}"
    return "-" if value is None else str(value)
