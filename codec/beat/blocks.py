"""One block of the lossy codec, for a group of leads.

    block = after a restart, each lead's step's index (8 bits); the beats; then each lead
    lead  = whether it is emphasised; its gains; whether it is empty; unless so, the change in the
            step's index, and each band's levels, coarse to fine, with a sign after each but zero

Version 1 has no emphasis, and a group's first lead has no gains and is never empty.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from biohil.codec.beat import constants as c
from biohil.codec.beat.aims import Aim
from biohil.codec.beat.arithmetic import clamp, code_signed, step_of
from biohil.codec.beat.beats import code_beat, code_more
from biohil.codec.beat.coefficients import code_band
from biohil.codec.beat.detector import send_beats
from biohil.codec.beat.emphasis import code_emphasis, wants_emphasis
from biohil.codec.beat.fitting import send_gains
from biohil.codec.beat.mixing import add_mix, code_gains, keep_residual, start_mix
from biohil.codec.beat.search import Choice, Trial, search_by_errors, search_by_halves
from biohil.codec.beat.state import Lead, Leads, State
from biohil.codec.beat.templates import learn, next_block, predict
from biohil.codec.beat.wavelet import inverse_wavelet, wavelet
from biohil.codec.format.bits import Bytes, Integers
from biohil.codec.format.range_coder import code_bit, code_raw
from biohil.core.jit import jit
from biohil.core.signals import Codes

EMPTY = -1  # in place of a step's index: the prediction alone

_STEP, _EMPTY_CELL = c.CELL["step"], c.CELL["empty"]
_LAST_INDEX = c.STEP_COUNT - 1
_HALF = 1 << c.FRACTION_BITS >> 1


class Coding(NamedTuple):
    """A group of leads, and the payload that it is writing or reading."""

    state: State
    leads: Leads
    coder: Integers
    data: Bytes


class Watcher:
    """Is shown the encoder's state on the way. `stages.py` has the one that looks."""

    def found_beats(self, state: State) -> None: ...
    def predicted(self, state: State, number: int) -> None: ...
    def transformed(self, coding: Coding, block: Codes) -> None: ...
    def quantising(self, coding: Coding, number: int, *choice: Any) -> None: ...
    def learnt(self, lead: Lead) -> None: ...
    def coded(self, coding: Coding) -> None: ...


def encode_block(coding: Coding, samples: Codes, aims: Sequence[Aim], watcher: Watcher) -> None:
    """`samples` has a row for each lead: the block and its lookahead."""
    state, blocks = coding.state, samples[:, : c.BLOCK]
    for number, aim in enumerate(aims):
        aim.allow(blocks[number])
        if not state.age:
            _code_first_step(coding, number, aim.first_index())
    if state.rate_hz:
        send_beats(*coding, samples)
        watcher.found_beats(state)
    for number, aim in enumerate(aims):
        _encode_lead(coding, number, blocks[number], aim, watcher)
    _finish(state)


def _encode_lead(coding: Coding, number: int, block: Codes, aim: Aim, watcher: Watcher) -> None:
    state, leads, coder, data = coding
    lead = leads[number]
    _predict(coding, number, wants_emphasis(state, lead, aim))
    watcher.predicted(state, number)
    _transform(state, block)
    watcher.transformed(coding, block)
    if len(leads) > 1:
        start_mix(state, lead)
        if number:
            send_gains(*coding, number)
        add_mix(state, leads, number)

    def decode(index: int, grade: int, trial: bool) -> None:
        choice = index, c.LEAST_THRIFT + grade * c.THRIFT_STRIDE, trial
        watcher.quantising(coding, number, *choice)
        quantise(state, lead, coder, data, *choice)

    def trial(index: int, grade: int) -> int:
        decode(index, grade, True)
        _restore(state)
        return _squared_error(state.work, block)

    index, grade = _choose(state, lead, number, aim, trial)
    decode(_code_step(lead, coder, data, number, index), grade, False)
    _keep(coding, lead)
    if state.beats:
        learn(state, lead)
        watcher.learnt(lead)


