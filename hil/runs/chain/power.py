"""What a run of the chain would draw from a battery."""

import math
from collections.abc import Sequence
from dataclasses import replace

from biohil.analog.consumption import Consumption, at_rest
from biohil.core.checks import Undefined
from biohil.hil.runs.chain.blocks.running import BlockRun, forgiving_silence
from biohil.hil.runs.chain.stage import Chain
from biohil.hil.runs.chain.stages.codec import Coded
from biohil.hil.runs.power import TIMED_S, Cycles, Estimate


def estimate_power(chain: Chain, blocks: Sequence[BlockRun]) -> Estimate | None:
    if (model := chain.plan.power) is None:
        return None
    bits_per_second = chain.output(Coded).metrics["bits_per_second"]
    cycles = model.cycles or _with_blocks(chain, _cycles(chain), blocks)
    return model.estimate(_front_end(chain), cycles, chain.adc_recording.rate_hz, bits_per_second)


def _front_end(chain: Chain) -> Consumption | None:
    if (circuit := chain.circuit) is None:
        return None
    front_end = circuit.analog.front_end
    drawn, copies = at_rest(front_end), len(circuit.leads) // len(front_end.outputs)
    return Consumption(copies * drawn.amps, copies * drawn.watts)


def _cycles(chain: Chain) -> Cycles | Undefined:
    model, encoded = chain.plan.power, chain.output(Coded).encoded
    assert model
    for ran in encoded.outputs:
        if ran.target == model.core.name:
            return Cycles.of(ran.report)
    return model.cycles_of(chain.plan.encoding.codec, encoded.params, chain.recording)


def _with_blocks(
    chain: Chain, encoder: Cycles | Undefined, blocks: Sequence[BlockRun]
) -> Cycles | Undefined:
    """For each of the ADC's samples: whatever follows a decimator runs less often."""
    if isinstance(encoder, Undefined) or not blocks:
        return encoder
    per_second = encoder.per_sample * chain.recording.rate_hz
    for run in blocks:
        if isinstance(cycles := _block_cycles(run), Undefined):
            return cycles
        per_second += cycles.per_sample * len(run.jobs) * run.block.codec.fmt.rate_hz
    names = ", ".join(run.block.name for run in blocks)
    return Cycles(per_second / chain.adc_recording.rate_hz, f"{encoder.source}, with {names}")


def _block_cycles(run: BlockRun) -> Cycles | Undefined:
    """On its first lead."""
    if "arm" in run.comparisons:
        return Cycles.of(run.comparisons["arm"][0].output.report)
    if run.block.firmware is None:
        return Undefined(f"{run.block.codec.name} has no firmware")
    job = run.jobs[0]
    start = next(iter(job.codes))[: math.ceil(TIMED_S * job.fmt.rate_hz)]
    report = run.block.firmware.run(replace(job, codes=[start]), lambda _: None)
    return Cycles.of(forgiving_silence(report))
