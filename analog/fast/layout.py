"""What the nodal equations of all boards of one design share: everything but the parts' values.

A capacitor is a voltage source whose value is a state, and an inductor a current source. The
*unknowns* are the nets' voltages and then the branches' currents. The *knowns* are the states,
the drives, the waves, each curve's own current, and 1.
"""

from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from biohil.analog.fast import laws
from biohil.analog.fast.curves import Curve, as_smooth_switch
from biohil.analog.fast.junction import junction_of
from biohil.analog.fast.laws import ONE, Choice, Law, NotLinearError, Sum, Wave
from biohil.analog.netlist.expression import Current, Drive
from biohil.analog.netlist.model import GROUND, CircuitSource, Device, Element, Noise, Passive
from biohil.analog.rig import Rig
from biohil.core.signals import Floats

_MAX_UNKNOWNS = 1000
_MOST_DEVICES = 8  # a chip with more diodes and switches than this is a maker's full model
_MOST_CHOSEN_BYTES = 4 << 20
_MOST_SHAPES = 20_000
_MOST_REMEMBERED = 64
_MOST_REMEMBERED_UNKNOWNS = 4000  # of all layouts together, since each takes their square


@dataclass
class _Sorted:
    """The elements, by how they enter the equations."""

    valued: list[int] = field(default_factory=list)  # passive parts and DC sources, by position
    sources: list[tuple[Element, Law]] = field(default_factory=list)
    curves: list[Curve] = field(default_factory=list)
    has_models: bool = False  # chips with diodes or switches within


