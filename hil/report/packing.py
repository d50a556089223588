"""Numbers and text made small for the page. `templates/packed.js` undoes it."""

import base64
import math
import zlib
from collections.abc import Iterable
from typing import Any

import numpy as np

from biohil.core.signals import Floats

_FEWEST_LEVELS, _MOST_LEVELS = 1000, 1 << 24


def pack_text(text: str) -> str:
    return base64.b64encode(zlib.compress(text.encode(errors="replace"))).decode()


def pack_arrays(arrays: Iterable[tuple[Floats, float | None]]) -> dict[str, Any]:
    """Each array comes with its step, if it has one, and is then kept exactly.

    Level 0 is NaN. The changes of level are folded to be positive, and stored a byte at a time:
    first all their lowest bytes.
    """
    scales, changes = [], []
    for values, step in arrays:
        known = values[np.isfinite(values)]
        lowest = float(known.min()) if len(known) else 0.0
        if step is None:
            step = _step_for(known)
            lowest = round(lowest / step) * step
        levels = np.where(np.isfinite(values), np.rint((values - lowest) / step) + 1, 0)
        changes.append(np.diff(levels, prepend=0).astype(np.int64).astype(np.int32))
        scales.append([len(values), float(f"{lowest:.12g}"), float(f"{step:.12g}")])
    joined = np.concatenate(changes)
    folded = ((joined << 1) ^ (joined >> 31)).astype("<u4")
    deflate = zlib.compressobj(strategy=zlib.Z_RLE)  # as small as the default here, and far quicker
    data = deflate.compress(folded.view(np.uint8).reshape(-1, 4).T.tobytes()) + deflate.flush()
    return {"scales": scales, "data": base64.b64encode(data).decode()}


def _step_for(values: Floats) -> float:
    """A power of ten, fine enough for the small wave that rides on a large jump."""
    if len(values) < 2 or not (span := float(np.ptp(values))):
        return 1e-6
    changes = np.abs(np.diff(values))
    usual = float(changes[changes <= changes.mean()].mean() or changes.mean())
    step = max(min(span / _FEWEST_LEVELS, usual), span / _MOST_LEVELS)
    return float(10.0 ** math.floor(math.log10(step)))
