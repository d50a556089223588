"""One setting of a fixture: a rig, what drives it, and for how long."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from biohil.analog.netlist.expression import Expression, Time, at_start, call
from biohil.analog.netlist.model import GROUND
from biohil.analog.ngspice.whole_run import WholeRun
from biohil.analog.rig import Rig
from biohil.core.signals import Floats

Steady = Mapping[str, "Sine | float"]  # by drive

RAMP_CYCLES = 2  # a wave that swells over whole cycles leaves no tail in a high-pass

_SAMPLES_PER_CYCLE = 128
_SETTLING_S = 0.5


@dataclass(frozen=True)
class Sine:
    hz: float
    peak_v: float
    level_v: float = 0.0

    @property
    def law(self) -> Expression:
        swell = call("min", call("*", self.hz / RAMP_CYCLES, Time()), 1.0)
        wave = call("*", swell, call("sin", call("*", math.tau * self.hz, Time())))
        return call("+", self.level_v, call("*", self.peak_v, wave))


def lines(*corners: tuple[float, float]) -> Expression:
    """Straight from one pair of seconds and volts to the next, and level after the last."""
    return call("table", Time(), *(float(number) for corner in corners for number in corner))


@dataclass(frozen=True, eq=False)
class Trial:
    """With no duration, the circuit is at rest."""

    label: str  # for people: "at 60 Hz with +300 mV in the + lead"
    rig: Rig
    waves: Mapping[str, Sine | Expression] = field(default_factory=dict)  # by drive; else zero
    duration_s: float = 0.0
    rate_hz: float = 1.0
    steps: int = 1  # per sample, on which a wave's corners must lie
    read_from_s: float = 0.0
    also_read: tuple[str, ...] = ()  # nets, beside the pins and the op-amps'
    is_small: bool = False  # within the range test's signal, so that no hidden stage can clip
    is_coarse: bool = False  # its figure does not hang on a few millivolts across a diode
    repeats_hz: float = 0.0  # of its waves, from the end of their swell until it is read

    @classmethod
    def settled(cls, label: str, rig: Rig, waves: Steady, *, is_small: bool) -> "Trial":
        """One sine, read over a cycle once the circuit has settled."""
        hz = next(wave.hz for wave in waves.values() if isinstance(wave, Sine))
        cycles = RAMP_CYCLES + max(2, math.ceil(_SETTLING_S * hz))
        rate_hz, from_s = hz * _SAMPLES_PER_CYCLE, (cycles - 1) / hz
        return cls(label, rig, waves, cycles / hz, rate_hz, read_from_s=from_s, is_small=is_small)

    @cached_property
    def laws(self) -> dict[str, Expression]:
        return {d: wave.law if isinstance(wave, Sine) else wave for d, wave in self.waves.items()}

    @cached_property
    def levels(self) -> dict[str, float]:
        """Of the drives, at the start."""
        waves = self.waves.items()
        found = {d: float(w.level_v) if isinstance(w, Sine) else at_start(w) for d, w in waves}
        return {drive: v for drive, v in found.items() if isinstance(v, float) and v}

    @property
    def steady_sine(self) -> tuple[str, Sine] | None:
        """The one drive that moves, if that is a sine."""
        moving = [(d, wave) for d, wave in self.waves.items() if not isinstance(wave, float)]
        match moving:
            case [(drive, Sine() as sine)]:
                return drive, sine
        return None

    @cached_property
    def nets(self) -> list[str]:
        """Those that are read, the pin first."""
        every = dict.fromkeys([self.rig.pin, *self.rig.pins, *self.also_read, *self.rig.swing_nets])
        return [net for net in every if net != GROUND]

    @cached_property
    def times_s(self) -> Floats:
        return np.arange(round(self.duration_s * self.rate_hz) + 1) / self.rate_hz

    @property
    def first_read(self) -> int:
        return round(self.read_from_s * self.rate_hz)

    @property
    def for_ngspice(self) -> WholeRun:
        return WholeRun(self.rig.netlist, self.laws, self.times_s, 1 / self.rate_hz)
