"""Excel and OpenDocument workbooks. One sheet is written out as text, and read as any text is."""

import json
import sys
import zipfile
from pathlib import Path

from biohil.core import process
from biohil.core.errors import ToolError, suggest
from biohil.core.files import scratch_folder
from biohil.signals.archives import check_expansion
from biohil.signals.file import SignalFile, library_errors
from biohil.signals.layouts import read_text
from biohil.signals.reading import Reading
from biohil.signals.text import Text

_CONVERTER = Path(__file__).with_name("sheet_to_text.py")
_TIMEOUT_S = 300


def read_workbook(reading: Reading) -> SignalFile:
    if zipfile.is_zipfile(reading.path):
        _check_parts(reading)
    wanted = reading.overrides.sheet
    reading.heeded.add("sheet")
    with scratch_folder() as folder:
        sheets = _convert(reading, folder / "sheet.txt")
        filled = [name for name, has_samples in sheets.items() if has_samples]
        if wanted is not None and wanted not in sheets:
            raise reading.error(f"no sheet {wanted!r}; {suggest(wanted, sheets)}")
        if not filled:
            raise reading.error(f"no rows of numbers in {wanted or 'any sheet'}")
        if len(filled) > 1:
            raise reading.error(f"several sheets hold numbers; give --sheet: {', '.join(filled)}")
        for name in sheets.keys() - filled:
            reading.account.leave_column(f"sheet {name}", "not chosen" if wanted else "few rows")
        return read_text(Text(reading, folder / "sheet.txt"))


def _check_parts(reading: Reading) -> None:
    """The sizes that a zip states may lie; Python's reader then fails, and calamine's goes on."""
    size, packed_size = 0, reading.path.stat().st_size
    with library_errors(reading.path, "a workbook"), zipfile.ZipFile(reading.path) as archive:
        for member in archive.infolist():
            with archive.open(member) as part:
                while data := part.read(1 << 20):
                    size += len(data)
                    check_expansion(reading.path, size, packed_size)
                    if b"<!ENTITY" in data:
                        raise reading.error(
                            "it declares an XML entity; entities are never expanded"
                        )


def _convert(reading: Reading, output: Path) -> dict[str, bool]:
    """Whether each sheet has samples. A child runs calamine, which aborts if memory runs out."""
    sheet = [] if reading.overrides.sheet is None else [reading.overrides.sheet]
    command = [sys.executable, "-P", str(_CONVERTER), str(reading.path), str(output), *sheet]
    try:
        finished = process.run(command, timeout_s=_TIMEOUT_S)
    except ToolError:
        raise reading.error(f"the workbook is not read within {_TIMEOUT_S} s") from None
    last = (finished.output.strip().splitlines() or [""])[-1]
    if finished.status < 0 or "MemoryError" in last:
        raise reading.error("a sheet expands past the limit of 2 GiB of memory; save it as CSV")
    if finished.status:
        raise reading.error(f"cannot read it as a workbook: {last.rpartition('Error: ')[2][:200]}")
    sheets: dict[str, bool] = json.loads(last)
    return sheets
