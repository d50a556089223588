"""From an input that fails to a small one that still does."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from biohil.digital.verify.vectors import Vector

_EFFORT = 60_000  # in codes simulated: a count, not a time, so that every run ends alike
_EFFORT_PER_TRIAL = 200
_LONG_DISCOUNT = 100  # long vectors run in Verilator


def shrink(vector: Vector, fails: Callable[[Vector], bool], most_trials: int) -> Vector:
    """Calmer, then shorter, then plainer, for as long as that helps and the effort lasts."""
    effort = trials = 0

    def worth_keeping(trial: Vector) -> bool:
        nonlocal effort, trials
        if effort > _EFFORT or trials >= most_trials:
            return False
        trials += 1
        effort += _EFFORT_PER_TRIAL
        effort += trial.codes.size // (_LONG_DISCOUNT if trial.group == "long" else 1)
        return fails(trial)

    for calmer in ({"reset_at": None}, {"gaps": 0}, {"stalls": 0}):
        traffic = replace(vector.traffic, **calmer)
        if traffic != vector.traffic and worth_keeping(trial := replace(vector, traffic=traffic)):
            vector = trial
    for edits in (_shorter, _plainer):
        size = max(len(vector.codes) // 2, 1)
        while size:
            if smaller := next(filter(worth_keeping, edits(vector, size)), None):
                vector = smaller
                size = min(size, max(len(vector.codes) // 2, 1))
            else:
                size //= 2
    return vector


def _starts(vector: Vector, size: int) -> list[int]:
    """Both ends and, unless there are very many, the stretches in between."""
    starts = list(range(len(vector.codes) - size, 0, -size))
    return list(dict.fromkeys([*starts[:1], 0, *(starts if len(starts) < 8 else [])]))


def _shorter(vector: Vector, size: int) -> Iterator[Vector]:
    for start in _starts(vector, size) if size < len(vector.codes) else ():
        yield replace(vector, codes=np.delete(vector.codes, slice(start, start + size), axis=0))


def _plainer(vector: Vector, size: int) -> Iterator[Vector]:
    for start in _starts(vector, size):
        codes = vector.codes.copy()
        codes[start : start + size] = vector.fmt.zero
        if not np.array_equal(codes, vector.codes):
            yield replace(vector, codes=codes)
