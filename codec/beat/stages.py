"""Inside `beat`. Each block feeds the next, so its readings go in the order of time."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from biohil.codec.beat import constants as c
from biohil.codec.beat.blocks import Watcher
from biohil.codec.beat.codec import Beat
from biohil.codec.beat.coefficients import code_band
from biohil.codec.beat.state import State, fresh_samples
from biohil.codec.beat.wavelet import inverse_wavelet
from biohil.codec.format.bits import Bytes, Integers
from biohil.codec.format.frames import Location
from biohil.codec.stages import Diagnosis, Observed, Probe, Reading, Stages
from biohil.core.signals import Codes, Format

# Offsets in `struct blocks` of the firmware's steps.h.
_TEMPLATES_AT, _POINTS = 32, c.TEMPLATES * c.POINTS
_BEATS_AT = _TEMPLATES_AT + 2 * _POINTS + 4 + 2 * c.TEMPLATES

_BEATS = Probe("send_beats", 0, f"<{_BEATS_AT}x i {c.MAX_BEATS}i {c.MAX_BEATS}B", on_return=True)
_TEMPLATES = Probe("learn", 0, f"<{_TEMPLATES_AT}x {_POINTS}h", on_return=True)
_SAMPLES, _LIFTED, _LEVELS, _DECODED = _TRANSFORMS = [
    Probe(function, 0, f"<{c.BLOCK}i", on_return)
    for function in ("block_wavelet", "inverse_block_wavelet")
    for on_return in (False, True)
]
_STEP, _THRIFT = Probe("code_band", 3), Probe("code_band", 4)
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
        self._channels, self._blocks = channels, 0

    def predicted(self, state: State) -> None:
        if state.rate_hz:
            beats = [state.beats, *state.times, *state.shapes]
            self._note(_BEATS, "beats", "word {} of the count, times and templates", beats)
        self._note(_SAMPLES, "templates", "predicted sample {}", state.predicted)

    def transformed(self, state: State, block: Codes) -> None:
        self._note(_LIFTED, "wavelet", "predicted coefficient {}", state.predicted)
        self._samples = np.pad(block, (0, c.BLOCK - len(block)), "edge") << c.FRACTION_BITS

    def quantising(self, state: State, coder: Integers, data: Bytes, *choice: Any) -> None:
        """The firmware transforms the block anew for each trial."""
        self._note(_SAMPLES, "wavelet", "input {}", self._samples)
        self._note(_LIFTED, "wavelet", "coefficient {}", state.original)
        self._note(_STEP, "search", "the step of band {}", [choice[0]] * c.BANDS)
        self._note(_THRIFT, "search", "the thrift of band {}", [choice[1]] * c.BANDS)
        state, coder, data = state.copy(), coder.copy(), data.copy()
        for band in range(c.BANDS):
            code_band(state, coder, data, band, *choice)
        decoded = state.work + state.predicted
        self._note(_LEVELS, "coefficients", "decoded coefficient {}", decoded)
        inverse_wavelet(decoded)
        self._note(_DECODED, "wavelet", "decoded sample {}", decoded)

    def learnt(self, state: State) -> None:
        self._note(_TEMPLATES, "templates", "point {}", state.templates)

    def coded(self, state: State, coder: Integers, by_blocks: bool) -> None:
        if not by_blocks:
            self._note(_FILTERS, "samples", "word {} of the state", np.frombuffer(state, "i4"))
        self._note(_CODERS[not by_blocks], "range coder", "word {} of the coder", coder[:3])
        self._blocks += 1

    def _note(self, probe: Probe, stage: str, what: str, values: ArrayLike) -> None:
        place = "block {}, channel {}, ".format(*divmod(self._blocks, self._channels)) + what
        self.readings.append(Reading(probe, stage, place.format, np.array(values)))
