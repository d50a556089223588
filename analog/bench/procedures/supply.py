"""What the board draws at rest, and how much of its supplies' ripple reaches the pin."""

from collections.abc import Iterator
from dataclasses import replace
from typing import ClassVar

from biohil.analog.bench.frequency import Analyser
from biohil.analog.bench.measurement import HIGHEST, PEAK_TO_PEAK, read, scaled
from biohil.analog.bench.procedure import AbsentError, Candidates, Procedure
from biohil.analog.bench.trial import Sine, Trial
from biohil.analog.consumption import chips_of_unknown_current, metered
from biohil.analog.netlist.expression import Drive, Voltage, call, folded
from biohil.analog.netlist.model import GROUND, CircuitSource
from biohil.analog.netlist.parts import supplies_of
from biohil.analog.rig import Rig

_RIPPLE_HZ, _RIPPLE_V = 50.0, 0.01
_LEAST_LEAK = 1e-10  # ideal parts leak nothing, and JSON has no infinity


class Supply(Procedure):
    name = "supply"
    worst: ClassVar = {"supply_ua": "highest", "power_mw": "highest", "psrr_db": "lowest"}
    is_per_lead = False

    def candidates(self, analyser: Analyser) -> Candidates:
        if not (supplies := supplies_of(analyser.front_end.netlist)):
            raise AbsentError("the circuit has no supply")
        rig, player = analyser.rig, analyser.player
        with_meters, meters = metered(rig, supplies)
        trial = Trial("", with_meters, also_read=tuple(meters.values()))
        amps = {name: call("abs", Voltage(net, GROUND)) for name, net in meters.items()}
        watts = [call("*", abs(supplies[name]), each) for name, each in amps.items()]
        yield "supply_ua", read(player, trial, HIGHEST, scaled(1e6), folded("+", [*amps.values()]))
        yield "power_mw", read(player, trial, HIGHEST, scaled(1e3), folded("+", watts))
        rippled = _with_ripple(rig, supplies)
        for name in supplies:
            waves = {f"{name} ripple": Sine(_RIPPLE_HZ, _RIPPLE_V)}
            trial = Trial.settled(f"on {name}", rippled, waves, is_small=True)
            for lead, its in analyser.leads.items():
                leak = scaled(1 / (2 * _RIPPLE_V * its.gain), _LEAST_LEAK)
                figure, volts = call("*", -20.0, call("log10", leak)), Voltage(its.rig.pin, GROUND)
                yield "psrr_db", read(player, trial, PEAK_TO_PEAK, figure, volts, lead=lead)

    def unchecked(self, analyser: Analyser) -> Iterator[str]:
        if unknown := chips_of_unknown_current(analyser.front_end.netlist):
            yield f"the current that {', '.join(unknown)} draw at rest: give quiescent_ua"


def _with_ripple(rig: Rig, supplies: dict[str, float]) -> Rig:
    drives = {name: f"{name} ripple" for name in supplies}
    elements = [
        replace(e, law=call("+", e.law, Voltage(drives[e.name], GROUND)))
        if isinstance(e, CircuitSource) and e.name in drives
        else e
        for e in rig.netlist.elements
    ]
    elements += (CircuitSource(net, (net, GROUND), "V", Drive(net)) for net in drives.values())
    netlist = replace(rig.netlist, elements=tuple(elements))
    return replace(rig, netlist=netlist, drives=(*rig.drives, *drives.values()))
