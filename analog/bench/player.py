"""Plays trials, by the quickest means that is right for each.

A sine that provably touches no limit is settled by its phasor, which is exact. Any other wave is
run in time: by our own equations while they hold, and else by ngspice.
"""

import cmath
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from biohil.analog.bench.trial import RAMP_CYCLES, Sine, Trial
from biohil.analog.fast import repeats
from biohil.analog.fast import transient as fast
from biohil.analog.fast.equations import Equations, NotLinearError
from biohil.analog.fast.exact import Exact
from biohil.analog.fast.small_signal import Linearised
from biohil.analog.netlist.expression import Expression, Voltage, evaluated
from biohil.analog.netlist.model import GROUND
from biohil.analog.ngspice.session import UnsolvedError
from biohil.analog.ngspice.small_signal import Analysed
from biohil.analog.rig import Rig, SmallSignal, TimeGrid
from biohil.analog.solver import EngineChoice, Solver, make_room
from biohil.core.errors import InputError
from biohil.core.signals import Floats

# The error that is allowed while diodes conduct, as an ADC's step.
_LSB_V, _COARSE_LSB_V = 5e-4, 1e-2
_SMALL_V = 0.01  # the most for which a maker's model counts as its tangents
_CYCLES_AT_ONCE = 2


@dataclass(frozen=True)
class Trace:
    """What is read of a trial."""

    trial: Trial
    volts: Floats  # the trial's nets x samples

    @property
    def times_s(self) -> Floats:
        return self.trial.times_s[self.trial.first_read :]

    def of(self, quantity: Expression) -> Floats:
        def across(term: Expression) -> Floats:
            assert isinstance(term, Voltage)
            return self._at(term.plus) - self._at(term.minus)

        return np.asarray(evaluated(quantity, across))

    @cached_property
    def clipping(self) -> list[str]:
        """The op-amps that reach their swing."""
        nets = [*self.trial.nets, GROUND]
        most_v = dict(zip(nets, [*self.volts.max(axis=1).tolist(), 0.0], strict=True))
        least_v = dict(zip(nets, [*self.volts.min(axis=1).tolist(), 0.0], strict=True))
        reached = (
            s.name
            for s in self.trial.rig.swings
            if most_v[s.plus] - least_v[s.minus] > s.volts
            and (self._at(s.plus) - self._at(s.minus)).max() > s.volts
        )
        return list(dict.fromkeys(reached))

    def _at(self, net: str) -> Floats:
        if net == GROUND:
            return np.zeros(self.volts.shape[1])
        return np.asarray(self.volts[self.trial.nets.index(net)])


