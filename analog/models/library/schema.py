"""The format of a library file, ours or a user's."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BaseModel, Field, field_validator, model_validator

from biohil.analog.models import ad8232
from biohil.analog.models.figures import Figures, InAmpFigures
from biohil.analog.models.roles import pinout

FORMAT = 1
FROM_MEMORY = "from memory"
UNCONFIRMED = (FROM_MEMORY, "assumed")  # how a source begins that is no document

_NAME = r"[A-Za-z0-9]+(-[0-9]+)?"
_SINGLE = "nc minus plus vneg nc out vpos nc"
_QUAD = (
    "out.A minus.A plus.A vpos plus.B minus.B out.B out.C minus.C plus.C vneg plus.D minus.D out.D"
)
# Words that stand for the pinouts that most chips share.
PINOUTS = {
    "single": _SINGLE,
    "single-trimmed": "trim minus plus vneg trim out vpos trim",
    "single-sot-23": "out vneg plus minus vpos",
    "single-sc-70": "plus vneg minus out vpos",
    "dual": "out.A minus.A plus.A vneg plus.B minus.B out.B vpos",
    "quad": _QUAD,
    "quad-16": _QUAD.replace("out.B out.C", "out.B nc nc out.C"),
    "as-ad620": "rg2 minus plus vneg ref out vpos rg1",
    "as-ad8221": "minus rg2 rg1 plus vneg ref out vpos",
    "as-ad8222": "minus.A rg2.A rg1.A plus.A vpos ref.A ref.B vneg"
    " plus.B rg1.B rg2.B minus.B vneg out.B out.A vpos",
    "as-ina105": "ref minus plus vneg sense out vpos nc",
}


def _spelt_out(words: str) -> str:
    words = PINOUTS.get(words, words)
    roles = [role for role in pinout(words).values() if role.is_modelled]
    if lacking := {"plus", "minus", "vpos", "vneg", "out"} - {role.name for role in roles}:
        raise ValueError(f"no pin is {min(lacking)}")
    if twice := [role for role in roles if roles.count(role) > 1 and not role.is_supply]:
        raise ValueError(f"two pins are {twice[0]}")
    return words


Words = Annotated[str, AfterValidator(_spelt_out)]


class _Table(BaseModel):
    model_config = InAmpFigures.model_config


class SourcedFigures(Figures):
    """The typical figures, and the limits, that one document gives."""

    source: str = Field(min_length=1)
    stage: Literal["", "hpa", "a1", "rld", "reference"] = ""  # of an ECG front-end
    only: list[str] = Field(default=[])  # the chips for which these replace the family's figures

    @property
    def given(self) -> dict[str, Any]:
        return self.written(beside={"source", "stage", "only"})


class Family(_Table):
    """Chips that share their figures, such as a single, a dual and a quad."""

    kind: Literal["op-amp", "in-amp", "ecg-front-end"]
    summary: str = ""
    conditions: str = ""  # the grade, supply and load that the figures are for
    not_modelled: str = ""
    fet_inputs: bool = False  # their bias is a junction's leakage, which grows with heat
    chips: dict[str, dict[str, Words]] = Field(min_length=1)  # by names, then by packages
    pins_source: str = FROM_MEMORY
    model_pins: Words | None = None
    unlike: list[str] = Field(default=[])  # other chips whose names begin as one of these does
    figures: list[SourcedFigures] = Field(min_length=1)

    @field_validator("chips")
    @classmethod
    def _can_be_found(cls, chips: dict[str, dict[str, str]]) -> dict[str, dict[str, str]]:
        for names, packages in chips.items():
            if not all(re.fullmatch(_NAME, name) for name in names.split(", ")):
                raise ValueError(f"{names!r}: a name is letters and digits, and may end as -2 does")
            if not packages:
                raise ValueError(f"{names} has no package")
        return chips

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        names = {names.split(", ")[0] for names in self.chips}
        if strangers := {name for group in self.figures for name in group.only} - names:
            raise ValueError(f"only names {min(strangers)}, which is none of its chips")
        shared = [group for group in self.figures if not group.only]
        keys = [(group.stage, key) for group in shared for key in group.given]
        if twice := [key for stage, key in keys if keys.count((stage, key)) > 1]:
            raise ValueError(f"{twice[0]} is given twice")
        if any((stage, "noise_uv_pp") in keys for stage, key in keys if key == "noise_corner_hz"):
            raise ValueError("noise_uv_pp sets noise_corner_hz; give one of them")
        of_in_amps = {key for _, key in keys} & InAmpFigures.model_fields.keys()
        if self.kind == "op-amp" and of_in_amps:
            raise ValueError(f"{min(of_in_amps)} does not apply to an op-amp")
        if self.kind != "op-amp" and not of_in_amps & {"gain", "gain_ohm"}:
            raise ValueError("an in-amp needs gain_ohm (its gain is gain + gain_ohm / RG), or gain")
        stages = ad8232.STAGES if self.kind == "ecg-front-end" else ()
        if {stage for stage, _ in keys} != {"", *stages}:
            each = f"one for each stage of {', '.join(stages)}" if stages else "none with one"
            raise ValueError(f"it needs a table of figures without a stage, and {each}")
        return self


class LibraryFile(_Table):
    format: int
    family: dict[str, Family]

    @field_validator("format")
    @classmethod
    def _is_known(cls, version: int) -> int:
        if version != FORMAT:
            raise ValueError(f"this release reads format {FORMAT}, not {version}")
        return version
