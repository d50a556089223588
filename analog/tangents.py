"""Makers' models, linearised once where the design rests, so that its boards need no ngspice."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from biohil.analog.body.model import DIFFERENTIAL, Body
from biohil.analog.fast.junction import Junction
from biohil.analog.fast.laws import NotLinearError
from biohil.analog.fast.straightened import inputs_of
from biohil.analog.front_end import FrontEnd
from biohil.analog.netlist.expression import (
    FUNCTIONS,
    Call,
    Current,
    Drive,
    Expression,
    Voltage,
    call,
    walk,
)
from biohil.analog.netlist.model import (
    GROUND,
    CircuitSource,
    Device,
    Element,
    Netlist,
    Tangent,
    Weights,
)
from biohil.analog.ngspice.deck import Deck
from biohil.analog.ngspice.jobs import Analysis
from biohil.analog.ngspice.session import Session, UnsolvedError
from biohil.analog.ngspice.small_signal import Analysed
from biohil.analog.rig import Rig
from biohil.analog.solver import Solver
from biohil.core.errors import InputError
from biohil.core.signals import Floats

_PROBE_HZ = 1e3
_FOUR_K_J_PER_K = 4 * 1.380649e-23
_LEAST_F = 1e-16
_KNEE_V, _KNEE_A = 0.45, 1e-7  # past which a transistor's junction, or a diode, conducts
_CHECKED_HZ = np.geomspace(1e-2, 1e4, 61)
_RESPONSE_SHARE, _REST_V, _NOISE_SHARE = 2e-3, 1e-3, 0.05  # by which they may miss ngspice's


def with_tangents(design: FrontEnd) -> FrontEnd | None:
    """If it holds a model that only ngspice solves, and its tangents do as the model does."""
    with Solver() as solver:
        rig = design.on(Body())
        if solver.ours(rig, {}):
            return None
        try:
            at_rest = Analysed(solver, _metered(rig), {})
            tangents = dict(_tangents(rig.netlist, at_rest, solver))
            straight = replace(design, netlist=replace(design.netlist, tangents=tangents))
            return straight if _agrees(straight.on(Body()), at_rest, solver) else None
        except (NotLinearError, UnsolvedError, InputError, ArithmeticError, ValueError):
            return None


def _agrees(rig: Rig, theirs: Analysed, solver: Solver) -> bool:
    ours = solver.ours(rig, {})
    if not ours or ours.growing([rig.pin]):
        return False
    both, nets = (ours, theirs), [*rig.pins, *rig.swing_nets]
    gains = [each.response(DIFFERENTIAL, rig.pins, _CHECKED_HZ) for each in both]
    if (abs(gains[0] - gains[1]).max(axis=0) > _RESPONSE_SHARE * abs(gains[1]).max(axis=0)).any():
        return False
    if abs(ours.dc_v(nets) - theirs.dc_v(nets)).max() > _REST_V:
        return False
    densities = (each.noise_v2_per_hz(_CHECKED_HZ, rig.pin) for each in both)
    rms_v = [math.sqrt(np.trapezoid(density, _CHECKED_HZ)) for density in densities]
    return abs(rms_v[0] - rms_v[1]) <= _NOISE_SHARE * rms_v[1]


def _metered(rig: Rig) -> Rig:
    """With a net for each current that a part of a chip senses."""
    sensed: dict[str, None] = {}
    for e in rig.netlist.elements:
        if isinstance(e, Device) and e.kind == "W":
            sensed |= dict.fromkeys(e.controls)
        elif isinstance(e, CircuitSource) and _is_of_a_model(e):
            sensed |= dict.fromkeys(t.source for t in walk(e.law) if isinstance(t, Current))
    return replace(rig, netlist=rig.netlist.plus(*map(_meter, sensed)))


def _is_of_a_model(e: Element) -> bool:
    """An in-amp's model can have transistors of its own, beside the op-amps within it."""
    if isinstance(e, Device) and e.kind in "QJM":
        return bool(e.chip) or "." in e.name
    return bool(e.chip) and isinstance(e, CircuitSource | Device)


def _meter(source: str) -> Element:
    net = f"{source} amps"
    return CircuitSource(net, (net, GROUND), "V", call("*", 1.0, Current(source)))


