"""A capture, measured and checked as the simulated run is."""

import math
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

from biohil.codec.format.salvage import find_remains
from biohil.codec.format.stream import Stream, read_stream
from biohil.codec.metrics import worst_of
from biohil.codec.protocol import NamedCodec
from biohil.core.checks import Check, Undefined, Value, number_or_none
from biohil.core.files import sha256
from biohil.core.metrics import Limit, apply_limits
from biohil.core.resample import resample
from biohil.core.signals import MISSING_CODE, Format, StartProgress, start_no_progress
from biohil.core.stopwatch import working_seconds
from biohil.core.tape import Tape
from biohil.hil.results.chain import ChainResult, TargetResult
from biohil.hil.runs.capture.alignment import Alignment, align
from biohil.hil.runs.capture.stimulus import Stimulus
from biohil.hil.runs.chain.acquisition import rescuing
from biohil.hil.runs.chain.fidelity import BandComparison, Referred, Transfer
from biohil.hil.runs.chain.plan import Plan
from biohil.hil.runs.chain.reception import Reception, receive
from biohil.hil.runs.chain.run import run_chain

FILES = {"capture": "capture.bhs", "captured": "captured.npy"}

_COMPRESSION = ("cr", "saving_percent", "bits_per_second")
_DEFAULT_LIMITS = {"clipped_percent": Limit(max=0.0), "lost_samples": Limit(max=0.0)}


def run_with_capture(
    plan: Plan, folder: Path, start: StartProgress = start_no_progress
) -> ChainResult:
    """Simulate the chain and then, if the plan has a board that acquires, run it likewise."""
    if plan.acquisition is None:
        return run_chain(plan, folder, start)
    codec, stimulus, path = plan.encoding.codec, Stimulus(plan), folder / FILES["capture"]
    plan.acquisition.prepare(codec, plan.fmt)
    encoding = plan.encoding.agreed_with([plan.acquisition.board], plan.fmt)
    simulated = run_chain(replace(plan, encoding=encoding), folder, start)
    assert simulated.analog is not None
    header = read_stream(folder / simulated.files["stream"]).header
    started = working_seconds()
    with rescuing(path):
        captured = plan.acquisition.capture(codec, header, stimulus.duration_s, path, start)
        seconds = working_seconds() - started
        reception = receive(path, codec, folder / FILES["captured"], damaged=captured.damaged)

        clean = Tape(folder / simulated.files["input"], np.float32)
        transfer = Transfer((simulated.analog.gain,), simulated.analog.delay_s)
        measured = _measure(plan, stimulus, read_stream(path), reception, clean, transfer)
    values: dict[str, Value] = {**captured.figures, "lost_samples": reception.lost_samples}
    if isinstance(measured, Undefined):
        values |= dict.fromkeys(plan.acquisition.aligned_figures, measured)
        problem = captured.fault or measured.reason
    else:
        values, problem = measured | values, captured.fault
    figures: dict[str, float | str | None] = {
        "mode": "acquire",
        **{name: number_or_none(v) for name, v in values.items()},
    }
    board = TargetResult(sha256(path), captured.samples, figures, problem=problem or None)
    checks = [
        *(check for check in simulated.checks if not check.metric.startswith("board.")),
        Check("board.captured", int(not problem), min=1, cause=problem),
        *_checks(plan, values, problem),
    ]
    return replace(
        simulated,
        checks=tuple(checks),
        targets={**simulated.targets, "board": board},
        capture_gaps=reception.gaps,
        files={**simulated.files, **FILES},
        seconds={**simulated.seconds, "board": seconds},
        versions={**simulated.versions, "board firmware": captured.firmware},
    )


def _measure(
    plan: Plan,
    stimulus: Stimulus,
    stream: Stream,
    reception: Reception,
    clean: Tape[np.float32],
    transfer: Transfer,
) -> dict[str, Value] | Undefined:
    assert plan.analog is not None
    assert plan.acquisition is not None
    rate_hz = stream.header.rate_hz
    with tempfile.TemporaryDirectory(prefix="biohil-") as scratch:
        whole = reception.bridged(Path(scratch, "whole.npy"))
        found = align(whole, stimulus, plan.analog.response, rate_hz, plan.acquisition.wait_s)
        if isinstance(found, Undefined):
            return found
        signal = _Signal(plan, reception, found, stimulus.signal_at_s, clean)
        return {
            "chain_prdn": signal.chain_prdn(transfer, Path(scratch)),
            "clipped_percent": signal.clipped_percent(stream.header.fmt),
            **_compression(stream, plan.encoding.codec, signal.span),
            "clock_error_ppm": (found.rate_hz / rate_hz - 1) * 1e6,
            "start_delay_s": found.start / found.rate_hz,
        }


