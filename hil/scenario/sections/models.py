"""`[front_end.models]`: a chip from the library, or data-sheet figures, for a part."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal, Self, get_args

from pydantic import Field, ValidationError, model_validator

from biohil.analog.models.figures import DECIDE_A_VERDICT, Figures, InAmpFigures
from biohil.analog.models.library import Binding, Library
from biohil.analog.models.library.schema import LibraryFile
from biohil.analog.models.placing import Pin
from biohil.core.errors import InputError, warn
from biohil.hil.scenario.layers import read_toml
from biohil.hil.scenario.validation_errors import first_error

Kind = Literal["op-amp", "dual-op-amp", "quad-op-amp", "in-amp", "open", "short"]

_NO_FIGURES = {"kind", "chip", "pins"}


class ModelSection(Figures):
    kind: Kind | None = None  # a drawing's symbol tells it
    chip: str | None = None  # of the library, whose figures are then the defaults
    pins: dict[str, Pin | list[Pin]] = Field(default={})

    @model_validator(mode="before")
    @classmethod
    def _from_a_word(cls, given: Any) -> Any:
        if not isinstance(given, str):
            return given
        return {"kind": given} if given in get_args(Kind) else {"chip": given}

    @model_validator(mode="after")
    def _has_the_keys_of_its_kind(self) -> Self:
        given = self.model_fields_set - _NO_FIGURES
        of_in_amps = given & InAmpFigures.model_fields.keys()
        if self.chip and self.kind:
            raise ValueError("give chip or kind, not both: the library knows each chip's kind")
        if {"noise_uv_pp", "noise_corner_hz"} <= given:
            raise ValueError("noise_uv_pp sets noise_corner_hz; give one of them")
        is_in_amp = self.kind == "in-amp" or (of_in_amps and not self.kind and not self.chip)
        if is_in_amp and not of_in_amps & {"gain", "gain_ohm"}:
            raise ValueError("an in-amp needs gain_ohm (its gain is gain + gain_ohm / RG), or gain")
        unused = given if self.kind in ("open", "short") else of_in_amps
        if self.kind not in ("in-amp", None) and unused:
            raise ValueError(f"{min(unused)} does not apply to {self.kind!r}")
        return self

    def resolve(self, name: str, library: Library) -> Binding:
        pins = {role: pin if isinstance(pin, list) else [pin] for role, pin in self.pins.items()}
        given = self.written(beside=_NO_FIGURES)
        of_in_amps = given.keys() & InAmpFigures.model_fields.keys()
        if self.chip is not None:
            chip = library.get(self.chip, f"front_end.models.{name}")
            if of_in_amps and chip.family.kind == "op-amp":
                raise InputError(
                    f"front_end.models.{name}: {min(of_in_amps)} does not apply to an op-amp"
                )
            return replace(chip.binding(given), pins=pins)
        assumed = [f"{k} = {getattr(self, k):g}" for k in DECIDE_A_VERDICT if k not in given]
        if assumed and self.kind not in ("open", "short"):
            warn(f"front_end.models.{name}: assuming {', '.join(assumed)}")
        kind = self.kind or ("in-amp" if of_in_amps else None)
        return Binding(kind, self.sheet(name), self.in_amp(), pins)


def read_library(paths: Iterable[Path]) -> Library:
    """Ours, with these files of the user's."""
    own = {}
    for path in paths:
        _, document = read_toml(path)
        try:
            own[path] = LibraryFile.model_validate(document)
        except ValidationError as error:
            key, complaint = first_error(error, LibraryFile, document)
            raise InputError(f"{path}: {'.'.join(key)}: {complaint}") from None
    return Library(own)
