"""The worst boards of a tolerance run, as scenarios that stand alone."""

import os
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from biohil.codec.quality import QUALITY_METRICS
from biohil.core.signals import StartProgress
from biohil.hil.results.chain import ChainResult
from biohil.hil.results.metrics import YIELDS
from biohil.hil.results.run import RunResult
from biohil.hil.results.tolerance import ToleranceResult
from biohil.hil.scenario.discovery import REPLAY
from biohil.hil.scenario.layers import Key, Layers
from biohil.hil.scenario.settings import as_toml

Values = Mapping[Key, Any]
Work = Callable[[Path, StartProgress], RunResult]

_QUALITIES = {("codec", name) for name in QUALITY_METRICS}
_WORST_CASES = "_worst-cases"  # a search for scenarios passes over such a name
_NOT_REPLAYED = ("tolerance", "sweep", "description")
_YIELD_LIMITS = [("limits", name) for name in YIELDS]
_NAMES_A_FILE = (
    "file",
    "circuit",
    "profile",
    "library",
    "name",
    "rtl",
    "elf",
    "encode_command",
    "decode_command",
)


def run_and_keep_worst(work: Work, values: Values, folder: Path, start: StartProgress) -> RunResult:
    result = work(folder, start)
    assert result.tolerance is not None
    shared = dict(values)
    if isinstance(result, ChainResult):  # its params stand in for the quality that was asked for
        shared = {k: v for k, v in shared.items() if not (result.params and k in _QUALITIES)}
        shared.setdefault(("codec", "name"), result.codec)
        shared |= {("codec", "params", name): value for name, value in result.params.items()}
    files = dict(result.files)
    for role, file, description, parts in _boards(result.tolerance):
        built: Values = {("front_end", "as_built", name): value for name, value in parts.items()}
        text = scenario_text({("description",): description, **shared, **built})
        (folder / file).parent.mkdir(exist_ok=True)
        (folder / file).write_text(text, encoding="utf-8")
        files[role] = file
    return replace(result, files=files)


def _boards(found: ToleranceResult) -> Iterator[tuple[str, str, str, Mapping[str, float]]]:
    """Each with its file's role and name, and its description."""
    worst = found.worst_board
    yield "worst_board", REPLAY, f"Board {worst.number}, the worst of {found.runs}", worst.parts
    for case in found.worst_cases:
        name = re.sub(r"[^\w.+-]", "_", case.name)
        yield case.role, f"{_WORST_CASES}/{name}.toml", f"The worst case of {case.name}", case.parts


def standing_alone(layers: Layers) -> Values:
    """The scenario's values without its tolerances, and with paths that hold from anywhere."""
    return {
        key: from_anywhere(layers, key)
        for key in layers.values
        if key[0] not in _NOT_REPLAYED and key[:2] not in _YIELD_LIMITS
    }


def from_anywhere(layers: Layers, key: Key) -> Any:
    """Its value, with any path in it made absolute."""
    value, folder = layers.values[key], str(layers.origins[key].folder)
    return _anchored(value, folder) if key[-1] in _NAMES_A_FILE else value


def _anchored(value: Any, folder: str) -> Any:
    if isinstance(value, list):
        return [_anchored(item, folder) for item in value]
    if not isinstance(value, str):
        return value
    path = os.path.abspath(os.path.join(folder, value))  # noqa: PTH100, PTH118 - links stay links
    names = (path, f"{path}.hea", path.rpartition(":")[0])
    return path if any(map(os.path.isfile, names)) else value


def scenario_text(values: Values) -> str:
    tables: dict[Key, list[str]] = {(): []}
    for key, value in values.items():
        table, line = (
            (key, []) if value == {} else (key[:-1], [f"{_key(key[-1:])} = {as_toml(value)}"])
        )
        tables.setdefault(table, []).extend(line)
    blocks = (([f"[{_key(table)}]"] if table else []) + lines for table, lines in tables.items())
    return "\n\n".join("\n".join(block) for block in blocks if block) + "\n"


def _key(key: Key) -> str:
    return ".".join(
        part if part.isidentifier() and part.isascii() else as_toml(part) for part in key
    )
