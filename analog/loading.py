"""From a schematic and its settings to a front-end that is known to be fit for simulation."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

from biohil.analog.body.model import Body
from biohil.analog.body.montage import ideal_weights
from biohil.analog.conditions import bounds_beside_parts
from biohil.analog.electrodes import electrode_bounds
from biohil.analog.from_library import library_models
from biohil.analog.front_end import FrontEnd
from biohil.analog.models.binding import Binding
from biohil.analog.models.identify import beyond_their_supplies, identify
from biohil.analog.models.library import Library
from biohil.analog.models.op_amp import with_supply_rejection
from biohil.analog.models.rebuilding import with_figures
from biohil.analog.netlist import patient, topology, wiring
from biohil.analog.netlist.model import GROUND, Netlist, Passive
from biohil.analog.netlist.parts import parts_of, with_offsets, with_values
from biohil.analog.ports import Ports, without_ground
from biohil.analog.solver import EngineChoice, Solver
from biohil.analog.spice_reader.flatten import Schematic
from biohil.analog.spice_reader.numbers import number
from biohil.analog.stability import require_stable
from biohil.analog.tolerance import parts_within
from biohil.core.errors import InputError, suggest, warn

USUAL_INPUTS, USUAL_OUTPUT = ("inp", "inn"), "out"


@dataclass(frozen=True)
class CircuitSettings:
    subckt: str | None = None
    inputs: Sequence[str] | None = None  # a drawing's are proposed, and a netlist's are the usual
    output: str | None = None
    electrodes: Mapping[str, str] | None = None  # with `outputs`, in place of those two
    outputs: Mapping[str, str] | None = None
    ground: str | None = None
    positions: Mapping[str, float | str] = field(default_factory=dict)
    parts: Mapping[str, str | float] = field(default_factory=dict)
    as_built: Mapping[str, str | float] = field(default_factory=dict)
    stages: Mapping[str, str] = field(default_factory=dict)
    reference: str | None = None
    omit: Sequence[str] = ()
    models: Mapping[str, Binding] = field(default_factory=dict)
    library: Library = field(default_factory=Library)
    supplies_v: Mapping[str, float] = field(default_factory=dict)
    common_mode_v: float | None = None
    engine: EngineChoice = "auto"
    noise: bool = True
    temperature_c: float | None = None  # in place of the file's own


def load(name: str, schematic: Schematic, settings: CircuitSettings) -> FrontEnd:
    if settings.positions:
        raise InputError(
            f"front_end.positions: {name} is not a drawing, so it has no pots or jumpers"
        )
    netlist = _flatten(schematic, settings)
    has_third = not _is_no_net(netlist, settings.reference)
    ports = replace(_ports(netlist, settings), has_third=has_third)
    if ports.has_third and settings.reference is not None:
        reference = wiring.find_net(netlist, settings.reference, "front_end.reference")
        ports = replace(ports, reference=reference)
    front_end = connect(name, netlist, ports, settings)
    for line in beyond_their_supplies(front_end.netlist):
        warn(line)
    return front_end


def connect(name: str, netlist: Netlist, ports: Ports, settings: CircuitSettings) -> FrontEnd:
    """The way that every flat circuit takes, whatever it was read from."""
    _check(ports, netlist, settings)
    netlist = with_figures(netlist, netlist.conditions.temperature_c, {})
    inputs, reference, has_third = ports.inputs, ports.reference, ports.has_third
    outputs = ports.outputs
    weights = {lead: ideal_weights(lead, [*ports.electrodes]) for lead in outputs}
    netlist, authors_level_v = patient.without_patient(
        netlist, inputs, reference, outputs.values(), settings.omit
    )
    topology.check_source_loops(netlist)
    on_body = (*inputs, reference or GROUND) if has_third else inputs
    netlist = topology.with_dc_paths(netlist, on_body, outputs.values())
    level_v = authors_level_v if settings.common_mode_v is None else settings.common_mode_v
    front_end = FrontEnd(name, netlist, ports.electrodes, outputs, weights, reference, level_v)
    front_end = replace(
        front_end, engine=settings.engine, noise=settings.noise, has_third=has_third
    )
    with Solver(front_end.small_signal_engine) as solve:
        rig = front_end.on(Body())
        at_rest, nets = solve.linearise(rig), rig.netlist.nets
        volts = dict.fromkeys(wiring.board_nets(netlist), 0.0)
        volts |= zip(nets, at_rest.dc_v(nets).tolist(), strict=True)
        in_use = {*inputs, *outputs.values(), reference}
        netlist = identify(replace(netlist, rest_v=volts), in_use, volts, solve)
        netlist = with_supply_rejection(netlist, volts)
        front_end = replace(front_end, netlist=netlist, stages=settings.stages)
        if settings.as_built:
            bounds = bounds_beside_parts(netlist) | electrode_bounds(front_end)
            values = _by_part("as_built", settings.as_built, with_offsets(netlist), bounds)
            front_end = front_end.as_built(values)
        require_stable(front_end.on(Body()), solve)
    return front_end


def _flatten(schematic: Schematic, settings: CircuitSettings) -> Netlist:
    circuit = schematic.circuit(settings.subckt)
    parameters = {*schematic.top.parameters, *circuit.parameters}
    given = {
        name.lower(): part_value(f"front_end.parts.{name}", value)
        for name, value in settings.parts.items()
        if name.lower() in parameters
    }
    models = library_models(circuit, settings.library, [*settings.models, *settings.omit])
    models |= settings.models
    flatten = partial(schematic.flatten, circuit, given, models, celsius=settings.temperature_c)
    netlist = flatten(settings.omit)
    if settings.ground is not None:
        ground = wiring.find_net(netlist, settings.ground, "front_end.ground")
        netlist = flatten(settings.omit, {ground.lower(): GROUND})
    netlist = replace(netlist, files=(*netlist.files, *settings.library.own))
    netlist = wiring.with_supplies(netlist, settings.supplies_v)
    parts = {name: value for name, value in settings.parts.items() if name.lower() not in given}
    values = _by_part("parts", parts, netlist, {})
    for part in netlist.board:  # its m= and tc= hold for the new value too
        if isinstance(part, Passive) and part.name in values:
            values[part.name] *= part.factor
    return with_values(netlist, values)


def _by_part(
    table: str,
    given: Mapping[str, str | float],
    netlist: Netlist,
    bounds: Mapping[str, tuple[float, float]],
) -> dict[str, float]:
    """`bounds` are those of the values that are no part's."""
    inner = parts_within(netlist) if table == "as_built" else {}  # tolerances may vary those
    parts = {name.lower(): part for name, part in (parts_of(netlist) | inner).items()}
    others = {name.lower(): name for name in bounds}
    values = {}
    for name, text in given.items():
        key = f"front_end.{table}.{name}"
        if (other := others.get(name.lower())) and name.lower() not in parts:
            values[other] = _within(key, part_value(key, text), bounds[other])
            continue
        if (part := parts.get(name.lower())) is None:
            hint = suggest(name, [part.name for part in parts.values()][:80])
            raise InputError(f"{key}: {netlist.title} has no such part; {hint}")
        values[part.name] = part_value(key, text)
        if values[part.name] <= 0 and isinstance(part, Passive):
            raise InputError(f"{key}: must be above 0, not {text}")
    return values


