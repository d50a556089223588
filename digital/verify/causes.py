"""What a failure depends on. Each finding is an experiment: change one thing, and it passes."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from biohil.core.signals import Codes
from biohil.digital.verify.subjects.subject import Passes
from biohil.digital.verify.vectors import Vector

_LEAST_COUNTER_BITS = 8


def find_causes(found: Vector, shrunk: Vector, edges: Sequence[int], passes: Passes) -> list[str]:
    """Of a failure that no stale register explains."""
    return [*_of_traffic(shrunk), *_of_length(shrunk, edges, passes)] or [
        cause
        for edit, cause in _EDITS
        if all(_passes_edited(vector, edit, passes) for vector in (shrunk, found))
    ][:1]


def _of_traffic(vector: Vector) -> Iterator[str]:
    """Shrinking has already calmed all that it could."""
    traffic = vector.traffic
    if traffic.power_up != "unknown":
        yield f"power-up state: it fails only if unset bits start as {traffic.power_up}"
    if traffic.reset_at:
        yield "it fails only after an earlier stream, so the restart does not clear some state"
    if traffic.hold > 1:
        yield f"it fails only once a stall has lasted {traffic.hold:,} clocks"
    elif traffic.hold or traffic.stalls:
        yield "it fails only under back-pressure from out_ready"
    if traffic.gaps:
        yield "it fails only with gaps in in_valid"


def _of_length(vector: Vector, edges: Sequence[int], passes: Passes) -> Iterator[str]:
    samples = len(vector.codes)
    on_edge = any(abs(samples - edge) <= 1 for edge in edges)
    bits = (samples + 1).bit_length() - 1
    just_past_a_power = bits >= _LEAST_COUNTER_BITS and samples < 17 << bits >> 4
    if samples == 1 or not (on_edge or just_past_a_power) or not passes(vector.first(samples - 1)):
        return
    if on_edge and passes(replace(vector, codes=vector.codes[[*range(samples), -1]])):
        yield (
            f"it fails only if the stream ends on a block's edge: {samples:,} samples fail, "
            "and one more or one fewer pass"
        )
    elif on_edge:
        yield f"it fails from a block's edge on, at {samples:,} samples"
    else:
        yield (
            f"it fails only from {samples:,} samples on: look for a counter or a sum of "
            f"{bits} bits, which wraps at {1 << bits:,}"
        )


def _passes_edited(vector: Vector, edit: Callable[[Vector], Codes], passes: Passes) -> bool:
    codes = edit(vector)
    return not np.array_equal(codes, vector.codes) and passes(replace(vector, codes=codes))


_SIGN = "look for a lost sign, such as a logical shift in place of an arithmetic one"
_EDITS: tuple[tuple[Callable[[Vector], Codes], str], ...] = (
    (
        lambda vector: vector.codes.clip(vector.fmt.lowest + 1, vector.fmt.highest - 1),
        "it fails only at full scale: with every code off the rails, it passes",
    ),
    (
        lambda vector: np.where(vector.codes < 0, ~vector.codes, vector.codes),
        f"it fails only on negative codes: {_SIGN}",
    ),
    (
        lambda vector: np.sort(vector.codes, axis=0),
        f"it fails only where the signal falls: {_SIGN}, or for rounding that differs below 0",
    ),
)
