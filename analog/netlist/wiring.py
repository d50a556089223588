"""Connect a netlist as it was drawn to the testbed: its ports and its supplies."""

import json
import re
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from dataclasses import replace

from biohil.analog.netlist.expression import Expression, Voltage, at_start, substituted
from biohil.analog.netlist.model import GROUND, CircuitSource, Netlist, nets_of
from biohil.core.errors import InputError, suggest, warn

SUPPLY_NAME = re.compile(r"/?(v?[-+].*|a?v(cc|dd|ee|ss|s?[-+]|p|n|m|pos|neg|bat).?)", re.I)

_NAMED_VOLTS = re.compile(r"/?([-+])([0-9]{1,2})(?:[.V]([0-9]{1,2}))?V?[AD]?", re.I)


def board_nets(netlist: Netlist) -> list[str]:
    """The nets that the designer drew, without those inside the chips' models."""
    own = (net for e in netlist.board for net in nets_of(e))
    pins = (net for chip in netlist.chips for net in (*dict(chip.pins).values(), *chip.outer_nets))
    return list(dict.fromkeys([*own, *pins]))


def find_net(netlist: Netlist, name: str, key: str) -> str:
    """Case never matters, nor does KiCad's leading slash where leaving it out is unambiguous."""
    if name.lower() in (GROUND, "gnd"):
        return GROUND
    nets = [net for net in board_nets(netlist) if net != GROUND]
    found = [net for net in nets if net.lower() == name.lower()]
    found = found or [net for net in nets if net.lower().lstrip("/") == name.lower().lstrip("/")]
    if len(found) != 1:
        labelled = [net for net in nets if not re.match(r"Net-|N[0-9]{3}$|\w+\.[a-z]", net)] or nets
        hint = suggest(name, labelled[:40])
        raise InputError(f"{key}: {netlist.title} has no net {name!r}; {hint}")
    return found[0]


def as_key(name: str) -> str:
    return name if re.fullmatch(r"[\w-]+", name, re.A) else as_toml(name)


def as_toml(value: object) -> str:
    if isinstance(value, Mapping):
        return f"{{ {', '.join(f'{as_key(k)} = {as_toml(v)}' for k, v in value.items())} }}"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", r"\u007f")


def lines_to_add(**keys: object) -> str:
    """The end of a message, with lines that can be pasted into a scenario."""
    lines = " and ".join(f"{key} = {as_toml(value)}" for key, value in keys.items())
    return f"put in [front_end] the line{'s' * (len(keys) > 1)} {lines}"


def fixed_volts(sources: Iterable[CircuitSource], ends: Collection[str]) -> dict[str, float]:
    """The nets that a chain of voltage sources ties to ground. No chain goes on past `ends`."""
    volts, known = {GROUND: 0.0}, 0

    def is_known(net: str) -> bool:
        return net in volts and net not in ends

    def sensed(term: Expression) -> Expression:
        if isinstance(term, Voltage) and is_known(term.plus) and is_known(term.minus):
            return volts[term.plus] - volts[term.minus]
        return term

    sources = [source for source in sources if source.kind == "V"]
    while known < len(volts):
        known = len(volts)
        for source in sources:
            plus, minus = source.nodes
            with suppress(ValueError, ArithmeticError):
                law = substituted(at_start(source.law), sensed)
                if isinstance(law, float) and is_known(minus):
                    volts.setdefault(plus, volts[minus] + law)
                elif isinstance(law, float) and is_known(plus):
                    volts.setdefault(minus, volts[plus] - law)
    return volts


def board_sources(netlist: Netlist) -> list[CircuitSource]:
    """Each between the nets that it was drawn on, as if it had no series resistance."""
    beyond = {e.name: e.nodes[1] for e in netlist.elements if e.name.endswith(".rser")}
    return [
        replace(e, nodes=(e.nodes[0], beyond.get(e.nodes[1], e.nodes[1])))
        for e in netlist.board
        if isinstance(e, CircuitSource)
    ]


def with_supplies(netlist: Netlist, supplies_v: Mapping[str, float]) -> Netlist:
    """Feed these nets, and any idle one named like +12V or +3V3."""
    volts = {
        find_net(netlist, name, f"front_end.supplies_v.{name}"): v for name, v in supplies_v.items()
    }
    if GROUND in volts:
        raise InputError("front_end.supplies_v: ground is at 0 V, and cannot be a supply")
    for net in board_nets(netlist):
        named = _NAMED_VOLTS.fullmatch(net)
        if named and "v" in net.lower() and net not in volts and not _has_a_feed(net, netlist):
            volts[net] = float(f"{named[1]}{named[2]}.{named[3] or 0}")
            warn(f"{netlist.title}: nothing feeds the net {net}, so it is given {volts[net]:g} V")
    conditions = replace(netlist.conditions, supplies_v=supplies_v)
    return replace(fed(netlist, volts), conditions=conditions)


def fed(netlist: Netlist, volts: Mapping[str, float]) -> Netlist:
    """With a source of ours on each of these nets, in place of its own."""
    held = {GROUND, *volts}
    gone = {s.name for s in board_sources(netlist) if s.kind == "V" and set(s.nodes) <= held}
    added = (
        CircuitSource(f"V({net})", (net, GROUND), "V", v, origin="front_end.supplies_v")
        for net, v in volts.items()
    )
    conditions = replace(netlist.conditions, supplies_v=volts)
    return replace(netlist.without(gone).plus(*added), conditions=conditions)


def _has_a_feed(net: str, netlist: Netlist) -> bool:
    """A source on it, or one resistor, coil or diode away. A regulator counts as a source."""
    own = [e for e in netlist.board if e.kind != "C"]
    near = {net, *(other for e in own if net in e.nodes for other in e.nodes)} - {GROUND}
    if any(s.kind == "V" and near & set(s.nodes) for s in board_sources(netlist)):
        return True
    return any("out" in pin.lower() and on == net for c in netlist.chips for pin, on in c.pins)
