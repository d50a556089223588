"""Our op-amp macromodel.

The OP07's figures are the C grade's typical ones at ±15 V and 25 °C, after the Analog Devices
OP07 and TI SLOS099 data sheets. Its current limit and the limits on its offset and drift are from
memory, and unconfirmed. Its input range is left out.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from biohil.analog.netlist.expression import Expression, Voltage, call
from biohil.analog.netlist.model import (
    ALONE,
    GROUND,
    Chip,
    CircuitSource,
    Element,
    Netlist,
    Noise,
    Passive,
    Ratings,
    Swing,
)

PINS = ("in+", "in-", "v+", "v-", "out")
POLE_CAPACITOR = "Cpole"

_POLE_F = 1e-9  # any value would do: the transconductance and the slew current scale with it
_CLAMP_S = 1.0
_LIMITED_SHARE = 0.999  # of the current past the limit; the rest keeps the output from floating


@dataclass(frozen=True)
class Drifts:
    """How a chip's typical figures follow temperature. One that is not known is None."""

    offset_uv_per_c: float | None = None
    gain_ppm_per_c: float | None = None
    bias_pa_per_c: float | None = None
    bias_doubling_c: float | None = None


@dataclass(frozen=True)
class Datasheet:
    name: str
    open_loop_gain: float
    bandwidth_hz: float
    slew_v_per_s: float
    offset_v: float
    cmrr_db: float
    bias_a: float
    offset_a: float
    differential_ohm: float
    common_mode_ohm: float
    output_ohm: float
    headroom_v: tuple[float, float]  # how far short of the - and the + rail the output stops
    input_headroom_v: tuple[float, float] | None  # and the inputs must stay; below 0 is beyond
    noise_v_per_root_hz: float
    voltage_noise_corner_hz: float
    noise_a_per_root_hz: float
    current_noise_corner_hz: float
    quiescent_a: float
    current_limit_a: float | None
    psrr_db: float
    ratings: Ratings
    input_f: float = 0.0  # from each input to ground
    second_pole_hz: float | None = None
    unconfirmed: frozenset[str] = frozenset()  # the keys of the figures that no document gave
    not_modelled: str = ""  # what the chip does, and this model does not
    drifts: Drifts = Drifts()
    limits: Mapping[str, Any] = field(default_factory=dict, hash=False)  # as a library has them
    common_mode_sign: float = 1.0  # a data sheet gives only the size of these two errors
    supply_sign: float = 1.0


@dataclass(frozen=True)
class Feedback:
    """A second input, as a current-feedback in-amp has: a weighted sum, taken from the first."""

    nets: tuple[str, ...]
    weights: tuple[float, ...]
    most_input_v: float | None = None  # past which the first input gives no more


@dataclass(frozen=True)
class Strap:
    """A pin that must be high, or low, for the chip to work."""

    net: str
    high: bool


@dataclass(frozen=True)
class OurChip(Chip):
    """An instance of the macromodel, which keeps the figures that it was built from."""

    sheet: Datasheet | None = None
    part: str = ""  # "U1" for U1B and U1.A3
    straps: tuple[Strap, ...] = ()


OP07 = Datasheet(
    name="OP07",
    open_loop_gain=400e3,
    bandwidth_hz=0.6e6,
    slew_v_per_s=0.3e6,
    offset_v=60e-6,
    cmrr_db=120.0,
    bias_a=1.8e-9,
    offset_a=0.8e-9,
    differential_ohm=33e6,
    common_mode_ohm=120e9,
    output_ohm=60.0,
    headroom_v=(2.0, 2.0),
    input_headroom_v=None,
    noise_v_per_root_hz=9.8e-9,
    voltage_noise_corner_hz=5.0,
    noise_a_per_root_hz=0.13e-12,
    current_noise_corner_hz=60.0,
    quiescent_a=2.7e-3,
    current_limit_a=20e-3,
    psrr_db=103.0,
    ratings=Ratings(least_supply_v=6.0, most_supply_v=36.0),
    drifts=Drifts(offset_uv_per_c=0.5),
    limits={
        "offset_uv": 150.0,
        "bias_na": 12.0,
        "offset_na": 6.0,
        "cmrr_db": 100.0,
        "psrr_db": 89.9,
        "open_loop_gain_db": 101.6,
        "quiescent_ua": 5000.0,
        "headroom_v": 3.0,
        "offset_drift_uv_per_c": 1.8,
    },
)


# No maker's part: figures that many precision CMOS op-amps for 3.3 V reach.
RAIL_TO_RAIL = Datasheet(
    name="RRIO",
    open_loop_gain=1e6,
    bandwidth_hz=350e3,
    slew_v_per_s=0.15e6,
    offset_v=10e-6,
    cmrr_db=110.0,
    bias_a=70e-12,
    offset_a=0.0,
    differential_ohm=100e9,
    common_mode_ohm=100e9,
    output_ohm=10.0,
    headroom_v=(0.05, 0.05),
    input_headroom_v=(-0.1, -0.1),
    noise_v_per_root_hz=55e-9,
    voltage_noise_corner_hz=0.0,
    noise_a_per_root_hz=0.1e-12,
    current_noise_corner_hz=0.0,
    quiescent_a=17e-6,
    current_limit_a=5e-3,
    psrr_db=100.0,
    ratings=Ratings(least_supply_v=1.8, most_supply_v=5.5),
)


