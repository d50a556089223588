"""Finer steps for the QRS complexes, while some beats are much fainter than others.

A beat detector sets its threshold by the steep beats, and wide ventricular ones can then lie just
above it, where a small error loses them. The block's allowance stays the same: error moves out of
the QRS complexes into the rest.
"""

import numpy as np

from biohil.codec.beat import constants as c
from biohil.codec.beat.aims import Aim
from biohil.codec.beat.arithmetic import step_of
from biohil.codec.beat.state import Lead, State
from biohil.codec.beat.templates import place_of, ticks_of
from biohil.codec.beat.wavelet import band_stride
from biohil.codec.format.bits import Bytes, Integers
from biohil.codec.format.range_coder import code_bit
from biohil.core.jit import jit

_EMPHASISED = c.CELL["emphasised"]


def wants_emphasis(state: State, lead: Lead, aim: Aim) -> bool:
    aim.alert += (256 * _has_faint_beats(state, lead) - aim.alert) >> c.ALERT_SHIFT
    return aim.alert > c.ALERT


@jit
def _has_faint_beats(state: State, lead: Lead) -> bool:
    """Only settled templates count. One that is fainter still is no beat to any detector."""
    lowest = highest = 0
    for beat in range(state.beats):
        shape = state.shapes[beat]
        energy = _steepness(lead.templates[shape]) if state.uses[shape] == c.AVERAGED_BEATS else 0
        if energy:
            lowest, highest = min(lowest, energy) if lowest else energy, max(highest, energy)
    return c.FAINT * lowest < highest < c.TOO_FAINT * lowest


@jit
def _steepness(template: np.ndarray) -> int:
    energy = 0
    for point in range(c.POINTS_BEFORE - c.STEEPNESS_POINTS, c.POINTS_BEFORE + c.STEEPNESS_POINTS):
        slope = template[point + c.STEEPNESS_LAG] - template[point - c.STEEPNESS_LAG]
        energy += slope * slope
    return energy


@jit
def code_emphasis(state: State, lead: Lead, coder: Integers, data: Bytes, wanted: bool) -> None:
    """Also fill `in_qrs`."""
    if state.version > 1 and state.rate_hz:
        lead.emphasised = code_bit(coder, data, _EMPHASISED + lead.emphasised, int(wanted))
    for cell in range(len(state.in_qrs)):
        state.in_qrs[cell] = 0
    for beat in range(state.beats if lead.emphasised else 0):
        first = _cell_of(state, state.times[beat] - c.QRS_TICKS_BEFORE)
        last = _cell_of(state, state.times[beat] + c.QRS_TICKS_AFTER)
        for cell in range(max(first, 0), min(last + 1, len(state.in_qrs))):
            state.in_qrs[cell] = 1


@jit
def _cell_of(state: State, ticks: int) -> int:
    return place_of(state, ticks) >> (5 + c.QRS_CELL_BITS)


@jit
def qrs_step(state: State, band: int, step: int) -> int:
    """Finer only in the bands that detectors look at."""
    if band and c.FINEST_QRS_TICKS <= ticks_of(state, band_stride(band)) < c.COARSEST_QRS_TICKS:
        return max(step >> c.EMPHASIS_SHIFT, step_of(0))
    return step
