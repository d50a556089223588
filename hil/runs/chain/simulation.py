"""The leads through the front-end, up to the ADC's pins. Their voltages are cached by content."""

import functools
import json
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from biohil.analog.front_end import FrontEnd, Lead, Sampled, Sampling, Simulation
from biohil.analog.lockstep import stepping
from biohil.codec.format.gains import GainChanges
from biohil.core.cache import cached, content_key
from biohil.core.errors import collecting_warnings, warn
from biohil.core.resample import resample, resampled_length
from biohil.core.signals import Floats, Progress, Source, StartProgress, spans
from biohil.core.stopwatch import working_seconds
from biohil.core.tape import Tape
from biohil.hil.runs.chain.control_lines import ControlLines
from biohil.hil.runs.chain.fidelity import REFERENCE_HZ, Transfer
from biohil.hil.runs.chain.plan import Analog, Plan
from biohil.signals import volts_per_unit
from biohil.signals.streams import holding_gaps

CLEAN, PIN = 0, 1

_LINES = "lines.npy"


@dataclass(frozen=True)
class SimulatedLead:
    volts: Tape[np.float64]  # at each of the ADC's conversions: the columns CLEAN and PIN
    at_swing: Tape[np.bool_]  # a column per op-amp
    op_amps: list[str]
    unchecked: list[str]  # op-amps whose clipping cannot be seen
    engine: str
    why: str
    versions: dict[str, str]
    from_cache: bool
    lines: Tape[np.int32] | None  # of a controller, at each code