def macromodel(
    sheet: Datasheet, name: str, nets: Sequence[str], origin: str, feedback: Feedback | None = None
) -> tuple[OurChip, list[Element]]:
    """One op-amp on the nets of `PINS`."""
    swing, elements = _build(sheet, name, nets, origin, feedback)
    more = {f"fb{n}": net for n, net in enumerate(feedback.nets if feedback else (), 1)}
    on_pins = feedback and replace(feedback, nets=tuple(more))
    alone = tuple(_build(sheet, ALONE, PINS, "", on_pins)[1])
    pins = (*zip(PINS, nets, strict=True), *more.items())
    chip = OurChip(
        *(name, sheet.name, pins, origin, swing, alone),
        plus_pin=PINS[0],
        output_pin=PINS[-1],
        ratings=sheet.ratings,
        supply_siemens=sheet.supply_sign * _siemens(sheet) * 10 ** (-sheet.psrr_db / 20),
        sheet=sheet,
    )
    if sheet.input_headroom_v:
        rails = swing.positive_rail, swing.negative_rail
        chip = replace(
            chip, input_range=Swing(nets[0], nets[0], *rails, *sheet.input_headroom_v[::-1])
        )
    return chip, elements


def without_supplies(
    sheet: Datasheet, name: str, nets: Sequence[str], origin: str
) -> tuple[Chip, list[Element]]:
    """One op-amp on the nets of its +, - and output. Nothing says where that stops."""

    def build(name: str, nets: Sequence[str], origin: str) -> list[Element]:
        pieces = _build(sheet, name, (*nets[:2], GROUND, GROUND, nets[2]), origin)[1]
        return [piece for piece in pieces if piece.name not in (f"{name}.Bclamp", f"{name}.Iq")]

    pins = (*PINS[:2], PINS[-1])
    on_nets, alone = tuple(zip(pins, nets, strict=True)), tuple(build(ALONE, pins, ""))
    chip = Chip(name, sheet.name, on_nets, origin, None, alone, PINS[0], output_pin=PINS[-1])
    return chip, build(name, nets, origin)


def with_supply_rejection(netlist: Netlist, volts: Mapping[str, float]) -> Netlist:
    """Each of our op-amps has its data sheet's offset at these volts, and moves it with them."""
    chips, pieces = [], []
    for chip in netlist.chips:
        if chip.swing and chip.supply_siemens:
            rails = chip.swing.positive_rail, chip.swing.negative_rail
            rest_v = volts[rails[0]] - volts[rails[1]]
            pieces.append(_supply_error(chip, chip.name, rails, rest_v))
            chip = replace(chip, alone=(*chip.alone, _supply_error(chip, ALONE, PINS[2:4], rest_v)))
        chips.append(chip)
    return replace(netlist.plus(*pieces), chips=tuple(chips))


def _supply_error(chip: Chip, name: str, rails: Sequence[str], rest_v: float) -> Element:
    law = call("*", -chip.supply_siemens, call("-", Voltage(*rails), rest_v))
    nodes = f"{name}.pole", GROUND
    return CircuitSource(f"{name}.Bsupply", nodes, "I", law, origin=chip.origin, chip=name)


def is_ours(chip: Chip) -> bool:
    return bool(chip.swing and chip.swing.node != chip.swing.output)


def load_currents(netlist: Netlist) -> Iterator[Element]:
    """What our op-amps draw from their rails for their loads, which they else take from ground.

    It changes rail at every zero crossing, which would slow a run in time, so that leaves it out.
    """
    pieces = {piece.name: piece for piece in netlist.elements}
    for chip in netlist.chips:
        resistor, limit = (pieces.get(f"{chip.name}.{name}") for name in ("Rout", "Blimit"))
        if chip.swing and is_ours(chip) and isinstance(resistor, Passive):
            amps = call("/", Voltage(*resistor.nodes), resistor.value)
            amps = call("+", amps, limit.law) if isinstance(limit, CircuitSource) else amps
            for rail, side in (chip.swing.positive_rail, "max"), (chip.swing.negative_rail, "min"):
                law = call(side, amps, 0.0)
                yield CircuitSource(f"{chip.name} {side}", (rail, GROUND), "I", law, chip=chip.name)


def _build(
    sheet: Datasheet, name: str, nets: Sequence[str], origin: str, feedback: Feedback | None = None
) -> tuple[Swing, list[Element]]:
    plus, minus, positive, negative, output = nets
    swing = Swing(output, f"{name}.pole", positive, negative, *sheet.headroom_v[::-1])
    input_v = _input_v(sheet, plus, minus)
    input_v = _less(feedback, input_v) if feedback else input_v
    pieces = [*_inputs(sheet, plus, minus), *_gain(sheet, input_v, swing)]
    if sheet.quiescent_a:
        pieces.append(CircuitSource("Iq", (positive, negative), "I", sheet.quiescent_a))
    return swing, [replace(p, name=f"{name}.{p.name}", origin=origin, chip=name) for p in pieces]


