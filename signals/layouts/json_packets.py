"""JSON, or lines of it, as chest straps' apps save it, parsed as a stream by ijson.

A packet is an object with a list of samples and perhaps a time, as Movesense's
`{"ecg": {"Timestamp": 5000, "Samples": [-71, -78]}}`, or with one, as Polar's
`{"timeStamp": 5992, "voltage": -71}`. Packets that name different leads or devices stay apart.
"""

import math
import re
import unicodedata
from array import array
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from biohil.core.errors import warn
from biohil.signals import words
from biohil.signals.file import SignalFile, check_values, finite, joined, library_errors
from biohil.signals.layouts.common import MAX_SECTIONS
from biohil.signals.reading import Reading
from biohil.signals.rows import signals_in
from biohil.signals.rows.columns import Column, Role
from biohil.signals.rows.grid import Spool
from biohil.signals.text import Text

_OPENING = re.compile(r'\s*(\[\s*)?\{\s*"')
_UNNAMED = re.compile(r"(?i)samples|values|data|signal")  # such a list takes its object's name
_NAMED = re.compile(r"(?i)(e[ckm]g|voltage|lead|ch(annel)?[ _]?\d).{0,20}")
_WHOSE = re.compile(r"(?i)name|label|(lead|ch(annel)?|device|sensor|electrode)[ _]?(name|id|no)?")
_NAN = re.compile(r"(?<=[\[,:\s])(NaN|-?Infinity)(?=[,\]}\s])")  # as Python writes them
_MAX_TITLE_LINES = 3
_MAX_DEPTH = 32
_MAX_KEYS = 256  # with samples, in one object


def fits(text: Text) -> bool:
    """A table may have a line of JSON for its heading."""
    lines = next(text.pieces(whole_lines=False), "").strip().split("\n", _MAX_TITLE_LINES)
    opens = any(_OPENING.match("".join(lines[n : n + 3])) for n in range(_MAX_TITLE_LINES))
    return opens and not any(re.match(r"\s*[-\d]", row) for row in lines[1:] if "}" in lines[0])


@dataclass
class _Object:
    name: str
    key: str = ""  # whose value is being read
    stamp: tuple[str, float] | None = None
    lists: dict[str, "array[float]"] = field(default_factory=dict)
    depth: int = 0  # of the lists that are open within it
    word: str | None = None  # that stands in the open list, before any number
    whose: dict[str, str] = field(default_factory=dict)  # its lead or its device, by key
    rate_hz: float | None = None
    unit: str = ""

    def child(self) -> "_Object":
        return _Object(self.key, whose=dict(self.whose), rate_hz=self.rate_hz, unit=self.unit)


@dataclass(frozen=True)
class _Stream:
    spool: Spool
    first: _Object  # its first packet


def read(text: Text) -> SignalFile:
    streams = _Streams(text.reading)
    stack = [_Object("")]
    with library_errors(text.reading.path, "JSON"):
        for event, value in _events(text):
            top = stack[-1]
            if event == "map_key":
                top.key, top.word = value[:100], None
            elif event == "start_map":
                stack.append(top.child())
                if len(stack) > _MAX_DEPTH:
                    raise text.reading.error(f"its objects nest over {_MAX_DEPTH} deep")
            elif event == "end_map":
                streams.close(stack.pop(), stack[-1])
            elif event in ("start_array", "end_array"):
                top.depth += 1 if event == "start_array" else -1
            else:
                streams.take(top, value)
    return streams.signals()


def _events(text: Text) -> Iterator[tuple[str, Any]]:
    import ijson

    events = ijson.sendable_list()
    parser = ijson.basic_parse_coro(events, multiple_values=True, use_float=True)
    for piece in text.pieces(whole_lines=False):
        parser.send(_NAN.sub("null", piece).encode())
        yield from events
        events.clear()
    parser.close()
    yield from events


