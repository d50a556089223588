"""A flat circuit: no subcircuits, no parameters, no dialect, and no text that could be obeyed."""

import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Literal

from biohil.analog.netlist.expression import Expression, Voltage, walk

GROUND = "0"
ALONE = "X"  # the name of a chip whose model stands alone
SHUNT = "every net"  # in place of a chip: what an option ties from each net to ground
ROOM_C, ROOM_K = 27.0, 300.15  # SPICE's default temperature
ROOM_THERMAL_V = 0.025865  # kT/q


@dataclass(frozen=True)
class _Placed:
    name: str  # as written, after the instances around it: "R7", "XU1.R2"
    nodes: tuple[str, ...]
    origin: str = field(default="", kw_only=True)  # "amp.cir, line 12"
    chip: str = field(default="", kw_only=True)  # the chip whose model it is a piece of


@dataclass(frozen=True)
class Drift:
    """How a value follows temperature, in SPICE's words."""

    tc1: float = 0.0
    tc2: float = 0.0
    tce: float | None = None  # percent for each degree, compounded; it replaces the two above
    tnom: float = ROOM_C
    temp: float | None = None  # the part's own, or else
    dtemp: float = 0.0  # how much warmer it is than the circuit

    def celsius(self, circuit_c: float) -> float:
        return circuit_c + self.dtemp if self.temp is None else self.temp

    def factor(self, circuit_c: float) -> float:
        rise = self.celsius(circuit_c) - self.tnom
        if self.tce is not None:
            return math.pow(1.01, self.tce * rise)
        return 1 + self.tc1 * rise + self.tc2 * rise**2


@dataclass(frozen=True)
class Passive(_Placed):
    kind: Literal["R", "C", "L"]
    value: float
    noisy: bool = True
    factor: float = 1.0  # `value` over the one that was written, through m= and temperature
    drift: Drift = Drift()


@dataclass(frozen=True)
class CircuitSource(_Placed):
    """Any of SPICE's V, I, E, F, G, H and B. Current flows through it from the first node."""

    kind: Literal["V", "I"]
    law: Expression
    is_signal: bool = False  # written with an AC size or a waveform

    @cached_property
    def senses(self) -> list[str]:
        voltages = (term for term in walk(self.law) if isinstance(term, Voltage))
        return [net for voltage in voltages for net in (voltage.plus, voltage.minus)]


@dataclass(frozen=True)
class Noise(_Placed):
    """A noise current with a 1/f corner."""

    a_per_root_hz: float
    corner_hz: float
    kind = "N"


@dataclass(frozen=True)
class Model:
    type: str  # "d", "npn", ...
    parameters: tuple[tuple[str, float], ...]


@dataclass(frozen=True)
class Device(_Placed):
    """A diode, transistor, switch or coupling, whose equations are ngspice's."""

    kind: str
    model: Model | None
    parameters: tuple[tuple[str, float], ...] = ()
    controls: tuple[str, ...] = ()  # the elements that it senses or couples
    starts_on: bool = False  # a switch whose control rests within its hysteresis


Element = Passive | CircuitSource | Noise | Device


@dataclass(frozen=True)
class Swing:
    """An op-amp is at its swing once `node` is this near to a rail."""

    output: str
    node: str  # the output, or a node of the model that drives it
    positive_rail: str
    negative_rail: str
    below_positive_v: float
    above_negative_v: float


@dataclass(frozen=True)
class Ratings:
    """What a chip stands. A supply that is not known is None."""

    least_supply_v: float | None = None
    most_supply_v: float | None = None
    pin_a: float = 10e-3  # into a pin that is beyond a rail; most data sheets give this

    def takes(self, supply_v: float) -> bool:
        return (self.least_supply_v or 0) <= supply_v <= (self.most_supply_v or math.inf)


@dataclass(frozen=True)
class Unit:
    """An amplifier as it is drawn. An in-amp's model is several chips."""

    name: str
    pins: tuple[tuple[str, str], ...]  # the role of each, and the net that it is on


