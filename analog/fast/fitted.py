"""For chips whose models we cannot solve: ngspice's frequency response, fitted with poles.

It holds only while nothing clips, so every swing is a bound.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import scipy.linalg

from biohil.analog.fast import vector_fit
from biohil.analog.fast.junction import Junction
from biohil.analog.fast.laws import NotLinearError
from biohil.analog.fast.layout import Layout
from biohil.analog.fast.waves import Generator
from biohil.analog.netlist.model import GROUND
from biohil.analog.rig import Rig, SmallSignal, Threshold, across
from biohil.core.signals import Floats

FREQUENCIES_HZ = np.geomspace(1e-4, 1e5, 360)
_WORST_ERROR = 1e-3
_NEVER_V = 1e6


@dataclass(frozen=True)
class Fitted:
    """It has one mode."""

    pins: int
    swings: list[Threshold]
    bounds: list[str]
    slopes: Floats
    readings: Floats
    knowns: Floats
    first = None
    can_fail, has_edges = True, False
    guards = port_count = 0
    generator = Generator([], 0.0)

    def matrices(self, key: None, *, with_swings: bool = True) -> tuple[Floats, Floats]:
        return self.slopes, self.readings

    def port_volts(self, key: None) -> Floats:
        return np.zeros((0, len(self.knowns)))

    def conducting(self) -> None:
        return None

    def ports(self) -> None:
        return None

    def beyond(self, key: None, guard: int) -> None:
        return None

    def has_switched(self, keys: Sequence[None]) -> bool:
        return False


def bounds_of(rig: Rig, at_rest: SmallSignal) -> list[Threshold]:
    """Raise NotLinearError unless all but the chips is linear, diodes at rest aside."""
    board = Layout(replace(rig, netlist=replace(rig.netlist, elements=tuple(rig.netlist.board))))
    diodes = [curve for curve in board.curves if isinstance(curve, Junction)]
    if others := [*board.limited, *(c.name for c in board.curves if c not in diodes)]:
        raise NotLinearError(f"{others[0]} has limits, and a chip's model is not linear")
    if board.waves:
        raise NotLinearError("a source changes with time, and a chip's model is not linear")
    found = [replace(s, name=f"{s.name} reaches its swing") for s in rig.swings]
    for diode in diodes:
        (anode, cathode), volts = diode.nodes, -float(np.diff(at_rest.dc_v(diode.nodes))[0])
        place = diode.place_at(volts)
        (low_v, high_v), event = diode.window(place), diode.event(place)
        found.append(Threshold(event, anode, cathode, high_v))
        found.append(Threshold(event, cathode, anode, min(-low_v, _NEVER_V)))
    return found


def fit(rig: Rig, at_rest: SmallSignal, levels: Floats, step_s: float) -> Fitted:
    bounds = bounds_of(rig, at_rest)
    watched = [*(Threshold("pin", GROUND, pin, 0.0) for pin in rig.pins), *rig.swings, *bounds]
    nets, rising = across(watched)
    signs = -rising  # a reading is what is left before its threshold
    weights = 1 / (1 + FREQUENCIES_HZ * step_s)  # little of a stimulus lies above its own grid
    fits = [
        vector_fit.fit(FREQUENCIES_HZ, at_rest.response(drive, nets, FREQUENCIES_HZ), weights)
        for drive in rig.drives
    ]
    if (error := fits[0].error) > _WORST_ERROR:
        raise NotLinearError(f"the best fit to its response is off by {100 * error:.2g} %")
    b = scipy.linalg.block_diag(*(f.b[:, None] for f in fits))
    d = signs @ np.column_stack([f.d for f in fits])
    rest_v = signs @ at_rest.dc_v(nets) + [t.volts for t in watched]
    slopes = np.column_stack([scipy.linalg.block_diag(*(f.a for f in fits)), b, -b @ levels])
    readings = np.column_stack([signs @ np.hstack([f.c for f in fits]), d, rest_v - d @ levels])
    knowns = np.concatenate([np.zeros(len(slopes)), levels, [1.0]])
    names = [bound.name for bound in bounds]
    return Fitted(len(rig.pins), rig.swings, names, slopes, readings, knowns)


def growing(at_rest: SmallSignal, drive: str, nets: list[str]) -> tuple[float, Floats] | None:
    """As `Linearised.growing`. An unstable circuit's response fits only unstable poles."""
    responses, weights = at_rest.response(drive, nets, FREQUENCIES_HZ), np.ones(len(FREQUENCIES_HZ))
    if vector_fit.fit(FREQUENCIES_HZ, responses, weights).error < _WORST_ERROR:
        return None
    free = vector_fit.fit(FREQUENCIES_HZ, responses, weights, stable=False)
    poles, shapes = np.linalg.eig(free.a)
    sizes = abs(free.c @ shapes) * (poles.real > 0)
    if free.error > 10 * vector_fit.CLOSE or not sizes.any():
        return None
    worst = sizes.max(axis=0).argmax()
    return abs(poles[worst].imag) / (2 * np.pi), sizes[:, worst]
