"""The clean input: volts at the ADC's instants or, with no circuit, the record's own codes."""

from dataclasses import replace

from biohil.core.signals import Format
from biohil.hil.results.stage import LevelDrift
from biohil.hil.runs.chain.clipping import Clipping
from biohil.hil.runs.chain.fidelity import Referred
from biohil.hil.runs.chain.simulation import CLEAN, SimulatedCircuit
from biohil.hil.runs.chain.stage import Chain, Output, Stage
from biohil.hil.runs.chain.stages.adc import Converted
from biohil.signals.streams import store

_DRIFT = LevelDrift(share=1e-4, slack=0)


def _run(chain: Chain) -> Output:
    output = _volts(chain, chain.circuit) if chain.circuit else _own_codes(chain)
    missing = {"missing_percent": [100 * share for share in chain.missing_share]}
    return replace(output, by_lead={**output.by_lead, **missing}, drift=_DRIFT)


def _volts(chain: Chain, circuit: SimulatedCircuit) -> Output:
    volts = [lead.volts for lead in circuit.leads]
    clean = circuit.at_each_code(volts, CLEAN, chain.folder / "input.npy")
    delayed = Referred(clean, shaping=circuit.transfer.delay)
    return Output(clean, "Clean input, mV", delayed, plot_scale=1e3)


def _own_codes(chain: Chain) -> Output:
    source = chain.plan.source
    recording = store(source, chain.folder / "codes.npy", chain.start("signal", source.samples))
    formats = [Format(c.bits or 0, c.zero, source.rate_hz) for c in source.channels]
    clipping, first = Clipping.of_each_lead(source), 0
    for codes in recording.codes:
        missing = recording.gaps.mask(first, first + len(codes), len(formats))
        for lead, (counter, fmt) in enumerate(zip(clipping, formats, strict=True)):
            at_limit = (codes[:, lead] <= fmt.lowest) | (codes[:, lead] >= fmt.highest)
            counter.add(at_limit & ~missing[:, lead], missing=int(missing[:, lead].sum()))
        first += len(codes)
    return Converted.of(chain, recording, clipping)


STAGE = Stage("signal", "Signal", _run)
