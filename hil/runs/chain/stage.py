"""What a stage is, and the chain as far as it has run."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from biohil.codec.blocks.nominal import Nominal
from biohil.codec.recording import Recording
from biohil.core.checks import Check, Metrics, Undefined, Value
from biohil.core.files import sha256
from biohil.core.resample import resample
from biohil.core.signals import StartProgress
from biohil.core.tape import Tape
from biohil.hil.results.chain import Moment
from biohil.hil.results.stage import Fingerprint, LevelDrift
from biohil.hil.runs.chain.fidelity import Referred, Transfer
from biohil.hil.runs.chain.gain_normalised import gain_normalised
from biohil.hil.runs.chain.plan import Plan
from biohil.hil.runs.chain.simulation import SimulatedCircuit, simulate_circuit
from biohil.signals.codes import measure

Locator = Callable[[int], Moment | None]  # is given the worst lead, once its check has failed


@dataclass(frozen=True)
class Output:
    """What a stage put out, and what it found on the way."""

    tape: Tape[Any] | Undefined  # it is kept, and drawn, if it lies in the run's folder
    title: str  # of its plot
    referred: Referred | Undefined  # the same, as the error budget compares it with the input
    recording: Recording | None = None  # codes for the next stage to take
    within: Sequence[Referred] = ()  # between the stage's `parts`
    metrics: Metrics = field(default_factory=dict)
    by_lead: Mapping[str, Sequence[Value]] = field(default_factory=dict)  # the worst lead counts
    checks: Sequence[Check] = ()  # a scenario's limit replaces the one of its name
    causes: Mapping[str, str] = field(default_factory=dict)  # of a missed limit, by metric
    locators: Mapping[str, Locator] = field(default_factory=dict)  # by check
    bit_exactness: Sequence[Check] = ()  # nothing replaces these
    drift: LevelDrift = field(default_factory=LevelDrift)
    plot_scale: float = 1.0
    rails: tuple[float, ...] = ()

    def fingerprint(self) -> Fingerprint | None:
        if isinstance(tape := self.tape, Undefined):
            return None
        mean, variance = tape.moments()
        steps, last = np.zeros(tape.channels), tape.read(0, 1).astype(np.float64)
        for block in tape:
            steps += np.square(np.diff(block, axis=0, prepend=last)).sum(axis=0)
            last = block[-1:]
        return Fingerprint(
            tape.samples,
            mean=mean.tolist(),
            rms=np.sqrt(variance).tolist(),
            step_rms=np.sqrt(steps / tape.samples).tolist(),
            sha256=sha256(tape.path) if tape.dtype.kind == "i" else None,
        )


@dataclass(frozen=True)
class Stage:
    name: str
    label: str
    run: Callable[["Chain"], Output | None]  # None where the plan has no use for it
    parts: tuple[tuple[str, str], ...] = ()  # the name and label of each share of its error


KindOfOutput = TypeVar("KindOfOutput", bound=Output)


@dataclass
class Chain:
    plan: Plan
    folder: Path
    scratch: Path
    start: StartProgress
    outputs: dict[Stage, Output] = field(default_factory=dict)
    nominal: Nominal = field(default_factory=Nominal)  # of the blocks that have run

    def run(self, stage: Stage) -> None:
        if output := stage.run(self):
            self.outputs[stage] = output

    def output(self, kind: type[KindOfOutput]) -> KindOfOutput:
        return next(output for output in self.outputs.values() if isinstance(output, kind))

    @property
    def last(self) -> Output:
        return next(reversed(self.outputs.values()))

    @property
    def recording(self) -> Recording:
        """The latest codes."""
        return next(
            output.recording for output in reversed(self.outputs.values()) if output.recording
        )

    @property
    def adc_recording(self) -> Recording:
        """The first codes, at whose instants all stages are compared."""
        return next(output.recording for output in self.outputs.values() if output.recording)

    @cached_property
    def missing_share(self) -> list[float]:
        """Of each lead of the record."""
        return [
            float(count) / self.plan.source.samples for count in measure(self.plan.source).missing
        ]

    @cached_property
    def circuit(self) -> SimulatedCircuit | None:
        """One simulation gives the clean input and the ADC's pin, at the same instants."""
        if self.plan.analog is None:
            return None
        return simulate_circuit(self.plan, self.plan.analog, self.folder, self.scratch, self.start)

    @property
    def transfer(self) -> Transfer:
        return self.circuit.transfer if self.circuit else Transfer()

    def referred(self, codes: Tape[Any] | Undefined) -> Referred | Undefined:
        """For any stage that puts out codes on the ADC's scale, or on the last block's."""
        if isinstance(codes, Undefined):
            return codes
        codes = self._before_blocks(codes)
        if (circuit := self.circuit) is None:
            return Referred(codes)
        scale = circuit.transfer.at_input(circuit.analog.adc.lsb_v)
        return Referred(gain_normalised(codes, circuit.gains), scale)

    def _before_blocks(self, codes: Tape[Any]) -> Tape[Any]:
        """With the blocks' nominal gain, delay and change of rate undone."""
        if not self.plan.blocks or not any(output.recording for output in self.outputs.values()):
            return codes  # these are the ADC's own
        nominal, adc = self.nominal, self.adc_recording
        rates_hz = float(adc.rate_hz * nominal.ratio), adc.rate_hz
        leads = (
            resample(codes.column(lead), *rates_hz, adc.samples, nominal.delay_s)
            for lead in range(codes.channels)
        )
        rows = map(np.column_stack, zip(*leads, strict=True))
        undone = ((chunk - nominal.offset) / nominal.gain for chunk in rows)
        path = self.scratch / f"referred-{len(self.outputs)}.npy"
        return Tape.of(path, np.float64, codes.channels, undone)
