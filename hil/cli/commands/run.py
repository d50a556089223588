"""`biohil run`"""

from pathlib import Path

from biohil.core.errors import InputError
from biohil.hil.cli import options, terminal
from biohil.hil.cli.options import argument, option, switch

_MAX_JOBS = 256


def run(
    paths: list[Path] | None = argument(
        "[SCENARIO|FOLDER]...", "Without any, the demo runs.", None
    ),
    codec: str | None = option(
        "NAME", "Code with this: a built-in codec, file.py:Class or file.c."
    ),
    settings: list[str] | None = options.SETTINGS,
    out: Path = options.OUT,
    junit: Path | None = option("FILE", "Also write JUnit XML there."),
    baseline: Path | None = option("FILE", "Fail on drift from this baseline."),
    update: bool = switch("--update", "Record the baseline, if every run passes."),
    jobs: int | None = option("N", "Run in N processes.", min=1, max=_MAX_JOBS),
    scheduler: str | None = option("ADDRESS", "Run on this Dask cluster."),
    no_report: bool = options.NO_REPORT,
    watch: bool = options.WATCH,
    json: bool = options.JSON,
) -> int:
    """Run scenarios, from the electrodes to a verdict."""
    from biohil.core.files import staged_file
    from biohil.hil.cli.results import Delivery, say_outcome
    from biohil.hil.report.summary import write_junit
    from biohil.hil.results.run import RunResult
    from biohil.hil.scenario.scenario import DEMO
    from biohil.hil.scenario.settings import parse_settings
    from biohil.hil.suite.finding import find_scenarios
    from biohil.hil.suite.regression import Regression
    from biohil.hil.suite.runner import run_suite
    from biohil.hil.suite.workers import Workers

    if update and not baseline:
        raise InputError("--update needs --baseline FILE")
    if jobs and scheduler:
        raise InputError("give --jobs or --scheduler, not both")
    if update and watch:
        raise InputError("give --update or --watch, not both: each edit would become the baseline")
    overrides = ({} if codec is None else {"codec.name": codec}) | parse_settings("--set", settings)
    delivery = Delivery(out, json, not no_report, watch)
    folders = [path for path in paths or () if path.is_dir()]

    def verdict() -> list[RunResult]:
        found = find_scenarios(paths or [DEMO], overrides)
        regression = Regression(baseline, update, bool(folders)) if baseline else None
        workers = Workers(min(jobs or 1, len(found)), scheduler)
        review = regression.review if regression else list
        with terminal.progress_bars() as start:
            outcome = run_suite(found, out, workers, review, start, page=delivery.draws_first)
        if junit:
            with staged_file(junit) as draft:
                write_junit(draft, outcome.runs)
        updated = regression.update(outcome.runs) if regression and update else ""
        say_outcome(outcome, delivery, demo=not paths)
        if updated:
            terminal.note(updated)
        return outcome.runs

    if watch:
        from biohil.hil.cli.watch import Watch

        Watch(delivery, junit, folders).forever("run", verdict)
    return max(result.exit_status for result in verdict())