def _checks(plan: Plan, values: dict[str, Value], problem: str) -> list[Check]:
    """A limit on a metric holds for the board too, unless the board has its own."""
    shared = _DEFAULT_LIMITS | {name: plan.limits[name] for name in plan.limits if name in values}
    limits = {f"board.{name}": limit for name, limit in shared.items()}
    limits |= {name: limit for name, limit in plan.limits.items() if name.startswith("board.")}
    named = {f"board.{name}": value for name, value in values.items()}
    checks = apply_limits(limits, named, absent=Undefined("acquire mode does not measure it"))
    return [c for c in checks if not (problem and isinstance(c.value, Undefined))]  # one failure


class _Signal:
    """The part of a capture that lies between the marks and holds the signal."""

    def __init__(
        self,
        plan: Plan,
        reception: Reception,
        alignment: Alignment,
        at_s: float,
        clean: Tape[np.float32],
    ) -> None:
        assert plan.analog is not None
        self._adc, self._band_hz = plan.analog.adc, plan.band_hz
        self._reception, self._clean, self._rate_hz = reception, clean, alignment.rate_hz
        begins = alignment.position(at_s)
        ends = alignment.position(at_s + clean.samples / self._adc.rate_hz)
        self.span = range(math.ceil(begins), max(math.floor(ends), math.ceil(begins) + 1))
        self._late_s = (self.span.start - begins) / self._rate_hz

    def chain_prdn(self, transfer: Transfer, scratch: Path) -> Value:
        """The clean input moves to the board's instants, so the capture itself is not touched."""
        decoded = self._reception.bridged(scratch / "signal.npy", self.span.start, self.span.stop)
        width, rates_hz = decoded.channels, (self._adc.rate_hz, self._rate_hz)
        columns = (self._clean.column(lead) for lead in range(width))
        moved = (resample(volts, *rates_hz, len(self.span), self._late_s) for volts in columns)
        blocks = map(np.column_stack, zip(*moved, strict=True))
        clean = Tape.of(scratch / "clean.npy", np.float32, width, blocks)
        stages = {
            "clean": Referred(clean, shaping=transfer.delay),
            "decoded": Referred(decoded, self._adc.lsb_v / transfer.gain),
        }
        comparison = BandComparison(self._band_hz, self._rate_hz, transfer.delay_s)
        errors = comparison.errors(stages, {"chain": ("clean", "decoded")})["chain"]
        return worst_of([error.percent for error in errors])

    def clipped_percent(self, fmt: Format) -> float:
        """Of the decoded codes, since the board's own are not sent."""
        counts, first = np.zeros(fmt.channels), 0
        for block in self._reception.codes:
            part = block[max(self.span.start - first, 0) : max(self.span.stop - first, 0)]
            counts += ((part <= fmt.lowest) & (part != MISSING_CODE) | (part >= fmt.highest)).sum(
                axis=0
            )
            first += len(block)
        return 100 * float(counts.max()) / len(self.span)


def _compression(stream: Stream, codec: NamedCodec, span: range) -> dict[str, Value]:
    """Of the frames that lie wholly within the signal: the quiet around it would flatter."""
    header = stream.header
    frames = find_remains(stream.path).frames() if codec.framed else ()
    inside = [
        (0 if frame.channel else frame.count, frame.size)  # a frame may hold several channels
        for first, frame in frames
        if first in span and first + frame.count in span
    ]
    if not any(count for count, _ in inside):
        reason = Undefined("no whole frame of the capture is known to lie within the signal")
        return dict.fromkeys(_COMPRESSION, reason)
    samples, size = map(sum, zip(*inside, strict=True))
    width = len(header.channels)
    file_bytes = size / samples * len(span) + stream.size - len(stream.body_span)
    cr = len(span) * width * header.fmt.bits / (8 * file_bytes)
    return {
        "cr": cr,
        "saving_percent": 100 * (1 - 1 / cr),
        "bits_per_second": 8 * file_bytes * header.rate_hz / len(span),
    }
