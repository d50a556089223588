"""What a terminal logs of a board's serial port.

A line may start with the terminal's time stamp, as Arduino's monitor, Tera Term and CoolTerm write
it. Values may have labels, as in `ecg:512,lo:0` for Arduino's plotter. Messages stand among them.
"""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from biohil.core.errors import warn
from biohil.signals.file import SignalFile
from biohil.signals.layouts.common import NUMBER, signature
from biohil.signals.rows.columns import Role
from biohil.signals.tables import parse_rows
from biohil.signals.tables.heading.facts import stated_rate
from biohil.signals.tables.layout import COMMENT
from biohil.signals.text import EMPTY_ROW, Line, Text

_CLOCK = r"(?:\d{4}-\d\d-\d\d[ T])?\d\d?:\d\d:\d\d(?:[.,:]\d+)?"
_STAMP = re.compile(rf'"?(?:({_CLOCK}) ?-> ?|\[({_CLOCK})\] ?)')
_GAP = r'[\s,;"]'
_VALUE = rf"(?:{NUMBER}|nan|inf|ovf|!)"
_VALUES = re.compile(rf"(?i){_GAP}*(?:(?>{_VALUE})(?:{_GAP}+|$))+")
_PAIR = re.compile(
    rf">?([^\W\d][\w ]{{0,30}}?) ?[:=]\s*((?>{_VALUE}))(?: ?([munµμ]?V|[mu]?s)\b)?(?:{_GAP}+|$)"
)
_MESSAGE = re.compile(r"\W*[^\W\d]{2,}[^,;\t]* \S[^,;\t]*")  # two words, and no cells
_MAX_CHARACTERS = 1000
_TYPICAL_LINES = 200


@dataclass(frozen=True)
class _Entry:
    number: int
    stamp: str
    body: str

    @classmethod
    def of(cls, number: int, line: str) -> "_Entry":
        stamp = _STAMP.match(line)
        body = line[stamp.end() if stamp else 0 :].strip(' \t\0"')
        return cls(number, stamp[1] or stamp[2] if stamp else "", body)

    def values(self) -> list[str]:
        if not _VALUES.fullmatch(self.body):
            return []
        return [cell for cell in re.split(rf"{_GAP}+", self.body.replace("ovf", "nan")) if cell]

    def pairs(self) -> list[tuple[str, str, str]]:
        """Label, value and unit."""
        if len(self.body) > _MAX_CHARACTERS or _PAIR.sub("", self.body):
            return []
        return _PAIR.findall(self.body.replace("ovf", "nan"))


def _head(text: Text) -> list[_Entry]:
    return [_Entry.of(0, line[: _MAX_CHARACTERS + 1]) for line in text.filled_head]


def fits(text: Text) -> bool:
    entries = _head(text)
    typical = entries[-_TYPICAL_LINES:]
    marked = sum(bool(entry.stamp or entry.pairs()) for entry in typical)
    if signature(text, r"[=~]+ PuTTY log") or 4 * marked > 3 * len(typical) > 6:
        return True
    shapes = "".join(
        "m" if _MESSAGE.fullmatch(e.body) else "v" if _VALUES.fullmatch(e.body) else "?"
        for e in entries
        if not COMMENT.match(e.body)
    )
    among = re.search("vvvm+vvv", shapes)
    if not among or len(set(filter(None, (len(e.values()) for e in entries[1:-1])))) > 1:
        return False
    # The heading of a second recording, pasted under the first, is no message.
    return all(entry.body != entries[0].body for entry in entries[1:]) or shapes[0] == "v"


def read(text: Text) -> SignalFile:
    log = _Log(text)
    table = parse_rows(text.reading, log.rows())
    columns = table.columns[log.stamped :]
    for column, (label, unit) in zip(columns, log.labels.items(), strict=False):
        column.name, column.unit = label, unit
    if not log.labels:
        table.read_heading(log.names())
    table.remarks += [line for line in log.heading if stated_rate(line)]
    if log.stamped:
        table.columns[0].name, table.columns[0].role = "time stamp", Role.TIME
    log.warn_of_messages()
    return table.signals()


