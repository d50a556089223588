"""Tune one scenario, and publish the new one with the results of its own run."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from biohil.analog.netlist.spelling import spelled
from biohil.analog.tuning.variables import Values
from biohil.core.errors import InputError, collecting_warnings
from biohil.core.files import link_or_copy, scratch_folder, staged
from biohil.core.signals import StartProgress
from biohil.hil.report.run_figures import save_figures
from biohil.hil.results.run import RunResult
from biohil.hil.results.tune import TuneResult
from biohil.hil.runs.tune.run import run_tune
from biohil.hil.scenario.discovery import TUNED
from biohil.hil.scenario.scenario import Scenario, load
from biohil.hil.scenario.tuning import HEADING, plan_tuning, reads, tuned_text
from biohil.hil.suite.job import Job, prepare
from biohil.hil.suite.verdict_files import remove_page, write_results

_NAME = Path(TUNED).stem


def tune_scenario(
    scenario: Scenario,
    vary: Sequence[str],
    series: str | None,
    out: Path,
    start: StartProgress,
    page: bool,
) -> TuneResult:
    if reads(scenario, out / TUNED):
        raise InputError(f"{out / TUNED} is the file being tuned; give another folder with --out")
    _remove_earlier(out / TUNED)
    plan = plan_tuning(scenario, vary, series)
    with staged(out) as stage, scratch_folder() as scratch:
        runs = _Runs(scenario, scratch, start)
        with collecting_warnings() as warned:
            found = run_tune(plan, runs.run, start)
        after = runs.publish(found, stage, out / TUNED, page)
        if not page:
            remove_page(out)
    warnings = tuple(dict.fromkeys([*after.warnings, *warned]))
    return replace(found, after=after, file=str(out / TUNED), warnings=warnings)


def _remove_earlier(path: Path) -> None:
    """After an error it would pass for this command's answer. A user's own file is refused."""
    if path.is_file():
        with path.open("rb") as file:
            if file.read(len(HEADING)) != HEADING.encode():
                raise InputError(f"{path} was not written by tune; give another folder with --out")
        path.unlink()


class _Runs:
    """Each run with new values reads them from the very text that would be published."""

    def __init__(self, scenario: Scenario, scratch: Path, start: StartProgress) -> None:
        self._scenario, self._scratch, self._start = scenario, scratch, start
        self._folders: dict[str, Path] = {}  # by that text
        self._before: RunResult | None = None  # the first run, with the scenario's own values

    def run(self, values: Values) -> RunResult:
        text = self._text({name: spelled(v) for name, v in values.items()})
        folder = self._folders[text] = self._scratch / str(len(self._folders))
        (folder / _NAME).mkdir(parents=True)
        (folder / TUNED).write_text(text, encoding="utf-8")
        (scenario,) = load(folder / TUNED, _NAME, {}) if values else [self._scenario]
        job = prepare(scenario, _NAME, draws=False)
        result = job.run(folder / _NAME, self._start) if isinstance(job, Job) else job
        if result.error and not values:
            result.raise_for_error()
        self._before = self._before or result
        return result

    def _text(self, parts: Mapping[str, str]) -> str:
        """Its description heads the page, and so says what was wrong and what has changed."""
        if not (parts and (before := self._before)):
            return tuned_text(self._scenario, parts)
        old = {name: f" from {part.value}" for name, part in before.bill.items()}
        changes = ", ".join(f"{name}{old.get(name, '')} to {parts[name]}" for name in sorted(parts))
        failed = ", ".join(check.metric for check in before.failures)
        return tuned_text(self._scenario, parts, f"Tuned, as it failed {failed}: {changes}")

    def publish(self, found: TuneResult, stage: Path, path: Path, page: bool) -> RunResult:
        folder = self._folders[self._text(found.parts)]
        (stage / _NAME).mkdir()
        for file in (file for file in folder.rglob("*") if file.is_file()):
            (target := stage / file.relative_to(folder)).parent.mkdir(parents=True, exist_ok=True)
            link_or_copy(file, target)
        named = replace(self._scenario, file_name=_NAME, path=path, settings={})
        after = replace(found.after, name=_NAME, path=named.own_path, command=named.command)
        figures = save_figures(after, stage / _NAME) if page else {}
        after = replace(after, files={**after.files, **figures})
        write_results(stage, [after], page)
        return after
