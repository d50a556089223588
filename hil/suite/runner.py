"""Run scenarios, and publish what they found: all of it, or none."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from biohil.core.files import staged
from biohil.core.signals import StartProgress, start_no_progress
from biohil.hil.results.run import RunResult
from biohil.hil.results.suite import results_json
from biohil.hil.scenario.scenario import Scenario
from biohil.hil.suite.finding import folder_names
from biohil.hil.suite.job import Job, prepare
from biohil.hil.suite.journal import Journal
from biohil.hil.suite.verdict_files import remove_page, withdraw_results, write_results
from biohil.hil.suite.workers import Workers

_JOURNAL = ".unfinished"

Review = Callable[[list[RunResult]], list[RunResult]]


@dataclass(frozen=True)
class SuiteResult:
    runs: list[RunResult]
    resumed: int  # how many of them an interrupted suite had already finished
    published: bool

    def as_json(self) -> dict[str, Any]:
        return results_json(self.runs)


def run_suite(
    found: Sequence[Scenario | RunResult],
    out: Path,
    workers: Workers | None = None,
    review: Review = list,
    start: StartProgress = start_no_progress,
    *,
    publish: bool = True,
    page: bool = True,
) -> SuiteResult:
    """`review` may add checks and results, as a baseline does, before anything is written.

    A lone scenario that cannot run writes nothing but its error, over any earlier verdict.
    Without `page`, nothing is drawn.
    """
    lone = len(found) == 1
    with staged(out) as stage:
        journal = Journal((stage if lone else out) / _JOURNAL, resumes=not lone)
        progress = start("runs", len(found)) if not lone else lambda done: None
        suite = _Suite(found, journal, progress)
        for job, result in (workers or Workers()).run(
            suite.jobs(publish and page), journal.keep, start
        ):
            suite.finish(result, job.key)
        runs = review(suite.results)
        published = publish and not (len(runs) == 1 and runs[0].error)
        if published:
            for folder, key in suite.keys.items():
                journal.copy_files(key, stage / folder)
            write_results(stage, runs, page)
            if not page:
                remove_page(out)
        if lone:
            journal.clear()
    journal.clear()
    if publish and not published:
        withdraw_results(out, runs[0])
    return SuiteResult(runs, suite.resumed, published)


class _Suite:
    """Hands out the jobs that are still to do, and keeps the results in the scenarios' order."""

    def __init__(
        self,
        found: Sequence[Scenario | RunResult],
        journal: Journal,
        progress: Callable[[int], None],
    ) -> None:
        self._found = dict(zip(folder_names(item.name for item in found), found, strict=True))
        self._journal = journal
        self._progress = progress
        self._results: dict[str, RunResult] = {}
        self.keys: dict[str, str] = {}  # in the journal, by folder
        self.resumed = 0

    @property
    def results(self) -> list[RunResult]:
        return [self._results[folder] for folder in self._found]

    def jobs(self, draws: bool) -> Iterator[Job]:
        for folder, item in self._found.items():
            job = prepare(item, folder, draws) if isinstance(item, Scenario) else item
            if isinstance(job, RunResult):
                self.finish(replace(job, folder=folder), "")
            elif earlier := self._journal.recall(job):
                self.resumed += 1
                self.finish(earlier, job.key)
            else:
                yield job

    def finish(self, result: RunResult, key: str) -> None:
        self._results[result.folder] = result
        if not result.error:
            self.keys[result.folder] = key
        self._progress(1)