class Layout:
    def __init__(self, rig: Rig) -> None:
        elements, found = rig.netlist.elements, _sort(rig)
        self.valued, self.curves, self.has_models = found.valued, found.curves, found.has_models
        self.limited = [e.name for e, law in found.sources if law.choices]
        self.nodes = {
            net: row for row, net in enumerate(dict.fromkeys([*rig.netlist.nets, GROUND]))
        }
        valued = [elements[n] for n in self.valued]
        self.charged = [n for n, curve in enumerate(self.curves) if curve.farad]
        valued += (
            Passive(f"{c.name} charge", c.nodes, "C", c.farad) for c in self.curves if c.farad
        )
        self.charges_f = [self.curves[n].farad for n in self.charged]
        branches = [e for e in (*valued, *(e for e, _ in found.sources)) if e.kind in "CV"]
        self._branches = {e.name: len(self.nodes) + n for n, e in enumerate(branches)}
        self.size = len(self.nodes) + len(branches)
        if self.size > _MAX_UNKNOWNS:
            raise NotLinearError(f"it has more than {_MAX_UNKNOWNS:,} unknowns")

        controls = [laws.compiled(curve.control) for curve in self.curves]
        every = [*(law for _, law in found.sources), *controls]
        waves = (k for law in every for s in _sums(law) for k in s if isinstance(k, Wave))
        self.waves = list(dict.fromkeys(waves))
        self.states = sum(e.kind in "CL" for e in valued)
        inputs: list[Hashable] = [*map(Drive, rig.drives), *self.waves]
        self.width = self.size + self.states + len(inputs) + len(self.curves) + 1
        self._columns: dict[Hashable, int] = dict(self.nodes.items())
        self._columns |= {Current(name): row for name, row in self._branches.items()}
        self._columns |= {key: self.size + self.states + n for n, key in enumerate(inputs)}
        self._columns[ONE] = self.width - 1

        self.fixed = np.zeros((self.size, self.width))  # each row sums to zero
        for e in branches:
            self.fixed[:, self._branches[e.name]] += self.across(*e.nodes)
            self.fixed[self._branches[e.name], : self.size] += self.across(*e.nodes)
        self._place_values(valued)
        self._place_sources(found.sources)
        self.ports = self._rows([self.across(*curve.nodes) for curve in self.curves], self.size)
        self.controls = self._rows([self._row(law.total)[: self.width] for law in controls])
        self.fixed[:, self.width - 1 - len(self.curves) : -1] = self.ports.T
        self._chosen: dict[tuple[bool, ...], tuple[Floats, Floats]] = {}

    def across(self, plus: str, minus: str = GROUND) -> Floats:
        """The row that takes a voltage from the unknowns."""
        row = np.zeros(self.size)
        row[self.nodes[plus]] += 1
        row[self.nodes[minus]] -= 1
        row[self.nodes[GROUND]] = 0
        return row

    def chosen(self, switches: tuple[bool, ...]) -> tuple[Floats, Floats]:
        """What the choices add to the equations when they stand so, and their guards."""
        # Not lru_cache: around a method it makes a cycle, which keeps a dropped layout in memory.
        found = self._chosen.pop(switches) if switches in self._chosen else self._choose(switches)
        self._chosen[switches] = found
        if (len(self._chosen) - 1) * self.fixed.nbytes > _MOST_CHOSEN_BYTES:
            del self._chosen[next(iter(self._chosen))]
        return found

    def _choose(self, switches: tuple[bool, ...]) -> tuple[Floats, Floats]:
        positive, width = np.array(switches, dtype=np.bool_)[:, None], self.width
        picked = np.where(positive, self.if_positive, self.otherwise)
        outcomes = picked[:, :width]
        for _ in range(self.depth):
            outcomes = picked[:, :width] + picked[:, width:] @ outcomes
        guards = np.where(positive, 1, -1) * (
            self.tests[:, :width] + self.tests[:, width:] @ outcomes
        )
        guards[:, -1] += self.hysteresis
        return self.outcomes @ outcomes, guards

    def _place_values(self, valued: Sequence[Element]) -> None:
        def of(kinds: str) -> tuple[list[int], list[Element]]:
            numbers = [n for n, e in enumerate(valued) if e.kind in kinds]
            return numbers, [valued[n] for n in numbers]

        self.conductors, parts = of("RL")
        self.is_coil = np.array([e.kind == "L" for e in parts], dtype=np.bool_)
        self.conductor_ports = self._rows([self.across(*e.nodes) for e in parts], self.size)
        self.capacitors, parts = of("C")
        self.capacitor_branches = np.array([self._branches[e.name] for e in parts], dtype=np.intp)
        self.levels, parts = of("VI")
        self.level_places = self._rows([self._into(e) for e in parts], self.size)
        self.stores, parts = of("CL")
        self.store_rows = np.zeros((self.states, self.size))  # a value times its state's slope
        for state, e in enumerate(parts):
            if e.kind == "C":
                self.fixed[self._branches[e.name], self.size + state] = -1
                self.store_rows[state, self._branches[e.name]] = 1
            else:
                self.fixed[:, self.size + state] = self.store_rows[state] = self.across(*e.nodes)

    def _place_sources(self, sources: Sequence[tuple[Element, Law]]) -> None:
        """Past `width`, a row has a column for the outcome of each choice."""
        self.choices = [choice for _, law in sources for choice in law.choices]
        count, first = len(self.choices), 0
        self.outcomes = np.zeros((self.size, count))
        self.switches: dict[int, Device] = {}  # by their choice
        rows, depths = list[list[Floats]](), list[int]()
        for e, law in sources:
            row, into = self._row(law.total, first, count), self._into(e)
            for at in np.flatnonzero(into):
                self.fixed[at] += into[at] * row[: self.width]
                self.outcomes[at] += into[at] * row[self.width :]
            for choice in law.choices:
                rows.append([self._row(each, first, count) for each in _sums_of(choice)])
                inner = (first + k for s in _sums_of(choice) for k in s if isinstance(k, int))
                depths.append(max((1 + depths[n] for n in inner), default=0))
            if isinstance(e, Device):
                self.switches[first] = e
            first += len(law.choices)
        stacked = np.reshape(rows, (count, 3, self.width + count))
        self.tests: Floats = stacked[:, 0].copy()
        self.if_positive: Floats = stacked[:, 1].copy()
        self.otherwise: Floats = stacked[:, 2].copy()
        self.depth = max(depths, default=0)
        self.hysteresis = np.array([choice.hysteresis for choice in self.choices])

    def _into(self, source: Element) -> Floats:
        """The equations that a source's value enters, with its sign in each."""
        if source.kind != "V":
            return self.across(*source.nodes[:2])
        return -np.eye(1, self.size, self._branches[source.name]).ravel()

    def _row(self, weights: Sum, first_choice: int = 0, choices: int = 0) -> Floats:
        row = np.zeros(self.width + choices)
        for key, weight in weights.items():
            row[self.width + first_choice + key if isinstance(key, int) else self._columns[key]] = (
                weight
            )
        row[self.nodes[GROUND]] = 0
        return row

    def _rows(self, rows: Sequence[Floats], width: int = 0) -> Floats:
        return np.reshape(rows, (len(rows), width or self.width))