@dataclass(frozen=True)
class Chip:
    """An instance of a model: an op-amp, an in-amp, a reference."""

    name: str  # "U3" for the instance XU3
    model: str
    pins: tuple[tuple[str, str], ...]  # the model's name for each, and the net that it is on
    origin: str
    swing: Swing | None = None  # None unless it is known to be an op-amp
    alone: tuple[Element, ...] = ()  # the model on nets named after its pins; see ALONE
    plus_pin: str = ""  # an op-amp's non-inverting input
    input_range: Swing | None = None  # beyond it the model means nothing, so it counts as clipping
    output_pin: str = ""  # an op-amp's
    inner_nets: tuple[str, ...] = ()  # of an in-amp's stage: its pins on these are not on the board
    outer_nets: tuple[str, ...] = ()  # and the board's nets that the in-amp's resistors are on
    ratings: Ratings = Ratings()
    supply_siemens: float = 0.0  # from its supply into `swing.node`, in a model of ours
    unit: Unit | None = None  # that it is a stage of, in a model of ours
    copies: float = 1.0  # side by side, through m=


Weights = tuple[float, ...]  # a constant, and then a factor for each of an element's inputs


@dataclass(frozen=True)
class Tangent:
    """What stands for a piece of a maker's model near its operating point. Pins count from 0."""

    outputs: tuple[Weights, ...]  # a source's law, or the current from each pin to the last
    capacitors: tuple[tuple[int, int, float], ...] = ()
    noises: tuple[tuple[int, int, float, float], ...] = ()  # each as in `Noise`
    rooms: tuple[Weights, ...] = ()  # it holds while none of these is negative


@dataclass(frozen=True)
class Conditions:
    """What a circuit is simulated under, beside its drawing."""

    temperature_c: float = ROOM_C
    supplies_v: Mapping[str, float] = field(default_factory=dict)  # by the net that we feed
    values: Mapping[str, float] = field(default_factory=dict)  # of one board's parts

    @property
    def kelvin(self) -> float:
        return self.temperature_c - ROOM_C + ROOM_K

    @property
    def thermal_v(self) -> float:
        return ROOM_THERMAL_V * (self.kelvin / ROOM_K)


@dataclass(frozen=True)
class Netlist:
    """A net has one spelling throughout, so that names compare as they are."""

    title: str  # the file or built-in circuit, for messages
    elements: tuple[Element, ...]
    chips: tuple[Chip, ...] = ()
    files: tuple[Path, ...] = ()
    rest_v: Mapping[str, float] = field(default_factory=dict)  # where ngspice starts its search
    conditions: Conditions = field(default_factory=Conditions)  # already met; see `parts.under`
    tangents: Mapping[str, Tangent] = field(default_factory=dict)  # by element, for `fast`
    # The file as it reads at another temperature, where coefficients alone do not tell that.
    read_at: Callable[[float], "Netlist"] | None = field(default=None, compare=False, repr=False)

    @property
    def has_devices(self) -> bool:
        return any(isinstance(element, Device) for element in self.elements)

    @cached_property
    def nets(self) -> list[str]:
        return list(dict.fromkeys(net for element in self.elements for net in nets_of(element)))

    @cached_property
    def board(self) -> list[Element]:
        """What the designer drew, without the pieces of the chips' models."""
        return [element for element in self.elements if not element.chip]

    def plus(self, *elements: Element) -> "Netlist":
        return replace(self, elements=(*self.elements, *elements))

    def without(self, names: Collection[str]) -> "Netlist":
        """A part's or a chip's pieces go with it."""
        kept = (e for e in self.elements if e.name not in names and e.chip not in names)
        return replace(self, elements=tuple(kept))


def nets_of(element: Element) -> list[str]:
    """Those that it joins, and those that it only senses."""
    return [*element.nodes, *(element.senses if isinstance(element, CircuitSource) else ())]
