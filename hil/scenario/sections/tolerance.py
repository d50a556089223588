"""`[tolerance]`: Monte Carlo over the circuit's parts."""

from typing import Annotated

from pydantic import Field

from biohil.hil.scenario.section import Section

MAX_RUNS = 100_000

Percent = Annotated[float, Field(ge=0, le=90)]


class ToleranceSection(Section):
    runs: Annotated[int, Field(ge=1, le=MAX_RUNS)] = 200
    resistors_percent: Percent = 1.0
    capacitors_percent: Percent = 5.0
    supply_percent: Percent = 0.0
    op_amp_offset_uv: Annotated[float, Field(ge=0, le=1e5)] = 0.0
    parts_percent: dict[str, Percent] = Field(default={})
