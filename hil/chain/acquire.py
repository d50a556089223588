"""From the signal to the ADC's codes, through the analog side or straight from the record."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from biohil.codec.recording import Recording
from biohil.core.checks import Undefined, Value
from biohil.core.signals import CHUNK_VALUES, Channel, Format, Source, StartProgress
from biohil.core.tape import Tape
from biohil.hil.chain.clipping import Clipping
from biohil.hil.chain.fidelity import Transfer
from biohil.hil.chain.leads import SimulatedLead
from biohil.hil.chain.plan import Analog
from biohil.hil.streams import store

FILES = {"input": "input.npy", "pin": "pin.npy", "codes": "codes.npy"}

_STAYS_IN_RANGE_S = 1  # a record that ends sooner than this after an overload proves no recovery


@dataclass(frozen=True)
class Volts:
    """The analog side at the ADC's instants, a column per lead."""

    clean: Tape[np.float32]
    pin: Tape[np.float32]


@dataclass(frozen=True)
class Acquired:
    recording: Recording
    clipping: list[Clipping]  # per lead
    volts: Volts | None = None


def take_codes(source: Source, folder: Path, start: StartProgress) -> Acquired:
    recording = store(source, folder / FILES["codes"], start("signal", source.samples))
    width = len(source.channels)
    clipping = [
        Clipping(Format(c.bits or 0, c.zero, source.rate_hz, width), c.name)
        for c in source.channels
    ]
    first = 0
    for codes in recording.codes:
        missing = recording.gaps.mask(first, first + len(codes), width)
        for lead, counter in enumerate(clipping):
            counter.add(codes[~missing[:, lead], lead])
        first += len(codes)
    return Acquired(recording, clipping)


def digitise(
    source: Source,
    leads: list[SimulatedLead],
    analog: Analog,
    transfer: Transfer,
    seed: int,
    folder: Path,
) -> Acquired:
    adc, width = analog.adc, len(leads)
    fmt = adc.format(width)
    converters = [adc.converter(seed, lead) for lead in range(width)]
    clipping = [Clipping(fmt, channel.name) for channel in source.channels]
    codes = Tape(folder / FILES["codes"], np.int32, width)
    volts = Volts(*(Tape(folder / FILES[role], np.float32, width) for role in ("input", "pin")))
    rows = CHUNK_VALUES // width
    for first in range(0, leads[0].volts.samples, rows):
        clean_v, pin_v = np.stack(
            [lead.volts.read(first, first + rows).T for lead in leads], axis=1
        )
        converted = np.stack([convert(v) for convert, v in zip(converters, pin_v, strict=True)])
        for n, lead in enumerate(leads):
            at_swing = zip(lead.op_amps, lead.at_swing.read(first, first + rows).T, strict=True)
            clipping[n].add(converted[n], pin_v[n], dict(at_swing))
        codes.append(converted.T)
        volts.clean.append(clean_v.T)
        volts.pin.append(pin_v.T)

    # Few digits, so that the header, and with it CR, does not depend on a machine's last bit.
    codes_per_mv = float(f"{transfer.gain / adc.lsb_v / 1000:.6g}")
    channels = tuple(
        Channel(channel.name, "mV", codes_per_mv, fmt.zero, fmt.bits, fmt.zero)
        if codes_per_mv
        else Channel(channel.name, "adu", bits=fmt.bits, zero=fmt.zero)
        for channel in source.channels
    )
    return Acquired(Recording(channels, adc.rate_hz, codes), clipping, volts)


def recovery_s(pin: Tape[np.float32], lead: int, analog: Analog, overload_at_s: float) -> Value:
    """How long after the overload's start the pin was last outside the ADC's range."""
    rate_hz, first, back_in_range = analog.adc.rate_hz, 0, 0
    for block in pin:
        outside = np.flatnonzero((block[:, lead] < 0) | (block[:, lead] > analog.adc.vref_v))
        back_in_range = first + int(outside[-1]) + 1 if len(outside) else back_in_range
        first += len(block)
    recovered_at_s = max(back_in_range / rate_hz, overload_at_s)
    if recovered_at_s > pin.samples / rate_hz - _STAYS_IN_RANGE_S:
        return Undefined(f"the run ends before the pin has been in range for {_STAYS_IN_RANGE_S} s")
    return recovered_at_s - overload_at_s
