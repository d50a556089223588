"""The signal at each stage, read back from a run's files and laid out in lanes."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from biohil.codec.format.stream import read_stream
from biohil.core.signals import MISSING_CODE, Floats, spans
from biohil.core.tape import Tape
from biohil.hil.report.figures import BLUE, GREEN, GREY, ORANGE, PURPLE, RED, SKY
from biohil.hil.results.chain import ChainResult, ControlResult
from biohil.hil.results.stage import PlottedOutput

_MOST_LINES = 8
_COLOURS = {"input": GREY, "pin": ORANGE, "codes": GREEN, "decoded": BLUE}
_LEVEL_PROBES, _PROBE_SAMPLES = 9, 1024
_NEAR_AN_END = 0.02


@dataclass(frozen=True)
class Trace:
    label: str
    unit: str
    colour: str
    read: Callable[[int, int], Floats]  # samples x leads, with NaN for a sample that was lost
    step: float | None = 1.0  # between its possible values; None for a voltage
    rails: tuple[float, ...] = ()
    input_v: float | None = None  # as a waveform's; None for a trace whose spectrum says nothing
    pace: float = 1.0  # as a waveform's


@dataclass(frozen=True)
class Lane:
    """Traces of one unit, drawn over each other."""

    traces: tuple[Trace, ...]
    is_logic: bool = False
    note: str = ""

    @property
    def title(self) -> str:
        first, *others = self.traces
        labels = " and ".join([first.label, *(other.label.lower() for other in others)])
        return labels if first.unit in labels else f"{labels}, {first.unit}"


def lanes_of(run: ChainResult, folder: Path) -> list[Lane]:
    """Each stage's output. The decoded signal lies over the input, and over what was encoded."""
    waveforms = [stage.waveform for stage in run.stages if stage.waveform]
    traces = [_trace(waveform, folder / run.files[waveform.role]) for waveform in waveforms]
    lanes = [Lane((trace,)) for trace in traces]
    if waveforms[-1].role == "decoded":
        first, sent, decoded = traces[0], *traces[-2:]
        lanes[-2:] = [Lane((sent, decoded)), *_errors(run, sent, decoded)]
        if first is not sent:
            lanes[0] = _against_the_input(run, folder, first, decoded, waveforms[-1])
    if run.analog and run.analog.control:
        first_codes = next(n for n, trace in enumerate(traces) if trace.step)
        lines = Tape(folder / run.files["control"], np.int32)
        lanes[first_codes:first_codes] = _control_lines(run.analog.control, lines)
    return lanes


def traces_in(lanes: Sequence[Lane]) -> list[Trace]:
    return [trace for lane in lanes for trace in lane.traces]


def _trace(waveform: PlottedOutput, path: Path) -> Trace:
    tape = Tape(path, np.load(path, mmap_mode="r").dtype.type)
    are_codes = tape.dtype.kind == "i"

    def read(start: int, stop: int) -> Floats:
        """At the ADC's instants: a decimator's words are held, and so is a last one."""
        if waveform.pace == 1 and stop <= tape.samples:
            block = tape.read(start, stop)
        else:
            rows = np.minimum(np.arange(start, stop) * waveform.pace, tape.samples - 1).astype(int)
            block = tape.read(rows[0], rows[-1] + 1)[rows - rows[0]]
        values: Floats = np.multiply(block, waveform.scale, dtype=np.float64)
        if are_codes:
            values[block == MISSING_CODE] = np.nan
        return values

    label, _, unit = waveform.title.partition(", ")
    colour, step = _COLOURS.get(waveform.role, SKY), waveform.scale if are_codes else None
    rails, input_v = waveform.rails, waveform.input_v
    return Trace(label, unit or "codes", colour, read, step, rails, input_v, waveform.pace)


def _errors(run: ChainResult, sent: Trace, decoded: Trace) -> Iterator[Lane]:
    def error(start: int, stop: int) -> Floats:
        return decoded.read(start, stop) - sent.read(start, stop)

    def lost(start: int, stop: int) -> Floats:
        return np.isnan(decoded.read(start, stop)).astype(np.float64)

    yield Lane((replace(decoded, label="The codec's error", colour=PURPLE, read=error),))
    if run.gaps:
        yield Lane((Trace("Lost on the link", "", RED, lost),), is_logic=True)


