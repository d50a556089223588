"""The phase margin of each op-amp's loop, measured at its output pin."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import ClassVar

import numpy as np

from biohil.analog.bench.frequency import Analyser
from biohil.analog.bench.measurement import margin
from biohil.analog.bench.procedure import Candidates, Procedure
from biohil.analog.body.model import Body
from biohil.analog.loops import Break, phases_at_unity
from biohil.analog.netlist.parts import placed

_LOOP_HZ = np.geomspace(1.0, 1e9, 361)


class Margins(Procedure):
    name = "margins"
    worst: ClassVar = {"phase_margin_deg": "lowest"}
    is_per_lead = False
    nothing_found = "no op-amp has a loop whose gain falls through 1"

    def candidates(self, analyser: Analyser) -> Candidates:
        front_end = analyser.front_end
        rig, places = front_end.on(Body()), {}
        for chip in (chip for chip in rig.netlist.chips if chip.output_pin):
            nets, own = dict(chip.pins), f"{chip.name} output"
            places[chip.name] = Break(f"{chip.name} probe", own, nets[chip.output_pin])
            moved = placed(chip, nets | {chip.output_pin: own})
            netlist = rig.netlist.without([chip.name]).plus(*moved)
            netlist = replace(
                netlist, rest_v=_with_alias(netlist.rest_v, own, nets[chip.output_pin])
            )
            rig = places[chip.name].added_to(replace(rig, netlist=netlist))
        for name, place in places.items():
            phases = phases_at_unity(place.gain(analyser.player.linearise(rig, {}), _LOOP_HZ))
            if phases:  # the circuit is known to be stable, so only the distance counts
                degrees = min(abs(phase % 360 - 180) for phase in phases)
                measured = margin(f"of {name}", rig, place, _LOOP_HZ, partial(float, degrees))
                for lead in (lead for lead in analyser.leads if front_end.moves(name, lead)):
                    yield "phase_margin_deg", replace(measured, part=name, lead=lead)

    def unchecked(self, analyser: Analyser) -> Iterator[str]:
        chips = analyser.front_end.netlist.chips
        if others := [chip.name for chip in chips if not chip.output_pin]:
            yield f"the loops within {', '.join(others)}: none is known to be an op-amp"


def _with_alias(volts: Mapping[str, float], new: str, old: str) -> dict[str, float]:
    return {**volts, new: volts.get(old, 0.0)}
