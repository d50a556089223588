"""The signal at each stage, read back from a run's files and packed for the zoomable plot."""

import base64
import math
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from biohil.codec.format.stream import read_stream
from biohil.core.signals import CHUNK_VALUES, MISSING_CODE, Codes, Floats
from biohil.core.tape import Tape
from biohil.hil.report.figures import BLUE, GREEN, GREY, ORANGE, PURPLE, RED, SKY
from biohil.hil.results.chain import ChainResult, ControlResult
from biohil.hil.results.stage import PlottedOutput

MAX_LEADS = 16
_MOST_LINES = 8
_COLOURS = {"input": GREY, "pin": ORANGE, "codes": GREEN, "decoded": BLUE}
_LEVELS = 4095  # more than a screen can show, and enough for 12-bit codes to stay exact
_WORST_BYTES_PER_POINT = 2.3  # 13 bits of noise, in base64
_BEST_BYTES_PER_POINT = 0.5


@dataclass(frozen=True)
class Trace:
    role: str
    title: str
    colour: str
    read: Callable[[int, int], Floats]  # samples x leads
    whole_numbers: bool = True
    rails: tuple[float, ...] = ()
    input_v: float | None = None  # as a waveform's; None for a trace whose spectrum says nothing


def traces_of(run: ChainResult, folder: Path) -> list[Trace]:
    """Each stage's output, with any control lines before the codes and the error after them."""
    waveforms = [stage.waveform for stage in run.stages if stage.waveform]
    traces = [_trace(waveform, folder / run.files[waveform.role]) for waveform in waveforms]
    if traces[-1].role == "decoded":
        traces[-1:] = _at_the_far_end(run, folder, *traces[-2:])
    if run.analog and run.analog.control:
        first_codes = next(n for n, trace in enumerate(traces) if trace.whole_numbers)
        lines = Tape(folder / run.files["control"], np.int32)
        traces[first_codes:first_codes] = _control_lines(run.analog.control, lines)
    return traces


def _trace(waveform: PlottedOutput, path: Path) -> Trace:
    tape = Tape(path, np.load(path, mmap_mode="r").dtype.type)

    def read(start: int, stop: int) -> Floats:
        """At the ADC's instants: a decimator's words are held, and so is a last one."""
        rows = np.minimum(np.arange(start, stop) * waveform.pace, tape.samples - 1).astype(int)
        stored = tape.read(rows[0], rows[-1] + 1)[:, :MAX_LEADS]
        block: Floats = stored[rows - rows[0]].astype(np.float64)
        return block * waveform.scale

    role, whole = waveform.role, tape.dtype.kind == "i"
    colour = _COLOURS.get(role, SKY)
    return Trace(role, waveform.title, colour, read, whole, waveform.rails, waveform.input_v)


def _at_the_far_end(run: ChainResult, folder: Path, sent: Trace, marked: Trace) -> Iterator[Trace]:
    def decoded(start: int, stop: int) -> Floats:
        """A gap is drawn flat, at the first code."""
        block = marked.read(start, stop)
        return np.where(block == MISSING_CODE, sent.read(0, 1), block)

    def error(start: int, stop: int) -> Floats:
        return decoded(start, stop) - sent.read(start, stop)

    yield replace(marked, read=decoded)
    whose = "The codec's and the link's" if run.gaps else "The codec's"
    yield Trace("error", f"{whose} error, codes", PURPLE, error, input_v=marked.input_v)
    if run.gaps:
        yield Trace(
            "lost", "Lost on the link", RED, lambda *s: 1.0 * (marked.read(*s) == MISSING_CODE)
        )
    if gains := read_stream(folder / run.files["stream"]).header.gains:
        title = "Decoded codes, with the changes of gain undone"
        yield Trace("undone", title, BLUE, lambda *s: gains.normalised(s[0], decoded(*s)))


def _control_lines(control: ControlResult, tape: Tape[np.int32]) -> Iterator[Trace]:
    def read(index: int, start: int, stop: int) -> Floats:
        columns = tape.read(start, stop)[:, index :: len(control.lines)]
        return columns[:, :MAX_LEADS].astype(np.float64)

    for index, (name, line) in enumerate(list(control.lines.items())[:_MOST_LINES]):
        title = f"Control line {name}, which drives {' and '.join(line.drives) or 'nothing'}"
        yield Trace("control", title, RED, partial(read, index))


def scope_data(run: ChainResult, traces: list[Trace], max_bytes: int) -> dict[str, Any]:
    """Every sample if they fit in `max_bytes`, and otherwise the extremes of each stride."""
    samples, rate_hz = run.samples, run.rate_hz
    names = [lead.name for lead in run.leads[:MAX_LEADS]]
    points = samples * len(traces) * len(names)
    safe_stride = max(math.ceil(2 * points * _WORST_BYTES_PER_POINT / max_bytes), 3)
    for stride in [1] * (points * _BEST_BYTES_PER_POINT <= max_bytes) + [safe_stride]:
        packed = [
            [_pack(trace, column) for column in envelope(trace, samples, stride).T]
            for trace in traces
        ]
        if sum(len(lead["data"]) for leads in packed for lead in leads) <= max_bytes:
            break
    return {
        "duration_s": samples / rate_hz,
        "points_per_s": rate_hz if stride == 1 else 2 * rate_hz / stride,
        "stride": stride,
        "leads": [
            {"name": name, "traces": [leads[n] for leads in packed]} for n, name in enumerate(names)
        ],
    }


def envelope(trace: Trace, samples: int, stride: int) -> Floats:
    """The lowest and the highest of each stride, in turn."""
    if stride == 1:
        return trace.read(0, samples)
    rows, parts = stride * max(CHUNK_VALUES // stride, 1), []
    for first in range(0, samples, rows):
        block = trace.read(first, min(first + rows, samples))
        starts = np.arange(0, len(block), stride)
        extremes = [np.minimum.reduceat(block, starts), np.maximum.reduceat(block, starts)]
        parts.append(np.stack(extremes, axis=1).reshape(-1, block.shape[1]))
    return np.concatenate(parts)


def _pack(trace: Trace, values: Floats) -> dict[str, Any]:
    """Steps between levels, folded to be positive; all their low bytes, then all their high."""
    lowest, step = float(values.min()), float(np.ptp(values)) / _LEVELS
    step = max(math.ceil(step), 1) if trace.whole_numbers else step or 1e-6
    steps: Codes = np.diff(np.rint((values - lowest) / step), prepend=0).astype(np.int32)
    folded = ((steps << 1) ^ (steps >> 31)).astype("<u2")
    deflate = zlib.compressobj(strategy=zlib.Z_RLE)  # as small as the default here, and far quicker
    data = deflate.compress(folded.view(np.uint8).reshape(-1, 2).T.tobytes()) + deflate.flush()
    return {
        "title": trace.title,
        "colour": trace.colour,
        "limits": trace.rails,
        "lowest": lowest,
        "step": step,
        "data": base64.b64encode(data).decode(),
    }
