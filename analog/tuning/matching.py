"""The parts that a designer keeps equal: in the two legs of an input, a bridge or a twin-T."""

import itertools
import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence

from biohil.analog.netlist.model import GROUND, Chip, Netlist, Passive
from biohil.analog.netlist.wiring import board_sources, fixed_volts

Pair = tuple[Passive, Passive]
Tee = tuple[Passive, Passive, Passive | None]  # two arms, and the leg if that is one part
Nets = tuple[str, str]
Rejection = Callable[[Mapping[str, float]], float]  # of common mode, in dB, with these values

_NUDGE = 1.05
_CANCELS_DB = 15.0


def are_equal(one: Passive, other: Passive) -> bool:
    return one.kind == other.kind and math.isclose(one.value, other.value, rel_tol=1e-3)


def counterparts(netlist: Netlist, parts: Sequence[Passive], leads: Sequence[str]) -> list[Pair]:
    """Those that stand in like places, whatever their values."""
    on = _by_net(parts)
    arms = (tee[:2] for tee in _twin_ts(on))
    mirrored = (_Mirror(netlist, on).pairs(nets) for nets in itertools.combinations(leads, 2))
    return list(dict.fromkeys(itertools.chain(*mirrored, arms)))


def twin_t_legs(parts: Sequence[Passive]) -> Iterator[tuple[Passive, float]]:
    """Each with the value that gives a null: that of the other T's arms in parallel."""
    tees = list(_twin_ts(_by_net(parts)))
    for n, (_, _, leg) in enumerate(tees):
        one, other = (arm.value for arm in tees[n ^ 1][:2])
        if leg:
            yield leg, one + other if leg.kind == "C" else one * other / (one + other)


def balanced(parts: Sequence[Passive], rejection_db: Rejection) -> Iterator[Pair]:
    """Equal parts of which either spoils the common-mode rejection, and both together do not."""

    def nudged(*moved: Passive) -> float:
        return rejection_db({part.name: part.value * _NUDGE for part in moved})

    equal = [pair for pair in itertools.combinations(parts, 2) if are_equal(*pair)]
    as_drawn_db = nudged() if equal else 0.0
    alone_db = {part: nudged(part) for part in dict.fromkeys(itertools.chain(*equal))}
    taken: set[Passive] = set()
    for pair in equal:
        enough_db = max(alone_db[part] for part in pair) + _CANCELS_DB
        if taken.isdisjoint(pair) and as_drawn_db > enough_db and nudged(*pair) > enough_db:
            taken.update(pair)
            yield pair


class _Mirror:
    """Walks inward from two electrodes in step, until their paths meet at one amplifier."""

    def __init__(self, netlist: Netlist, on: Mapping[str, list[Passive]]) -> None:
        self._on = on
        self._fixed = {GROUND, *fixed_volts(board_sources(netlist), ())}
        self._chips: dict[str, list[Chip]] = defaultdict(list)
        for chip in netlist.chips:
            for net in dict.fromkeys(net for _, net in chip.pins):
                self._chips[net].append(chip)
        self._reached: list[Nets] = []
        self._paired: set[Passive] = set()

    def pairs(self, leads: Nets) -> Iterator[Pair]:
        self._reached.append(leads)
        for nets in self._reached:
            for ahead in self._through_op_amps(nets):
                self._reach(ahead)
            for pair in list(self._parts_on(nets)):
                yield pair
                if not self._share_a_chip(nets):
                    self._reach(_far_ends(pair, nets))

    def _reach(self, nets: Nets) -> None:
        known = self._fixed.union(*self._reached)
        if nets[0] != nets[1] and known.isdisjoint(nets):
            self._reached.append(nets)

    def _share_a_chip(self, nets: Nets) -> bool:
        one, other = ({chip.name for chip in self._chips[net]} for net in nets)
        return self._fixed.isdisjoint(nets) and bool(one & other)

    def _through_op_amps(self, nets: Nets) -> Iterator[Nets]:
        """Where one feeds the other, as in an in-amp of two op-amps, they are no mirror images."""
        fed = ([c for c in self._chips[n] if dict(c.pins).get(c.plus_pin) == n] for n in nets)
        for chips in zip(*fed, strict=False):
            one, other = (dict(chip.pins) for chip in chips)
            outputs = [dict(chip.pins).get(chip.output_pin, "") for chip in chips]
            loads = [{net for part in self._on[out] for net in part.nodes} for out in outputs]
            crossed = (loads[0] & {*other.values()}) | (loads[1] & {*one.values()})
            if crossed <= {*one.values()} & {*other.values()}:
                yield from ((one[pin], other[pin]) for pin in one if pin in other)

    def _parts_on(self, nets: Nets) -> Iterator[Pair]:
        """The likeliest first. Two that have nothing else in common must be the last of a kind."""
        sides = [[p for p in self._on[net] if set(p.nodes) != set(nets)] for net in nets]
        possible = [(a, b) for a, b in itertools.product(*sides) if a.kind == b.kind]
        for pair in sorted(possible, key=lambda pair: self._likeness(pair, nets), reverse=True):
            left = [p for p in possible if p[0].kind == pair[0].kind and self._are_free(p)]
            if pair in left and (any(self._likeness(pair, nets)) or len(left) == 1):
                self._paired.update(pair)
                yield pair

    def _are_free(self, pair: Pair) -> bool:
        return self._paired.isdisjoint(pair)

    def _likeness(self, pair: Pair, nets: Nets) -> tuple[bool, bool, bool]:
        ends = _far_ends(pair, nets)
        return (
            ends[0] == ends[1] or ends in self._reached,
            self._share_a_chip(ends),
            are_equal(*pair),
        )


def _far_ends(pair: Pair, nets: Nets) -> Nets:
    return _far_end(pair[0], nets[0]), _far_end(pair[1], nets[1])


def _far_end(part: Passive, net: str) -> str:
    return part.nodes[part.nodes[0] == net]


def _by_net(parts: Sequence[Passive]) -> dict[str, list[Passive]]:
    on: dict[str, list[Passive]] = defaultdict(list)
    for part in parts:
        for net in dict.fromkeys(part.nodes):
            on[net].append(part)
    return on


def _twin_ts(on: Mapping[str, list[Passive]]) -> Iterator[Tee]:
    """In twos: resistors with a capacitor at their middle, and the same with the kinds swapped."""
    tees: dict[frozenset[str], dict[str, Tee]] = defaultdict(dict)
    for middle, parts in list(on.items()):
        for arms in itertools.combinations(parts, 2) if 3 <= len(parts) <= 4 else ():
            legs, kind = [part for part in parts if part not in arms], arms[0].kind
            if arms[1].kind == kind and all(leg.kind != kind for leg in legs):
                ends = frozenset(_far_ends(arms, (middle, middle)))
                tees[ends][kind] = (*arms, legs[0] if len(legs) == 1 else None)
    for ends, by_kind in tees.items():
        yield from by_kind.values() if len(by_kind) == len(ends) == 2 else ()
