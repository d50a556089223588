"""The parts that stand in like places in the channels of a front-end with several outputs.

A figure is that of the worst lead. Where the channels are alike, no one part can improve it.
"""

import itertools
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator, Sequence

from biohil.analog.front_end import FrontEnd
from biohil.analog.netlist.model import Passive
from biohil.analog.tuning.matching import Pair


def across_channels(design: FrontEnd, parts: Sequence[Passive]) -> Iterator[Pair]:
    """Whatever their values. A place is known by what else of the channel is on its two nets."""
    by_place: dict[Hashable, list[Passive]] = defaultdict(list)
    for lead in design.outputs if len(design.outputs) > 1 else ():
        own = [part for part in parts if _moves_only(design, part.name, lead)]
        on, earlier = _on_each_net(design, own, lead), Counter[Hashable]()
        for part in own:
            place = part.kind, frozenset(on.get(net) for net in part.nodes)
            by_place[place, earlier[place]].append(part)  # stages that are alike go in order
            earlier[place] += 1
    for alike in by_place.values():
        yield from itertools.combinations(alike, 2)


def _moves_only(design: FrontEnd, name: str, lead: str) -> bool:
    return [each for each in design.outputs if design.moves(name, each)] == [lead]


def _on_each_net(design: FrontEnd, own: Sequence[Passive], lead: str) -> dict[str, Hashable]:
    """The kinds of part and the chips' pins, on the nets that no other channel shares."""
    chips = design.netlist.chips
    on: dict[str, list[str]] = defaultdict(list, {design.outputs[lead]: ["output"]})
    for part in own:
        for net in part.nodes:
            on[net].append(part.kind)
    shared = {net for e in design.netlist.board if e not in own for net in e.nodes}
    for chip in chips:
        for pin, net in chip.pins:
            if _moves_only(design, chip.name, lead):
                on[net].append(f"{chip.model} {pin}")
            else:
                shared.add(net)
    return {net: tuple(sorted(names)) for net, names in on.items() if net not in shared}