def _against_the_input(
    run: ChainResult, folder: Path, first: Trace, decoded: Trace, last: PlottedOutput
) -> Lane:
    """By the nominal gain and delay, as `chain_prdn` has them. Only the level is fitted."""
    scale, delay_s = 1 / last.block_gain, last.block_delay_s
    if analog := run.analog:
        if not (analog.gain and first.input_v):
            return Lane((first,))
        scale *= analog.lsb_v / analog.gain / first.input_v
        delay_s += analog.delay_s
    delay = round(delay_s * run.rate_hz)
    gains = read_stream(folder / run.files["stream"]).header.gains

    def scaled(start: int, stop: int) -> Floats:
        low, high = np.clip([start + delay, stop + delay], 0, run.samples).tolist()
        block = np.full((stop - start, len(run.leads)), np.nan)
        if high > low:
            codes = decoded.read(low, high)
            place = slice(low - start - delay, high - start - delay)
            block[place] = scale * (gains.undo(low, codes) if gains else codes)
        return block

    clean, referred_back = (_probes(read, run.samples).T for read in (first.read, scaled))
    level = np.array([_level(*lead) for lead in zip(clean, referred_back, strict=True)])
    step = None if gains else abs(scale)
    referred = Trace("Decoded", first.unit, BLUE, lambda *span: scaled(*span) + level, step)
    note = f"Decoded is divided by the {'gain of the moment' if gains else 'nominal gain'}"
    if delay:
        note += f", moved back by the chain's delay of {1e3 * delay / run.rate_hz:.3g} ms,"
    held = " Each word after a decimator is held until the next." * (last.pace < 1)
    return Lane((first, referred), note=f"{note} and set to the input's level.{held}")


def _probes(read: Callable[[int, int], Floats], samples: int) -> Floats:
    """Stretches from all over the record, as samples x leads."""
    length = min(_PROBE_SAMPLES, -(-samples // _LEVEL_PROBES))
    starts = np.unique(np.linspace(0, samples - length, _LEVEL_PROBES, dtype=int))
    return np.concatenate([read(start, start + length) for start in starts.tolist()])


def _level(clean: Floats, decoded: Floats) -> float:
    """The median difference. A sample near either end of the range may be clipped."""
    if not (known := ~np.isnan(clean - decoded)).any():
        return 0.0
    clean, decoded = clean[known], decoded[known]
    near = _NEAR_AN_END * np.ptp(decoded)
    within = (decoded > decoded.min() + near) & (decoded < decoded.max() - near)
    return float(np.median((clean - decoded)[within if within.any() else ...]))


def _control_lines(control: ControlResult, tape: Tape[np.int32]) -> Iterator[Lane]:
    def read(index: int, start: int, stop: int) -> Floats:
        return tape.read(start, stop)[:, index :: len(control.lines)].astype(np.float64)

    for index, (name, line) in enumerate(list(control.lines.items())[:_MOST_LINES]):
        label = f"Control line {name}, which drives {' and '.join(line.drives) or 'nothing'}"
        yield Lane((Trace(label, "", RED, partial(read, index)),), is_logic=True)


def envelope(trace: Trace, start: int, stop: int, stride: int) -> tuple[Floats, Floats]:
    """The lowest and the highest of each stride, as strides x leads."""
    leads = trace.read(0, 1).shape[1]
    lows, highs = np.full((2, -((start - stop) // stride), leads), np.nan)
    for first, last in spans(start, stop, leads):
        block = trace.read(first, last)
        strides = np.arange((first - start) // stride, (last - 1 - start) // stride + 1)
        edges = np.maximum(start + strides * stride - first, 0)
        lows[strides] = np.fmin(lows[strides], np.fmin.reduceat(block, edges))
        highs[strides] = np.fmax(highs[strides], np.fmax.reduceat(block, edges))
    return lows, highs
