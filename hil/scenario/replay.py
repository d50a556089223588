"""The worst draw of a tolerance run, as a scenario that stands alone."""

import os
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from biohil.codec.quality import QUALITY_METRICS
from biohil.core.signals import StartProgress
from biohil.hil.results.chain import ChainResult
from biohil.hil.results.metrics import YIELDS
from biohil.hil.results.run import RunResult
from biohil.hil.scenario.discovery import REPLAY
from biohil.hil.scenario.layers import Key, Layers
from biohil.hil.scenario.settings import as_toml

Values = Mapping[Key, Any]
Work = Callable[[Path, StartProgress], RunResult]

_QUALITIES = {("codec", name) for name in QUALITY_METRICS}
_NOT_REPLAYED = ("tolerance", "sweep", "description")
_YIELD_LIMITS = [("limits", name) for name in YIELDS]
_NAMES_A_FILE = (
    "file",
    "circuit",
    "profile",
    "name",
    "rtl",
    "elf",
    "encode_command",
    "decode_command",
)


def run_and_keep_worst(work: Work, values: Values, folder: Path, start: StartProgress) -> RunResult:
    result = work(folder, start)
    assert result.tolerance is not None
    worst, runs = result.tolerance.worst_board, result.tolerance.runs
    replay = {("description",): f"Board {worst.number}, the worst of {runs}", **values}
    if isinstance(result, ChainResult):  # its params stand in for the quality that was asked for
        replay = {k: v for k, v in replay.items() if not (result.params and k in _QUALITIES)}
        replay.setdefault(("codec", "name"), result.codec)
        replay |= {("codec", "params", name): value for name, value in result.params.items()}
    replay |= {("front_end", "as_built", name): value for name, value in worst.parts.items()}
    (folder / REPLAY).write_text(_scenario_text(replay), encoding="utf-8")
    return replace(result, files={**result.files, "worst_board": REPLAY})


def standing_alone(layers: Layers) -> Values:
    """The scenario's values without its tolerances, and with paths that hold from anywhere."""
    return {
        key: _anchored(value, str(layers.origins[key].folder))
        if key[-1] in _NAMES_A_FILE
        else value
        for key, value in layers.values.items()
        if key[0] not in _NOT_REPLAYED and key[:2] not in _YIELD_LIMITS
    }


def _anchored(value: Any, folder: str) -> Any:
    if isinstance(value, list):
        return [_anchored(item, folder) for item in value]
    if not isinstance(value, str):
        return value
    path = os.path.abspath(os.path.join(folder, value))  # noqa: PTH100, PTH118 - links stay links
    names = (path, f"{path}.hea", path.rpartition(":")[0])
    return path if any(map(os.path.isfile, names)) else value


def _scenario_text(values: Values) -> str:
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
