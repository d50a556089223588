"""What is measured across the stages, once all have run."""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from biohil.codec.metrics import worst_of
from biohil.core.checks import Undefined, Value
from biohil.core.errors import InputError
from biohil.core.resample import resample
from biohil.core.signals import Floats
from biohil.core.tape import Tape
from biohil.hil.results.metrics import CHAIN
from biohil.hil.runs.chain.blocks.findings import BlockFindings, block_findings
from biohil.hil.runs.chain.fidelity import NO_GAIN, BandComparison, BandError, Referred
from biohil.hil.runs.chain.power import estimate_power
from biohil.hil.runs.chain.stage import Chain
from biohil.hil.runs.power import Estimate
from biohil.signals import volts_per_unit
from biohil.signals.clinical import Clinical, measure_clinical
from biohil.signals.clinical.ec57 import BeatCounts, gross


@dataclass(frozen=True)
class Measured:
    metrics: dict[str, Value]  # those of the worst lead, and of the whole stream
    by_lead: dict[str, Sequence[Value]]
    budget: dict[str, Value]
    beats: dict[str, BeatCounts]  # over all leads, by their metrics' prefix
    power: Estimate | None
    errors: dict[str, list[BandError]]  # of each lead, by the name that a limit has
    blocks: BlockFindings


def measure(chain: Chain) -> Measured:
    outputs, errors = chain.outputs.values(), _errors(chain)
    by_lead = {name: values for output in outputs for name, values in output.by_lead.items()}
    whole = errors.pop("chain")
    by_lead["chain_prdn"] = [error.percent for error in whole]
    beats = {}
    if chain.plan.measures_clinical:
        leads = [_clinical(chain, lead) for lead in range(len(chain.recording.channels))]
        by_lead |= {name: [lead.metrics[name] for lead in leads] for name in leads[0].metrics}
        if all(lead.beats for lead in leads):
            beats = {name: gross(lead.beats[name] for lead in leads) for name in leads[0].beats}
    metrics = {
        name: worst_of(values, lowest=CHAIN[name].better == "higher")
        for name, values in by_lead.items()
    }
    for output in outputs:
        metrics |= output.metrics
    blocks = block_findings(chain)
    metrics |= blocks.metrics
    if power := estimate_power(chain, blocks.on_the_recorder):
        metrics |= power.metrics
    budget = {name: worst_of([lead.percent for lead in leads]) for name, leads in errors.items()}
    named = {"chain_prdn": whole} | {f"budget.{name}": leads for name, leads in errors.items()}
    beats |= blocks.beats
    return Measured(CHAIN.in_order(metrics), by_lead, budget, beats, power, named, blocks)


def _errors(chain: Chain) -> dict[str, list[BandError]]:
    """By lead: the whole chain's, and each stage's output against its input."""
    points = {stage.name: output.referred for stage, output in chain.outputs.items()}
    pairs = {"chain": (next(iter(points)), next(reversed(points)))}
    for before, stage in itertools.pairwise(chain.outputs):
        pairs[stage.name] = before.name, stage.name
        if parts := [name for name, _ in stage.parts]:
            points |= zip(parts[:-1], chain.outputs[stage].within, strict=True)
            ends = itertools.pairwise([before.name, *parts[:-1], stage.name])
            pairs |= zip(parts, ends, strict=True)
    leads = len(chain.recording.channels)
    if not any(chain.transfer.gains):
        return {name: [BandError(NO_GAIN)] * leads for name in pairs}
    known = {name: point for name, point in points.items() if isinstance(point, Referred)}
    reachable = {name: pair for name, pair in pairs.items() if known.keys() >= set(pair)}
    rate_hz = chain.adc_recording.rate_hz
    comparison = BandComparison(chain.plan.band_hz, rate_hz, chain.transfer.delay_s)
    errors = comparison.errors(known, reachable)
    unknown = [BandError(point) for point in points.values() if isinstance(point, Undefined)]
    return {name: errors.get(name, unknown[:1] * leads) for name in pairs}


def _clinical(chain: Chain, lead: int) -> Clinical:
    """Of one lead's clean input and its output, aligned and in volts."""
    plan, recording = chain.plan, chain.adc_recording
    channel, rate_hz = recording.channels[lead], recording.rate_hz
    clean, decoded = next(iter(chain.outputs.values())).referred, chain.last.referred
    assert isinstance(clean, Referred)
    if isinstance(decoded, Undefined):
        return Clinical.undefined(plan.kind, decoded)
    try:
        volts_per_code = volts_per_unit(channel) / channel.gain
    except InputError:
        return Clinical.undefined(plan.kind, Undefined("the voltage of a code is not known"))

    def volts(codes: Tape[Any]) -> Iterator[Floats]:
        return ((block[:, lead] - channel.baseline) * volts_per_code for block in codes)

    before, after = volts(clean.tape), volts(decoded.tape)
    if chain.circuit:
        before = clean.tape.column(lead)
        after = resample(after, rate_hz, rate_hz, recording.samples, chain.transfer.delay_s)
    # The record's end is still within the blocks when the run stops.
    samples = max(recording.samples - max(round(chain.nominal.delay_s * rate_hz), 0), 1)
    first, second = (
        Tape.of(chain.scratch / name, np.float64, 1, _first_rows(blocks, samples))
        for name, blocks in (("before.npy", before), ("after.npy", after))
    )
    return measure_clinical(plan.kind, first, second, rate_hz, plan.annotations)


def _first_rows(blocks: Iterable[Floats], samples: int) -> Iterator[Floats]:
    for block in blocks:
        if samples > 0:
            yield block[:samples, None]
        samples -= len(block)
