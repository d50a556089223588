"""A capture, measured and checked as the simulated run is."""

import math
import tempfile
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from biohil.codec.format.salvage import find_remains
from biohil.codec.format.stream import Stream, read_stream
from biohil.codec.metrics import worst_of
from biohil.codec.protocol import NamedCodec
from biohil.core.checks import Check, Undefined, Value, number_or_none
from biohil.core.files import sha256
from biohil.core.resample import resample
from biohil.core.signals import Format, StartProgress
from biohil.core.tape import Tape
from biohil.hil.board.alignment import Alignment, align
from biohil.hil.board.stimulus import Stimulus
from biohil.hil.chain.measures.fidelity import BandComparison, Stage, Transfer
from biohil.hil.chain.plan import Plan
from biohil.hil.chain.stages.reception import MISSING, Reception, receive
from biohil.hil.result import RunResult

FILES = {"capture": "capture.bhs", "captured": "captured.npy"}

_COMPRESSION = ("cr", "saving_percent", "bits_per_second")
_NEED_ALIGNMENT = (
    "chain_prdn",
    "clipped_percent",
    *_COMPRESSION,
    "clock_error_ppm",
    "start_delay_s",
)
_DEFAULT_LIMITS = {"clipped_percent": (None, 0.0), "lost_samples": (None, 0.0)}


def with_capture(
    simulated: RunResult,
    plan: Plan,
    clean: Tape[np.float32],
    transfer: Transfer,
    folder: Path,
    start: StartProgress,
) -> RunResult:
    """Run the board with the simulation's params. `clean` is the input at the nominal instants."""
    assert plan.acquisition is not None
    codec, stimulus, path = plan.encoding.codec, Stimulus(plan), folder / FILES["capture"]
    header = read_stream(folder / simulated.files["stream"]).header
    started = time.perf_counter()
    captured = plan.acquisition.capture(codec, header, stimulus.duration_s, path, start)
    seconds = time.perf_counter() - started
    reception = receive(path, codec, folder / FILES["captured"], damaged=captured.damaged)

    measured = _measure(plan, stimulus, read_stream(path), reception, clean, transfer)
    values: dict[str, Value] = {**captured.figures, "lost_samples": reception.lost_samples}
    if isinstance(measured, Undefined):
        values |= dict.fromkeys(_NEED_ALIGNMENT, measured)
        problem = captured.fault or measured.reason
    else:
        values, problem = measured | values, captured.fault
    entry = {
        "sha256": sha256(path),
        "samples": captured.samples,
        "mode": "acquire",
        **{name: number_or_none(value) for name, value in values.items()},
        **({"problem": problem} if problem else {}),
    }
    checks = [
        *(check for check in simulated.checks if not check.metric.startswith("board.")),
        Check("board.captured", int(not problem), min=1, cause=problem),
        *_checks(plan, values, problem),
    ]
    targets = {**simulated.details["targets"], "board": entry}
    return replace(
        simulated,
        checks=tuple(checks),
        details={**simulated.details, "targets": targets, "capture_gaps": reception.gaps},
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


def _checks(plan: Plan, values: dict[str, Value], problem: str) -> Iterator[Check]:
    """A limit on a metric holds for the board too, unless the board has its own."""
    shared = {name: bounds for name, bounds in plan.limits.items() if name in values}
    own = {n.removeprefix("board."): b for n, b in plan.limits.items() if n.startswith("board.")}
    for name, (lowest, highest) in {**_DEFAULT_LIMITS, **shared, **own}.items():
        value = values.get(name, Undefined("acquire mode does not measure it"))
        if not (problem and isinstance(value, Undefined)):  # one cause, one failure
            yield Check(f"board.{name}", value, lowest, highest)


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
        clean = Tape(scratch / "clean.npy", np.float32, decoded.channels)
        for blocks in zip(*map(self._at_board_instants, range(decoded.channels)), strict=True):
            clean.append(np.column_stack(blocks))
        stages = {
            "clean": Stage(clean, shaping=transfer.delay),
            "decoded": Stage(decoded, self._adc.lsb_v / transfer.gain),
        }
        comparison = BandComparison(self._band_hz, self._rate_hz, transfer.delay_s)
        return worst_of(comparison.errors(stages, {"chain": ("clean", "decoded")})["chain"])

    def clipped_percent(self, fmt: Format) -> float:
        """Of the decoded codes, since the board's own are not sent."""
        counts, first = np.zeros(fmt.channels), 0
        for block in self._reception.codes:
            part = block[max(self.span.start - first, 0) : max(self.span.stop - first, 0)]
            counts += ((part <= fmt.lowest) & (part != MISSING) | (part >= fmt.highest)).sum(axis=0)
            first += len(block)
        return 100 * float(counts.max()) / len(self.span)

    def _at_board_instants(self, lead: int) -> Iterator[Any]:
        volts = (block[:, lead].astype(np.float64) for block in self._clean)
        return resample(volts, self._adc.rate_hz, self._rate_hz, len(self.span), self._late_s)


def _compression(stream: Stream, codec: NamedCodec, span: range) -> dict[str, Value]:
    """Of the frames that lie wholly within the signal: the quiet around it would flatter."""
    header = stream.header
    frames = find_remains(stream.path).frames() if codec.framed else ()
    inside = [(f.count, f.size) for first, f in frames if first in span and first + f.count in span]
    if not inside:
        reason = Undefined("no whole frame of the capture is known to lie within the signal")
        return dict.fromkeys(_COMPRESSION, reason)
    values, size = map(sum, zip(*inside, strict=True))
    width = len(header.channels)
    file_bytes = size / values * len(span) * width + stream.size - len(stream.body_span)
    cr = len(span) * width * header.fmt.bits / (8 * file_bytes)
    return {
        "cr": cr,
        "saving_percent": 100 * (1 - 1 / cr),
        "bits_per_second": 8 * file_bytes * header.rate_hz / len(span),
    }
