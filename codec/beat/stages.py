"""Inside `beat`. Each block feeds the next, so its readings go in the order of time."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from biohil.codec.beat import constants as c
from biohil.codec.beat.blocks import EMPTY, Coding, Watcher, quantise
from biohil.codec.beat.codec import Beat
from biohil.codec.beat.state import Lead, State, fresh_samples
from biohil.codec.beat.wavelet import inverse_wavelet
from biohil.codec.format.frames import Location
from biohil.codec.stages import Diagnosis, Observed, Probe, Reading, Stages
from biohil.core.signals import Codes, Format

# These stand first in `struct blocks` and `struct lead` of the firmware's steps.h.
_BEATS = Probe("send_beats", 0, f"<i {c.MAX_BEATS}i {c.MAX_BEATS}B", on_return=True)
_TEMPLATES = Probe("learn", 1, f"<{c.TEMPLATES * c.POINTS}h", on_return=True)
_SAMPLES, _LIFTED, _LEVELS, _DECODED = _TRANSFORMS = [
    Probe(function, 0, f"<{c.BLOCK}i", on_return)
    for function in ("block_wavelet", "inverse_block_wavelet")
    for on_return in (False, True)
]
_STEP, _THRIFT = Probe("code_band", 4), Probe("code_band", 5)
_STATE_WORDS = fresh_samples(Format(1, 0, 0)).nbytes // 4
_FILTERS = Probe("code_samples", 0, f"<{_STATE_WORDS}i", on_return=True)
_CODERS = [Probe(name, 1, "<3I", on_return=True) for name in ("encode_block", "code_samples")]


class BeatStages(Stages):
    probes = (_BEATS, _TEMPLATES, _STEP, _THRIFT, _FILTERS, *_CODERS, *_TRANSFORMS)

    def readings(self) -> Iterator[Reading]:
        encoder = Beat().encoder(self.fmt, self.params)
        encoder.watcher = watcher = _Readings(self.fmt.channels)
        encoder.push(self.codes)
        encoder.finish()
        return iter(watcher.readings)

    def in_payload(self, at: Location, payload: bytes, observed: Observed) -> Diagnosis | None:
        detail = f"frame {at.number}: the values are right, but coded differently"
        return Diagnosis("range coder", detail) if observed else None


class _Readings(Watcher):
    def __init__(self, channels: int) -> None:
        self.readings: list[Reading] = []
        self._channels = channels
        self._coded = 0  # blocks of one channel, before this group's
        self._number = 0  # of the lead, in its group

    def found_beats(self, state: State) -> None:
        beats = [state.beats, *state.times, *state.shapes]
        self._note(_BEATS, "beats", "word {} of the count, times and templates", beats)

    def predicted(self, state: State, number: int) -> None:
        self._number = number
        self._note(_SAMPLES, "templates", "predicted sample {}", state.predicted)

    def transformed(self, coding: Coding, block: Codes) -> None:
        self._note(_LIFTED, "wavelet", "predicted coefficient {}", coding.state.predicted)
        self._samples = np.pad(block, (0, c.BLOCK - len(block)), "edge") << c.FRACTION_BITS
        if len(coding.leads) > 1:
            self._note_transform(coding.state)

    def quantising(self, coding: Coding, number: int, *choice: Any) -> None:
        """The firmware transforms a lone lead anew for each trial."""
        index, thrift, _ = choice
        if len(coding.leads) == 1:
            self._note_transform(coding.state)
        if index != EMPTY:
            self._note(_STEP, "search", "the step of band {}", [c.STEPS[index]] * c.BANDS)
            self._note(_THRIFT, "search", "the thrift of band {}", [thrift] * c.BANDS)
        state, lead = coding.state.copy(), coding.leads[number].copy()
        quantise(state, lead, coding.coder.copy(), coding.data.copy(), *choice)
        decoded = state.work + state.predicted
        stage = "mixing" if index == EMPTY else "coefficients"
        self._note(_LEVELS, stage, "decoded coefficient {}", decoded)
        inverse_wavelet(decoded)
        self._note(_DECODED, "wavelet", "decoded sample {}", decoded)

    def learnt(self, lead: Lead) -> None:
        self._note(_TEMPLATES, "templates", "point {}", lead.templates)

    def coded(self, coding: Coding) -> None:
        if by_samples := coding.leads is None:
            words = np.frombuffer(coding.state, "i4")
            self._note(_FILTERS, "samples", "word {} of the state", words)
        self._note(_CODERS[by_samples], "range coder", "word {} of the coder", coding.coder[:3])
        self._coded, self._number = self._coded + self._number + 1, 0

    def _note_transform(self, state: State) -> None:
        self._note(_SAMPLES, "wavelet", "input {}", self._samples)
        self._note(_LIFTED, "wavelet", "coefficient {}", state.original)

    def _note(self, probe: Probe, stage: str, what: str, values: ArrayLike) -> None:
        block, channel = divmod(self._coded + self._number, self._channels)
        place = f"block {block}, channel {channel}, {what}"
        self.readings.append(Reading(probe, stage, place.format, np.array(values)))
