"""`[sweep]`: every combination of the listed values is one run."""

import glob
import itertools
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from biohil.core.errors import InputError, blaming
from biohil.hil.scenario.discovery import data_folders
from biohil.hil.scenario.layers import Key, Layers, Origin

MAX_RUNS = 10_000


def combinations(layers: Layers) -> Iterator[tuple[dict[str, Any], Layers]]:
    """The swept values of each run, with the scenario that they make."""
    keys = [key for key, value in layers.values.items() if key[0] == "sweep" and value != {}]
    axes = {}
    for key in keys:
        with blaming(f"{layers.origins[key].place(key)}: {'.'.join(key)}"):
            axes[key] = _values(key, layers.values[key], layers.origins[key].folder)
            if (runs := math.prod(map(len, axes.values()))) > MAX_RUNS:
                raise InputError(f"this makes {runs:,} runs or more, and the limit is {MAX_RUNS:,}")
    fixed = layers.without("sweep")
    origins = [Origin(layers.origins[key].place(key), layers.origins[key].folder) for key in keys]
    for values in itertools.product(*axes.values()):
        swept = {key[1]: value for key, value in zip(keys, values, strict=True)}
        variant = fixed
        for (name, value), origin in zip(swept.items(), origins, strict=True):
            variant = variant.with_settings({name: value}, origin)
        yield swept, variant


def _values(key: Key, values: Any, folder: Path) -> list[Any]:
    if len(key) == 1:
        raise InputError('must be a table, as in [sweep] with "codec.prdn" = [2, 5, 9]')
    if key[1] == "signal.file":
        patterns = [values] if isinstance(values, str) else values
        if isinstance(patterns, list):
            values = [name for pattern in patterns for name in _matching(pattern, folder)]
    if not isinstance(values, list) or not values:
        raise InputError("must be a list of at least one value")
    if len({repr(value) for value in values}) < len(values):
        raise InputError("a value is listed twice")
    return values


def _matching(pattern: Any, folder: Path) -> list[Any]:
    """A pattern such as "mitdb/*.hea" stands for its matches in the first folder that has any."""
    if not isinstance(pattern, str) or not {"*", "?"} & set(pattern):
        return [pattern]
    roots = (folder, *data_folders())
    for root in roots:
        if names := sorted(glob.glob(pattern, root_dir=root)):  # noqa: PTH207 - may be absolute
            return names
    raise InputError(f"no file matches {pattern!r} in {' or '.join(map(str, roots))}")
