"""What a circuit draws from its supplies."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from biohil.analog.body import Body
from biohil.analog.front_end import FrontEnd
from biohil.analog.models.op_amp import is_ours, load_currents
from biohil.analog.netlist.expression import Current, call
from biohil.analog.netlist.model import GROUND, CircuitSource, Netlist
from biohil.analog.netlist.parts import supplies_of
from biohil.analog.rig import Rig
from biohil.analog.solver import Solver


class Consumption(NamedTuple):
    """Over all supplies."""

    amps: float
    watts: float


def at_rest(front_end: FrontEnd) -> Consumption:
    supplies_v = supplies_of(front_end.netlist)
    if not supplies_v:
        return Consumption(0.0, 0.0)
    rig, meters = metered(front_end.on(Body()), supplies_v)
    with Solver(front_end.small_signal_engine) as solver:
        amps = np.abs(solver.linearise(rig).dc_v(list(meters.values())))
    return Consumption(float(amps.sum()), float(amps @ np.abs(list(supplies_v.values()))))


def metered(rig: Rig, supplies_v: dict[str, float]) -> tuple[Rig, dict[str, str]]:
    """With a net for each supply, whose volts are that supply's amps."""
    meters = {name: f"{name} amps" for name in supplies_v}
    netlist = rig.netlist.plus(
        *load_currents(rig.netlist),
        *(
            CircuitSource(net, (net, GROUND), "V", call("*", 1.0, Current(name)))
            for name, net in meters.items()
        ),
    )
    return replace(rig, netlist=netlist), meters


def chips_of_unknown_current(netlist: Netlist) -> list[str]:
    pieces = {element.name for element in netlist.elements}
    return [c.name for c in netlist.chips if is_ours(c) and f"{c.name}.Iq" not in pieces]
