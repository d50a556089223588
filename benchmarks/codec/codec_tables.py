"""What the codecs' benchmarks share: the records, comparisons, and the tables in the docs."""

import re
import sys
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from biohil.codec.catalog import built_in
from biohil.codec.protocol import Param
from biohil.codec.quality import Quality, effective_quality
from biohil.core.signals import Source, start_no_progress
from biohil.hil.results.compare import Comparison, Entry
from biohil.hil.scenario.discovery import data_folders
from biohil.hil.suite.compare import PowerOf, compare_codecs
from biohil.signals import open_signal

PAPER_CODECS = (
    "dct", "fft", "dst", "dct2", "dwt", "packets", "filterbank", "spiht2d", "hybrid-float",
)  # fmt: skip

_DOCS = Path(__file__).parents[2] / "docs"


def headers(*patterns: str) -> list[Path]:
    """The records that match, such as "mitdb/*", in the folders of BIOHIL_DATA."""
    found = []
    for pattern in patterns:
        matches = [path for folder in data_folders() for path in folder.glob(f"{pattern}.hea")]
        if not matches:
            sys.exit(f"no record {pattern} in the folders of BIOHIL_DATA")
        found += sorted(matches)
    return found


def first_leads(*patterns: str) -> dict[str, Source]:
    return {path.stem: open_signal(path, channels=[0]) for path in headers(*patterns)}


def entry(codec: str, quality: Quality | None = None, **params: Param) -> Entry:
    label = ",".join([codec, *(f"{key}={value}" for key, value in params.items())])
    return Entry(label, codec, params, effective_quality(built_in(codec), quality, params))


def compared(
    sources: Mapping[str, Source], entries: Sequence[Entry], power: PowerOf | None = None
) -> Comparison:
    comparison = compare_codecs(sources, entries, 1, start_no_progress, power)
    if comparison.errors:
        sys.exit(comparison.errors[0])
    return comparison


def publish(page: str, name: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a table, and put it under the line `<!-- table: NAME -->` of a page in docs/."""
    lines = [header, ["---"] * len(header), *rows]
    table = "".join(f"| {' | '.join(map(_cell, line))} |\n" for line in lines)
    print(table, flush=True)
    text, count = re.subn(
        rf"(<!-- table: {name} -->\n)(\|.*\n)*", lambda m: m[1] + table, (_DOCS / page).read_text()
    )
    if count != 1:
        sys.exit(f"docs/{page} has no place for the table {name}")
    (_DOCS / page).write_text(text)


def missed(what: str, held: bool) -> bool:
    print("pass" if held else "MISS", what, flush=True)
    return not held


def _cell(value: object) -> str:
    return f"{value:.2f}" if isinstance(value, float) else str(value)