def _tangents(netlist: Netlist, at_rest: Analysed, spice: Session) -> Iterator[tuple[str, Tangent]]:
    def value(term: Expression) -> float:
        if isinstance(term, Current):
            return float(at_rest.dc_v([f"{term.source} amps"])[0])
        assert isinstance(term, Voltage)
        return -float(np.diff(at_rest.dc_v([term.plus, term.minus]))[0])

    with_swings = {chip.name for chip in netlist.chips if chip.swing}
    for e in (e for e in netlist.elements if _is_of_a_model(e)):
        values = [value(term) for term in inputs_of(e)]
        match e:
            case CircuitSource(law=float() | Call("*", (float(), Voltage() | Current()))):
                continue
            case CircuitSource():
                tangent = _of_law(e.law, values)
            case Device(kind="D"):
                tangent = _of_diode(Junction(e, netlist.conditions.temperature_c), values[0])
            case Device(kind="S" | "W"):
                control = Current(*e.controls) if e.controls else Voltage(*e.nodes[2:])
                tangent = _of_switch(e, value(control), netlist.conditions.kelvin)
            case Device(kind="Q" | "J" | "M"):
                tangent = _of_transistor(e, values, netlist, spice)
            case _:
                raise NotLinearError
        # A known swing says when a chip clips. Its model's own limits also move without harm.
        yield e.name, replace(tangent, rooms=()) if e.chip in with_swings else tangent


def _of_law(law: Expression, values: Sequence[float]) -> Tangent:
    """A term is its value at rest, and then its slope by each input."""
    inputs, rooms = iter(enumerate(values, 1)), list[Floats]()

    def term_of(law: Expression) -> Floats:
        term = np.zeros(1 + len(values))
        if isinstance(law, Call):
            return applied(law.function, [term_of(argument) for argument in law.arguments])
        if isinstance(law, Voltage | Current):
            position, term[0] = next(inputs)
            term[position] = 1
        elif isinstance(law, float):
            term[0] = law
        else:
            raise NotLinearError
        return term

    def pick(test: Floats, if_positive: Floats, otherwise: Floats) -> Floats:
        rooms.append(test if test[0] > 0 else -test)
        return if_positive if test[0] > 0 else otherwise

    def applied(function: str, terms: list[Floats]) -> Floats:
        match function, terms:
            case "max", [a, b]:
                return pick(a - b, a, b)
            case "min", [a, b]:
                return pick(b - a, a, b)
            case "abs", [a]:
                return pick(a, a, -a)
            case "where", [test, a, b]:
                return pick(test, a, b)
            case "table", [x, *points]:
                rooms.extend((x - p) * np.sign(x[0] - p[0]) for p in (points[0], points[-2]))
        at = [float(term[0]) for term in terms]
        moving = (n for n, term in enumerate(terms) if term[1:].any())
        term = sum((_slope(function, at, n) * terms[n] for n in moving), 0 * terms[0])
        term[0] = FUNCTIONS[function](*at)
        return term

    output = _weights(term_of(law), values)
    return Tangent((output,), rooms=tuple(_weights(r, values) for r in rooms if r[1:].any()))


def _slope(function: str, at: list[float], n: int) -> float:
    match function, n:
        case ("+", _) | ("-", 0):
            return 1.0
        case "-", _:
            return -1.0
        case "*", _:
            return at[1 - n]
        case "/", _:
            return -at[0] / at[1] ** 2 if n else 1 / at[1]
    step = 1e-6 * abs(at[n]) + 1e-12
    above, below = (FUNCTIONS[function](*at[:n], at[n] + by, *at[n + 1 :]) for by in (step, -step))
    return float(above - below) / (2 * step)


def _weights(term: Sequence[float] | Floats, values: Sequence[float]) -> Weights:
    return float(term[0] - np.dot(term[1:], values)), *map(float, term[1:])


def _of_diode(diode: Junction, volts: float) -> Tangent:
    line, (white, flicker) = diode.line(place := diode.place_at(volts)), diode.noise(place)
    low_v, high_v = diode.window(place, _KNEE_A)
    is_off = abs(line.amps + line.siemens * volts) < _KNEE_A
    ends = [(high_v, -1.0), (-low_v, 1.0)] if is_off else [(line.amps, line.siemens)]
    return Tangent(
        ((line.amps, line.siemens),),
        ((0, 1, line.farad),) * (line.farad > _LEAST_F),
        _noises({(0, 1): (white, flicker)}),
        tuple(end for end in ends if math.isfinite(end[0]) and end[0] + end[1] * volts > 0),
    )


