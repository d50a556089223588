"""From the signal to the ADC's codes, through the analog side or straight from the record."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from biohil.codec.format.gains import GainChanges
from biohil.codec.recording import Recording
from biohil.core.resample import resample
from biohil.core.signals import CHUNK_VALUES, Channel, Floats, Format, Source, StartProgress
from biohil.core.tape import Tape
from biohil.digital.adc.protocol import Adc
from biohil.hil.chain.clipping import Clipping
from biohil.hil.chain.fidelity import Transfer
from biohil.hil.chain.leads import CLEAN, PIN, SimulatedLead
from biohil.hil.chain.plan import Analog
from biohil.hil.streams import store

FILES = {"input": "input.npy", "pin": "pin.npy", "codes": "codes.npy"}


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
    formats = [Format(c.bits or 0, c.zero, source.rate_hz) for c in source.channels]
    clipping = [Clipping(name) for name in _names(source)]
    first = 0
    for codes in recording.codes:
        missing = recording.gaps.mask(first, first + len(codes), width)
        for lead, (counter, fmt) in enumerate(zip(clipping, formats, strict=True)):
            known = codes[~missing[:, lead], lead]
            counter.add((known <= fmt.lowest) | (known >= fmt.highest))
        first += len(codes)
    return Acquired(recording, clipping)


def digitise(
    source: Source,
    leads: list[SimulatedLead],
    analog: Analog,
    transfer: Transfer,
    gains: GainChanges | None,
    seed: int,
    folder: Path,
) -> Acquired:
    adc, width = analog.adc, len(leads)
    fmt = adc.format(width)
    digitisers = [adc.digitiser(seed, lead) for lead in range(width)]
    clipping = [Clipping(name, adc.range_v) for name in _names(source)]
    codes = Tape(folder / FILES["codes"], np.int32, width)
    rows = CHUNK_VALUES // width
    for first in range(0, leads[0].volts.samples, rows):
        columns = []
        for lead, digitiser, counter in zip(leads, digitisers, clipping, strict=True):
            pin_v = lead.volts.read(first, first + rows)[:, PIN]
            at_swing = zip(lead.op_amps, lead.at_swing.read(first, first + rows).T, strict=True)
            digitised = digitiser(pin_v)
            counter.add(digitised.at_limit, pin_v, dict(at_swing))
            columns.append(digitised.codes)
        codes.append(np.column_stack(columns))
    volts = Volts(
        _at_each_code(leads, CLEAN, adc, codes.samples, folder / FILES["input"]),
        _at_each_code(leads, PIN, adc, codes.samples, folder / FILES["pin"]),
    )

    # Few digits, so that the header, and with it CR, does not depend on a machine's last bit.
    codes_per_mv = float(f"{transfer.gain / adc.lsb_v / 1000:.6g}")
    channels = tuple(
        Channel(channel.name, "mV", codes_per_mv, fmt.zero, fmt.bits, fmt.zero)
        if codes_per_mv
        else Channel(channel.name, "adu", bits=fmt.bits, zero=fmt.zero)
        for channel in source.channels
    )
    return Acquired(Recording(channels, adc.rate_hz, codes, gains=gains), clipping, volts)


def _names(source: Source) -> list[str | None]:
    return [channel.name if len(source.channels) > 1 else None for channel in source.channels]


def _at_each_code(
    leads: list[SimulatedLead], column: int, adc: Adc, samples: int, path: Path
) -> Tape[np.float32]:
    """What an ADC's filter keeps from folding into the band is kept out here too, without delay."""
    rows = CHUNK_VALUES // len(leads)

    def volts(lead: SimulatedLead) -> Iterator[Floats]:
        starts = range(0, lead.volts.samples, rows)
        looks = (lead.volts.read(first, first + rows)[:, column] for first in starts)
        return looks if adc.oversampling == 1 else resample(looks, adc.oversampling, 1, samples)

    tape = Tape(path, np.float32, len(leads))
    for blocks in zip(*map(volts, leads), strict=True):
        tape.append(np.column_stack(blocks))
    return tape
