"""One reading of a file: what the user asked for, and an account of what was done."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from biohil.core.errors import InputError

_MAX_LISTED_RANGES = 20
_MAX_LISTED_COLUMNS = 200


@dataclass(frozen=True)
class Overrides:
    """The user's word against a reader's choices. A column goes by name, or by number from 1."""

    layout: str | None = None
    sheet: str | None = None
    first_row: int | None = None
    time_column: str | None = None  # "none": no column gives the times
    keep_columns: tuple[str, ...] = ()
    resample: bool | None = None


NO_OVERRIDES = Overrides()


@dataclass
class _Lines:
    first: int
    last: int
    why: str


@dataclass
class Account:
    """How a file was read, and what of it is not in the signals."""

    format: str = ""
    layout: str = ""
    resampled: bool = False
    row_count: int = 0  # of all that are left out; only the first ranges are listed
    rows: list[_Lines] = field(default_factory=list)
    columns: dict[str, str] = field(default_factory=dict)  # why each one is left out

    def leave_row(self, line: int, why: str) -> None:
        self.row_count += 1
        if self.rows and (self.rows[-1].last + 1, self.rows[-1].why) == (line, why):
            self.rows[-1].last = line
        elif len(self.rows) < _MAX_LISTED_RANGES:
            self.rows.append(_Lines(line, line, why))

    def leave_column(self, name: str, why: str) -> None:
        if len(self.columns) < _MAX_LISTED_COLUMNS:
            self.columns.setdefault(name, why)

    def as_json(self) -> dict[str, Any]:
        return {
            "format": self.format,
            "layout": self.layout or self.format,
            "resampled": self.resampled,
            "left_out": {
                "row_count": self.row_count,
                "rows": [vars(lines) for lines in sorted(self.rows, key=lambda lines: lines.first)],
                "columns": [{"name": name, "why": why} for name, why in self.columns.items()],
            },
        }


@dataclass(frozen=True)
class Reading:
    path: Path
    given_hz: float | None = None
    overrides: Overrides = NO_OVERRIDES
    account: Account = field(default_factory=Account)
    heeded: set[str] = field(default_factory=set)  # the overrides that a reader has applied

    def error(self, cause: str, line: int | None = None) -> InputError:
        return InputError(f"{self.path}{f', line {line}' if line else ''}: {cause}")

    def require_heeded(self) -> None:
        """An override that changed nothing must not look as if it had."""
        given = self.overrides
        for key in ("layout", "sheet", "first_row", "resample"):
            if getattr(given, key) is not None and key not in self.heeded:
                raise self.error(f"--{key.replace('_', '-')} does not apply to this file")
        for name in filter(None, (given.time_column, *given.keep_columns)):
            if f"column {name}" not in self.heeded:
                raise self.error(f"it has no column {name!r} of numbers that could be so used")
