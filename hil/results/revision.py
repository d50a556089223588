"""One run as `result.json` keeps it, from this release or an earlier one."""

import json
from pathlib import Path
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator

from biohil.analog.netlist.bill import Bill, Part
from biohil.core.checks import Verdict
from biohil.core.errors import InputError, suggest
from biohil.core.files import read_bounded
from biohil.hil.results.run import FORMAT

RESULT = "result.json"
MAX_BYTES = 256 << 20


class StoredCheck(BaseModel):
    metric: str
    value: float | None
    min: float | None = None
    max: float | None = None
    passed: bool

    @model_validator(mode="after")
    def _has_a_limit(self) -> Self:
        if self.min is None and self.max is None:
            raise ValueError("a check has no limit")
        return self


class StoredLead(BaseModel):
    name: str


class Revision(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False)

    name: str
    kind: str
    verdict: Verdict
    error: str = ""
    metrics: dict[str, float | None] = {}
    budget: dict[str, float | None] = {}
    checks: list[StoredCheck] = []
    warnings: list[str] = []
    scenario: dict[str, Any] = {}
    inputs: dict[str, str] = {}
    circuit: str = "none"
    parts: dict[str, str] | None = None  # not in the first releases
    wiring: dict[str, str] = {}
    rate_hz: float | None = None
    leads: list[StoredLead] = []
    files: dict[str, str] = {}
    folder: Path | None = None  # that its files are in; None where they may be another run's

    @property
    def bill(self) -> Bill | None:
        """None where it has a circuit, and does not list its parts."""
        if self.parts is None:
            return {} if self.circuit == "none" else None
        return {name: Part(value, self.wiring.get(name, "")) for name, value in self.parts.items()}

    def file(self, role: str) -> Path | None:
        if self.folder is None or role not in self.files:
            return None
        path = self.folder / self.files[role]
        return path if path.is_file() else None


def read_revision(path: Path, run: str | None = None) -> Revision:
    """From a result, or the folder that it is in. `run` chooses among several."""
    path = path / RESULT if path.is_dir() else path
    try:
        document = json.loads(read_bounded(path, MAX_BYTES))
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not a result of biohil: {error}") from None
    version = document.get("format") if isinstance(document, dict) else None
    if type(version) is not int or "verdict" not in document or "rows" in document:
        raise InputError(f"{path}: not the result of a run, a bench or a verification")
    if version > FORMAT:
        raise InputError(f"{path}: its format is {version}; this biohil reads up to {FORMAT}")
    # A copy under another name may be older than the files beside it.
    place = {"folder": path.parent if path.name == RESULT else None}
    try:
        runs = [Revision.model_validate(each | place) for each in document.get("runs", [document])]
    except (ValidationError, TypeError) as error:
        raise InputError(f"{path}: not a result of biohil: {_first_fault(error)}") from None
    chosen = runs[chosen_run([each.name for each in runs], run, path)]
    if chosen.error:
        raise InputError(f"{path}: {chosen.name} has no figures, as it did not run: {chosen.error}")
    return chosen


def chosen_run(names: list[str], name: str | None, path: Path) -> int:
    if len(names) == 1 or name in names:
        return names.index(name) if name in names else 0
    hint = suggest(name or "", names[:20] if name is None else names)
    raise InputError(f"{path}: it has {len(names)} runs, so --run must name one: {hint}")


def _first_fault(error: ValidationError | TypeError) -> str:
    if isinstance(error, TypeError):
        return "its field runs is not a list of runs"
    first = error.errors()[0]
    return f"{'.'.join(map(str, first['loc']))}: {first['msg']}"