_remembered: dict[Hashable, Layout] = {}


def layout_of(rig: Rig) -> Layout:
    key = rig.drives, rig.netlist.conditions.temperature_c, *_shapes(rig.netlist.elements)
    if (layout := _remembered.pop(key, None)) is None:
        layout = Layout(rig)
        while _remembered and (
            len(_remembered) >= _MOST_REMEMBERED
            or sum(each.size for each in _remembered.values()) > _MOST_REMEMBERED_UNKNOWNS
        ):
            del _remembered[next(iter(_remembered))]
    _remembered[key] = layout
    return layout


@dataclass(eq=False)
class _Shape:
    """Equal shapes are one object, which is quick to hash and to compare."""

    parts: Hashable


_shared = lru_cache(_MOST_SHAPES)(_Shape)
_by_identity: dict[int, tuple[Element, _Shape]] = {}


def _shapes(elements: Sequence[Element]) -> list[_Shape]:
    """Most elements of a rig are those of the last one."""
    if len(_by_identity) > _MOST_SHAPES:
        _by_identity.clear()
    for e in elements:
        if id(e) not in _by_identity:
            _by_identity[id(e)] = e, _shared(_shape(e))  # held, so that no other gets its id
    return [_by_identity[id(e)][1] for e in elements]


def _shape(e: Element) -> Hashable:
    """All of an element that a layout depends on."""
    if isinstance(e, CircuitSource) and not isinstance(e.law, float):
        try:
            return e.name, e.nodes, e.kind, laws.compiled(e.law)
        except NotLinearError:
            return e
    return e if isinstance(e, Device) else (e.name, e.nodes, e.kind)


def _sort(rig: Rig) -> _Sorted:
    found, devices = _Sorted(), Counter[str]()
    for position, e in enumerate(rig.netlist.elements):
        try:
            match e:
                case Noise():
                    continue
                case Passive() | CircuitSource(law=float()):
                    found.valued.append(position)
                    continue
                case CircuitSource():
                    if (switch := as_smooth_switch(e)) is None:
                        found.sources.append((e, laws.compiled(e.law)))
                        continue
                    if laws.compiled(switch.control).choices:
                        raise NotLinearError
                    found.curves.append(switch)
                case Device(kind="D"):
                    found.curves.append(junction_of(e, rig.netlist.conditions.temperature_c))
                case Device(kind="S" | "W"):
                    found.sources.append((e, laws.of_switch(e)))
                case _:
                    raise NotLinearError
            devices[e.chip] += 1
            found.has_models |= bool(e.chip)
            if e.chip and devices[e.chip] > _MOST_DEVICES:
                raise NotLinearError
        except NotLinearError:
            what = f"the model of {e.chip}" if e.chip else f"{e.name} ({e.origin})"
            raise NotLinearError(f"{what} is not linear") from None
    return found


def _sums_of(choice: Choice) -> tuple[Sum, Sum, Sum]:
    return choice.test, choice.if_positive, choice.otherwise


def _sums(law: Law) -> list[Sum]:
    return [law.total, *(each for choice in law.choices for each in _sums_of(choice))]
