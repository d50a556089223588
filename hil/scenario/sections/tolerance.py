"""`[tolerance]`: Monte Carlo and worst cases over parts, chips, electrodes and temperature."""

from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from biohil.analog.front_end import FrontEnd
from biohil.analog.tolerance import Tolerances
from biohil.core.errors import InputError, warn
from biohil.core.metrics import Limit, Limits
from biohil.hil.results.metrics import WORST_CASES, YIELD, YIELDS
from biohil.hil.runs.tolerance.study import Study
from biohil.hil.scenario.section import Section, rising
from biohil.hil.scenario.sections.front_end import Celsius
from biohil.hil.scenario.sections.interference import Material

MAX_RUNS = 100_000
_ELECTRODES_PERCENT = 50.0

Percent = Annotated[float, Field(ge=0, le=90)]
PerDegree = Annotated[float, Field(ge=0, le=2e4)]
Temperatures = Annotated[list[Celsius], Field(min_length=2, max_length=2), AfterValidator(rising)]
Bench = Literal["plain", "in use"] | None  # one in use has electrodes of its own


class ToleranceSection(Section):
    runs: Annotated[int, Field(ge=1, le=MAX_RUNS)] = 200
    resistors_percent: Percent = 1.0
    capacitors_percent: Percent = 5.0
    supply_percent: Percent = 0.0
    op_amp_offset_uv: Annotated[float, Field(ge=0, le=1e5)] = 0.0
    electrodes_percent: Percent | None = None
    parts_percent: dict[str, Percent] = Field(default={})
    vary: list[str] = Field(default=[])
    temperature_c: Temperatures | None = None
    resistors_ppm_per_c: PerDegree = 0.0
    capacitors_ppm_per_c: PerDegree = 0.0
    chips: bool = False
    electrodes: Annotated[list[Material], Field(min_length=1)] | None = None
    worst_case: bool | None = None  # by default, where the boards are quick

    def resolve(self, front_end: FrontEnd | None, limits: Limits, seed: int, bench: Bench) -> Study:
        for key in sorted({"electrodes", "electrodes_percent"} & self.model_fields_set):
            if bench == "plain":
                raise InputError(f"tolerance.{key}: it needs [interference] beside [bench]")
        if front_end is None or front_end.nominal:
            raise InputError('tolerance: it needs a design: not circuit = "none", nor as_built')
        if WORST_CASES.name in limits and self.worst_case is False:
            raise InputError(f"limits.{WORST_CASES.name}: tolerance.worst_case is false")
        given = self.model_dump(exclude={"runs", "worst_case"}, exclude_none=True)
        given.setdefault("electrodes_percent", _ELECTRODES_PERCENT * (bench == "in use"))
        tolerances, netlist = Tolerances(**given), front_end.netlist
        if not (variation := tolerances.variation(front_end)).names:
            raise InputError("tolerance: no part of this circuit has any")
        if (self.resistors_ppm_per_c or self.capacitors_ppm_per_c) and not variation.drifts:
            warn("tolerance: ppm_per_c moves no part; is tolerance.temperature_c missing?")
        own = {name: limit for name, limit in limits.items() if name in YIELDS}
        if own.keys() <= {WORST_CASES.name}:
            own = {YIELD.name: Limit(100.0), **own}
        worst_case = WORST_CASES.name in own or self.worst_case
        unchecked = list(tolerances.unchecked(netlist))
        return Study(
            self.runs, variation, tolerances.frozen(netlist), seed, own, worst_case, unchecked
        )