class Player:
    def __init__(self, solver: Solver, engine: EngineChoice) -> None:
        self.solver, self._engine, self._is_ours = solver, engine, engine != "ngspice"
        self.engines: set[str] = set()  # that have run a trial in time
        self.agreed_at_hz: set[float] = set()  # the rates of the pulses on which the engines agree
        self._last: tuple[Trial, Trace | UnsolvedError] | None = None
        self._modes: tuple[object, fast.Modes] | None = None
        self._points: dict[tuple[int, str], tuple[Rig, SmallSignal]] = {}

    def play(self, trial: Trial) -> Trace:
        """Many measurements read one trial, so the last is kept, and so is its failure."""
        if self._last is None or self._last[0] is not trial:
            try:
                trace = self._at_rest(trial) or self._by_phasor(trial) or self._in_time(trial)
                self._last = trial, trace
            except UnsolvedError as error:
                self._last = trial, error
        if isinstance(played := self._last[1], UnsolvedError):
            raise played
        return played

    def linearise(self, rig: Rig, levels: Mapping[str, float]) -> SmallSignal:
        key = id(rig), repr(levels)
        if key not in self._points:
            make_room(self._points, rig)
            ours = self._is_ours and self._linearised(rig, levels)
            found = ours if ours and not ours.inexact else Analysed(self.solver, rig, levels)
            self._points[key] = rig, found
        return self._points[key][1]

    def is_opaque(self, rig: Rig) -> bool:
        """Whether it holds what only ngspice can solve, such as a maker's model."""
        return bool(rig.netlist.tangents) or self._equations_of(rig) is None

    def guided(self, trial: Trial) -> Rig:
        """Its rig with our operating point, from which ngspice finds its own even after a fault."""
        rig, nets = trial.rig, trial.rig.netlist.nets
        if not rig.netlist.tangents and (ours := self._linearised(rig, trial.levels)):
            rest_v = dict(zip(nets, ours.dc_v(nets).tolist(), strict=True))
            return replace(rig, netlist=replace(rig.netlist, rest_v=rest_v))
        return rig

    def _at_rest(self, trial: Trial) -> Trace | None:
        if trial.duration_s:
            return None
        rig, levels, nets = trial.rig, trial.levels, trial.nets
        # A fault takes a maker's model far from its tangents.
        ours = None if rig.netlist.tangents else self._linearised(rig, levels)
        if ours and (self._engine == "fast" or (self._engine == "auto" and not ours.inexact)):
            volts = ours.dc_v(nets)
        else:
            volts = Analysed(self.solver, self.guided(trial), levels).dc_v(nets)
        return Trace(trial, volts[:, None])

    def _by_phasor(self, trial: Trial) -> Trace | None:
        if not (steady := trial.steady_sine):
            return None
        drive, sine = steady
        equations = self._equations_of(trial.rig)
        # A phasor leaves out the circuit's own waves.
        is_opaque = self.is_opaque(trial.rig) or bool(equations and equations.layout.waves)
        # Under `fast`, a maker's model holds until an op-amp reaches its swing, as in a run.
        trusts_swings = trial.is_small or (is_opaque and self._engine == "fast")
        if not trusts_swings and (is_opaque or not self._is_ours):
            return None
        at_rest = self.linearise(trial.rig, trial.levels)
        trace = _steady(trial, at_rest, drive, sine)
        if isinstance(at_rest, Linearised):
            return trace if at_rest.stays_linear(drive, sine.peak_v, sine.hz) else None
        return trace if trusts_swings and not trace.clipping else None

    def _in_time(self, trial: Trial) -> Trace:
        volts, engine = self._by_our_equations(trial), "fast"
        if volts is None:
            whole = trial.for_ngspice.volts(self.solver, trial.nets)
            volts, engine = whole[trial.first_read :].T, "ngspice"
        self.engines.add(engine)
        return Trace(trial, volts)

    def _by_our_equations(self, trial: Trial) -> Floats | None:
        """Under `auto` a diode that conducts goes to ngspice, unless the trial is coarse."""
        if not (equations := self._is_ours and self._equations_of(trial.rig)):
            return None
        scales_v = [None, _COARSE_LSB_V] if trial.is_coarse else [None, _LSB_V]
        if self._engine == "auto" and not trial.is_coarse:
            scales_v = [] if equations.left_out else [None]
        grid = TimeGrid(trial.rate_hz, trial.steps, len(trial.times_s))
        drives = _drives(trial, grid)
        if equations.is_straightened and (trial.levels or abs(drives).max() > _SMALL_V):
            return None
        for lsb_v in scales_v:
            with suppress(NotLinearError):
                modes = self._modes_of(equations, grid, drives[0, 0], lsb_v)
                return _recorded(trial, modes, drives)
        return None

    def _modes_of(
        self, equations: Equations, grid: TimeGrid, levels: Floats, lsb_v: float | None
    ) -> fast.Modes:
        """Trials in a row often differ only in the size of their wave."""
        key = equations, grid, levels.tolist(), lsb_v
        if self._modes is None or self._modes[0] != key:
            system = Exact(equations, grid, levels, lsb_v)
            self._modes = key, fast.Modes(system, grid, with_swings=False)
        return self._modes[1]

    def _linearised(self, rig: Rig, levels: Mapping[str, float]) -> Linearised | None:
        with suppress(InputError):  # a fault can leave our equations singular
            return self.solver.ours(rig, levels)
        return None

    def _equations_of(self, rig: Rig) -> Equations | None:
        with suppress(NotLinearError):
            return self.solver.equations(rig)
        return None


def _steady(trial: Trial, at_rest: SmallSignal, drive: str, sine: Sine) -> Trace:
    """The cycle that is read, turned so that the pin's peaks fall on samples."""
    nets, times_s = trial.nets, trial.times_s[trial.first_read :]
    phasors = sine.peak_v * at_rest.response(drive, nets, np.array([sine.hz]))[0]
    turns = 2 * np.pi * sine.hz * (times_s - times_s[0]) - cmath.phase(phasors[0])
    sizes = np.array([at_rest.dc_v(nets), phasors.real, -phasors.imag])
    volts = sizes.T @ np.array([np.ones_like(turns), np.cos(turns), np.sin(turns)])
    return Trace(trial, volts)


def _recorded(trial: Trial, modes: fast.Modes, drives: Floats) -> Floats:
    """Nets x samples, of what is read."""
    run, done = fast.Run(modes), 0
    if trial.repeats_hz and not modes.system.generator.states:
        cycle = round(trial.rate_hz / trial.repeats_hz)
        stretch, steady = _CYCLES_AT_ONCE * cycle, trial.first_read - RAMP_CYCLES * cycle
        if (count := steady // stretch) > 0:
            done, start = trial.first_read, trial.first_read - count * stretch
            run.advance(drives[:start])
            run = repeats.advance(run, drives[start : start + stretch], count)
    run.advance(drives[done:], len(drives) - trial.first_read)
    return run.volts(trial.nets)


def _drives(trial: Trial, grid: TimeGrid) -> Floats:
    steps = np.maximum(np.arange(grid.samples * grid.steps) - (grid.steps - 1), 0)
    times_s, laws = steps * grid.step_s, trial.laws
    columns = (evaluated(laws.get(drive, 0.0), lambda _: times_s) for drive in trial.rig.drives)
    rows = np.column_stack([np.broadcast_to(column, times_s.shape) for column in columns])
    return rows.reshape(grid.samples, grid.steps, -1)
