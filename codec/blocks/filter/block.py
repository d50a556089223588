"""The built-in block: its params become a cascade, with word lengths that no input overflows."""

import functools
import math
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from biohil.codec.blocks.filter.analysis import analyse, largest_state
from biohil.codec.blocks.filter.cascade import Cascade, RunningCascade
from biohil.codec.blocks.filter.design import MAX_SAMPLE_BITS, MAX_STATE_BITS, Settings, design
from biohil.codec.blocks.filter.impulse import decay_samples
from biohil.codec.blocks.protocol import Analysis, Block, Running
from biohil.codec.protocol import Params
from biohil.core.errors import InputError
from biohil.core.signals import Codes, Format

_USUAL_FRACTION_BITS = 16
_UNSTABLE_HEADROOM_BITS = 2  # no number is enough


class Filter(Block):
    name = "filter"

    def start(self, fmt: Format, params: Params) -> Running:
        return RunningCascade(cascade_for(fmt, Settings.of(params)))

    def target_params(self, fmt: Format, params: Params) -> Params:
        return cascade_for(fmt, Settings.of(params)).as_params()

    def analyse(self, fmt: Format, params: Params) -> Analysis:
        return analyse(cascade_for(replace(fmt, channels=1), Settings.of(params)))

    def inner_widths(self, fmt: Format, params: Params, codes: Codes) -> dict[str, tuple[int, int]]:
        cascade = cascade_for(fmt, Settings.of(params))
        running = RunningCascade(cascade)
        running.push(codes)
        return {"state": (running.peak, cascade.state_bits)}

    def response(self, fmt: Format, params: Params, hz: NDArray[Any]) -> NDArray[Any]:
        sections = design(Settings.of(params), fmt.rate_hz)
        return np.asarray(math.prod(section.response(hz / fmt.rate_hz) for section in sections))


@functools.lru_cache(16)
def cascade_for(fmt: Format, settings: Settings) -> Cascade:
    if fmt.bits > MAX_SAMPLE_BITS:
        raise InputError(f"filter takes codes of at most {MAX_SAMPLE_BITS} bits, not {fmt.bits}")
    ideal = tuple(design(settings, fmt.rate_hz))
    sections = tuple(section.quantised(settings.coefficient_bits) for section in ideal)
    given = settings.fraction_bits
    for fraction_bits in range(_USUAL_FRACTION_BITS, -1, -1) if given is None else (given,):
        cascade = Cascade(fmt, ideal, sections, settings.coefficient_bits, fraction_bits, 0)
        if cascade.state_bits <= MAX_STATE_BITS:
            cascade = replace(cascade, headroom_bits=_headroom_bits(cascade, settings))
        if cascade.state_bits <= MAX_STATE_BITS:
            return cascade
    raise InputError(
        f"filter's states would need {cascade.state_bits} bits or more, and the most is "
        f"{MAX_STATE_BITS}: give it fewer fraction_bits or headroom_bits"
    )


def _headroom_bits(cascade: Cascade, settings: Settings) -> int:
    if settings.headroom_bits is not None:
        return settings.headroom_bits
    if (samples := decay_samples(cascade.sections)) is None:
        return _UNSTABLE_HEADROOM_BITS
    return max(math.floor(math.log2(largest_state(cascade, samples))) + 1, 0)