def _within(key: str, value: float, bounds: tuple[float, float]) -> float:
    if not bounds[0] <= value <= bounds[1]:
        raise InputError(f"{key}: must be from {bounds[0]:g} to {bounds[1]:g}, not {value:g}")
    return value


def part_value(key: str, given: str | float) -> float:
    """Nobody wants a milliohm here, and this is not a SPICE file, so M is mega."""
    try:
        value = number(given.replace(" ", "")) if isinstance(given, str) else float(given)
    except ValueError as error:
        raise InputError(f"{key}: {error}, such as 330k or 4.7u") from None
    if isinstance(given, str) and re.fullmatch(r"[\d.]+ ?M(Ω|Ω|[Oo]hms?)?", given):
        value *= 1e9
        warn(f"{key}: {given} is read as mega, which SPICE writes as Meg")
    if value and not 1e-18 <= abs(value) <= 1e15:
        raise InputError(f"{key}: {value:g} is out of range")
    return value


def _is_no_net(netlist: Netlist, reference: str | None) -> bool:
    """Whether it is the word "none", and no net has that name."""
    nets = {net.lower() for net in netlist.nets}
    return reference is not None and reference.lower() == "none" and "none" not in nets


def _ports(netlist: Netlist, settings: CircuitSettings) -> Ports:
    find = partial(wiring.find_net, netlist)
    if settings.electrodes and settings.outputs:
        return Ports.named(settings.electrodes, settings.outputs, find)
    inputs = [find(name, "front_end.inputs") for name in settings.inputs or USUAL_INPUTS]
    output = find(settings.output or USUAL_OUTPUT, "front_end.output")
    return Ports.of_a_pair(without_ground(inputs), output)


def _check(ports: Ports, netlist: Netlist, settings: CircuitSettings) -> None:
    for lead, net in ports.outputs.items():
        if net == GROUND or net not in netlist.nets:
            raise InputError(f"{ports.key_of(lead)}: nothing drives {settings.output or net}")
    if settings.common_mode_v is not None and not ports.has_third:
        raise InputError(
            "front_end.common_mode_v: remove it; with two electrodes the circuit sets it"
        )
    if settings.common_mode_v is not None and ports.reference is not None:
        raise InputError(
            "front_end.common_mode_v: remove it; front_end.reference sets the body's level"
        )
    if ports.reference in ports.inputs:
        raise InputError(f"front_end.reference: {ports.reference} is an input")
