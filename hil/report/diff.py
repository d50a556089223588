"""Two revisions as tables, `diff.json` and `diff.html`."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from biohil.core.checks import format_value
from biohil.hil.results.diff import Diff, MetricRow, Pairs

Table = tuple[list[str], list[list[str]]]


def write_diff(diff: Diff, out: Path, page: bool) -> Path:
    """Return the page, or else the JSON."""
    (out / "diff.json").write_text(json.dumps(diff.as_json(), indent=2, allow_nan=False))
    if not page:
        return out / "diff.json"
    from biohil.hil.report.overlays import plot_overlays
    from biohil.hil.report.page import write_page

    write_page(
        out / "diff.html",
        "diff.html.j2",
        diff=diff,
        changes=list(_changes(diff)),
        rows=_changed_first(diff.rows),
        change_of=_change,
        overlays=list(plot_overlays(diff, out)),
    )
    return out / "diff.html"


def diff_tables(diff: Diff) -> Iterator[Table]:
    """For the console: what was changed, and then every metric."""
    yield from _changes(diff)
    rows = [
        [row.metric.name, str(row.a), str(row.b), _change(row), row.judgement]
        for row in _changed_first(diff.rows)
    ]
    yield ["metric", "A", "B", "change", ""], rows


def _changes(diff: Diff) -> Iterator[Table]:
    def shown(value: Any) -> str:
        return "-" if value is None else value if isinstance(value, str) else json.dumps(value)

    def rows(pairs: Pairs) -> list[list[str]]:
        return [[name, shown(a), shown(b)] for name, (a, b) in pairs.items()]

    if diff.parts:
        yield ["part", "A", "B"], rows(diff.parts)
    if diff.settings:
        yield ["setting", "A", "B"], rows(diff.settings)
    if diff.edited_files:
        yield ["edited file"], [[name] for name in diff.edited_files]


def _changed_first(rows: list[MetricRow]) -> list[MetricRow]:
    return sorted(rows, key=lambda row: (not row.changes_outcome, not row.differs))


def _change(row: MetricRow) -> str:
    if not (row.differs and row.change):
        return ""
    return "+" * (row.change > 0) + format_value(row.change)
