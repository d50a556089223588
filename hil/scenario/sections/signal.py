"""`[signal]`: what is on the body."""

from collections.abc import Callable
from dataclasses import fields
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from biohil.core.errors import blaming
from biohil.core.signals import Source
from biohil.hil.scenario.discovery import FileSearch
from biohil.hil.scenario.section import NonNegative, Positive, Section
from biohil.signals import Overrides, excerpt
from biohil.signals.file import SignalFile
from biohil.signals.opening import choose, open_tracks
from biohil.signals.readers import read_file
from biohil.signals.sample import sample_ecg
from biohil.signals.synthetic import Timeline, synthesise
from biohil.signals.synthetic.ecg import Ecg
from biohil.signals.synthetic.emg import Emg
from biohil.signals.synthetic.shapes import Chirp, Pacemaker, Pulse, Sine, Step, Triangle

ORIGINS = ("file", "physionet", "sample", "synthetic")

# Each waveform, whose fields are its keys and their defaults, and its default rate.
_WAVEFORMS: dict[str, tuple[Any, float]] = {
    "ecg": (Ecg, 360),
    "emg": (Emg, 2000),
    "sine": (Sine, 1000),
    "chirp": (Chirp, 1000),
    "step": (Step, 1000),
    "pulse": (Pulse, 1000),
    "triangle": (Triangle, 1000),
    "pacemaker": (Pacemaker, 4000),
}
_SETTINGS = {name: [key.name for key in fields(shape)] for name, (shape, _) in _WAVEFORMS.items()}
_SYNTHETIC_DURATION_S = 10.0

Millivolts = Annotated[float, Field(ge=-1e5, le=1e5)]
Frequency = Annotated[float, Field(ge=1e-6, le=1e6)]


class SignalSection(Section):
    file: str | None = None
    physionet: str | None = None
    sample: Literal["ecg"] | None = None
    synthetic: (
        Literal["ecg", "emg", "sine", "chirp", "step", "pulse", "triangle", "pacemaker"] | None
    ) = None

    kind: Literal["ecg", "emg"] = "ecg"
    band_hz: Annotated[list[Positive], Field(min_length=2, max_length=2)] | None = None
    channel: str | int | None = None
    channels: Annotated[list[str | int], Field(min_length=1)] | None = None
    start_s: Annotated[float, Field(ge=0, le=1e9)] = 0
    duration_s: Annotated[float, Field(gt=0, le=1e9)] | None = None

    # What a file does not say
    rate_hz: Annotated[float, Field(ge=1e-6, le=1e12)] | None = None
    unit: str | None = None
    lsb: Positive | None = None

    # What overrules a file's reader
    layout: str | None = None
    sheet: str | None = None
    first_row: Annotated[int, Field(ge=1)] | None = None
    time_column: str | int | None = None
    keep_columns: list[str | int] | None = None
    resample: bool | None = None

    # The settings of synthetic signals
    amplitude_mv: Millivolts | None = None
    heart_rate_bpm: Annotated[float, Field(ge=20, le=300)] | None = None
    variability_percent: Annotated[float, Field(ge=0, le=20)] | None = None
    ectopic_percent: Annotated[float, Field(ge=0, le=50)] | None = None
    st_mv: Millivolts | None = None
    model: Literal["noise", "motor-units"] | None = None
    rms_mv: Annotated[float, Field(gt=0, le=1e5)] | None = None
    median_hz: Annotated[float, Field(ge=20, le=1000)] | None = None
    force_percent: Annotated[float, Field(ge=1, le=100)] | None = None
    fatigue_percent: Annotated[float, Field(ge=0, le=70)] | None = None
    burst_s: Annotated[float, Field(ge=0.1)] | None = None
    rest_s: Positive | None = None
    frequency_hz: Frequency | None = None
    end_frequency_hz: Frequency | None = None
    at_s: NonNegative | None = None
    width_ms: Positive | None = None

    @model_validator(mode="before")
    @classmethod
    def _an_emg_is_of_its_kind(cls, table: Any) -> Any:
        is_emg = isinstance(table, dict) and table.get("synthetic") == "emg"
        return {"kind": "emg", **table} if is_emg else table

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if sum(getattr(self, key) is not None for key in ORIGINS) != 1:
            raise ValueError(f"give exactly one of {', '.join(ORIGINS)}")
        if self.channel is not None and self.channels is not None:
            raise ValueError("give channel or channels, not both")
        if self.band_hz and self.band_hz[0] >= self.band_hz[1]:
            raise ValueError("band_hz must be [low, high]")
        for key in (key.name for key in fields(Overrides)):
            if self.file is None and getattr(self, key) is not None:
                raise ValueError(f"{key} is only for a file")
        for key in self._settings():
            if key not in _SETTINGS.get(self.synthetic or "", ()):
                owners = ", ".join(name for name, keys in _SETTINGS.items() if key in keys)
                raise ValueError(f"{key} is only for a synthetic {owners}")
        return self

    def resolve(
        self, search: FileSearch, seed: int, usual: Callable[[list[str]], list[int]] | None = None
    ) -> Source:
        """The chosen channels, cut to the excerpt. `usual` chooses where the table does not."""
        origin = next(key for key in ORIGINS if getattr(self, key) is not None)
        with blaming(f"signal.{origin}"):
            file = self._open(search, seed)
        with blaming("signal.channels" if self.channels else "signal.channel"):
            chosen = choose(file, self.channels or [self.channel or 0])
        if usual and self.channels is None and self.channel is None:
            chosen = usual([track.channel.name for track in file.tracks])
        with blaming(f"signal.{origin}"):
            source = open_tracks(file, chosen, self.rate_hz, self.unit, self.lsb)
        too_late = round(self.start_s * source.rate_hz) >= source.samples
        with blaming("signal.start_s" if too_late else "signal.duration_s"):
            return excerpt(source, self.start_s, self.duration_s)

    def _settings(self) -> dict[str, Any]:
        keys = (key for keys in _SETTINGS.values() for key in keys)
        return {key: value for key in keys if (value := getattr(self, key)) is not None}

    def _overrides(self) -> Overrides:
        time = None if self.time_column is None else str(self.time_column)
        kept = tuple(map(str, self.keep_columns or ()))
        return Overrides(self.layout, self.sheet, self.first_row, time, kept, self.resample)

    def _open(self, search: FileSearch, seed: int) -> SignalFile:
        if self.file is not None:
            path = search.find("signal.file", self.file, ("", ".hea"))
            return read_file(path, self.rate_hz, self._overrides())
        if self.physionet is not None:
            return read_file(search.find_record("signal.physionet", self.physionet))
        if self.synthetic is None:
            return sample_ecg()
        shape, default_hz = _WAVEFORMS[self.synthetic]
        rate_hz = self.rate_hz or default_hz
        spans_s = (self.start_s, self.duration_s or _SYNTHETIC_DURATION_S)
        timeline = Timeline(rate_hz, sum(round(span_s * rate_hz) for span_s in spans_s), seed)
        return synthesise(self.synthetic, shape(**self._settings()), timeline)
