"""The `[interference]` table: the electrodes, and all that they pick up beside the signal."""

import math
import warnings
from collections.abc import Iterator, Sequence
from typing import Annotated, Self, TypeVar

from pydantic import AfterValidator, Field, model_validator

from biohil.analog.body.interference import (
    Artefact,
    LeadOff,
    Mains,
    Motion,
    Muscle,
    OffsetStep,
    RecordedNoise,
    Wander,
)
from biohil.analog.body.model import ELECTRODES, Body, Electrode
from biohil.analog.body.montage import PAIR, RIGHT_LEG, find_electrode
from biohil.analog.front_end import FrontEnd
from biohil.analog.ports import MOST_ELECTRODES
from biohil.core.errors import InputError, blaming, suggest, warn
from biohil.hil.scenario.discovery import FileSearch
from biohil.hil.scenario.section import Positive, Section, rising
from biohil.signals import excerpt, open_signal
from biohil.signals.units import UnknownUnitWarning

HIGHEST_HZ = 4000.0

Given = TypeVar("Given")
Hertz = Annotated[float, Field(gt=0, le=HIGHEST_HZ)]
Band = Annotated[list[Hertz], Field(min_length=2, max_length=2), AfterValidator(rising)]
Millivolts = Annotated[float, Field(ge=-1e5, le=1e5)]
Impedance = Annotated[float, Field(ge=0, le=1e7)]
_EACH = Field(min_length=2, max_length=MOST_ELECTRODES + 1)
PerElectrode = Impedance | Annotated[list[Impedance], _EACH] | dict[str, Impedance]


def _known(name: str) -> str:
    if name.lower() not in ELECTRODES:
        raise ValueError(f"there is no {name!r}; {suggest(name, ELECTRODES)}")
    return name.lower()


Material = Annotated[str, AfterValidator(_known)]


class OffsetStepSection(Section):
    at_s: Positive
    mv: Millivolts


class WanderSection(Section):
    mv: Millivolts
    hz: Hertz = 0.25


class MotionSection(Section):
    mv: Millivolts
    every_s: Positive = 5.0
    duration_s: Annotated[float, Field(ge=0.01)] = 0.5

    @model_validator(mode="after")
    def _fits(self) -> Self:
        if self.duration_s > self.every_s:
            raise ValueError(f"duration_s is longer than every_s ({self.every_s:g})")
        return self


class MuscleSection(Section):
    uv_rms: Annotated[float, Field(gt=0, le=1e6)]
    band_hz: Band = Field(default=[20.0, 450.0])


class LeadOffSection(Section):
    at_s: Positive
    duration_s: Positive | None = None
    electrode: str = "+"


class RecordedNoiseSection(Section):
    file: str | None = None
    physionet: str | None = None
    snr_db: Annotated[float, Field(ge=-100, le=200)]
    channel: str | int = 0
    start_s: Annotated[float, Field(ge=0)] = 0.0
    rate_hz: Positive | None = None

    @model_validator(mode="after")
    def _has_one_origin(self) -> Self:
        if (self.file is None) == (self.physionet is None):
            raise ValueError("give either file or physionet")
        return self

    def resolve(self, search: FileSearch) -> Artefact:
        if self.physionet:
            path = search.find_record("interference.recorded_noise.physionet", self.physionet)
        else:
            path = search.find("interference.recorded_noise.file", self.file or "", ("", ".hea"))
        with blaming("interference.recorded_noise"), warnings.catch_warnings():
            warnings.simplefilter("ignore", UnknownUnitWarning)  # the SNR sets its size
            record = open_signal(path, channels=[self.channel], rate_hz=self.rate_hz)
            return RecordedNoise(excerpt(record, self.start_s, None), self.snr_db)


