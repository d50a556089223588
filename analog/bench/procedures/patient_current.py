"""The DC that the board can send through the patient: when sound, and after any one fault."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import ClassVar

from biohil.analog.bench.faults import single_faults
from biohil.analog.bench.frequency import Analyser
from biohil.analog.bench.leads import JOINED, leads_of, one_against_the_rest
from biohil.analog.bench.measurement import HIGHEST, Measurement, read, scaled
from biohil.analog.bench.procedure import Candidates, Procedure, Size
from biohil.analog.bench.trial import Trial
from biohil.analog.netlist.expression import Voltage, call
from biohil.analog.netlist.model import Netlist, Passive
from biohil.analog.netlist.pins import without_rails
from biohil.analog.rig import Rig


class PatientCurrent(Procedure):
    name = "patient_current"
    worst: ClassVar = {"patient_dc_ua": "highest", "fault_dc_ua": "highest"}
    blames_parts = is_per_lead = False

    meter_ohm: Size = 1e3

    def candidates(self, analyser: Analyser) -> Candidates:
        netlist, leads = analyser.front_end.netlist, leads_of(analyser.front_end)
        if len(leads) == 2:  # the same current flows in both
            leads = dict(list(leads.items())[:1])
        for measurement in self._in_each_lead(analyser, netlist, leads, ""):
            yield "patient_dc_ua", measurement
            yield "fault_dc_ua", replace(measurement, label=f"with no fault, {measurement.label}")
        for fault, part, faulty in single_faults(netlist):
            for measurement in self._in_each_lead(analyser, faulty, leads, f"with {fault}, "):
                yield "fault_dc_ua", replace(measurement, part=part)

    def unchecked(self, analyser: Analyser) -> Iterator[str]:
        if unpowered := without_rails(analyser.front_end.netlist):
            yield f"faults within {', '.join(unpowered)}: they have no supply pins to short to"

    def _in_each_lead(
        self, analyser: Analyser, netlist: Netlist, leads: Mapping[str, str], fault: str
    ) -> Iterator[Measurement]:
        # Capacitors carry no DC, and one that is shorted would cost the equations their digits.
        netlist = replace(netlist, elements=tuple(e for e in netlist.elements if e.kind != "C"))
        for lead, net in leads.items():
            meter = Passive("meter R", (net, JOINED), "R", self.meter_ohm)
            joined = one_against_the_rest(analyser.front_end, lead)
            rig = Rig(netlist.plus(meter, *joined), (), analyser.rig.pin)
            trial = Trial(f"{fault}in the {lead} lead", rig, also_read=(net, JOINED))
            volts = call("abs", Voltage(net, JOINED))
            yield read(analyser.player, trial, HIGHEST, scaled(1e6 / self.meter_ohm), volts)
