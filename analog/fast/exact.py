"""The netlist's own equations in time."""

import copy
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from biohil.analog.fast import ports
from biohil.analog.fast.curves import Line, SmoothSwitch
from biohil.analog.fast.equations import Equations, Mode, Switches, flipped
from biohil.analog.fast.junction import Junction
from biohil.analog.fast.small_signal import Linearised
from biohil.analog.fast.waves import Generator
from biohil.analog.rig import Rig, TimeGrid
from biohil.core.signals import Floats

_NEGLIGIBLE_LSB = 0.01  # at the pin, of each diode that counts as its tangent
_STEP_LSB = 0.05  # the error of a step, while diodes conduct
_LEAST_LSB_V = 1e-4  # a finer ADC asks more of a diode than its model knows
_FELT_HZ = np.geomspace(1e-3, 1e3, 25)
_LEAST_OHM = 1e3  # from a diode to the pin
_PASSING = 0.5  # the least weight of an error in a chip's pole or a diode's charge
_FAR_V = 1e4  # in place of an end that a span does not have

Key = tuple[Switches, tuple[int, ...]]  # how each choice stands, and each smooth switch's stair


class Exact:
    """Each diode is its tangent at rest, which holds within a window: past that it needs a port."""

    def __init__(
        self, equations: Equations, grid: TimeGrid, levels: Floats, lsb_v: float | None = None
    ) -> None:
        """Without `lsb_v`, the windows are those of the bench, and no diode may leave its own."""
        self._equations, self._levels = equations, levels
        self._lsb_v = lsb_v and max(lsb_v, _LEAST_LSB_V)
        self._rest = rest = equations.rest(levels)
        layout, curves = equations.layout, equations.curves
        self.generator = Generator([w.law for w in layout.waves], grid.samples / grid.rate_hz)
        self.pins, self.swings, self.port_count = len(equations.rig.pins), equations.rig.swings, 0
        self._diodes = {n: c for n, c in enumerate(curves) if isinstance(c, Junction)}
        self._stairs = {
            n: c.stairs(rest.places[n]) for n, c in enumerate(curves) if isinstance(c, SmoothSwitch)
        }
        self._windows = [
            diode.window(rest.places[n], amps)
            for (n, diode), amps in zip(self._diodes.items(), self._negligible_a(), strict=True)
        ]
        self.bounds = [bound.name for bound in equations.bounds]
        self.bounds += [d.event(rest.places[n]) for n, d in self._diodes.items() for _ in range(2)]
        self.first: Key = rest.switches, tuple(each.rest for each in self._stairs.values())
        self.guards = len(rest.switches) + 2 * len(self._stairs)
        self.has_edges = bool(self._stairs or layout.switches or layout.waves)
        self.can_fail = self.has_edges or bool(self.bounds)
        self._lay_out()

    def conducting(self) -> "Exact | None":
        """The same with a port for each diode, whose windows are then no bounds."""
        if self._lsb_v is None or self.port_count or not self._diodes:
            return None
        other = copy.copy(self)
        other.port_count, other.bounds = (
            len(self._diodes),
            self.bounds[: len(self._equations.bounds)],
        )
        other._lay_out()
        return other

    def ports(self) -> ports.Ports | None:
        if not (self.port_count and self._lsb_v):
            return None
        diodes = [
            [
                *diode.numbers,
                line.siemens,
                line.amps,
                line.farad,
                max(window[0], -_FAR_V),
            ]
            for (n, diode), window in zip(self._diodes.items(), self._windows, strict=True)
            for line in [self._rest.lines[n]]
        ]
        tolerance_v = _STEP_LSB * self._lsb_v
        known = np.zeros((ports.ROWS, self.port_count))
        return ports.Ports(np.array(diodes), tolerance_v, self._weights(), known, np.zeros(2))

    def for_rig(self, rig: Rig, grid: TimeGrid) -> "Exact":
        return Exact(Equations(rig), grid, self._levels, self._lsb_v)

    def beyond(self, key: Key, guard: int) -> Key:
        switches, stairs = key
        if guard < len(switches):
            return flipped(switches, guard), stairs
        n, is_upper = divmod(guard - len(switches), 2)
        return switches, (*stairs[:n], stairs[n] + 2 * is_upper - 1, *stairs[n + 1 :])

    def has_switched(self, keys: Sequence[Key]) -> bool:
        """Whether a source moves, a diode conducts, or a switch is off its rest in these modes."""
        numbers = self._equations.layout.switches
        return bool(self.generator.states or self.port_count) or any(
            stairs != self.first[1] or any(switches[n] != self.first[0][n] for n in numbers)
            for switches, stairs in keys
        )

    def matrices(self, key: Key, *, with_swings: bool = True) -> tuple[Floats, Floats]:
        equations, (mode, lines) = self._equations, self._mode(key)
        slopes = equations.quickening(lines) * mode.slopes @ self._to_ours
        if own := self.generator.states:
            slopes = np.vstack([self.generator.slopes @ np.eye(own, len(self.knowns)), slopes])
        controls, nodes = mode.controls, equations.layout.nodes
        spans = [each.spans[n] for each, n in zip(self._stairs.values(), key[1], strict=True)]
        rows = [mode.unknowns[[nodes[pin] for pin in equations.rig.pins]], mode.guards]
        rows += [_within(controls[list(self._stairs)], spans)] if spans else []
        if watched := [*self.swings * with_swings, *equations.bounds]:
            rows.append(equations.rooms(mode, watched))
        rows += [_within(controls[list(self._diodes)], self._windows)] if self._diodes else []
        return slopes, np.concatenate(rows) @ self._to_ours

    def port_volts(self, key: Key) -> Floats:
        """From the knowns to the ports' voltages."""
        if not self.port_count:
            return np.zeros((0, len(self.knowns)))
        return self._mode(key)[0].controls[list(self._diodes)] @ self._to_ours

    def volts(self, key: Key, nets: Sequence[str]) -> Floats:
        """From the knowns to the nets' voltages."""
        nodes = self._equations.layout.nodes
        return self._mode(key)[0].unknowns[[nodes[net] for net in nets]] @ self._to_ours

    def _lay_out(self) -> None:
        """The kernel's knowns, and the matrix from them to those of the equations."""
        layout, at_rest = self._equations.layout, self._rest.knowns
        own, held = self.generator.states, layout.states + len(self._levels)
        first_curve = held + len(layout.waves)
        with_ports = [first_curve + n for n in self._diodes][: self.port_count]
        starts = at_rest[held:first_curve] @ self.generator.levels
        self.knowns = np.concatenate([starts, at_rest[:held], at_rest[with_ports], [1.0]])
        self._to_ours = np.zeros((len(at_rest), len(self.knowns)))
        self._to_ours[first_curve:, -1] = at_rest[first_curve:]
        self._to_ours[[*range(held), *with_ports], own:] = np.eye(
            held + self.port_count, held + self.port_count + 1
        )
        self._to_ours[held:first_curve, :own] = self.generator.values

    def _negligible_a(self) -> Sequence[float | None]:
        if self._lsb_v is None or not self._diodes:
            return [None] * len(self._diodes)
        ohm = np.maximum(self._sensitivities[0][list(self._diodes)], _LEAST_OHM)
        return list((_NEGLIGIBLE_LSB * self._lsb_v / ohm).tolist())

    def _weights(self) -> Floats:
        """A diode or a switch may yet open a way to the pin for what a part of the board holds."""
        layout, elements = self._equations.layout, self._equations.rig.netlist.elements
        parts = (layout.valued[n] for n in layout.stores if n < len(layout.valued))
        least = [_PASSING if elements[position].chip else 1.0 for position in parts]
        weights = np.zeros(len(self.knowns))
        weights[self.generator.states :][: layout.states] = np.maximum(
            self._sensitivities[1], least + [_PASSING] * len(layout.charged)
        )
        return weights

    @cached_property
    def _sensitivities(self) -> tuple[Floats, Floats]:
        rig = self._equations.rig
        at_rest = Linearised(self._equations, dict(zip(rig.drives, self._levels, strict=True)))
        ohms, kicks = zip(*(at_rest.sensitivities(pin, _FELT_HZ) for pin in rig.pins), strict=True)
        return np.max(ohms, axis=0), np.max(kicks, axis=0)

    def _mode(self, key: Key) -> tuple[Mode, list[Line]]:
        lines = list(self._rest.lines)
        for (n, each), stair in zip(self._stairs.items(), key[1], strict=True):
            lines[n] = each.lines[stair]
        return self._equations.mode(key[0], lines), lines


def _within(controls: Floats, spans: Sequence[tuple[float, float]]) -> Floats:
    """Two rows for each control, which are negative outside its span."""
    rows = controls.repeat(2, axis=0)
    rows[1::2] *= -1
    rows[:, -1] += [min(end, _FAR_V) for low, high in spans for end in (-low, high)]
    return rows