class _Streams:
    """The samples of each name, spooled with their packets' times."""

    def __init__(self, reading: Reading) -> None:
        self._reading = reading
        self._streams: dict[tuple[str, ...], _Stream] = {}  # by their name, and whose they are
        self._scales: dict[str, float] = {}
        self._rates: set[float] = set()
        self._units: set[str] = set()

    def take(self, owner: _Object, value: Any) -> None:
        key = owner.key
        number = math.nan if value is None else value if type(value) in (int, float) else None
        if owner.depth == 1 and key in owner.lists:
            if number is None:
                raise self._reading.error(f"{str(value)[:40]!r} among {key!r} is not a number")
            owner.lists[key].append(number)
            check_values(self._reading.path, len(owner.lists[key]))
        elif number is not None and _holds_samples(key, owner.depth):
            if owner.depth and owner.word is not None:
                raise self._reading.error(f"{owner.word!r} among {key!r} is not a number")
            if len(owner.lists) == _MAX_KEYS:
                raise self._reading.error(f"an object has over {_MAX_KEYS} lists of samples")
            owner.lists[key] = array("d", [number])
        elif owner.depth or not self._note(owner, value):
            self._reading.account.leave_column(key, "not taken as samples")
            owner.word = str(value)[:40] if owner.depth == 1 else None

    def _note(self, owner: _Object, value: object) -> bool:
        """Whether this is a time, a rate, a unit, or the name of a lead or a device."""
        key = owner.key
        if isinstance(value, str) and key.casefold() in ("unit", "units"):
            self._units, owner.unit = {*list(self._units)[:2], value}, value
        elif type(value) in (str, int) and _WHOSE.fullmatch(key):
            owner.whose[key] = f"{key} {value}" if isinstance(value, int) else str(value)[:100]
        elif isinstance(value, bool) or not isinstance(value, int | float):
            return False
        elif words.names_rate(key):
            self._rates, owner.rate_hz = {*list(self._rates)[:2], float(value)}, float(value)
        elif words.names_time(key) and owner.stamp is None:
            owner.stamp = key, float(value)
        else:
            self._scales |= {key.casefold(): value} if words.changes_scale(key, value) else {}
            return False
        return True

    def close(self, packet: _Object, parent: _Object) -> None:
        if not packet.lists and not parent.depth:  # Movesense's logger wraps the time in an object
            parent.stamp = parent.stamp or packet.stamp
        stamp = packet.stamp[1] if packet.stamp else math.nan
        for key, values in packet.lists.items():
            name = packet.name or key if _UNNAMED.fullmatch(key) else key
            if (identity := (name, *map(_folded, packet.whose.values()))) not in self._streams:
                if len(self._streams) == MAX_SECTIONS:
                    raise self._reading.error(f"it has over {MAX_SECTIONS} signals")
                spool = Spool(self._reading.path, 2)
                self._streams[identity] = _Stream(spool, replace(packet, lists={}))
            rows = np.column_stack([np.full(len(values), stamp), values])
            self._streams[identity].spool.append(finite(rows))

    def signals(self) -> SignalFile:
        if not self._streams:
            raise self._reading.error("it has no list of numbers named samples, ecg, emg or data")
        for key, value in self._scales.items():
            warn(f"{self._reading.path}: {key} = {value:g} is not applied to the samples")
        rate_hz = self._rates.pop() if len(self._rates) == 1 else None
        unit = self._units.pop() if len(self._units) == 1 else ""
        parts = []
        for identity, stream in sorted(self._streams.items(), key=lambda s: -s[1].spool.rows):
            spool, first = stream.spool, stream.first
            own_unit = words.name_and_unit(identity[0])[1] or first.unit or unit
            name = self._name(identity)
            columns = [Column(1, name, own_unit, Role.SIGNAL, first.rate_hz or rate_hz)]
            key = first.stamp[0] if first.stamp else ""
            if key and spool.read(0, 1)[0, 0] != spool.read(spool.rows - 1, spool.rows)[0, 0]:
                columns.insert(
                    0, Column(0, key, words.name_and_unit(key)[1], Role.TIME, arrival=True)
                )
            parts.append(signals_in(self._reading, spool, columns))
        return joined(self._reading, parts)

    def _name(self, identity: tuple[str, ...]) -> str:
        """What tells it from the others under the same key, or else that key."""
        own = self._streams[identity]
        alike = {other: s for other, s in self._streams.items() if other[0] == identity[0]}
        whose = own.first.whose.values()
        name = " ".join(w for w in whose if not all(_folded(w) in other for other in alike))
        if (lacking := max(s.spool.rows for s in alike.values()) - own.spool.rows) > 0:
            shorter = f"{name or identity[0]!r} has {lacking} fewer samples than another"
            warn(f"{self._reading.path}: {shorter}")
        return name or identity[0]


def _folded(name: str) -> str:
    return unicodedata.normalize("NFKC", name).casefold().strip(" .")


def _holds_samples(key: str, depth: int) -> bool:
    """In a list; or alone, under a signal's name."""
    if depth == 0:
        return key.casefold() in ("voltage", "ecg", "ekg", "emg")
    return depth == 1 and bool(_UNNAMED.fullmatch(key) or _NAMED.fullmatch(key))
