"""The files in `--out` that give a verdict, which must never be that of an earlier command."""

import json
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from biohil.core.errors import InputError
from biohil.core.files import link_or_copy, staged, staged_file
from biohil.hil.results.run import FORMAT, RunResult
from biohil.hil.results.suite import results_json

PAGE = "report.html"


def write_results(out: Path, runs: Sequence[RunResult], page: bool) -> None:
    from biohil.hil.report import summary

    (out / "result.json").write_text(json.dumps(results_json(runs), indent=2, allow_nan=False))
    summary.write_markdown(out / "summary.md", runs)
    summary.write_spreadsheet(out / "summary.csv", runs)
    if page:
        from biohil.hil.report.results import write_report

        write_report(out, runs)


def remove_page(out: Path) -> None:
    if (out / PAGE).is_file():
        (out / PAGE).unlink()


def add_page(out: Path, runs: Sequence[RunResult]) -> None:
    """Draw what was left out when these results were published."""
    from biohil.hil.report.run_figures import save_figures

    with staged(out) as stage:
        drawn = []
        for run in runs:
            (folder := stage / run.folder).mkdir(exist_ok=True)
            for name in run.files.values():
                (folder / name).parent.mkdir(parents=True, exist_ok=True)
                link_or_copy(out / run.folder / name, folder / name)
            drawn.append(replace(run, files={**run.files, **save_figures(run, folder)}))
        write_results(stage, drawn, page=True)


def withdraw_results(out: Path, error: RunResult, junit: Path | None = None) -> None:
    """Put the error in the place of what an earlier command wrote. A folder is never made."""
    with suppress(OSError, InputError):  # the first error is the one to report
        if junit:
            junit.unlink(missing_ok=True)
        had_page = (out / PAGE).is_file()
        if _remove(out, "result.json", "summary.md", "summary.csv", PAGE):
            with staged(out) as stage:
                write_results(stage, [error], had_page)
        if junit:
            from biohil.hil.report.summary import write_junit

            with staged_file(junit) as draft:
                write_junit(draft, [error])


def withdraw_comparison(out: Path, error: RunResult) -> None:
    with suppress(OSError):
        if _remove(out, "compare.json", "compare.csv", "compare.html"):
            document = {"format": FORMAT, "verdict": "error", "error": error.error}
            (out / "compare.json").write_text(json.dumps(document, indent=2))


def withdraw_diff(out: Path) -> None:
    """Only its own files: the results beside them may be what it compares."""
    with suppress(OSError):
        figures = (f"diff-{name}.{end}" for name in ("bench", "signals") for end in ("svg", "png"))
        _remove(out, "diff.json", "diff.html", *figures)


def _remove(out: Path, *names: str) -> bool:
    """Only if the first is there. Before anything is written, since the disk may be full."""
    if is_there := (out / names[0]).is_file():
        for name in names:
            (out / name).unlink(missing_ok=True)
    return is_there
