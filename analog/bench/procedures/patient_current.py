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
from biohil.analog.body.model import BIAS
from biohil.analog.netlist.expression import Voltage, call
from biohil.analog.netlist.model import GROUND, CircuitSource, Netlist, Passive
from biohil.analog.netlist.pins import without_rails
from biohil.analog.ngspice.session import UnsolvedError
from biohil.analog.rig import Rig
from biohil.core.checks import number_or_none

_FEW = 3  # with more leads than this, one solve for all of them says which are worth measuring
_WORTH_LISTING = 0.5  # of the highest current so far
_AMMETER_OHM = 1.0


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
        highest_ua = 0.0
        for fault, part, faulty in single_faults(netlist):
            likely = leads if len(leads) <= _FEW else _carrying(analyser, faulty, leads, highest_ua)
            for measurement in self._in_each_lead(analyser, faulty, likely, f"with {fault}, "):
                yield "fault_dc_ua", replace(measurement, part=part)
                if len(leads) > _FEW:
                    highest_ua = max(highest_ua, _number(measurement))

    def unchecked(self, analyser: Analyser) -> Iterator[str]:
        if unpowered := without_rails(analyser.front_end.netlist):
            yield f"faults within {', '.join(unpowered)}: they have no supply pins to short to"

    def _in_each_lead(
        self, analyser: Analyser, netlist: Netlist, leads: Mapping[str, str], fault: str
    ) -> Iterator[Measurement]:
        netlist = _without_capacitors(netlist)
        for lead, net in leads.items():
            meter = Passive("meter R", (net, JOINED), "R", self.meter_ohm)
            joined = one_against_the_rest(analyser.front_end, lead)
            rig = Rig(netlist.plus(meter, *joined), (), analyser.rig.pin)
            trial = Trial(f"{fault}in the {lead} lead", rig, also_read=(net, JOINED))
            volts = call("abs", Voltage(net, JOINED))
            yield read(analyser.player, trial, HIGHEST, scaled(1e6 / self.meter_ohm), volts)


def _carrying(
    analyser: Analyser, netlist: Netlist, leads: Mapping[str, str], highest_ua: float
) -> Mapping[str, str]:
    """The leads whose current comes near that with all of them joined. A meter only lessens it."""
    bias = CircuitSource(BIAS, (BIAS, GROUND), "V", analyser.front_end.common_mode_v)
    joins = (Passive(f"{n} ammeter", (net, JOINED), "R", _AMMETER_OHM) for n, net in leads.items())
    rig = Rig(_without_capacitors(netlist).plus(bias, *joins), (), analyser.rig.pin)
    try:
        trace = analyser.player.play(Trial("", rig, also_read=(*leads.values(), JOINED)))
    except UnsolvedError:
        return leads
    least_v = _WORTH_LISTING * highest_ua / 1e6 * _AMMETER_OHM
    return {n: net for n, net in leads.items() if not abs(trace.of(Voltage(net, JOINED))) < least_v}


def _number(measurement: Measurement) -> float:
    """The player still holds its trial, so this costs no solve."""
    try:
        return number_or_none(measurement.take().value) or 0.0
    except UnsolvedError:
        return 0.0


def _without_capacitors(netlist: Netlist) -> Netlist:
    """They carry no DC, and one that is shorted would cost the equations their digits."""
    return replace(netlist, elements=tuple(e for e in netlist.elements if e.kind != "C"))
