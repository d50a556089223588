"""The stimulus as files for a generator, a sound card or SPICE."""

import csv
import math
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from biohil.core.errors import InputError
from biohil.core.resample import resample, resampled_length
from biohil.core.signals import Floats, with_first_row
from biohil.hil.runs.capture.stimulus import Stimulus
from biohil.hil.runs.chain.plan import Plan

FULL_SCALE_V = 1.0

_OVERSAMPLING = 8  # so that a generator's steps or straight lines between points do no harm
_RATE_STEP_HZ = 1000
_HEADROOM = 1.1  # the signal peaks between its samples too


def export_stimulus(plan: Plan, folder: Path) -> None:
    stimulus = Stimulus(plan)
    rate_hz = math.ceil(_OVERSAMPLING * stimulus.rate_hz / _RATE_STEP_HZ) * _RATE_STEP_HZ
    attenuation = _attenuation(stimulus.peak_v)
    width = len(stimulus.channels)
    names = ["stimulus"] if width == 1 else [f"stimulus-{lead + 1}" for lead in range(width)]
    files = ("stimulus.wav", "stimulus.csv", *(f"{name}.pwl" for name in names))
    (folder / "README.txt").write_text(_instructions(stimulus, rate_hz, attenuation), "utf-8")
    blocks = (block * attenuation for block in _resampled(stimulus, rate_hz))
    _write(blocks, rate_hz, *(folder / file for file in files))


def _attenuation(peak_v: float) -> float:
    """The largest of 1, 2, 5, 10, ... that keeps the generator within its full scale."""
    most = FULL_SCALE_V / (_HEADROOM * peak_v)
    decade = 10.0 ** math.floor(math.log10(most))
    return max(step * decade for step in (1, 2, 5) if step == 1 or step * decade <= most)


def _resampled(stimulus: Stimulus, rate_hz: int) -> Iterator[Floats]:
    count = resampled_length(stimulus.samples, stimulus.rate_hz, rate_hz)

    def of(lead: int) -> Iterator[Floats]:
        volts = (chunk.stored[:, lead] for chunk in stimulus.chunks())
        return resample(volts, stimulus.rate_hz, rate_hz, count)

    return map(np.column_stack, zip(*map(of, range(len(stimulus.channels))), strict=True))


def _write(blocks: Iterator[Floats], rate_hz: int, wav: Path, table: Path, *pwls: Path) -> None:
    import soundfile

    with ExitStack() as stack:
        sound = stack.enter_context(soundfile.SoundFile(wav, "w", rate_hz, len(pwls), "PCM_24"))
        rows, *lists = (stack.enter_context(path.open("w", newline="")) for path in (table, *pwls))
        headings = (f"lead {lead + 1} (V)" for lead in range(len(pwls)))
        csv.writer(rows, lineterminator="\n").writerow(["time (s)", *headings])
        for first, block in with_first_row(blocks):
            if np.abs(block).max() > FULL_SCALE_V:
                raise InputError(
                    "signal: it overshoots too far between samples for a generator to play it"
                )
            times_s = (first + np.arange(len(block))) / rate_hz
            sound.write(block / FULL_SCALE_V)
            rows.write(_text(times_s, block, ","))
            for lead, file in enumerate(lists):
                file.write(_text(times_s, block[:, [lead]], " "))


def _text(times_s: Floats, volts: Floats, separator: str) -> str:
    row = separator.join(["%.9f", *["%.7f"] * volts.shape[1]]) + "\n"
    return row * len(volts) % tuple(np.column_stack([times_s, volts]).ravel().tolist())


def _instructions(stimulus: Stimulus, rate_hz: int, attenuation: float) -> str:
    names = ", ".join(ascii(channel.name) for channel in stimulus.channels)
    return f"""\
Attenuation to set: {attenuation:g} to 1 ({20 * math.log10(attenuation):.1f} dB).

Each file holds the same {stimulus.duration_s:g} s at {rate_hz} samples a second: {names}.
The values are the generator's volts; the WAV's full scale is {FULL_SCALE_V:g} V peak. After the
attenuator, the signal peaks at {stimulus.peak_v * 1e3:.3g} mV between the front-end's inputs.

The sync marks start at {stimulus.opening_at_s:g} s and {stimulus.closing_at_s:g} s.
The signal starts at {stimulus.signal_at_s:g} s.
Start `biohil run` with [target.board] mode = "acquire", then play the file once, within wait_s.
A sound card blocks DC, and its high-pass will show in chain_prdn.
"""
