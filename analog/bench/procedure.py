"""A test: its conditions, as a profile gives them, and the figures that it finds."""

from abc import abstractmethod
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Annotated, ClassVar, Literal

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from biohil.analog.bench.frequency import Analyser
from biohil.analog.bench.measurement import Measurement, Taken
from biohil.analog.bench.player import Player
from biohil.analog.bench.trial import Trial
from biohil.analog.netlist.expression import Voltage
from biohil.analog.netlist.model import GROUND
from biohil.analog.ngspice.session import UnsolvedError
from biohil.core.checks import Undefined, Value, format_value

Hertz = Annotated[float, Field(ge=0.01, le=1e4)]
Size = Annotated[float, Field(gt=0, le=1e4)]
Offsets = Annotated[
    list[Annotated[float, Field(ge=-1e4, le=1e4)]], Field(min_length=1, max_length=9)
]
Worst = Literal["highest", "lowest"]
Candidates = Iterator[tuple[str, Measurement]]  # each with the metric that it is one of

_Found = dict[str, list[tuple[Measurement, Taken]]]  # by metric

_DECIMALS = 7  # past them is rounding, which must not show, nor break a tie


class Unsolved(Undefined):
    """The circuit may well have this figure, but no engine could find it."""


class AbsentError(Exception):
    """The circuit has nothing on which this test could be made."""


@dataclass(frozen=True)
class Figure:
    value: Value
    worst: Measurement | None = None
    clipping: tuple[str, ...] = ()  # in that one
    candidates: Mapping[str, float] = field(default_factory=dict)  # by label, the worst first


class Conditions(BaseModel):
    model_config = ConfigDict(
        extra="forbid", frozen=True, strict=True, allow_inf_nan=False, defer_build=True
    )


class Procedure(Conditions):
    """The fields are the keys of its table in a profile. Their defaults are the usual ones."""

    name: ClassVar[str]
    worst: ClassVar[Mapping[str, Worst]]  # by metric
    blames_parts: ClassVar[bool] = True  # by making its worst measurement again for each
    # It is made on each lead in turn. Any other is made once, and says which lead it reads.
    is_per_lead: ClassVar[bool] = True
    nothing_found: ClassVar[str] = ""  # why a metric can have no candidate

    @abstractmethod
    def candidates(self, analyser: Analyser) -> Candidates: ...

    def metrics(self, analyser: Analyser) -> list[str]:
        return list(self.worst)

    def unchecked(self, analyser: Analyser) -> Iterator[str]:
        """What it cannot see in this circuit."""
        return iter(())

    def figures(self, analyser: Analyser) -> dict[str, Figure]:
        """Each at its worst in any lead."""
        return {
            metric: self._worst_of(metric, each) for metric, each in self._found(analyser).items()
        }

    def figures_by_lead(self, analyser: Analyser) -> dict[str, dict[str, Figure]]:
        """A lead lacks a figure that only the others can have."""
        figures: dict[str, dict[str, Figure]] = {lead: {} for lead in analyser.leads}
        for metric, found in self._found(analyser).items():
            for lead, its in figures.items():
                if (own := [each for each in found if each[0].lead in ("", lead)]) or not found:
                    its[metric] = self._worst_of(metric, own)
        return figures

    def _found(self, analyser: Analyser) -> _Found:
        if not self.is_per_lead:
            return self._taken(analyser)
        found: _Found = {metric: [] for metric in self.metrics(analyser)}
        for lead, its_analyser in analyser.leads.items():
            for metric, taken in self._taken(its_analyser).items():
                found[metric] += ((replace(m, lead=lead), t) for m, t in taken)
        return found

    def _taken(self, analyser: Analyser) -> _Found:
        found: _Found = {metric: [] for metric in self.metrics(analyser)}
        lost: dict[str, Taken] = {}  # each further try would take the whole ladder, in vain
        try:
            for metric, measurement in self.candidates(analyser):
                if metric in lost:
                    found[metric].append((measurement, lost[metric]))
                    continue
                found[metric].append((measurement, taken := _solved(measurement)))
                lost |= {metric: taken} if isinstance(taken.value, Unsolved) else {}
        except AbsentError as absence:
            return _without_a_value(found, Undefined(str(absence)))
        except UnsolvedError as error:
            return _without_a_value(found, Unsolved(str(error)))
        return found

    def _worst_of(self, metric: str, found: list[tuple[Measurement, Taken]]) -> Figure:
        """A candidate with no value could be the worst, so the figure then has none."""
        sign = 1 if self.worst[metric] == "lowest" else -1
        known = [(round(t.value, _DECIMALS), m, t) for m, t in found if isinstance(t.value, float)]
        known.sort(key=lambda each: sign * each[0])
        candidates = {measurement.label: value for value, measurement, _ in known}
        for measurement, taken in found:
            if isinstance(taken.value, Undefined):
                others = (
                    f"; the worst that was found is {format_value(known[0][0])}" if known else ""
                )
                value = type(taken.value)(taken.value.reason + others)
                worst = measurement if measurement.take is not _not_made else None
                return Figure(value, worst, taken.clipping, candidates)
        if not known:
            return Figure(Undefined(self.nothing_found))
        return Figure(known[0][0], known[0][1], known[0][2].clipping, candidates)


def _not_made() -> Taken:
    """Stands for the measurements of a test that could not be set up."""
    raise AbsentError


def _without_a_value(metrics: Iterable[str], why: Undefined) -> _Found:
    return {metric: [(Measurement("", _not_made), Taken(why))] for metric in metrics}


def _solved(measurement: Measurement) -> Taken:
    try:
        return measurement.take()
    except UnsolvedError as error:
        return Taken(Unsolved(f"{measurement.label}: {error}"))


def heights_v(
    player: Player, trial: Trial, pins: Mapping[str, str], at: str = ""
) -> dict[str, float]:
    """By lead, peak to peak: what a test's other trials are compared with."""
    trace = player.play(trial)
    found = {lead: float(np.ptp(trace.of(Voltage(pin, GROUND)))) for lead, pin in pins.items()}
    for lead in (lead for lead, volts in found.items() if not 0 < volts < np.inf):
        output = f"the output {lead}" if len(trial.rig.pins) > 1 else "the output"
        raise AbsentError(f"{output} does not respond{at}")
    return found


def with_offset(offset_mv: float) -> str:
    return f" and {offset_mv:+g} mV" if offset_mv else ""