def _of_switch(switch: Device, control: float, kelvin: float) -> Tangent:
    given, x = dict(switch.model.parameters if switch.model else ()), "vi"[switch.kind == "W"]
    threshold, hysteresis = given.get(f"{x}t", 0.0), abs(given.get(f"{x}h", 0.0))
    is_on = switch.starts_on if abs(control - threshold) <= hysteresis else control > threshold
    siemens, sign = 1 / given["ron" if is_on else "roff"], 1.0 if is_on else -1.0
    noises = _noises({(0, 1): (_FOUR_K_J_PER_K * kelvin * siemens, 0.0)})
    if switch.controls:
        return Tangent(((0.0, siemens),), noises=noises)
    currents = (0.0, siemens, -siemens, 0.0), (0.0, -siemens, siemens, 0.0)
    return Tangent(currents, (), noises, ((hysteresis - sign * threshold, 0.0, 0.0, sign),))


def _of_transistor(
    device: Device, values: Sequence[float], netlist: Netlist, spice: Session
) -> Tangent:
    """ngspice measures it with every pin held. A copy for each pin gives that pin's slopes."""
    pins, elements = range(len(values)), list[Element]()
    for moved in pins:
        nets = [f"copy {moved} pin {pin}" for pin in pins]
        elements.append(replace(device, name=f"copy {moved}", nodes=(*nets, GROUND)))
        for pin, net in enumerate(nets):
            law = call("+", values[pin], Voltage("probe", GROUND)) if pin == moved else values[pin]
            elements += [CircuitSource(net, (net, GROUND), "V", law), _meter(net)]
    elements.append(CircuitSource("probe", ("probe", GROUND), "V", Drive("probe")))
    deck = Deck(Netlist(netlist.title, tuple(elements), conditions=netlist.conditions))
    meters = [deck.net(f"copy {moved} pin {pin} amps") for pin in pins for moved in pins]

    def ask(command: str, vectors: list[str]) -> Any:
        return spice.ask(Analysis(deck.lines(lambda _: "dc 0 ac 1"), command, vectors), deck)

    amps, siemens = (
        -np.reshape(ask(command, meters), (len(pins), len(pins)))
        for command in ("op", f"ac lin 1 {_PROBE_HZ} {_PROBE_HZ}")
    )
    densities = {}
    for pin in (0, 1):  # of a collector or a drain, and of a base or a gate; at 1 and 10 Hz
        sweep = f"noise v({meters[pin * len(pins)]}) {deck.source_of('probe')} dec 1 1 10"
        low, high = ask(f"{sweep}\nsetplot previous", ["onoise_spectrum"])[0].real[:2] ** 2
        densities[pin, 2] = (10 * high - low) / 9, max((low - high) * 10 / 9, 0.0)
    # Every capacitance is on the base or the gate, or else on the substrate.
    farads = np.pad(-siemens.imag / (math.tau * _PROBE_HZ), (0, 1))
    farads[-1] = -farads.sum(axis=0)
    farads[:, -1] = -farads.sum(axis=1)
    pairs = [(1, 0), (1, 2), *([(1, 3), (3, 0), (3, 2)] if len(pins) == 3 else [])]
    return Tangent(
        tuple(_weights([amps[pin, 0].real, *siemens[pin].real], values) for pin in pins),
        tuple((*pair, float(farads[pair])) for pair in pairs if farads[pair] > _LEAST_F),
        _noises(densities),
        tuple(_transistors_rooms(device, values, amps[0, 0].real, siemens[0].real)),
    )


def _transistors_rooms(
    device: Device, values: Sequence[float], amps: float, siemens: Floats
) -> Iterator[Weights]:
    """One that conducts must go on doing so, and a bipolar one's idle junctions must stay idle."""
    if abs(amps) > _KNEE_A:
        yield _weights(math.copysign(1, amps) * np.array([amps, *siemens]), values)
    if device.kind == "Q" and device.model:
        pins = np.eye(len(values) + 1, len(values)) * (1 if device.model.type == "npn" else -1)
        for forwards in pins[1] - pins[0], pins[1] - pins[2]:
            if forwards @ values < _KNEE_V:
                yield _KNEE_V, *(-forwards).tolist()


def _noises(
    densities: Mapping[tuple[int, int], tuple[float, float]],
) -> tuple[tuple[int, int, float, float], ...]:
    """From the white density, and the flicker's at 1 Hz."""
    return tuple(
        (*pins, math.sqrt(white), flicker / white)
        for pins, (white, flicker) in densities.items()
        if white > 0
    )
