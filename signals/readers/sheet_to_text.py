"""A program: `sheet_to_text.py WORKBOOK OUTPUT [SHEET]` writes a sheet's cells between tabs.

It prints which sheets hold samples, as JSON. It imports nothing of biohil's, to start quickly.
"""

import datetime
import json
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import islice
from pathlib import Path

MAX_MEMORY_BYTES = 2 << 30
MAX_CELLS = 1 << 25

_MIN_ROWS = 20  # a sheet of settings has a few numbers too
_HEAD_ROWS = 2000


def _text(cell: object) -> str:
    if isinstance(cell, float):
        return f"{cell:.0f}" if cell.is_integer() else repr(cell)
    if isinstance(cell, datetime.date):  # calamine gives midnight as a date alone
        clock = cell.time() if isinstance(cell, datetime.datetime) else datetime.time()
        return f"{cell:%Y-%m-%d} {clock}"
    return " ".join(str(cell).replace('"', "'").split())


def _lines(rows: Iterable[Sequence[object]]) -> Iterator[str]:
    return ("\t".join(map(_text, row)) + "\n" for row in rows)


def _numeric_rows(rows: Iterable[Sequence[object]]) -> int:
    """Numbers that were pasted in may be stored as text."""
    lines = _lines(islice(rows, _HEAD_ROWS))
    return sum(sum(map(str.isdigit, line)) > sum(map(str.isalpha, line)) for line in lines)


def main(workbook: str, output: str, wanted: str | None = None) -> None:
    with suppress(ImportError, ValueError, OSError):  # not every system has such a limit
        import resource

        resource.setrlimit(resource.RLIMIT_AS, (MAX_MEMORY_BYTES, MAX_MEMORY_BYTES))
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    from python_calamine import CalamineWorkbook, SheetTypeEnum

    with Path(workbook).open("rb") as file:
        book = CalamineWorkbook.from_filelike(file)
    names = [sheet.name for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    counts, most = dict.fromkeys(names, 0), 0
    for name in (name for name in names if wanted in (None, name)):
        sheet = book.get_sheet_by_name(name)
        if (sheet.total_height + 1) * (sheet.total_width + 1) > MAX_CELLS:
            sys.exit(f"the sheet {name!r} spans over {MAX_CELLS:,} cells")
        counts[name] = _numeric_rows(sheet.iter_rows()) if sheet.height else 0
        if counts[name] > most:
            most = counts[name]
            with Path(output).open("w", encoding="utf-8") as text:
                text.writelines(_lines(sheet.iter_rows()))
    enough = max(min(most, _MIN_ROWS), 1)
    print(json.dumps({name: count >= enough for name, count in counts.items()}))


if __name__ == "__main__":
    main(*sys.argv[1:])
