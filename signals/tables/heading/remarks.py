"""What the text above a table says about its columns: names, units, rates, resolution."""

import re
from collections.abc import Sequence
from pathlib import Path

from biohil.core.errors import warn
from biohil.signals import words
from biohil.signals.rows.columns import Column, Role
from biohil.signals.tables.cells import bare
from biohil.signals.tables.heading.facts import likely_rate, stated_rate

_MAX_CHARACTERS = 4000  # of a line that is searched
_KEYED = re.compile(r"""[\s#%"']*([^:=,;\t|"']{1,40})["']?(?::=|[:=,;\t|])(.*)""")
_NAMES = re.compile(r"(?i)labels?|channel ?(titles?|names?)|columns?|leads?|source")
_UNITS = re.compile(r"(?i)(vertical |y_|signal |data )?unit(s|name|_label)?|einheit|unité|unidad")
_BITS = re.compile(r"(?i)(?:adc )?resolution|bits")


def describe_signals(path: Path, columns: Sequence[Column], remarks: Sequence[str]) -> None:
    """Fill in what the rows of names and units left open."""
    signals = [column for column in columns if column.role == Role.SIGNAL]
    lines = [line[:_MAX_CHARACTERS] for line in remarks]
    for keyed in filter(None, map(_KEYED.match, lines)):
        _describe_keyed(columns, signals, keyed[1].strip(), keyed[2])
    rate_hz = _general_rate(path, lines)
    for signal in signals:
        signal.rate_hz = signal.rate_hz or rate_hz


def _describe_keyed(
    columns: Sequence[Column], signals: Sequence[Column], key: str, text: str
) -> None:
    values = [bare(value) for value in re.split(r"[,;\t|]", text) if bare(value)]
    targets = columns if len(values) == len(columns) else signals
    if _NAMES.fullmatch(key) and len(values) == len(targets):
        for column, name in zip(targets, values, strict=True):
            if not column.name:
                column.name, unit = words.name_and_unit(name)
                column.unit = column.unit or unit
    elif _UNITS.fullmatch(key):
        units = [re.sub(r"^CH\d:", "", value) for value in values]
        units *= len(targets) if len(units) == 1 else 1
        for column, unit in zip(targets, units if len(units) == len(targets) else (), strict=False):
            column.unit = column.unit or unit
    elif _BITS.fullmatch(key) and (bits := re.fullmatch(r"(\d\d?)( ?bits?)?", " ".join(values))):
        for signal in signals:
            signal.bits = signal.bits or int(bits[1])


def _general_rate(path: Path, lines: Sequence[str]) -> float | None:
    rates = sorted(set(filter(None, map(stated_rate, lines))))
    if rates and rates[-1] > 1.001 * rates[0]:
        warn(
            f"{path}: its heading states rates from {rates[0]:g} to {rates[-1]:g} Hz; none is used"
        )
        return None
    if not rates and (likely := likely_rate(lines)):
        warn(f"{path}: {likely[1][:60]!r} is taken as the sampling rate")
        return likely[0]
    return rates[0] if rates else None