def _inputs(sheet: Datasheet, plus: str, minus: str) -> list[Element]:
    pieces: list[Element] = [
        Passive("Rdiff", (plus, minus), "R", sheet.differential_ohm, noisy=False)
    ]
    for side, net, sign in (("p", plus, 1), ("n", minus, -1)):
        nodes = (net, GROUND)
        pieces += [
            Passive(f"Rcm{side}", nodes, "R", 2 * sheet.common_mode_ohm, noisy=False),
            CircuitSource(f"Ibias{side}", nodes, "I", sheet.bias_a + sign * sheet.offset_a / 2),
            Noise(f"Ni{side}", nodes, sheet.noise_a_per_root_hz, sheet.current_noise_corner_hz),
        ]
        if sheet.input_f and net != GROUND:
            pieces.append(Passive(f"Cin{side}", nodes, "C", sheet.input_f))
    return pieces


def _gain(sheet: Datasheet, input_v: Expression, swing: Swing) -> list[Element]:
    """A slew-limited transconductance into one pole, clamped short of the rails, then buffered."""
    siemens = _siemens(sheet)
    slew_a = sheet.slew_v_per_s * _POLE_F
    # A corner, and not an input pair's tanh, so that both engines solve the very same law.
    drive = call("min", call("max", call("*", siemens / slew_a, input_v), -1.0), 1.0)
    over = call("+", Voltage(swing.node, swing.positive_rail), swing.below_positive_v)
    under = call("+", Voltage(swing.negative_rail, swing.node), swing.above_negative_v)
    excess = call("-", call("max", over, 0.0), call("max", under, 0.0))
    pole, buffer = (swing.node, GROUND), f"{swing.node}.buffer"
    last = f"{swing.node}.second" if sheet.second_pole_hz else swing.node
    return [
        CircuitSource("Bgain", pole, "I", call("*", -slew_a, drive)),
        Noise("Nv", pole, siemens * sheet.noise_v_per_root_hz, sheet.voltage_noise_corner_hz),
        Passive(POLE_CAPACITOR, pole, "C", _POLE_F),
        Passive("Rpole", pole, "R", sheet.open_loop_gain / siemens, noisy=False),
        CircuitSource("Bclamp", pole, "I", call("*", _CLAMP_S, excess)),
        *_second_pole(sheet, swing.node, last),
        CircuitSource("Ebuffer", (buffer, GROUND), "V", call("*", 1.0, Voltage(last, GROUND))),
        Passive("Rout", (buffer, swing.output), "R", sheet.output_ohm, noisy=False),
        *_current_limit(sheet, buffer, swing.output),
    ]


def _second_pole(sheet: Datasheet, first: str, second: str) -> Iterator[Element]:
    if sheet.second_pole_hz:
        siemens = 2 * math.pi * sheet.second_pole_hz * _POLE_F
        nodes, law = (second, GROUND), call("*", -siemens, Voltage(first, GROUND))
        yield CircuitSource("Gsecond", nodes, "I", law)
        yield Passive("Rsecond", nodes, "R", 1 / siemens, noisy=False)
        yield Passive("Csecond", nodes, "C", _POLE_F)


def _siemens(sheet: Datasheet) -> float:
    return 2 * math.pi * sheet.bandwidth_hz * _POLE_F


def _current_limit(sheet: Datasheet, buffer: str, output: str) -> Iterator[Element]:
    """It takes back what the output resistance lets through beyond the limit."""
    if sheet.current_limit_a:
        drop, most_v = Voltage(buffer, output), sheet.current_limit_a * sheet.output_ohm
        over, under = call("-", drop, most_v), call("+", drop, most_v)
        excess = call("+", call("max", over, 0.0), call("min", under, 0.0))
        law = call("*", -_LIMITED_SHARE / sheet.output_ohm, excess)
        yield CircuitSource("Blimit", (buffer, output), "I", law)


def _input_v(sheet: Datasheet, plus: str, minus: str) -> Expression:
    both = call("+", Voltage(plus, GROUND), Voltage(minus, GROUND))
    leak = sheet.common_mode_sign * 10 ** (-sheet.cmrr_db / 20)
    error = call("+", sheet.offset_v, call("*", leak / 2, both))
    return call("+", Voltage(plus, minus), error)


def _less(feedback: Feedback, input_v: Expression) -> Expression:
    if most_v := feedback.most_input_v:
        input_v = call("min", call("max", input_v, -most_v), most_v)
    for net, weight in zip(feedback.nets, feedback.weights, strict=True):
        input_v = call("-", input_v, call("*", weight, Voltage(net, GROUND)))
    return input_v
