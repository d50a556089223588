"""OpenSignals' text files, of BITalino and biosignalsplux: a line of JSON describes each device."""

import json
from collections.abc import Iterator
from typing import Any

from biohil.signals import words
from biohil.signals.file import SignalFile, library_errors
from biohil.signals.layouts.common import signature, unpadded
from biohil.signals.rows.columns import Role
from biohil.signals.tables import parse_table
from biohil.signals.text import Text

_HEADER = r'# ?\{.*"(column|sensor|position|sampling rate)"'


def fits(text: Text) -> bool:
    return bool(signature(text, _HEADER))


def read(text: Text) -> SignalFile:
    reading = text.reading
    with library_errors(reading.path, "an OpenSignals file"):
        lines = (unpadded(line).lstrip("# ") for line in text.head)
        header = json.loads(next((line for line in lines if line.startswith("{")), ""))
        devices = sorted(header.values(), key=lambda device: device.get("position", 0))
        described = [column for device in devices for column in _columns(device)]
    table = parse_table(reading, text.batches())
    if len(described) != (width := sum(map(bool, table.grid.lengths))):
        raise reading.error(f"its header describes {len(described)} columns, but it has {width}")
    table.remarks.clear()
    for column, (name, bits, rate_hz) in zip(table.columns, described, strict=False):
        column.name, column.bits, column.rate_hz = name, bits, rate_hz
        other = Role.COUNTER if words.names_counter(name) else Role.STATUS
        column.role = other if bits is None else Role.SIGNAL
    return table.signals()


def _columns(device: dict[str, Any]) -> Iterator[tuple[str, int | None, float]]:
    """The analog channels come last, after a counter and the digital pins."""
    names, analog = device["column"], len(device["label"])
    for back, name in zip(range(len(names), 0, -1), names, strict=True):
        bits = device["resolution"][-min(back, len(device["resolution"]))]
        yield str(name), int(bits) if back <= analog else None, float(device["sampling rate"])
