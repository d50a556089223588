"""From the pin's voltage to codes."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from biohil.analog.models.unconfirmed import doubt, limits_of
from biohil.codec.recording import Recording
from biohil.core.checks import Check
from biohil.core.errors import warn
from biohil.core.signals import Channel, Source, spans
from biohil.core.tape import Tape
from biohil.digital.adc.oversampled import OversampledSar
from biohil.digital.adc.rtl_check import check_decimator
from biohil.digital.targets.hdl import HdlTarget
from biohil.hil.results.chain import Moment
from biohil.hil.runs.chain.clipping import Clipping
from biohil.hil.runs.chain.plan import Plan
from biohil.hil.runs.chain.simulation import PIN, SimulatedCircuit
from biohil.hil.runs.chain.stage import Chain, Output, Stage


@dataclass(frozen=True, kw_only=True)
class Converted(Output):
    """An ADC's codes: the simulated one's, or a record's."""

    clipping: dict[str, float]  # percent of the time, by part

    @classmethod
    def of(cls, chain: Chain, recording: Recording, leads: list[Clipping]) -> "Converted":
        worst = max(leads, key=lambda lead: lead.percent)
        by_part = [lead.percent_by_part for lead in leads]
        rate_hz = chain.circuit.analog.conversion_rate_hz if chain.circuit else recording.rate_hz
        parts = dict.fromkeys(part for lead in by_part for part in lead)
        return cls(
            recording.codes,
            "ADC codes",
            chain.referred(recording.codes),
            recording,
            by_lead={"clipped_percent": [lead.percent for lead in leads]},
            checks=[Check("clipped_percent", worst.percent, max=0, cause=worst.explain())],
            causes={"clipped_percent": worst.explain()},
            locators={
                "clipped_percent": lambda n: Moment(n, leads[n].first_s(rate_hz), "It first clips"),
                "recovery_s": lambda n: Moment(n, leads[n].last_s(rate_hz), "It last clips"),
            },
            clipping={part: max(lead.get(part, 0.0) for lead in by_part) for part in parts},
        )


def _run(chain: Chain) -> Output | None:
    if (circuit := chain.circuit) is None:
        return None
    plan, analog = chain.plan, circuit.analog
    codes, clipping = _digitise(chain, circuit)
    channels = _describe(plan.source, circuit)
    held = float(np.mean(chain.missing_share))
    recording = Recording(channels, analog.adc.rate_hz, codes, gains=circuit.gains, held_share=held)
    converted = Converted.of(chain, recording, clipping)
    clipped = {name for name, percent in converted.clipping.items() if percent}
    if message := doubt("an op-amp clips", limits_of(analog.front_end.netlist, clipped)):
        warn(message)
    by_lead = dict(converted.by_lead)
    if (at_s := analog.body.overload_at_s) is not None:
        by_lead["recovery_s"] = [c.recovery_s(at_s, analog.conversion_rate_hz) for c in clipping]
    control_checks = circuit.lines.checks(recording) if circuit.lines else ()
    bit_exactness = [*_decimator_checks(plan, circuit, codes), *control_checks]
    return replace(converted, by_lead=by_lead, bit_exactness=bit_exactness)


def _digitise(chain: Chain, circuit: SimulatedCircuit) -> tuple[Tape[np.int32], list[Clipping]]:
    adc, leads = circuit.analog.adc, circuit.leads
    digitisers = [adc.digitiser(chain.plan.seed, lead) for lead in range(len(leads))]
    clipping = Clipping.of_each_lead(chain.plan.source, adc.range_v)
    codes = Tape(chain.folder / "codes.npy", np.int32, len(leads))
    for span in spans(0, leads[0].volts.samples, len(leads)):
        columns = []
        for lead, digitiser, counter in zip(leads, digitisers, clipping, strict=True):
            pin_v = lead.volts.read(*span)[:, PIN]
            at_swing = zip(lead.op_amps, lead.at_swing.read(*span).T, strict=True)
            digitised = digitiser(pin_v)
            counter.add(digitised.at_limit, pin_v, dict(at_swing))
            columns.append(digitised.codes)
        codes.append(np.column_stack(columns))
    return codes, clipping


def _describe(source: Source, circuit: SimulatedCircuit) -> tuple[Channel, ...]:
    """What a code stands for at the electrodes."""
    adc = circuit.analog.adc
    fmt = adc.format(len(source.channels))
    # Few digits, so that the header, and with it CR, does not depend on a machine's last bit.
    gains = (float(f"{gain / adc.lsb_v / 1000:.6g}") for gain in circuit.transfer.gains)
    return tuple(
        Channel(channel.name, "mV", codes_per_mv, fmt.zero, fmt.bits, fmt.zero)
        if codes_per_mv
        else Channel(channel.name, "adu", bits=fmt.bits, zero=fmt.zero)
        for channel, codes_per_mv in zip(source.channels, itertools.cycle(gains))
    )


def _decimator_checks(
    plan: Plan, circuit: SimulatedCircuit, codes: Tape[np.int32]
) -> Iterator[Check]:
    """With target `hdl`, an oversampling ADC's decimator runs in RTL too, on these conversions."""
    adc = circuit.analog.adc
    for target in plan.encoding.targets:
        if isinstance(target, HdlTarget) and isinstance(adc, OversampledSar):
            streams = (
                (
                    map(adc.sar.converter(plan.seed, n), lead.volts.column(PIN)),
                    np.concatenate([block[:, n].copy() for block in codes]),
                )
                for n, lead in enumerate(circuit.leads)
            )
            yield check_decimator(adc, streams, target.simulator)


STAGE = Stage("adc", "ADC", _run)
