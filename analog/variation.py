"""Every board that a design may become, as a box: one side for each thing that varies.

A board is a point in the box, with a share of each range from -1 to 1.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from biohil.analog.body.model import ELECTRODES
from biohil.analog.conditions import TEMPERATURE
from biohil.analog.electrodes import values_of
from biohil.analog.models.spread import FigureRange
from biohil.analog.netlist.model import ROOM_C, Netlist, Passive
from biohil.analog.netlist.parts import parts_of
from biohil.core.seeds import generator
from biohil.core.signals import Floats

Board = dict[str, float]  # values by name, as `FrontEnd.as_built` takes them

MATERIAL = "electrodes"


@dataclass(frozen=True)
class Variation:
    ranges: Mapping[str, tuple[float, float]]  # a part's value, and the most by which it is off
    design_c: float = ROOM_C
    temperatures_c: tuple[float, float] | None = None
    drifts: Mapping[str, float] = field(default_factory=dict)  # by part: its most for each degree
    figures: Sequence[FigureRange] = ()
    materials: Sequence[str] = ()  # of the electrodes

    @cached_property
    def names(self) -> list[str]:
        return [
            *self.ranges,
            *(figure.name for figure in self.figures),
            *[TEMPERATURE] * bool(self.temperatures_c),
            *[MATERIAL] * bool(self.materials),
        ]

    @property
    def changes_chips(self) -> bool:
        return bool(self.figures or self.temperatures_c)

    @property
    def choices(self) -> dict[int, list[float]]:
        """For each side that is a choice among a few, the share that stands for each of them."""
        count = len(self.materials)
        return {len(self.names) - 1: np.linspace(-1, 1, count).tolist()} if count else {}

    @property
    def extents(self) -> dict[str, list[str]]:
        """The names of the sides, by how far each ranges, in words."""
        found: dict[str, list[str]] = {}
        for name, (nominal, most) in sorted(self.ranges.items(), key=lambda p: (len(p[0]), p[0])):
            extent = f"±{100 * most / abs(nominal):.3g} %" if nominal else f"±{1e6 * most:.4g} µV"
            if name in self.drifts:
                extent += f" and ±{1e6 * self.drifts[name]:.4g} ppm/°C"
            found.setdefault(extent, []).append(name)
        if self.figures:
            found["up to the data sheet's limits"] = [figure.name for figure in self.figures]
        if self.temperatures_c:
            found["{:g} to {:g} °C".format(*self.temperatures_c)] = [TEMPERATURE]
        if self.materials:
            found[", ".join(self.materials)] = [MATERIAL]
        return found

    def draw(self, boards: int, seed: int) -> Floats:
        """Each side has its own generator, so more boards or sides leave the others alone."""
        columns = [generator(seed, "tolerance", name).uniform(-1, 1, boards) for name in self.names]
        return np.column_stack(columns)

    def board(self, point: Floats) -> Board:
        shares = dict(zip(self.names, point.tolist(), strict=True))
        return {name: float(f"{value:.6g}") for name, value in self._values(shares)}

    def of(self, netlist: Netlist) -> "Variation":
        """For the same design with other values, which keep their tolerances in percent."""
        ranges = dict(self.ranges)
        for name, part in parts_of(netlist).items():
            if name in ranges and isinstance(part, Passive):
                ranges[name] = part.value, ranges[name][1] * part.value / ranges[name][0]
        return replace(self, ranges=ranges)

    def setting(self, side: int, point: Floats) -> str:
        """In words: "R1 +1 %", "U1.offset_uv -150"."""
        name, board = self.names[side], self.board(point)
        if name == MATERIAL:
            return f"{self._material(point[side])} electrodes"
        if name == TEMPERATURE:
            return f"{board[name]:.3g} °C"
        if nominal := self.ranges.get(name, (0.0,))[0]:
            return f"{name} {100 * (board[name] / nominal - 1):+.3g} %"
        own = (value for key, value in board.items() if name in (key, key.rpartition(".")[0]))
        return f"{name} {' and '.join(dict.fromkeys(f'{value:.4g}' for value in own))}"

    def _values(self, shares: Mapping[str, float]) -> Iterator[tuple[str, float]]:
        celsius = self.design_c
        if self.temperatures_c:
            celsius = float(np.interp(shares[TEMPERATURE], (-1, 1), self.temperatures_c))
            yield TEMPERATURE, celsius
        for name, (nominal, most) in self.ranges.items():
            drift = abs(nominal * (celsius - ROOM_C)) * self.drifts.get(name, 0.0)
            yield name, nominal + (most + drift) * shares[name]
        for figure in self.figures:
            yield from figure.at(shares[figure.name], celsius).items()
        if self.materials:
            yield from values_of(ELECTRODES[self._material(shares[MATERIAL])]).items()

    def _material(self, share: float) -> str:
        count = len(self.materials)
        return self.materials[min(int((share + 1) / 2 * count), count - 1)]
