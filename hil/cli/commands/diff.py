"""`biohil diff`"""

from pathlib import Path

from biohil.hil.cli import options, terminal
from biohil.hil.cli.options import argument, option


def diff(
    a: str = argument("A", "A scenario, a result or its folder, or a circuit for the bench."),
    b: str = argument("B", "The revision to compare it with."),
    run: str | None = option("NAME", "Which run, where there are several."),
    profile: list[str] | None = options.PROFILES,
    settings: list[str] | None = options.SETTINGS,
    out: Path = options.OUT,
    no_report: bool = options.NO_REPORT,
    json: bool = options.JSON,
) -> None:
    """Show two revisions side by side, passing or not: their parts, metrics and plots."""
    from biohil.core.errors import warn
    from biohil.core.files import scratch_folder, staged
    from biohil.hil.report.diff import diff_tables, write_diff
    from biohil.hil.results.diff import Diff
    from biohil.hil.scenario.settings import parse_settings
    from biohil.hil.suite.revisions import revision_of
    from biohil.hil.suite.verdict_files import withdraw_diff

    changes = ({"bench.profile": profile} if profile else {}) | parse_settings("--set", settings)
    with scratch_folder() as scratch:
        with terminal.progress_bars() as start:
            found = Diff(
                revision_of(a, run, changes, scratch / "a", start),
                revision_of(b, run, changes, scratch / "b", start),
            )
        withdraw_diff(out)
        with staged(out) as stage:
            written = out / write_diff(found, stage, page=not no_report).name
    for warning in found.warnings:
        warn(warning)
    if json:
        terminal.say_json(found.as_json())
        return
    terminal.say_table([("A", found.a.verdict.upper(), a), ("B", found.b.verdict.upper(), b)])
    for header, rows in diff_tables(found):
        terminal.say()
        terminal.say_table(rows, header, indent=2)
    terminal.say()
    terminal.say(f"report: {written}")
