"""Vicon Nexus' ASCII export.

Each section has a title, its rate, a row of devices, `Frame,Sub Frame` and the names, and a row of
units. The analog inputs are under `Devices`; markers and model outputs have sections of their own.
"""

import re
from collections.abc import Iterator
from itertools import accumulate, zip_longest

from biohil.core.errors import warn
from biohil.signals.file import SignalFile, joined
from biohil.signals.layouts.common import MAX_SECTIONS, cells_of, signature, unpadded
from biohil.signals.rows.columns import Role
from biohil.signals.tables import Table, parse_rows
from biohil.signals.tables.cells import number
from biohil.signals.text import Line, Text

_NAMES = r'(?i)"? *Frame *"?([,;\t|]) *"? *Sub[ _]?Frame\b'


def fits(text: Text) -> bool:
    lines = [unpadded(line[:1000]) for line in text.filled_head[:20]]
    return any(
        re.fullmatch(r"\d[\d.,]*", rate) and re.match(_NAMES, names)
        for rate, names in zip(lines, lines[2:], strict=False)
    )


def read(text: Text) -> SignalFile:
    reading = text.reading
    if not (found := signature(text, _NAMES)):
        raise reading.error("it has no row that starts with Frame and Sub Frame, as Vicon's has")
    separator = found[1]
    parts: list[SignalFile] = []
    has_devices = any(unpadded(line) == "Devices" for _, line in text.lines())
    for heading, rows in text.sections(re.compile(rf' *"?\d+(\.0*)?"? *[{separator}].*\d')):
        above, names, units = _split_heading(text, heading, separator)
        title = unpadded(above[-3]) if len(above) > 2 else ""
        if title == "Devices" or not (has_devices or parts):
            table = parse_rows(reading, rows)
            _describe(table, unpadded(above[-2]), cells_of(above[-1], separator), names, units)
            parts.append(table.signals())
        else:
            _leave_out(text, title, rows)
        if len(parts) > MAX_SECTIONS:
            raise reading.error(f"it has over {MAX_SECTIONS} sections")
    return joined(reading, parts)


def _split_heading(
    text: Text, heading: list[Line], separator: str
) -> tuple[list[str], list[str], list[str]]:
    """The lines above the names, the names, and the units."""
    lines = [line for _, line in heading if line.strip()]
    at = next((n for n, line in enumerate(lines) if re.match(_NAMES, line.lstrip())), 0)
    if at < 2:
        cause = "this is neither a row of samples nor the heading of a section"
        raise text.reading.error(cause, heading[0][0] if heading else 1)
    names, units = (cells_of(line, separator) for line in [*lines, ""][at : at + 2])
    if any(units[:2]):
        raise text.reading.error("this is not a row of units", heading[-1][0])
    return lines[:at], names, units


def _describe(
    table: Table, rate: str, devices: list[str], names: list[str], units: list[str]
) -> None:
    rate_hz = number(rate.replace(",", "."), ".")
    if not 0 < rate_hz < 1e12:
        raise table.reading.error(f"{rate[:40]!r} stands where Vicon writes the rate")
    owners: Iterator[str] = accumulate(devices + [""] * len(names), lambda old, new: new or old)
    described = zip_longest(names, units, fillvalue="")
    for column, owner, (name, unit) in zip(table.columns, owners, described, strict=False):
        column.name = f"{owner} {name}".strip() if names.count(name) > 1 and name else name
        column.unit, column.rate_hz = unit, rate_hz
        column.role = Role.COUNTER if column.index < 2 else Role.SIGNAL
    _check_frames(table)


def _check_frames(table: Table) -> None:
    grid = table.grid
    if grid.rows and grid.width > 1:
        per_frame = max(block.max() for block in grid.blocks([1], grid.rows)) + 1
        frames, subframes = (grid.read(grid.rows - 1, grid.rows) - grid.read(0, 1))[0, :2]
        if per_frame > 1 and (due := frames * per_frame + subframes + 1) != grid.rows:
            warn(f"{table.reading.path}: its frames span {due:g} rows, but it holds {grid.rows}")


def _leave_out(text: Text, title: str, rows: Iterator[Line]) -> None:
    warn(f"{text.reading.path}: the section {title[:40]!r} is left out")
    for line, _ in rows:
        text.reading.account.leave_row(line, f"section {title[:40]}")
