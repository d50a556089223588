"""Margins as straight lines in the logarithms of some parts' values."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from biohil.core.signals import Floats

_ALIKE = 0.8  # the cosine between two slopes


class Plane(NamedTuple):
    point: Floats
    margins: Floats
    slopes: Floats  # margins x variables


def lowest_of(planes: Sequence[Plane]) -> Callable[[Floats], Floats]:
    """The margins after a step from the first plane's point.

    Many figures are the worst of several, such as a band's two ends. One plane sees only one of
    those, and a search would zigzag between them. So each further plane that leans another way
    is taken to be another of them.
    """
    here, margins, slopes = planes[0]
    heights, tilts = [margins], [slopes]
    for point, own_margins, own in planes[1:]:
        sizes = np.linalg.norm(own, axis=1) * np.linalg.norm(slopes, axis=1)
        is_another = (own * slopes).sum(axis=1) < _ALIKE * sizes
        height = np.maximum(own_margins + own @ (here - point), margins)
        heights.append(np.where(is_another, height, np.inf))
        tilts.append(own)
    all_heights, all_tilts = np.array(heights), np.array(tilts)
    return lambda step: (all_heights + all_tilts @ step).min(axis=0)