def _choose(state: State, lead: Lead, number: int, aim: Aim, trial: Trial) -> Choice:
    index, middle = int(lead.step_index), c.THRIFTS // 2
    if aim.step:
        return index, middle
    if state.version == 1:
        return search_by_halves(index, aim.allowance, trial)
    if number and trial(EMPTY, 0) <= aim.allowance:
        return EMPTY, 0
    latest = index, aim.grade if state.age else middle
    index, aim.grade = search_by_errors(latest, aim.allowance, trial)
    return index, aim.grade


def decode_block(coding: Coding) -> Codes:
    """A row for each lead."""
    state, leads, coder, data = coding
    for number in range(0 if state.age else len(leads)):
        _code_first_step(coding, number, 0)
    while state.rate_hz and code_more(state, coder, data, False):
        code_beat(*coding, 0, 0, 0)
    samples = np.stack([_decode_lead(coding, number) for number in range(len(leads))])
    _finish(state)
    return samples


def _decode_lead(coding: Coding, number: int) -> Codes:
    state, leads, coder, data = coding
    lead = leads[number]
    _predict(coding, number, False)
    wavelet(state.predicted)
    if len(leads) > 1:
        start_mix(state, lead)
        for gains in lead.gains if number else ():
            code_gains(state, coder, data, number, gains, gains)
        add_mix(state, leads, number)
    quantise(state, lead, coder, data, _code_step(lead, coder, data, number, 0), 0, False)
    _keep(coding, lead)
    samples: Codes = (state.work + _HALF) >> c.FRACTION_BITS
    if state.beats:
        learn(state, lead)
    return samples


def _code_first_step(coding: Coding, number: int, index: int) -> None:
    index = code_raw(coding.coder, coding.data, c.STEP_INDEX_BITS, index)
    coding.leads[number].step_index = min(index, _LAST_INDEX)


def _predict(coding: Coding, number: int, emphasised: bool) -> None:
    state, leads, coder, data = coding
    lead = leads[number]
    if not state.age:  # a later lead's model starts from what the lead before it has just learnt
        lead.weights = leads[number - 1].weights if number else c.PRIORS
    state.settled = lead.weights[0]
    code_emphasis(state, lead, coder, data, emphasised)
    predict(state, lead)


def _transform(state: State, block: Codes) -> None:
    wavelet(state.predicted)
    original = state.original
    original[: len(block)], original[len(block) :] = block, block[-1]
    original <<= c.FRACTION_BITS
    wavelet(original)


@jit
def _code_step(lead: Lead, coder: Integers, data: Bytes, number: int, index: int) -> int:
    if number:
        lead.empty = code_bit(coder, data, _EMPTY_CELL + lead.empty, int(index == EMPTY))
    if lead.empty:
        return EMPTY
    change = code_signed(coder, data, _STEP, 0, index - lead.step_index)
    lead.step_index = clamp(lead.step_index + change, 0, _LAST_INDEX)
    return int(lead.step_index)


def _keep(coding: Coding, lead: Lead) -> None:
    if len(coding.leads) > 1:
        keep_residual(coding.state, lead)
    _restore(coding.state)


def _finish(state: State) -> None:
    next_block(state)
    state.age += 1


@jit
def quantise(
    state: State, lead: Lead, coder: Integers, data: Bytes, index: int, thrift: int, trial: bool
) -> None:
    """Leave in `work` the coefficients that a decoder gets, less `predicted`."""
    if index == EMPTY:
        for at in range(c.BLOCK):
            state.work[at] = 0 if at % (1 << c.LEVELS) else lead.baseline
        return
    for band in range(c.BANDS):
        code_band(state, lead, coder, data, band, step_of(index), thrift, trial)


@jit
def _restore(state: State) -> None:
    """Turn those into the samples that a decoder gets, with their fraction bits."""
    work, highest = state.work, state.highest << c.FRACTION_BITS
    for n in range(c.BLOCK):
        work[n] += state.predicted[n]
    inverse_wavelet(work)
    for n in range(c.BLOCK):
        work[n] = clamp(work[n], -highest - (1 << c.FRACTION_BITS), highest)


@jit
def _squared_error(decoded: Codes, block: Codes) -> int:
    total = 0
    for n in range(len(block)):
        error = ((decoded[n] + _HALF) >> c.FRACTION_BITS) - block[n]
        total += error * error
    return total
