"""From what a user names as one side of a diff to its result, by running it if need be."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from biohil.core.errors import warn
from biohil.core.signals import StartProgress
from biohil.hil.results.revision import Revision, chosen_run, read_revision
from biohil.hil.scenario.scenario import from_flags, load
from biohil.hil.suite.runner import run_suite


def revision_of(
    given: str,
    run: str | None,
    settings: Mapping[str, Any],
    folder: Path,
    start: StartProgress,
) -> Revision:
    """`given` is a result or its folder, a scenario, or a circuit for the bench."""
    path = Path(given)
    if path.is_dir() or path.suffix.lower() == ".json":
        if settings:
            warn(f"{given} is a result, so --set and --profile do not change it")
        return read_revision(path, run).model_copy(update={"name": given})
    if path.suffix.lower() == ".toml":
        scenarios = load(path, path.stem, settings)
        scenario = scenarios[chosen_run([each.name for each in scenarios], run, path)]
    else:
        scenario = from_flags(path.name, {"bench": {}, "front_end.circuit": given}, settings)
    (result,) = run_suite([scenario], folder, start=start, page=False).runs
    if result.error:
        result.raise_for_error()
    return read_revision(folder).model_copy(update={"name": given})
