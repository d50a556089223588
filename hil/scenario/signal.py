"""`[signal]`: what is on the body."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from biohil.core.errors import InputError
from biohil.core.signals import Source
from biohil.hil.scenario.places import Places
from biohil.hil.scenario.section import NonNegative, Positive, Section
from biohil.hil.signals import excerpt
from biohil.hil.signals.opening import choose, open_tracks
from biohil.hil.signals.readers import read_file
from biohil.hil.signals.readers.file import SignalFile
from biohil.hil.signals.sample import sample_ecg

_ORIGINS = ("file", "sample")


class SignalSection(Section):
    file: str | None = None
    sample: Literal["ecg"] | None = None

    kind: Literal["ecg", "emg"] = "ecg"
    band_hz: Annotated[list[Positive], Field(min_length=2, max_length=2)] | None = None
    channel: str | int | None = None
    channels: Annotated[list[str | int], Field(min_length=1)] | None = None
    start_s: NonNegative = 0
    duration_s: Positive | None = None

    rate_hz: Positive | None = None
    unit: str | None = None
    lsb: Positive | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if sum(getattr(self, key) is not None for key in _ORIGINS) != 1:
            raise ValueError(f"give exactly one of {', '.join(_ORIGINS)}")
        if self.channel is not None and self.channels is not None:
            raise ValueError("give channel or channels, not both")
        if self.band_hz and self.band_hz[0] >= self.band_hz[1]:
            raise ValueError("band_hz must be [low, high]")
        return self

    def resolve(self, places: Places, seed: int) -> Source:
        origin = next(key for key in _ORIGINS if getattr(self, key) is not None)
        with _blaming(origin):
            file = self._open(places)
        with _blaming("channels" if self.channels else "channel"):
            chosen = choose(file, self.channels or [self.channel or 0])
        with _blaming(origin):
            source = open_tracks(file, chosen, self.rate_hz, self.unit, self.lsb)
        with _blaming(
            "start_s" if self.start_s * source.rate_hz >= source.samples else "duration_s"
        ):
            return excerpt(source, self.start_s, self.duration_s)

    def _open(self, places: Places) -> SignalFile:
        if self.file is not None:
            return read_file(places.find("signal.file", self.file, ("", ".hea")), self.rate_hz)
        return sample_ecg()


@contextmanager
def _blaming(key: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        if str(error).startswith("signal."):
            raise
        raise InputError(f"signal.{key}: {error}") from None
