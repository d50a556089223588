"""All that a run needs, as plain values: what is left of a scenario once it has been validated."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from biohil.analog.body import Body
from biohil.analog.front_end import FrontEnd
from biohil.core.signals import Floats, Format, Source
from biohil.digital.adc.sar import SarAdc
from biohil.digital.link.wire import Wire
from biohil.hil.chain.fidelity import Complex
from biohil.hil.coding import Encoding

if TYPE_CHECKING:
    from biohil.hil.board.capture import Acquisition

Bounds = tuple[float | None, float | None]  # min, max


@dataclass(frozen=True)
class Analog:
    body: Body
    front_end: FrontEnd
    adc: SarAdc
    cache_key: str | None  # covers the signal, the body and the front-end; None is never cached

    def response(self, frequencies_hz: Floats) -> Complex:
        """The nominal circuit's, from the body to the ADC's pin."""
        return self.front_end.response(frequencies_hz, self.body)


@dataclass(frozen=True)
class Plan:
    source: Source
    kind: Literal["ecg", "emg"]
    band_hz: tuple[float, float]
    analog: Analog | None  # without it, the record's own integers go to the codec
    encoding: Encoding
    limits: Mapping[str, Bounds]
    seed: int
    beats_s: Floats | None  # where the heartbeats truly are, if the source knows
    link: Wire | None = None
    acquisition: "Acquisition | None" = None  # by a board, beside the simulation

    @property
    def fmt(self) -> Format:
        if self.analog is None:
            return Format.covering(self.source.channels, self.source.rate_hz)
        return self.analog.adc.format(len(self.source.channels))

    @property
    def files(self) -> tuple[Path, ...]:
        analog = (self.analog.body, self.analog.front_end) if self.analog else ()
        parts = (self.source, *analog, self.encoding.codec, *self.encoding.targets)
        return tuple(dict.fromkeys(path for part in parts for path in part.files))
