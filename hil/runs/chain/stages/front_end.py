"""The body and the circuit, up to the ADC's pin."""

from collections.abc import Mapping

import numpy as np

from biohil.analog.body.lead_gains import (
    LEAST_GAIN,
    RESPONDS,
    mixed_polarity,
    warn_of_unequal_gains,
)
from biohil.codec.format.gains import GainChanges
from biohil.core.checks import Check
from biohil.core.tape import Tape
from biohil.hil.results.stage import LevelDrift
from biohil.hil.runs.chain.fidelity import NO_GAIN, Referred, Transfer
from biohil.hil.runs.chain.gain_normalised import gain_normalised
from biohil.hil.runs.chain.simulation import PIN
from biohil.hil.runs.chain.stage import Chain, Output, Stage


def _run(chain: Chain) -> Output | None:
    if (circuit := chain.circuit) is None:
        return None
    analog, adc, clean = circuit.analog, circuit.analog.adc, chain.last.tape
    assert isinstance(clean, Tape)
    volts = [lead.volts for lead in circuit.leads]
    pin = normalised = circuit.at_each_code(volts, PIN, chain.folder / "pin.npy")
    if gains := circuit.gains:
        volts = [
            gain_normalised(tape, _of_lead(gains, n, adc.oversampling), analog.code_0_v, adc.lsb_v)
            for n, tape in enumerate(volts)
        ]
        normalised = circuit.at_each_code(volts, PIN, chain.folder / "levelled-pin.npy")
    scale = circuit.transfer.at_input(1.0)
    late = Transfer(delay_s=adc.delay_s).delay  # as the codes are, behind the pin
    polarity = (1 if min(scale) > 0 else -1) if all(scale) else NO_GAIN
    by_output = dict(zip(analog.front_end.outputs, circuit.transfer.gains, strict=True))
    checks = _wiring_checks(by_output)
    return Output(
        pin,
        "At the ADC's pin, V",
        Referred(normalised, scale, late),
        within=[Referred(clean, scale, lambda hz: analog.responses(hz) * late(hz))],
        metrics={"polarity": polarity},
        checks=checks,
        causes={check.metric: check.cause for check in checks},
        drift=LevelDrift(slack=LevelDrift.slack * adc.lsb_v),
        rails=adc.range_v,
    )


def _wiring_checks(gains: Mapping[str, float]) -> list[Check]:
    """Only failures. Each lead is compared over its own signed gain, which would hide them."""
    if dead := [lead for lead, gain in gains.items() if abs(gain) < LEAST_GAIN]:
        where = f" in {', '.join(dead)}" * (len(gains) > 1)
        cause = f"the circuit has next to no gain{where}; `biohil bench` says why"
        return [Check(RESPONDS, 0, min=1, cause=cause)]
    warn_of_unequal_gains({lead: abs(gain) for lead, gain in gains.items()})
    return [Check("polarity", -1, min=1, cause=mixed)] if (mixed := mixed_polarity(gains)) else []


def _of_lead(gains: GainChanges, lead: int, oversampling: int) -> GainChanges:
    """One lead's changes, at its own conversions. Each came just after the code before it."""
    _, firsts, settings = gains.changes[gains.changes[:, 0] == lead].T
    rows = np.column_stack([np.full_like(firsts, PIN), (firsts - 1) * oversampling + 1, settings])
    return GainChanges(gains.settings, rows)


STAGE = Stage(
    "front_end",
    "Front-end",
    _run,
    parts=(
        ("front_end_linear", "its linear shaping"),
        ("front_end_rest", "its clipping, noise and interference"),
    ),
)
