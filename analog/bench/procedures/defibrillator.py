"""A defibrillator's discharge across the leads: what the board takes, stands, and recovers from."""

from collections.abc import Iterator, Sequence
from typing import Annotated, ClassVar

from pydantic import Field

from biohil.analog.bench.frequency import Analyser
from biohil.analog.bench.leads import JOINED, leads_of, one_against_the_rest
from biohil.analog.bench.measurement import (
    HIGHEST,
    INTEGRAL,
    READING,
    TIME_ABOVE_ZERO,
    read,
    scaled,
)
from biohil.analog.bench.procedure import Candidates, Procedure, Size
from biohil.analog.bench.stress import Exposed, metered, protection_diodes
from biohil.analog.bench.trial import Trial, lines
from biohil.analog.netlist.expression import Current, Drive, Voltage, call
from biohil.analog.netlist.model import GROUND, CircuitSource, Element, Netlist, Passive
from biohil.analog.netlist.pins import without_rails
from biohil.analog.rig import Rig

_CHARGE, _PADDLE, _SECONDARY = "defibrillator charge", "defibrillator paddle", "secondary V"
_ON_THE_PATIENT = Voltage(_PADDLE, GROUND)
_PULSE_S, _PULSE_HZ = 0.03, 1e5
_WATCHED_S, _WATCHED_HZ, _STEPS = 10.0, 200.0, 50
_STRESSES = {
    "R": ("defibrillator_resistor_j", INTEGRAL),
    "D": ("defibrillator_diode_a", HIGHEST),
    "C": ("defibrillator_capacitor_v", HIGHEST),
}


class Defibrillator(Procedure):
    """A step behind the empty capacitor is the same as a switch behind the charged one."""

    name = "defibrillator"
    worst: ClassVar = dict.fromkeys(
        (
            "defibrillator_loss_percent",
            "defibrillator_pin_percent",
            *(metric for metric, _ in _STRESSES.values()),
            "defibrillator_recovery_s",
        ),
        "highest",
    )
    blames_parts = is_per_lead = False
    nothing_found = "the leads have no part of this kind"

    volts: Size = 5000.0
    capacitor_uf: Annotated[float, Field(ge=1, le=50)] = 32.0
    patient_ohm: Annotated[float, Field(ge=10, le=125)] = 100.0
    series_ohm: Size = 50.0
    coil_mh: Annotated[float, Field(ge=0.1, le=50)] = 0.5
    energy_coil_mh: Annotated[float, Field(ge=0.1, le=50)] = 25.0

    def candidates(self, analyser: Analyser) -> Candidates:
        front_end, leads = analyser.front_end, leads_of(analyser.front_end)
        diodes = protection_diodes(front_end.netlist)
        netlist, exposed = metered(front_end.netlist, leads.values())
        netlist = netlist.plus(*(diode.element for diode in diodes))
        read_nets = tuple(net for part in exposed for net in part.nets)
        read_nets += tuple(net for diode in diodes for net in diode.nets)
        for lead in leads:
            yield from self._energy(analyser, netlist, lead)
            rig = self._rig(analyser, netlist, lead, self.coil_mh, self.series_ohm)
            for volts in (self.volts, -self.volts):
                label = f"under {volts / 1e3:+g} kV on the {lead} lead"
                waves = {_CHARGE: lines((0, 0), (1 / _PULSE_HZ, volts))}
                pulse = Trial(label, rig, waves, _PULSE_S, _PULSE_HZ, also_read=read_nets)
                for diode in diodes:
                    args = HIGHEST, scaled(100), diode.of_rating, diode.label, diode.chip
                    yield "defibrillator_pin_percent", read(analyser.player, pulse, *args)
                yield from _stresses(analyser, pulse, exposed)
                waves = {_CHARGE: lines((0, 0), (1 / (_WATCHED_HZ * _STEPS), volts))}
                after = Trial(label, rig, waves, _WATCHED_S, _WATCHED_HZ, _STEPS)
                clipping = analyser.setup.past_any_limit(rig.pins, rig.swings)
                recovery = read(analyser.player, after, TIME_ABOVE_ZERO, quantity=clipping)
                yield "defibrillator_recovery_s", recovery

    def unchecked(self, analyser: Analyser) -> Iterator[str]:
        if unpowered := without_rails(analyser.front_end.netlist):
            yield f"the discharge into {', '.join(unpowered)}: they have no supply pins to clamp to"
        yield (
            "the ratings of the protection parts: check defibrillator_resistor_j, _diode_a and"
            " _capacitor_v against their data sheets"
        )

    def _energy(self, analyser: Analyser, netlist: Netlist, lead: str) -> Candidates:
        rig = self._rig(analyser, netlist, lead, self.energy_coil_mh, 0.0)
        waves = {_CHARGE: lines((0, 0), (1 / _PULSE_HZ, self.volts))}
        label = f"across the {lead} lead and the rest"
        trial = Trial(label, rig, waves, _PULSE_S, _PULSE_HZ, also_read=(_PADDLE,))
        stored_j = self.capacitor_uf / 1e6 * self.volts**2 / 2
        lost = scaled(-100 / self.patient_ohm / stored_j, 100)
        squared = call("*", _ON_THE_PATIENT, _ON_THE_PATIENT)
        yield "defibrillator_loss_percent", read(analyser.player, trial, INTEGRAL, lost, squared)

    def _rig(
        self, analyser: Analyser, netlist: Netlist, lead: str, coil_mh: float, series_ohm: float
    ) -> Rig:
        """The network stands on ground, and an ideal transformer floats it: ngspice needs that."""
        coil, net = "defibrillator coil", leads_of(analyser.front_end)[lead]
        output = "defibrillator output" if series_ohm else net
        network: list[Element] = [
            CircuitSource(_CHARGE, (_CHARGE, GROUND), "V", Drive(_CHARGE)),
            Passive("defibrillator C", (_CHARGE, coil), "C", self.capacitor_uf / 1e6),
            Passive(coil, (coil, _PADDLE), "L", coil_mh / 1e3),
            Passive("defibrillator patient", (_PADDLE, GROUND), "R", self.patient_ohm),
            CircuitSource(_SECONDARY, (output, JOINED), "V", call("*", 1.0, _ON_THE_PATIENT)),
            CircuitSource("primary I", (GROUND, _PADDLE), "I", call("*", 1.0, Current(_SECONDARY))),
            *one_against_the_rest(analyser.front_end, lead),
        ]
        if series_ohm:
            network.append(Passive("defibrillator R", (output, net), "R", series_ohm))
        return Rig(netlist.plus(*network), (_CHARGE,), analyser.rig.pin, analyser.rig.outputs)


def _stresses(analyser: Analyser, pulse: Trial, exposed: Sequence[Exposed]) -> Candidates:
    for part in exposed:
        metric, reading = _STRESSES[part.kind]
        yield (
            metric,
            read(analyser.player, pulse, reading, READING, part.stress, part.name, part.name),
        )
