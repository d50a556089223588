"""What differs between two sets of results, in a few rows."""

from collections.abc import Iterator, Sequence

from biohil.core.checks import format_value
from biohil.hil.results.run import RunResult

_ABSENT = "-"


def changes(before: Sequence[RunResult], after: Sequence[RunResult]) -> Iterator[list[str]]:
    """Rows of a name, what it was, and what it is. A figure counts as far as it is shown."""
    old, new = ({run.name: _shown(run) for run in runs} for runs in (before, after))
    for run in {**old, **new}:
        was, now = old.get(run, {}), new.get(run, {})
        owner = f"{run}: " * (len(old.keys() | new.keys()) > 1)
        comparable = len(was) > 1 and len(now) > 1
        for name in {**was, **now} if comparable else ["verdict"]:
            if was.get(name) != now.get(name):
                yield [owner + name, was.get(name, _ABSENT), "->", now.get(name, _ABSENT)]


def _shown(run: RunResult) -> dict[str, str]:
    shown: dict[str, str] = {"verdict": run.verdict}
    shown |= {name: format_value(value) for name, value in run.metrics.items()}
    for check in run.checks:
        shown[check.metric] = check.shown + " (fails)" * (not check.passed)
    return shown
