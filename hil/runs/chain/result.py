"""Everything that a run's stages found, gathered into its result."""

from collections import ChainMap
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from biohil.analog.netlist.bill import bill_of
from biohil.codec.blocks.nominal import Nominal
from biohil.core.checks import Check
from biohil.core.tape import Tape
from biohil.hil.results.chain import AnalogResult, ChainResult, LeadResult
from biohil.hil.results.stage import BudgetEntry, PlottedOutput, StageResult
from biohil.hil.runs.chain.blocks.stage import Processed
from biohil.hil.runs.chain.checks import unchecked
from biohil.hil.runs.chain.fidelity import Referred
from biohil.hil.runs.chain.measures import Measured
from biohil.hil.runs.chain.moments import locate
from biohil.hil.runs.chain.simulation import SimulatedCircuit
from biohil.hil.runs.chain.stage import Chain
from biohil.hil.runs.chain.stages.adc import Converted
from biohil.hil.runs.chain.stages.codec import Coded
from biohil.hil.runs.chain.stages.link import Received


def build_result(chain: Chain, measured: Measured, checks: list[Check]) -> ChainResult:
    recording, circuit, encoded = chain.adc_recording, chain.circuit, chain.output(Coded).encoded
    return ChainResult(
        checks=tuple(checks),
        metrics=measured.metrics,
        unchecked=(*unchecked(chain, measured.metrics, checks), *measured.blocks.unchecked),
        stages=tuple(_stages(chain, measured)),
        files={_role(path): path.name for path in sorted(chain.folder.iterdir())},
        seconds=({"front_end": circuit.seconds} if circuit else {})
        | {ran.target: ran.report.seconds for ran in encoded.outputs},
        versions=ChainMap(
            *(lead.versions for lead in (circuit.leads if circuit else ())),
            *(dict(ran.report.versions) for ran in encoded.outputs),
        ),
        bill=bill_of(circuit.analog.front_end.netlist) if circuit else {},
        samples=recording.samples,
        rate_hz=recording.rate_hz,
        bits=recording.fmt.bits,
        clipping=chain.output(Converted).clipping,
        analog=_analog(circuit) if circuit else None,
        codec=chain.plan.encoding.codec.name,
        params=encoded.params,
        leads=[_lead(chain, measured, n) for n in range(len(recording.channels))],
        moments=dict(locate(chain, measured, checks)),
        targets=encoded.target_results(),
        gaps=chain.output(Received).gaps,
        power_assumptions=measured.power.assumptions if measured.power else [],
        beats=measured.beats,
        blocks=measured.blocks.results,
        paced=bool(chain.plan.annotations and chain.plan.annotations.paced),
    )


def _lead(chain: Chain, measured: Measured, index: int) -> LeadResult:
    simulated = chain.circuit.leads[index] if chain.circuit else None
    return LeadResult(
        chain.recording.channels[index].name,
        {name: values[index] for name, values in measured.by_lead.items()},
        measured.errors["chain_prdn"][index].largest_at_s,
        *((simulated.engine, simulated.why) if simulated else ()),
    )


def _role(path: Path) -> str:
    return path.stem.replace("-", "_")


def _stages(chain: Chain, measured: Measured) -> Iterator[StageResult]:
    undrawn, nominal = set(chain.folder.iterdir()), Nominal()
    for stage, output in chain.outputs.items():
        if isinstance(output, Processed):
            nominal = nominal.then(output.run.block.nominal)
        budget = tuple(
            BudgetEntry(name, label, measured.budget[name], is_part=name != stage.name)
            for name, label in [(stage.name, stage.label), *stage.parts]
            if name in measured.budget
        )
        tape, referred, waveform = output.tape, output.referred, None
        if isinstance(tape, Tape) and isinstance(referred, Referred) and tape.path in undrawn:
            undrawn.remove(tape.path)
            scale = float(np.median(np.abs(referred.scale)))
            input_v = scale / output.plot_scale if chain.circuit else 0
            role = _role(tape.path)
            scales = output.plot_scale, input_v / abs(nominal.gain)
            blocks = float(nominal.ratio), nominal.gain, nominal.delay_s
            waveform = PlottedOutput(role, output.title, *scales, output.rails, *blocks)
        yield StageResult(stage.name, budget, output.fingerprint(), output.drift, waveform)


def _analog(circuit: SimulatedCircuit) -> AnalogResult:
    return AnalogResult(
        circuit=circuit.analog.front_end.name,
        engine="+".join(dict.fromkeys(lead.engine for lead in circuit.leads)),
        engine_why="; ".join(dict.fromkeys(lead.why for lead in circuit.leads)),
        from_cache=all(lead.from_cache for lead in circuit.leads),
        lsb_v=circuit.analog.adc.lsb_v,
        range_v=list(circuit.analog.adc.range_v),
        gain=circuit.transfer.gain,
        delay_s=circuit.transfer.delay_s,
        control=circuit.lines.result() if circuit.lines else None,
    )
