"""A signal in one electrode at a time, and how much of it each output shows."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Annotated, ClassVar

from pydantic import Field

from biohil.analog.bench.frequency import Analyser
from biohil.analog.bench.measurement import weight_error
from biohil.analog.bench.procedure import Candidates, Hertz, Procedure
from biohil.analog.bench.weights import Weighed
from biohil.analog.body.model import Electrode

Impedance = Annotated[float, Field(ge=0, le=1e4)]


class LeadWeights(Procedure):
    name = "lead_weights"
    worst: ClassVar = {"lead_error_percent": "highest", "crosstalk_percent": "highest"}
    is_per_lead = False
    nothing_found = "every electrode is part of every lead"

    hz: Hertz | None = None  # by default, that of the gain
    kohm: Impedance = 0.0  # in every lead, with `nf` across it
    nf: Impedance = 0.0

    def metrics(self, analyser: Analyser) -> list[str]:
        return list(self.worst) if analyser.front_end.has_several_leads else []

    def unchecked(self, analyser: Analyser) -> Iterator[str]:
        if not analyser.front_end.has_several_leads:
            yield "crosstalk and lead weighting: the circuit has one lead"

    def weighed(self, analyser: Analyser) -> Weighed:
        network = Electrode(self.kohm * 1e3, self.nf / 1e9)
        return Weighed.of(analyser.front_end, analyser.solver, self._hz(analyser), network)

    def candidates(self, analyser: Analyser) -> Candidates:
        if not self.metrics(analyser):
            return
        found, hz = self.weighed(analyser), self._hz(analyser)
        for lead in analyser.leads:
            rig = replace(found.rig, pin=analyser.front_end.outputs[lead])
            each = zip(found.drives.items(), found.weights[lead], found.ideal[lead], strict=True)
            for (electrode, drive), weight, due in each:
                error = weight_error(rig, drive, hz, found.gains[lead], complex(weight), float(due))
                yield "lead_error_percent", replace(error, label=f"for {electrode}", lead=lead)
                if not due:
                    yield "crosstalk_percent", replace(error, label=f"from {electrode}", lead=lead)

    def _hz(self, analyser: Analyser) -> float:
        return self.hz or analyser.setup.gain_hz
