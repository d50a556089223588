"""What an engine is given, and what it gives back."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from biohil.analog.netlist.expression import Expression, Time, substituted, walk
from biohil.analog.netlist.model import GROUND, CircuitSource, Element, Netlist, Swing
from biohil.core.signals import Floats, Mask

Complexes = NDArray[np.complex128]

INPUT_OF = "{}'s input"


@dataclass(frozen=True)
class Threshold:
    """Crossed while v(plus) - v(minus) is above `volts`."""

    name: str
    plus: str
    minus: str
    volts: float


def across(thresholds: Sequence[Threshold]) -> tuple[list[str], Floats]:
    """Their nets, and the matrix that takes each one's voltage from those of the nets."""
    nets = list(dict.fromkeys(n for t in thresholds for n in (t.plus, t.minus) if n != GROUND))
    columns = {net: column for column, net in enumerate([*nets, GROUND])}
    signs = np.zeros((len(thresholds), len(columns)))
    for row, threshold in enumerate(thresholds):
        signs[row, columns[threshold.plus]] += 1
        signs[row, columns[threshold.minus]] -= 1
    return nets, signs[:, :-1]


@lru_cache(1024)
def _ends(chip: str, swing: Swing | None, input_range: Swing | None) -> list[Threshold]:
    found = []
    for name, s in (chip, swing), (INPUT_OF.format(chip), input_range):
        if s:
            found.append(Threshold(name, s.node, s.positive_rail, -s.below_positive_v))
            found.append(Threshold(name, s.negative_rail, s.node, -s.above_negative_v))
    return found


@dataclass(frozen=True)
class Rig:
    """A circuit with all that drives it."""

    netlist: Netlist
    drives: tuple[str, ...]  # the name of each `Drive`, in the order of a stimulus's last axis
    pin: str  # the output that is read
    outputs: tuple[str, ...] = ()  # all of them, in their order

    @property
    def pins(self) -> tuple[str, ...]:
        """The nets that an engine gives."""
        return self.outputs or (self.pin,)

    @cached_property
    def swings(self) -> list[Threshold]:
        """Two for each op-amp whose swing is known, and two more if its input range is."""
        chips = self.netlist.chips
        return [end for chip in chips for end in _ends(chip.name, chip.swing, chip.input_range)]

    @cached_property
    def swing_nets(self) -> list[str]:
        return list(dict.fromkeys(net for s in self.swings for net in (s.plus, s.minus)))

    def retimed(self, time: Expression) -> "Rig":
        """Its own sources take this for the time."""

        def changed(e: Element) -> Element:
            if isinstance(e, CircuitSource) and Time() in walk(e.law):
                return replace(e, law=substituted(e.law, lambda t: time if t == Time() else t))
            return e

        elements = tuple(map(changed, self.netlist.elements))
        return replace(self, netlist=replace(self.netlist, elements=elements))

    def at_swing(self, crossed: Mask) -> dict[str, Mask]:
        """By op-amp, from an engine's answer."""
        names = (swing.name for swing in self.swings[::2])
        return dict(zip(names, crossed.T[::2] | crossed.T[1::2], strict=True))


@dataclass(frozen=True)
class TimeGrid:
    """The instants at which the drives are given. They run straight from one to the next.

    A stimulus is a series of arrays, samples x `steps` x drives. A sample's last step ends on its
    instant, and the circuit starts at rest on the very first row.
    """

    rate_hz: float
    steps: int  # per sample
    samples: int

    @property
    def step_s(self) -> float:
        return 1 / (self.rate_hz * self.steps)


@dataclass(frozen=True)
class EngineOutput:
    """An engine's answer to one array of a stimulus."""

    pin_v: Floats  # samples x the rig's pins
    crossed: Mask  # samples x the rig's swings: at any time since the sample before


class SmallSignal(Protocol):
    """A rig, linearised where it rests with its drives held at some levels."""

    def dc_v(self, nets: Sequence[str]) -> Floats: ...

    def response(self, drive: str, nets: Sequence[str], frequencies_hz: Floats) -> Complexes:
        """Frequencies x nets."""

    def noise_v2_per_hz(self, frequencies_hz: Floats, net: str) -> Floats: ...
