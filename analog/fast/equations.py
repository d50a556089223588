"""A netlist as nodal equations, one linear set for each *mode*.

A mode says which way each choice in the sources' laws stands, and gives the slope of the line that
stands for each curve. Within it, one solve gives every voltage from the knowns: see `layout`.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray
from scipy.linalg.lapack import dgesv, zgesv

from biohil.analog.fast.curves import Line
from biohil.analog.fast.junction import Junction
from biohil.analog.fast.laws import SLACK, NotLinearError
from biohil.analog.fast.layout import layout_of
from biohil.analog.fast.straightened import straightened
from biohil.analog.netlist.expression import at_start
from biohil.analog.netlist.model import GROUND, CircuitSource, Passive
from biohil.analog.rig import Rig, Threshold
from biohil.core.errors import InputError
from biohil.core.signals import Floats

__all__ = ["SLACK", "Equations", "Mode", "NotLinearError", "Rest", "Switches", "flipped"]

# Each capacitor gets a series resistance, and each inductor a parallel one, of this time
# constant. Without it, capacitors in a loop or across a supply would not be free states.
_LOSS_S = 1e-9
_SAME_V = 1e-5
_MOST_MODES_BYTES = 32 << 20  # of their matrices; only a circuit of many leads comes near it
_MAX_FLIPS = 500
_MAX_NEWTON_STEPS = 100

Switches = tuple[bool, ...]
Number = TypeVar("Number", np.float64, np.complex128)


@dataclass(frozen=True, eq=False)
class Mode:
    """All but `matrix` and `tests` act on the knowns."""

    matrix: Floats  # of the unknowns; its inverse takes a current into each node to them
    unknowns: Floats
    slopes: Floats  # of the states, where each curve has the capacitance that it is laid out with
    guards: Floats  # one per choice; the mode holds while none is negative
    controls: Floats  # of the curves
    tests: Floats  # the guards again, as rows over the unknowns and then the knowns

    @cached_property
    def at_rest(self) -> Floats:
        """From the other knowns to the states at which nothing moves."""
        states = len(self.slopes)
        return solved(self.slopes[:, :states], -self.slopes[:, states:])


@dataclass(frozen=True, eq=False)
class Rest:
    """An operating point."""

    switches: Switches
    mode: Mode
    knowns: Floats
    places: Sequence[float]  # on each curve
    lines: Sequence[Line]


class Equations:
    def __init__(self, rig: Rig) -> None:
        self.is_straightened = bool(rig.netlist.tangents)
        rig, self.bounds = straightened(rig) if self.is_straightened else (rig, [])
        self.rig, self.layout = rig, layout_of(rig)
        layout, elements = self.layout, rig.netlist.elements
        self.across, self.curves = layout.across, layout.curves
        valued = (elements[position] for position in layout.valued)
        numbers = [e.value if isinstance(e, Passive) else e.law for e in valued]  # type: ignore[union-attr]
        values = np.array([*numbers, *layout.charges_f], dtype=np.float64)
        siemens = np.where(layout.is_coil, _LOSS_S, 1.0) / values[layout.conductors]
        self._fixed, branches = layout.fixed.copy(), layout.capacitor_branches
        self._fixed[:, : layout.size] += (
            layout.conductor_ports.T * siemens
        ) @ layout.conductor_ports
        self._fixed[branches, branches] = -_LOSS_S / values[layout.capacitors]
        self._fixed[:, -1] += values[layout.levels] @ layout.level_places
        self.slopes = layout.store_rows / values[layout.stores, None]  # from the unknowns
        self._modes: dict[tuple[Switches, tuple[float, ...]], Mode] = {}
        self._rests: dict[bytes, Rest] = {}

    @property
    def diodes(self) -> list[Junction]:
        return [curve for curve in self.curves if isinstance(curve, Junction)]

    @property
    def left_out(self) -> str:
        """What ngspice's equations have and ours lack, if anything."""
        return next(filter(None, (diode.inexact(0.0) for diode in self.diodes)), "")

    def rooms(self, mode: Mode, thresholds: Sequence[Threshold]) -> Floats:
        """From the knowns to what is left before each threshold."""
        nodes = self.layout.nodes
        rows = mode.unknowns.take([nodes[t.minus] for t in thresholds], axis=0)
        rows -= mode.unknowns.take([nodes[t.plus] for t in thresholds], axis=0)
        rows[:, -1] += [t.volts for t in thresholds]
        return rows

    def mode(self, switches: Switches, lines: Sequence[Line]) -> Mode:
        key = switches, tuple(line.siemens for line in lines)
        if key not in self._modes:
            if len(self._modes) * self._fixed.nbytes > _MOST_MODES_BYTES:
                del self._modes[next(iter(self._modes))]
            self._modes[key] = self._solve(*key)
        return self._modes[key]

    def forget(self) -> None:
        """What has been solved, to free its memory."""
        self._modes.clear()
        self._rests.clear()

    def quickening(self, lines: Sequence[Line]) -> Floats:
        """The factor on each state's slope, since a curve's capacitance follows its voltage."""
        layout, factors = self.layout, np.ones((self.layout.states, 1))
        for state, n in enumerate(layout.charged, layout.states - len(layout.charged)):
            factors[state] = self.curves[n].farad / lines[n].farad
        return factors

    def rest(self, levels: Floats) -> Rest:
        """Where nothing moves, with the drives at these levels and the waves at their start."""
        if (key := levels.tobytes()) not in self._rests:
            try:
                self._rests[key] = self._confirmed(self._by_newton(levels))
            except np.linalg.LinAlgError:
                raise self._singular() from None
        rest = self._rests[key]
        if (
            self.bounds
            and (left := self.rooms(rest.mode, self.bounds) @ rest.knowns).min() < -SLACK
        ):
            raise NotLinearError(f"{self.bounds[left.argmin()].name} at rest")
        return rest

    def _confirmed(self, rest: Rest) -> Rest:
        """A model's gains can be so high that its states' equations have no digits left.

        Solving for the states together with the unknowns loses none, and shows that.
        """
        layout, size, states = self.layout, self.layout.size, self.layout.states
        if layout.has_models or self.is_straightened:
            knowns = (self._fixed + layout.chosen(rest.switches)[0])[:, size:]
            still = np.pad(layout.store_rows, ((0, 0), (0, states)))
            matrix = np.vstack([np.hstack([rest.mode.matrix, knowns[:, :states]]), still])
            direct = solved(matrix, np.pad(-knowns[:, states:] @ rest.knowns[states:], (0, states)))
            nets = slice(len(layout.nodes))
            if not np.allclose(rest.mode.unknowns[nets] @ rest.knowns, direct[nets], 1e-4, _SAME_V):
                raise NotLinearError("its equations are too ill-conditioned")
        return rest

    def _by_newton(self, levels: Floats) -> Rest:
        """Each curve is taken for its tangent, until that is the tangent where it then rests."""
        (switches, point), curves = self._first_guess, self.curves
        guesses = (self.layout.controls @ point).tolist()
        places = [curve.first_place(guess) for curve, guess in zip(curves, guesses, strict=True)]
        lines = [curve.line(place) for curve, place in zip(curves, places, strict=True)]
        held = [*levels, *self._waves_at_start]
        for _ in range(_MAX_NEWTON_STEPS):
            inputs = np.array([*held, *(line.amps for line in lines), 1.0])
            switches, mode, knowns = self._with_lines(switches, lines, inputs)
            if not curves:
                return Rest(switches, mode, knowns, places, lines)
            found = zip(curves, places, lines, (mode.controls @ knowns).tolist(), strict=True)
            places = [curve.next_place(place, line, now) for curve, place, line, now in found]
            taken, lines = lines, [c.line(place) for c, place in zip(curves, places, strict=True)]
            if all(map(_is_same, taken, lines)):
                lines = [a._replace(farad=b.farad) for a, b in zip(taken, lines, strict=True)]
                return Rest(switches, mode, knowns, places, lines)
        raise NotLinearError("no operating point of its diodes and switches was found")

    def _with_lines(
        self, likely: Switches, lines: Sequence[Line], inputs: Floats
    ) -> tuple[Switches, Mode, Floats]:
        first = self._first_guess[0]
        found = self._by_flipping(likely, lines, inputs, None) or self._by_walking(lines, inputs)
        if not (found := found or self._by_flipping(first, lines, inputs, 1)):
            raise NotLinearError("its limits leave it no operating point")
        for number in self.layout.switches:  # the search may have thrown one that need not be
            if found[0][number] != first[number] and self.layout.hysteresis[number]:
                found = self._by_flipping(flipped(found[0], number), lines, inputs, None) or found
        return found

    def _by_flipping(
        self, switches: Switches, lines: Sequence[Line], inputs: Floats, at_once: int | None
    ) -> tuple[Switches, Mode, Floats] | None:
        """Flip the switches that stand wrongly. That is quick, but can go in circles."""
        seen = set[Switches]()
        while switches not in seen and len(seen) < _MAX_FLIPS:
            seen.add(switches)
            mode = self.mode(switches, lines)
            knowns = np.concatenate([mode.at_rest @ inputs, inputs])
            if not len(wrong := (mode.guards @ knowns < -SLACK).nonzero()[0]):
                return switches, mode, knowns
            for index in wrong[:at_once]:
                switches = flipped(switches, int(index))
        return None

    def _by_walking(
        self, lines: Sequence[Line], inputs: Floats
    ) -> tuple[Switches, Mode, Floats] | None:
        """Katzenelson's way: towards each mode's solution, but only up to its first guard.

        Where feedback is positive that solution lies behind, and the walk goes away from it.
        """
        (switches, point), crossed = self._first_guess, None
        for _ in range(_MAX_FLIPS):
            mode = self.mode(switches, lines)
            knowns = np.concatenate([mode.at_rest @ inputs, inputs])
            if (mode.guards @ knowns >= -SLACK).all():
                return switches, mode, knowns
            way = np.concatenate([mode.unknowns @ knowns, knowns]) - point
            if crossed is not None and mode.tests[crossed] @ way < 0:
                way = -way
            left, falls = np.maximum(mode.tests @ point, 0), -(mode.tests @ way)
            if not (falls > 0).any():
                return None
            shares = np.divide(left, falls, out=np.full(len(left), np.inf), where=falls > 0)
            crossed = int(shares.argmin())
            switches, point = flipped(switches, crossed), point + shares[crossed] * way
        return None

    @cached_property
    def _waves_at_start(self) -> list[float]:
        return [float(at_start(wave.law)) for wave in self.layout.waves]  # type: ignore[arg-type]

    @cached_property
    def _first_guess(self) -> tuple[Switches, Floats]:
        """How the switches stand, and the point: a known rest, or else midway between the rails."""
        layout, elements, volts = self.layout, self.rig.netlist.elements, {GROUND: 0.0}
        for e in (elements[layout.valued[n]] for n in layout.levels):
            if isinstance(e, CircuitSource) and e.kind == "V" and isinstance(e.law, float):
                if e.nodes[1] == GROUND:
                    volts[e.nodes[0]] = e.law
                elif e.nodes[0] == GROUND:
                    volts[e.nodes[1]] = -e.law
        point = np.zeros(layout.width + len(layout.choices))
        middle = (max(volts.values()) + min(volts.values())) / 2
        volts = {**self.rig.netlist.rest_v, **volts}
        point[: len(layout.nodes)] = [volts.get(net, middle) for net in layout.nodes]
        point[layout.width - 1] = 1
        for _ in range(layout.depth + 1):
            positive = layout.tests @ point > 0
            outcomes = np.where(positive, layout.if_positive @ point, layout.otherwise @ point)
            point[layout.width :] = outcomes
        for number, switch in layout.switches.items():
            positive[number] = switch.starts_on
        return tuple(positive.tolist()), point[: layout.width]

    def _solve(self, switches: Switches, siemens: tuple[float, ...]) -> Mode:
        layout, size = self.layout, self.layout.size
        outcomes, tests = layout.chosen(switches)
        matrix, ground = self._fixed + outcomes, layout.nodes[GROUND]
        if siemens:
            matrix[:, :size] += (layout.ports.T * siemens) @ layout.ports
            for n, branch in zip(
                layout.charged[::-1], layout.capacitor_branches[::-1], strict=False
            ):
                curve = self.curves[n]  # a diode that conducts holds far more charge
                matrix[branch, branch] = -_LOSS_S / (curve.farad + curve.transit_s * siemens[n])
        matrix[ground, ground] = 1
        try:
            unknowns = solved(matrix[:, :size], -matrix[:, size:])
        except np.linalg.LinAlgError:
            raise self._singular() from None
        guards = tests[:, :size] @ unknowns + tests[:, size:]
        controls = layout.controls[:, :size] @ unknowns + layout.controls[:, size:]
        return Mode(matrix[:, :size], unknowns, self.slopes @ unknowns, guards, controls, tests)

    def _singular(self) -> InputError | NotLinearError:
        if self.curves or self.is_straightened:  # it may be the fault of our lines
            return NotLinearError("its equations have no single solution")
        title = self.rig.netlist.title
        return InputError(f"{title}: the circuit's equations have no single solution")


def solved(matrix: NDArray[Number], right: NDArray[Any]) -> NDArray[Number]:
    """As numpy's `solve`, whose checks cost more than the sums at these sizes."""
    if not len(matrix):
        return right.astype(matrix.dtype)
    *_, solution, failure = (zgesv if matrix.dtype.kind == "c" else dgesv)(matrix, right)
    if failure:
        raise np.linalg.LinAlgError
    return np.asarray(solution)


def flipped(switches: Switches, index: int) -> Switches:
    return (*switches[:index], not switches[index], *switches[index + 1 :])


def _is_same(one: Line, other: Line) -> bool:
    amps = other.amps + other.siemens * other.control
    missed_a = one.amps + one.siemens * other.control - amps
    is_as_steep = abs(one.siemens - other.siemens) <= 1.5e-14 + 1e-5 * other.siemens
    return is_as_steep and abs(missed_a) <= 1e-15 + 1e-8 * abs(amps)