class InterferenceSection(Section):
    electrodes: Material | Annotated[list[Material], _EACH] | dict[str, Material] | None = None
    electrode_kohm: PerElectrode = 51.0
    electrode_nf: PerElectrode = 47.0
    electrode_offset_mv: Millivolts = 0.0
    offset_step: OffsetStepSection | None = None
    mains_hz: Hertz | None = None
    mains_common_mode_v: Annotated[float, Field(ge=0, le=1000)] = 0.0
    mains_harmonics_percent: dict[str, Annotated[float, Field(ge=0, le=100)]] = Field(default={})
    mains_drift_hz: Annotated[float, Field(ge=0, le=10)] = 0.0
    mains_drift_period_s: Positive = 20.0
    wander: WanderSection | None = None
    motion: MotionSection | None = None
    muscle: MuscleSection | None = None
    lead_off: LeadOffSection | None = None
    recorded_noise: RecordedNoiseSection | None = None

    @model_validator(mode="after")
    def _has_one_kind_of_electrode(self) -> Self:
        figures = self.model_dump(include={"electrode_kohm", "electrode_nf"}, exclude_defaults=True)
        if self.electrodes and figures:
            raise ValueError(f"give electrodes or {min(figures)}, not both")
        return self

    def resolve(self, search: FileSearch, front_end: FrontEnd | None = None) -> Body:
        """Without a front-end, it has the electrodes + and -."""
        names = PAIR if front_end is None or front_end.is_a_pair else (*front_end.electrodes,)
        if self.electrodes:
            each = [ELECTRODES[name] for name in _each("electrodes", self.electrodes, names, "gel")]
        else:
            kohms = _each("electrode_kohm", self.electrode_kohm, names, Electrode.ohm / 1e3)
            nfs = _each("electrode_nf", self.electrode_nf, names, Electrode.farad * 1e9)
            each = [Electrode(kohm * 1e3, nf / 1e9) for kohm, nf in zip(kohms, nfs, strict=True)]
        return Body(
            tuple(each[:-1]),
            self._mains(),
            self.electrode_offset_mv / 1e3,
            tuple(self._artefacts(search)),
            self._lead_off(front_end),
            each[-1],
        )

    def _lead_off(self, front_end: FrontEnd | None) -> LeadOff | None:
        if (off := self.lead_off) is None:
            return None
        names = [*front_end.electrodes] if front_end else [*PAIR]
        names += [RIGHT_LEG] * bool(front_end and front_end.reference)
        electrode = _named("lead_off.electrode", off.electrode, names)
        return LeadOff(off.at_s, off.at_s + (off.duration_s or math.inf), electrode)

    def _mains(self) -> Mains | None:
        hz, harmonics = self.mains_hz or 50.0, []
        for order, percent in self.mains_harmonics_percent.items():
            if not (order.isdecimal() and len(order) < 5 and 2 <= int(order) <= HIGHEST_HZ / hz):
                raise InputError(
                    f"interference.mains_harmonics_percent.{order}: a harmonic is named by its"
                    f" order, from 2 to {int(HIGHEST_HZ / hz)}"
                )
            harmonics.append((int(order), percent / 100))
        if not self.mains_common_mode_v:
            is_described = self.mains_hz or harmonics or self.mains_drift_hz
            if is_described and "mains_common_mode_v" not in self.model_fields_set:
                warn("interference: no mains is simulated, because mains_common_mode_v is not set")
            return None
        drift = self.mains_drift_hz, self.mains_drift_period_s
        return Mains(hz, self.mains_common_mode_v, tuple(harmonics), *drift)

    def _artefacts(self, search: FileSearch) -> Iterator[Artefact]:
        if self.offset_step:
            yield OffsetStep(self.offset_step.at_s, self.offset_step.mv / 1e3)
        if self.wander:
            yield Wander(self.wander.mv / 1e3, self.wander.hz)
        if self.motion:
            yield Motion(self.motion.mv / 1e3, self.motion.every_s, self.motion.duration_s)
        if self.muscle:
            yield Muscle(self.muscle.uv_rms / 1e6, *self.muscle.band_hz)
        if self.recorded_noise:
            yield self.recorded_noise.resolve(search)


def _each(
    key: str, given: Given | list[Given] | dict[str, Given], names: Sequence[str], usual: Given
) -> list[Given]:
    """For each electrode and then the right leg's, which a list leaves as the first."""
    every = [*names, RIGHT_LEG]
    if isinstance(given, dict):
        by_name = {_named(key, name, every): value for name, value in given.items()}
        return [by_name.get(name, usual) for name in every]
    if not isinstance(given, list):
        return [given] * len(every)
    if len(given) not in (len(names), len(every)):
        raise InputError(
            f"interference.{key}: a list has one for each of {', '.join(names)}, and may end with"
            f" one for the third electrode; this one has {len(given)}"
        )
    return [*given, given[0]][: len(every)]


def _named(key: str, name: str, electrodes: Sequence[str]) -> str:
    found = find_electrode(name, electrodes)
    if not (found := found or find_electrode(RIGHT_LEG * (name.upper() == "N"), electrodes)):
        raise InputError(
            f"interference.{key}: there is no electrode {name!r};"
            f" choose from {', '.join(electrodes)}"
        )
    return found
