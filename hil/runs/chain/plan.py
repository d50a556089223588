"""All that a run needs, as plain values: what is left of a scenario once it has been validated."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

from biohil.analog.body import Body
from biohil.analog.front_end import FrontEnd
from biohil.core.errors import InputError
from biohil.core.metrics import Limits
from biohil.core.signals import Floats, Format, Source
from biohil.digital.adc.protocol import Adc
from biohil.digital.adc.sar import SarAdc
from biohil.digital.link.wire import Wire
from biohil.hil.runs.chain.acquisition import Acquisition
from biohil.hil.runs.chain.control import Control
from biohil.hil.runs.chain.fidelity import Complex
from biohil.hil.runs.chain.placed_block import Detector, PlacedBlock
from biohil.hil.runs.encoding import Encoding
from biohil.hil.runs.power import PowerModel
from biohil.signals.annotations import Annotations


@dataclass(frozen=True)
class Analog:
    body: Body
    front_end: FrontEnd
    adc: Adc
    cache_key: str | None  # covers the signal, the body and the front-end; None is never cached
    control: Control | None = None
    # The body's signals. Without them, each of the plan's channels has a copy of the circuit.
    played: Source | None = None

    @property
    def conversion_rate_hz(self) -> float:
        return self.adc.rate_hz * self.adc.oversampling

    @property
    def code_0_v(self) -> float:
        return sum(self.adc.range_v) / 2 - self.adc.format(1).zero * self.adc.lsb_v

    @property
    def files(self) -> tuple[Path, ...]:
        control = self.control.files if self.control else ()
        return (*self.body.files, *self.front_end.files, *control)

    def board_adc(self) -> SarAdc:
        """The converter, if a board that acquires could have it."""
        if self.control:
            raise InputError(
                'control: [control] cannot be used with target.board.mode = "acquire"; '
                "remove one of them"
            )
        if self.front_end.has_several_leads:
            raise InputError("front_end.electrodes: a board acquires from a circuit of one lead")
        if not isinstance(self.adc, SarAdc):
            raise InputError("adc: acquire mode needs a SAR without oversampling")
        if self.adc.bipolar:
            raise InputError("adc.bipolar: in acquire mode a board's ADC reads from 0 V")
        return self.adc

    def response(self, frequencies_hz: Floats) -> Complex:
        """The nominal circuit's, from the body to the ADC's pin."""
        return self.front_end.response(frequencies_hz, self.body)

    def responses(self, frequencies_hz: Floats) -> Complex:
        """The same for each of its outputs."""
        return self.front_end.responses(frequencies_hz, self.body)


@dataclass(frozen=True)
class Plan:
    source: Source
    kind: Literal["ecg", "emg"]
    band_hz: tuple[float, float]
    analog: Analog | None  # without it, the record's own integers go to the codec
    encoding: Encoding
    limits: Limits
    seed: int
    annotations: Annotations | None  # where the heartbeats truly are, if the source knows
    link: Wire | None = None
    acquisition: Acquisition | None = None  # by a board, beside the simulation
    power: PowerModel | None = None
    blocks: tuple[PlacedBlock, ...] = ()
    detector: Detector | None = None
    measures_clinical: bool = True  # beats or spectra: a quarter of a short run's time

    @property
    def fmt(self) -> Format:
        if self.analog is None:
            return Format.covering(self.source.channels, self.source.rate_hz)
        return self.analog.adc.format(len(self.source.channels))

    @property
    def encoder_fmt(self) -> Format:
        """After the blocks."""
        fmt = self.blocks[-1].output_format if self.blocks else self.fmt
        return replace(fmt, channels=self.fmt.channels)

    @property
    def all_blocks(self) -> tuple[PlacedBlock, ...]:
        return (*self.blocks, self.detector.block) if self.detector else self.blocks

    @property
    def files(self) -> tuple[Path, ...]:
        analog = (self.analog,) if self.analog else ()
        parts = (
            self.source,
            *analog,
            *self.all_blocks,
            self.encoding.codec,
            *self.encoding.targets,
        )
        return tuple(dict.fromkeys(path for part in parts for path in part.files))
