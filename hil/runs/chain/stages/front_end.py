"""The body and the circuit, up to the ADC's pin."""

import numpy as np

from biohil.codec.format.gains import GainChanges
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
    return Output(
        pin,
        "At the ADC's pin, V",
        Referred(normalised, scale, late),
        within=[Referred(clean, scale, lambda hz: analog.responses(hz) * late(hz))],
        metrics={"polarity": (1 if min(scale) > 0 else -1) if all(scale) else NO_GAIN},
        drift=LevelDrift(slack=LevelDrift.slack * adc.lsb_v),
        rails=adc.range_v,
    )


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