@dataclass(frozen=True)
class SimulatedCircuit:
    analog: Analog  # with any control lines as they are after a reset
    leads: list[SimulatedLead]
    lines: ControlLines | None
    gains: GainChanges | None
    transfer: Transfer
    seconds: float

    def at_each_code(self, leads: list[Tape[Any]], column: int, path: Path) -> Tape[np.float32]:
        """What an ADC's filter keeps from folding into the band is kept out here too, undelayed."""
        count, factor = leads[0].samples, self.analog.adc.oversampling

        def volts(lead: Tape[Any]) -> Iterator[Floats]:
            blocks = (lead.read(*span)[:, column] for span in spans(0, count, len(leads)))
            return blocks if factor == 1 else resample(blocks, factor, 1, (count - 1) // factor + 1)

        columns = zip(*map(volts, leads), strict=True)
        return Tape.of(path, np.float32, len(leads), map(np.column_stack, columns))


def simulate_circuit(
    plan: Plan, analog: Analog, folder: Path, scratch: Path, start: StartProgress
) -> SimulatedCircuit:
    started = working_seconds()
    leads = simulate_leads(plan.source, analog, plan.seed, scratch, start)
    seconds = working_seconds() - started
    at_hz, lines, gains = REFERENCE_HZ[plan.kind], None, None
    if control := analog.control:
        lines = ControlLines(control, [lead.lines for lead in leads if lead.lines], folder)
        analog = replace(analog, front_end=control.holding(analog.front_end, lines.after_reset))
        gains = lines.gain_changes(analog, at_hz)
    transfer = Transfer.of(analog.responses, at_hz, analog.adc.delay_s)
    return SimulatedCircuit(analog, leads, lines, gains, transfer, seconds)


def simulate_leads(
    source: Source, analog: Analog, seed: int, scratch: Path, start: StartProgress
) -> list[SimulatedLead]:
    """One for each of the source's channels. The outputs of one circuit are sampled together."""
    adc, played = analog.adc, analog.played or source
    codes = resampled_length(source.samples, source.rate_hz, adc.rate_hz)
    count = (codes - 1) * adc.oversampling + 1
    signals = [
        Lead(functools.partial(_volts, played, index), played.rate_hz, played.samples, index)
        for index in range(len(played.channels))
    ]
    copies = [signals] if analog.played else [[signal] for signal in signals]
    progress = start(f"front-end {analog.front_end.name}", count * len(copies))
    found = []
    for copy, leads in enumerate(copies):
        sampling = Sampling(analog.conversion_rate_hz, count, copy * adc.skew_s, adc.lsb_v)
        found += _simulate(leads, sampling, analog, seed, scratch, progress)
    return found


def _volts(source: Source, index: int) -> Iterator[Floats]:
    channel = source.channels[index]
    scale = volts_per_unit(channel) / channel.gain
    return ((chunk.stored[:, index] - channel.baseline) * scale for chunk in holding_gaps(source))


def _simulate(
    leads: list[Lead],
    sampling: Sampling,
    analog: Analog,
    seed: int,
    scratch: Path,
    progress: Progress,
) -> list[SimulatedLead]:
    """Each output of one copy of the circuit."""
    from_cache, copy = True, leads[0].index

    def build(folder: Path) -> None:
        nonlocal from_cache
        from_cache = False
        with (
            collecting_warnings() as warned,
            _simulation(leads, sampling, analog, seed, folder) as simulation,
        ):
            _record(simulation, analog.front_end, folder, progress)
        (folder / "warnings.json").write_text(json.dumps(warned))

    if analog.cache_key is None:
        (folder := scratch / f"lead-{copy}").mkdir()
        build(folder)
    else:
        key = content_key(analog.cache_key, repr((copy, sampling, seed)))
        folder = cached("analog", key, build)
    if from_cache:
        progress(sampling.count)
    for message in json.loads((folder / "warnings.json").read_text()):
        warn(message)
    facts = json.loads((folder / "facts.json").read_text())
    return [
        SimulatedLead(
            Tape(folder / f"volts-{n}.npy", np.float64),
            Tape(folder / f"at_swing-{n}.npy", np.bool_),
            **facts | {"op_amps": op_amps},
            from_cache=from_cache,
            lines=Tape(folder / _LINES, np.int32) if analog.control else None,
        )
        for n, op_amps in enumerate(facts["op_amps"])
    ]


@contextmanager
def _simulation(
    leads: list[Lead], sampling: Sampling, analog: Analog, seed: int, folder: Path
) -> Iterator[Simulation]:
    front_end, control, occasion = analog.front_end, analog.control, (leads, analog.body, sampling)
    if control is None:
        yield front_end.simulate(*occasion, seed)
        return
    with control.running(analog.adc, seed, leads[0].index, folder / _LINES) as turns:
        yield turns.recorded(
            stepping.simulate(front_end, control.actuators, turns, *occasion, seed)
        )


def _record(simulation: Simulation, front_end: FrontEnd, folder: Path, progress: Progress) -> None:
    recorders: list[_Recorder] = []
    with closing(simulation.chunks()) as chunks:
        for chunk in chunks:
            recorders = recorders or [
                _Recorder(
                    folder, n, [name for name in chunk.at_swing if front_end.moves(name, lead)]
                )
                for n, lead in enumerate(front_end.outputs)
            ]
            for recorder in recorders:
                recorder.add(chunk)
            progress(len(chunk.pin_v))
    facts = {
        "op_amps": [recorder.op_amps for recorder in recorders],
        "unchecked": simulation.unchecked,
        "engine": simulation.engine,
        "why": simulation.why,
        "versions": dict(simulation.versions),
    }
    (folder / "facts.json").write_text(json.dumps(facts))


class _Recorder:
    """One output's tapes. It answers only for the op-amps that can move it."""

    def __init__(self, folder: Path, output: int, op_amps: list[str]) -> None:
        self._output, self.op_amps = output, op_amps
        self._volts = Tape(folder / f"volts-{output}.npy", np.float64, 2)
        self._at_swing = Tape(folder / f"at_swing-{output}.npy", np.bool_, len(op_amps))

    def add(self, chunk: Sampled) -> None:
        masks = np.array([chunk.at_swing[name] for name in self.op_amps], bool)
        self._at_swing.append(masks.reshape(len(self.op_amps), len(chunk.pin_v)).T)
        self._volts.append(
            np.column_stack([chunk.clean_v[:, self._output], chunk.pin_v[:, self._output]])
        )
