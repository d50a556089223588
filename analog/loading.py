"""From a schematic and its settings to a front-end that is known to be fit for simulation."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from biohil.analog import chips
from biohil.analog.body.model import DIFFERENTIAL, NO_ELECTRODES, Body
from biohil.analog.fast import fitted
from biohil.analog.fast.small_signal import Linearised
from biohil.analog.front_end import FrontEnd
from biohil.analog.netlist import topology, wiring
from biohil.analog.netlist.model import GROUND, Netlist, Passive
from biohil.analog.netlist.parts import parts_of, with_values
from biohil.analog.solver import EngineChoice, Solver, solver
from biohil.analog.spice.flatten import Schematic
from biohil.analog.spice.numbers import number
from biohil.core.errors import InputError, suggest, warn


@dataclass(frozen=True)
class Settings:
    subckt: str | None = None
    inputs: tuple[str, ...] = ("inp", "inn")
    output: str = "out"
    parts: Mapping[str, str | float] = field(default_factory=dict)
    supplies_v: Mapping[str, float] = field(default_factory=dict)
    common_mode_v: float | None = None
    engine: EngineChoice = "auto"
    noise: bool = True


def load(name: str, schematic: Schematic, settings: Settings) -> FrontEnd:
    netlist = _flatten(schematic, settings)
    inputs, output = _ports(netlist, settings)
    netlist, authors_level_v = wiring.without_test_sources(netlist, inputs)
    topology.check_source_loops(netlist)
    netlist = topology.with_dc_paths(netlist, inputs, output)
    level_v = authors_level_v if settings.common_mode_v is None else settings.common_mode_v
    front_end = FrontEnd(name, netlist, inputs, output, level_v, settings.engine, settings.noise)
    with solver(front_end.small_signal_engine) as solve:
        rig = front_end.on(NO_ELECTRODES)
        pins = list({net for chip in netlist.chips for _, net in chip.pins} & set(rig.netlist.nets))
        volts = dict.fromkeys(wiring.board_nets(netlist), 0.0)
        volts |= zip(pins, solve.linearise(rig).dc_v(pins).tolist() if pins else (), strict=True)
        front_end = replace(front_end, netlist=chips.identify(netlist, volts, solve))
        if instability := find_instability(front_end, solve):
            raise InputError(f"{netlist.title}: {instability}")
    return front_end


def find_instability(front_end: FrontEnd, solve: Solver) -> str:
    """SPICE would rest on an unstable operating point, and give its response as if it held."""
    at_rest = solve.linearise(front_end.on(Body()))
    outputs = {chip.swing.output: chip.name for chip in front_end.netlist.chips if chip.swing}
    nets = list(dict.fromkeys([*outputs, front_end.output]))
    if isinstance(at_rest, Linearised):
        growing = at_rest.growing(nets)
    else:
        growing = fitted.growing(at_rest, DIFFERENTIAL, nets)
    if growing is None:
        return ""
    hz, moves = growing
    moving = [net for net, size in zip(nets, moves, strict=True) if size >= 1e-3 * moves.max()]
    places = ", ".join(f"{net} ({outputs[net]})" if net in outputs else net for net in moving[:4])
    what = f"oscillates at {hz:,.4g} Hz" if hz else "runs to a rail, as under positive feedback"
    return f"the circuit is unstable: it {what}, at the net {places}"


def _flatten(schematic: Schematic, settings: Settings) -> Netlist:
    circuit = schematic.circuit(settings.subckt)
    parameters = {**schematic.top.parameters, **circuit.parameters}
    values = {name: _value(name, given) for name, given in settings.parts.items()}
    netlist = schematic.flatten(
        circuit, {n.lower(): v for n, v in values.items() if n.lower() in parameters}
    )
    netlist = wiring.with_supplies(netlist, settings.supplies_v)
    parts = parts_of(netlist)
    spellings = {name.lower(): name for name in (*parameters, *parts)}
    for name, value in values.items():
        if name.lower() not in spellings:
            hint = suggest(name, list(spellings.values())[:80])
            raise InputError(f"front_end.parts.{name}: {netlist.title} has no such part; {hint}")
        if value <= 0 and isinstance(parts.get(spellings[name.lower()]), Passive):
            raise InputError(f"front_end.parts.{name}: must be above 0, not {value:g}")
    changed = {spellings[n.lower()]: v for n, v in values.items() if n.lower() not in parameters}
    return with_values(netlist, changed)


def _value(name: str, given: str | float) -> float:
    """Nobody wants a milliohm here, and this is not a SPICE file, so M is mega."""
    try:
        value = number(given.replace(" ", "")) if isinstance(given, str) else float(given)
    except ValueError as error:
        raise InputError(f"front_end.parts.{name}: {error}, such as 330k or 4.7u") from None
    if isinstance(given, str) and re.fullmatch(r"[\d.]+ ?M(Ω|Ω|[Oo]hms?)?", given):
        value *= 1e9
        warn(f"front_end.parts.{name}: {given} is read as mega, which SPICE writes as Meg")
    if value and not 1e-18 <= abs(value) <= 1e15:
        raise InputError(f"front_end.parts.{name}: {value:g} is out of range")
    return value


def _ports(netlist: Netlist, settings: Settings) -> tuple[tuple[str, ...], str]:
    inputs = tuple(wiring.find_net(netlist, name, "front_end.inputs") for name in settings.inputs)
    output = wiring.find_net(netlist, settings.output, "front_end.output")
    if inputs[0] == GROUND or len(set(inputs)) < len(inputs):
        raise InputError("front_end.inputs: give the + net, then another net or ground")
    if output == GROUND or output not in netlist.nets:
        raise InputError(f"front_end.output: nothing drives {settings.output}")
    return tuple(net for net in inputs if net != GROUND), output