class _Log:
    """Tells samples from messages, by what most of the first lines hold."""

    def __init__(self, text: Text) -> None:
        self._text = text
        typical = _head(text)[-_TYPICAL_LINES:]
        pairs = [pair for entry in typical for pair in entry.pairs()]
        counts = Counter(label for label, _, _ in pairs)
        widths = Counter(len(values) for entry in typical if (values := entry.values()))
        if not counts and not widths:
            raise text.reading.error("its first lines hold no samples")
        most = max(counts.values(), default=0)
        usual = [pair for pair in _in_order(text) if counts[pair[0]] > most / 2]
        self.labels = {label: unit for label, _, unit in usual} if most > widths.total() else {}
        self.stamped = 2 * sum(bool(entry.stamp) for entry in typical) > len(typical)
        self.heading: list[str] = []
        self._width = len(self.labels) or widths.most_common(1)[0][0]
        self._usual_body = next((e.body for e in typical if len(e.values()) == self._width), "")
        self._started = False
        self._messages = 0
        self._first_message: _Entry | None = None

    def rows(self) -> Iterator[Line]:
        entries = (_Entry.of(*line) for line in self._text.lines())
        for entry, values in self._labelled(entries) if self.labels else self._bare(entries):
            self._started = True
            yield entry.number, "\t".join([entry.stamp] * self.stamped + values)

    def names(self) -> list[str]:
        """The line over the first sample, if it has a name for each value."""
        line = self.heading[-1] if self.heading else ""
        names = re.split(r" *[,;\t] *", line)
        if len(names) != self._width or (
            self._width == 1 and _MESSAGE.fullmatch(line.split(" (")[0])
        ):
            return []
        return ["\t".join(["time", *names]) if self.stamped else line]

    def warn_of_messages(self) -> None:
        if first := self._first_message:
            warn(
                f"{self._text.reading.path}, line {first.number}: {first.body[:40]!r} is no sample;"
                f" such lines ({self._messages}) are left out, and leave no gap"
            )

    def _bare(self, entries: Iterable[_Entry]) -> Iterator[tuple[_Entry, list[str]]]:
        usual = self._usual_body
        for entry in entries:
            values = entry.values()
            if len(values) == self._width and (entry.stamp or not self.stamped):
                # A table reads its own decimal marks; only a stamp needs a separator of ours.
                yield entry, values if self.stamped else [entry.body.replace("ovf", "nan")]
            elif values == ["!"]:  # sketches for the AD8232 print it while a lead is off
                yield entry, values * self._width if self.stamped else [re.sub(NUMBER, "!", usual)]
            else:
                self._leave_out(entry)

    def _labelled(self, entries: Iterable[_Entry]) -> Iterator[tuple[_Entry, list[str]]]:
        """One sample's values may come on several lines. A label that repeats starts the next."""
        row: dict[str, str] = {}
        opener = None
        for entry in entries:
            pairs = {label: value for label, value, _ in entry.pairs()}
            if pairs.keys().isdisjoint(self.labels) or (self.stamped and not entry.stamp):
                self._leave_out(entry)
                continue
            if opener and not row.keys().isdisjoint(pairs):
                yield opener, [row.get(label, "nan") for label in self.labels]
                row, opener = {}, None
            for label in pairs.keys() - self.labels.keys():
                self._text.reading.account.leave_column(label, "in some rows only")
            row, opener, self._started = row | pairs, opener or entry, True
        if opener:
            yield opener, [row.get(label, "nan") for label in self.labels]

    def _leave_out(self, entry: _Entry) -> None:
        why = "empty" if EMPTY_ROW.match(entry.body) else "message" if self._started else "heading"
        self._text.reading.account.leave_row(entry.number, why)
        if why == "heading":
            self.heading = [*self.heading[-_TYPICAL_LINES:], entry.body[:_MAX_CHARACTERS]]
        elif why == "message":
            self._messages += 1
            self._first_message = self._first_message or entry


def _in_order(text: Text) -> list[tuple[str, str, str]]:
    """The first lines' pairs, starting with a full line: a log may open in the middle of one."""
    lines = [entry.pairs() for entry in _head(text)[:_TYPICAL_LINES]]
    lines += [entry.pairs() for entry in _head(text)[-_TYPICAL_LINES:]]
    return [pair for pairs in sorted(lines, key=len, reverse=True) for pair in pairs]
