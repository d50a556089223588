"""Boards as a factory builds them: each part anywhere within its tolerance, all equally likely."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from biohil.analog.electrodes import scales_of
from biohil.analog.front_end import FrontEnd
from biohil.analog.models.amplifiers import units_of
from biohil.analog.models.drift import unknown_drifts
from biohil.analog.models.spread import figure_ranges, unknown_limits
from biohil.analog.netlist.expression import ARITHMETIC, Call, walk
from biohil.analog.netlist.model import (
    ROOM_C,
    Chip,
    CircuitSource,
    Drift,
    Element,
    Netlist,
    Passive,
)
from biohil.analog.netlist.parts import OFFSET, parts_of, value_of
from biohil.analog.variation import Variation
from biohil.core.errors import InputError, suggest, warn

_A_CHIPS_NAME = re.compile(r"(.*\.)?(U|IC)\d\w*", re.I)


@dataclass(frozen=True)
class Tolerances:
    resistors_percent: float
    capacitors_percent: float
    supply_percent: float = 0.0
    op_amp_offset_uv: float = 0.0
    electrodes_percent: float = 0.0
    parts_percent: Mapping[str, float] = field(default_factory=dict)
    vary: Sequence[str] = ()  # subcircuits whose parts vary, though they look like a chip's model
    temperature_c: Sequence[float] = ()  # the coldest and the hottest
    resistors_ppm_per_c: float = 0.0
    capacitors_ppm_per_c: float = 0.0
    chips: bool = False
    electrodes: Sequence[str] = ()

    def variation(self, design: FrontEnd) -> Variation:
        netlist, electrodes = design.netlist, (1.0, self.electrodes_percent / 100)
        ranges = self._ranges(netlist) | dict.fromkeys(scales_of(design), electrodes)
        furthest_c = max(self._met_c(netlist), key=lambda celsius: abs(celsius - ROOM_C))
        per_c = {"R": self.resistors_ppm_per_c / 1e6, "C": self.capacitors_ppm_per_c / 1e6}
        parts = (e for e in netlist.elements if e.name in ranges and furthest_c != ROOM_C)
        drifts = {part.name: per_c[part.kind] for part in parts if per_c.get(part.kind)}
        for name, drift in drifts.items():
            if ranges[name][1] / abs(ranges[name][0]) + drift * abs(furthest_c - ROOM_C) >= 1:
                raise InputError(f"tolerance: at {furthest_c:g} °C, nothing may be left of {name}")
        return Variation(
            {name: each for name, each in ranges.items() if each[1] or name in drifts},
            netlist.conditions.temperature_c,
            (self.temperature_c[0], self.temperature_c[1]) if self.temperature_c else None,
            drifts,
            list(figure_ranges(netlist, furthest_c)) if self.chips else [],
            self.electrodes,
        )

    def unchecked(self, netlist: Netlist) -> Iterator[str]:
        is_warmed = set(self._met_c(netlist)) != {ROOM_C}
        varied = {unit.name for unit in units_of(netlist)} if self.chips else set()
        if frozen := [name for name in self.frozen(netlist) if name not in varied]:
            yield (
                f"the tolerances within {', '.join(frozen)}: each is taken for a chip,"
                " unless tolerance.vary names it"
            )
        if self.chips:
            yield from unknown_limits(netlist, with_drifts=is_warmed)
        elif netlist.chips:
            yield "the spread of the chips: each is typical, unless tolerance.chips = true"
        if is_warmed:
            yield from unknown_drifts(netlist)
            yield from self._steady_parts(netlist)

    def _steady_parts(self, netlist: Netlist) -> Iterator[str]:
        steady = {e.kind for e in netlist.board if isinstance(e, Passive) and e.drift == Drift()}
        for kind, parts in ("R", "resistors"), ("C", "capacitors"):
            if kind in steady and not getattr(self, f"{parts}_ppm_per_c"):
                yield f"the drift of {parts} without a tc: give tolerance.{parts}_ppm_per_c"

    def _met_c(self, netlist: Netlist) -> Sequence[float]:
        return self.temperature_c or [netlist.conditions.temperature_c]

    def frozen(self, netlist: Netlist) -> list[str]:
        """The subcircuits whose parts do not vary, less those within another such."""
        freed = self._freed(netlist)
        frozen = dict.fromkeys(_owner(name) for name in parts_within(netlist))
        return [
            n for n in frozen if n not in freed and (_owner(n) in freed or _owner(n) not in frozen)
        ]

    def _ranges(self, netlist: Netlist) -> dict[str, tuple[float, float]]:
        """For each part that could vary: its nominal value, and the most by which it is off."""
        freed = self._freed(netlist)
        if assumed := [name for name, is_named in freed.items() if not is_named]:
            warn(
                f"{netlist.title}: the parts within {', '.join(assumed)} vary, as a block's do;"
                " if one stands for a chip, give it a chip's name, such as XU1"
            )
        inner = {name: e for name, e in parts_within(netlist).items() if _owner(name) in freed}
        parts = parts_of(netlist) | inner
        own = {name.lower(): percent for name, percent in self.parts_percent.items()}
        for name in self.parts_percent:
            if name.lower() not in map(str.lower, parts):
                hint = suggest(name, list(parts)[:80])
                raise InputError(f"tolerance.parts_percent.{name}: there is no such part; {hint}")
        by_kind = {
            "R": self.resistors_percent,
            "C": self.capacitors_percent,
            "V": self.supply_percent,
        }
        ranges = {}
        for name, part in parts.items():
            nominal = value_of(part) or 0.0
            percent = own.get(name.lower(), by_kind.get(part.kind, 0.0))
            ranges[name] = nominal, abs(nominal) * percent / 100
        for chip in netlist.chips:
            if chip.plus_pin:
                ranges[chip.name + OFFSET] = 0.0, self.op_amp_offset_uv / 1e6
        return ranges

    def _freed(self, netlist: Netlist) -> dict[str, bool]:
        """Each subcircuit that was taken for a chip and varies, and whether `vary` names it."""
        freed = {chip.name: False for chip in netlist.chips if _is_a_block(chip, netlist)}
        owners = {_owner(name) for name in (*parts_within(netlist), *parts_of(netlist))} - {""}
        known = {prefix + owner.lower(): owner for prefix in ("x", "") for owner in owners}
        for name in self.vary:
            if name.lower() not in known:
                hint = suggest(name, sorted(owners)[:80])
                raise InputError(f"tolerance.vary: no subcircuit {name!r} holds parts; {hint}")
            freed[known[name.lower()]] = True
        return freed


def parts_within(netlist: Netlist) -> dict[str, Element]:
    """The resistors, capacitors and inductors of the chips' models, without their parasitics."""
    chips, names = {chip.name for chip in netlist.chips}, {e.name for e in netlist.elements}
    pieces = (e for e in netlist.elements if isinstance(e, Passive) and e.chip in chips)
    return {e.name: e for e in pieces if _owner(e.name) not in names}


def _owner(name: str) -> str:
    return name.rpartition(".")[0]


def _is_a_block(chip: Chip, netlist: Netlist) -> bool:
    """Passive parts around ideal amplifiers, written beside the circuit and not named as a chip."""

    def file_of(origin: str) -> str:
        return origin.rpartition(", line ")[0]

    def is_ideal(e: Element) -> bool:
        calls = (
            (t for t in walk(e.law) if isinstance(t, Call)) if isinstance(e, CircuitSource) else ()
        )
        return isinstance(e, Passive | CircuitSource) and all(
            t.function in ARITHMETIC for t in calls
        )

    pieces = [e for e in netlist.elements if e.chip == chip.name]
    own = [e for e in pieces if isinstance(e, Passive) and _owner(e.name) == chip.name]
    return (
        not (chip.plus_pin or _A_CHIPS_NAME.fullmatch(chip.name))
        and all(map(is_ideal, pieces))
        and any(e.origin != chip.origin and file_of(e.origin) == file_of(chip.origin) for e in own)
    )
