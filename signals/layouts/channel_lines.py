"""Tables whose heading has a line for each channel.

Delsys EMGworks: `Label: Sensor 1: EMG 1 Sampling frequency: 1.259259e+003 ... Unit: V`.
Biometrics DataLog: `Channel 1: 'RF', 6563 values, engineering units: mV, no filters.`
"""

import re

from biohil.signals.file import SignalFile
from biohil.signals.layouts.common import signature
from biohil.signals.rows.columns import Column, Role
from biohil.signals.tables import parse_table
from biohil.signals.tables.heading.facts import stated_rate
from biohil.signals.tables.roles import assign_roles
from biohil.signals.text import Text

_LABELLED = r"""(?i)[\s#%"]*(?:label|channel|signal): ?(.*(?:sampling|units?[:=]).*)"""
_NUMBERED = r"""(?i)[\s#%"]*channel \d+: ?(?:'([^']*)')?"""
_UNIT = re.compile(r"(?i)(?<!domain )\bunits?\s?[:=]\s?([^\s,;\"]+)")


def fits_delsys(text: Text) -> bool:
    return bool(signature(text, _LABELLED))


def read_delsys(text: Text) -> SignalFile:
    table = parse_table(text.reading, text.batches())
    for line in list(table.remarks):
        label = found[1].casefold() if (found := re.match(_LABELLED, line[:1000])) else ""
        named = [c for c in table.columns if c.name and label.startswith(f"{c.name.casefold()} ")]
        if named:
            _describe(max(named, key=lambda column: len(column.name)), line)
            table.remarks.remove(line)
    return table.signals()


def fits_biometrics(text: Text) -> bool:
    return bool(signature(text, _NUMBERED))


def read_biometrics(text: Text) -> SignalFile:
    table = parse_table(text.reading, text.batches())
    columns = [column for column in table.columns if table.grid.lengths[column.index]]
    assign_roles(text.reading, columns, table.grid)
    signals = [column for column in columns if column.role == Role.SIGNAL]
    lines = [found for line in table.remarks if (found := re.match(_NUMBERED, line))]
    for signal, found in zip(signals, lines if len(lines) <= len(signals) else (), strict=False):
        signal.name = signal.name or found[1] or ""
        _describe(signal, found.string)
        table.remarks.remove(found.string)
    return table.signals()


def _describe(signal: Column, line: str) -> None:
    unit = _UNIT.search(line[:1000])
    signal.unit = signal.unit or (unit[1] if unit else "")
    signal.rate_hz = signal.rate_hz or stated_rate(line[:1000])
