"""In-amps made of our op-amps, so that their inner stages clip where a real one's do.

A `Datasheet` holds the whole part's figures at its least gain, referred to its input.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Literal

from biohil.analog.models.assembly import Assembly, Pieces, noiseless
from biohil.analog.models.op_amp import Datasheet, Feedback
from biohil.analog.netlist.expression import Voltage, call
from biohil.analog.netlist.model import GROUND, CircuitSource, Noise

Structure = Literal[
    "three-op-amp", "two-op-amp", "divider", "current-feedback", "current-mirror", "difference"
]

_PERFECT_DB = 300.0
_LEAST_LADDER_GAIN = 2
_FASTEST_STAGE = 10.0  # times the whole part's bandwidth
_ROUNDS = 4
_LEAST_PEAKING = 0.01
_SENSE_OHM = 1e3  # any small value would do
_BANDGAP_V = 1.24
_REFERENCE_TAPS_V = {"refcom": 0, "bandgap": _BANDGAP_V, "ref_2v5": 2.5, "ref_5v": 5, "ref_10v": 10}
_REFERENCE_TAP_A = 100e-6
_REFERENCE_DROPOUT_V = 1.0


@dataclass(frozen=True)
class InAmp:
    """What an in-amp's data sheet has beyond an op-amp's."""

    structure: Structure = "three-op-amp"
    least_gain: float = 1.0
    gain_ohm: float | None = None  # the gain is least_gain + gain_ohm / RG; without, it has no RG
    gain_error: float = 0.0
    bandwidth_g100_hz: float | None = None  # at a gain of 100
    cmrr_g100_db: float | None = None
    output_offset_v: float = 0.0
    output_noise_v_per_root_hz: float = 0.0
    inner_ohm: float = 25e3  # the smaller resistors of the stage that subtracts
    inner_headroom_v: tuple[float, float] | None = None  # of the first stage's outputs
    input_shift_v: float = 0.0  # how far the RG pins stand above the inputs
    most_differential_v: float | None = None
    resistors: tuple[tuple[str, float], ...] = ()  # between two pins, for gains that straps choose

    @property
    def has_divider(self) -> bool:
        return self.structure in ("divider", "current-feedback")

    @property
    def has_rg(self) -> bool:
        return bool(self.gain_ohm) or self.structure == "current-mirror"

    @property
    def needed_pins(self) -> tuple[str, ...]:
        """Beside an op-amp's."""
        if self.structure == "difference":
            return "ref", "sense"
        if self.structure == "current-mirror":
            return "ref", "rg1", "rg2"
        return ("ref", "fb") if self.has_divider else ("ref",)


def in_amp(
    sheet: Datasheet, design: InAmp, name: str, nets: Mapping[str, str], origin: str
) -> Pieces:
    if design.structure in ("two-op-amp", "divider") and design.least_gain < _LEAST_LADDER_GAIN:
        raise ValueError(f"a {design.structure} in-amp needs gain = {_LEAST_LADDER_GAIN} or more")
    chip = Assembly(name, {"sense": nets["out"], **nets}, origin)
    _STRUCTURES[design.structure](chip, sheet, design)
    if "refout" in nets:
        _voltage_reference(chip, sheet)
    for pins, ohm in design.resistors:
        one, other = pins.split()
        chip.resistor(one, other, ohm)
    # One stage stands for the whole part's supply rejection, or two of them would cancel.
    chip.chips[1:] = [replace(stage, supply_siemens=0.0) for stage in chip.chips[1:]]
    return chip.pieces


def _three_op_amps(chip: Assembly, sheet: Datasheet, design: InAmp) -> None:
    """Two buffers with RG between them, then a difference amplifier: the AD620 and INA128."""
    least, sheet = design.least_gain, replace(sheet, quiescent_a=sheet.quiescent_a / 3)
    first_hz = third_hz = sheet.bandwidth_hz
    if design.bandwidth_g100_hz:
        third_hz = math.inf
        for _ in range(_ROUNDS):  # each stage takes a little of the bandwidth that the other sets
            first_hz = _other_pole_hz(design.bandwidth_g100_hz, third_hz) * 100 / least
            third_hz = _other_pole_hz(sheet.bandwidth_hz, first_hz)
    plus, minus = _input_pair(chip, replace(sheet, bandwidth_hz=first_hz), design)
    third = replace(_output_stage(sheet, design, 1 + least), bandwidth_hz=third_hz * (1 + least))
    # Buffers that match leave common mode to the third stage, so its rejection rises with the
    # gain. Their mismatch sets where that ends.
    if design.cmrr_g100_db:
        of_inputs, of_third = _common_mode_errors(sheet, design)
        plus = replace(plus, cmrr_db=_decibels(of_inputs))
        minus = replace(minus, cmrr_db=_PERFECT_DB)
        third = replace(third, cmrr_db=_decibels(of_third))
    chip.op_amp("A1", plus, "plus rg1 a1")
    chip.op_amp("A2", minus, "minus rg2 a2")
    chip.op_amp("A3", third, "sum_p sum_n out")
    feedback_ohm = design.gain_ohm / least / 2 if design.gain_ohm else design.inner_ohm
    chip.resistor("a1", "rg1", feedback_ohm)
    chip.resistor("a2", "rg2", feedback_ohm)
    _subtractor(chip, design, "a1", "a2")


def _two_op_amps(chip: Assembly, sheet: Datasheet, design: InAmp) -> None:
    """The - input's stage feeds the + input's, and RG joins their feedback: the INA126."""
    least, second_hz = design.least_gain, None
    gain_bandwidth_hz = sheet.bandwidth_hz * least
    if design.bandwidth_g100_hz:  # the first op-amp's lag counts too, by its share of the swing
        gain_bandwidth_hz = design.bandwidth_g100_hz * 100 * (1 + 0.5 / (least - 1))
        second_hz = _widening_pole_hz(sheet.bandwidth_hz, gain_bandwidth_hz, least)
    sheet = replace(sheet, quiescent_a=sheet.quiescent_a / 2, bandwidth_hz=gain_bandwidth_hz)
    _ladder(chip, replace(sheet, second_pole_hz=second_hz), design, "out")


def _divider(chip: Assembly, sheet: Datasheet, design: InAmp) -> None:
    """Two op-amps of fixed gain, then a third with its - input on a divider: the INA321."""
    least, sheet = design.least_gain, replace(sheet, quiescent_a=sheet.quiescent_a / 3)
    third_hz = (design.bandwidth_g100_hz or 0) * 100 / least or sheet.bandwidth_hz * _FASTEST_STAGE
    first_hz = _other_pole_hz(sheet.bandwidth_hz, third_hz) * least
    _ladder(chip, replace(sheet, bandwidth_hz=first_hz), design, "a1")
    third = replace(
        _output_stage(sheet, design, 1.0),
        bandwidth_hz=third_hz,
        cmrr_db=_PERFECT_DB,
        input_headroom_v=sheet.input_headroom_v,
    )
    chip.op_amp("A3", third, "a1 fb out")


def _current_feedback(chip: Assembly, sheet: Datasheet, design: InAmp) -> None:
    """It makes FB less REF equal its input, so common mode takes none of its swing: the AD8237."""
    gain_bandwidth_hz = (design.bandwidth_g100_hz or 0) * 100 or sheet.bandwidth_hz
    weight = 1 / (1 + design.gain_error)
    feedback = Feedback(("fb", "ref"), (weight, -weight), design.most_differential_v)
    chip.op_amp("", replace(sheet, bandwidth_hz=gain_bandwidth_hz), "plus minus out", feedback)


def _current_mirror(chip: Assembly, sheet: Datasheet, design: InAmp) -> None:
    """RG's current is mirrored out of `ref` into a second resistor, and buffered: the INA326.

    Its output noise is a current, quoted with `inner_ohm` as that resistor.
    """
    sheet = replace(sheet, quiescent_a=sheet.quiescent_a / 3)
    fast = replace(sheet, bandwidth_hz=sheet.bandwidth_hz * _FASTEST_STAGE)
    plus, minus = _input_pair(chip, fast, design)
    chip.op_amp("A1", plus, "plus rg1 a1")
    chip.op_amp("A2", replace(minus, cmrr_db=_PERFECT_DB), "minus rg2 a2")
    chip.op_amp("A3", replace(noiseless(sheet), cmrr_db=_PERFECT_DB), "ref out out")
    chip.resistor("a1", "rg1", _SENSE_OHM)
    chip.resistor("a2", "rg2", _SENSE_OHM)
    drops = (Voltage(chip.net(f"a{n}"), chip.net(f"rg{n}")) for n in (1, 2))
    siemens = design.least_gain * (1 + design.gain_error) / 2 / _SENSE_OHM
    into_ref = GROUND, chip.net("ref")
    chip.add(CircuitSource("Gmirror", into_ref, "I", call("*", siemens, call("-", *drops))))
    chip.add(Noise("Nmirror", into_ref, design.output_noise_v_per_root_hz / design.inner_ohm, 0.0))


def _difference(chip: Assembly, sheet: Datasheet, design: InAmp) -> None:
    """One op-amp and four resistors, which load the inputs: the INA106."""
    noise_gain = 1 + design.least_gain
    share = design.least_gain / noise_gain  # of what is on an input, at the op-amp
    op_amp = replace(
        sheet,
        bandwidth_hz=sheet.bandwidth_hz * noise_gain,
        offset_v=sheet.offset_v * share,
        noise_v_per_root_hz=sheet.noise_v_per_root_hz * share,
    )
    chip.op_amp("A1", op_amp, "sum_p sum_n out")
    _subtractor(chip, design, "plus", "minus")


_STRUCTURES: dict[Structure, Callable[[Assembly, Datasheet, InAmp], None]] = {
    "three-op-amp": _three_op_amps,
    "two-op-amp": _two_op_amps,
    "divider": _divider,
    "current-feedback": _current_feedback,
    "current-mirror": _current_mirror,
    "difference": _difference,
}


def _voltage_reference(chip: Assembly, sheet: Datasheet) -> None:
    """The INA125's: an op-amp holds a ladder's first tap at the bandgap, through a higher tap."""
    amplifier = replace(
        noiseless(sheet),
        offset_v=_BANDGAP_V,
        headroom_v=(0.0, _REFERENCE_DROPOUT_V),
        quiescent_a=0.0,
    )
    chip.op_amp("A4", amplifier, "refcom bandgap refout")
    for (lower, lower_v), (upper, upper_v) in pairwise(_REFERENCE_TAPS_V.items()):
        chip.resistor(lower, upper, (upper_v - lower_v) / _REFERENCE_TAP_A)


def _input_pair(chip: Assembly, sheet: Datasheet, design: InAmp) -> tuple[Datasheet, Datasheet]:
    """The op-amps of the + and the - input, which share the noise."""
    for pin in ("plus", "minus"):  # on the op-amps' feedback too, it would make them ring
        chip.capacitor_to_ground(pin, sheet.input_f)
    each = replace(
        sheet,
        input_f=0.0,
        offset_a=0.0,
        noise_v_per_root_hz=sheet.noise_v_per_root_hz / math.sqrt(2),
        headroom_v=design.inner_headroom_v or sheet.headroom_v,
    )
    shift_v, half_a = design.input_shift_v, sheet.offset_a / 2
    return (
        replace(each, bias_a=sheet.bias_a + half_a, offset_v=shift_v + sheet.offset_v),
        replace(each, bias_a=sheet.bias_a - half_a, offset_v=shift_v),
    )


def _output_stage(sheet: Datasheet, design: InAmp, noise_gain: float) -> Datasheet:
    return replace(
        noiseless(sheet),
        offset_v=design.output_offset_v / noise_gain,
        noise_v_per_root_hz=design.output_noise_v_per_root_hz / noise_gain,
    )


def _subtractor(chip: Assembly, design: InAmp, plus: str, minus: str) -> None:
    larger_ohm = design.inner_ohm * design.least_gain * (1 + design.gain_error)
    chip.resistor(plus, "sum_p", design.inner_ohm)
    chip.resistor("sum_p", "ref", larger_ohm)
    chip.resistor(minus, "sum_n", design.inner_ohm)
    chip.resistor("sum_n", "sense", larger_ohm)


def _ladder(chip: Assembly, sheet: Datasheet, design: InAmp, out: str) -> None:
    ratio = design.least_gain * (1 + design.gain_error) - 1
    outer_ohm = design.gain_ohm / 2 * (1 + design.gain_error) if design.gain_ohm else None
    outer_ohm = outer_ohm or design.inner_ohm * ratio
    plus, minus = _input_pair(chip, sheet, design)
    of_inputs, of_resistors = _common_mode_errors(sheet, design)
    plus = replace(plus, cmrr_db=_decibels(of_inputs))
    if out == "out":
        plus = replace(plus, headroom_v=sheet.headroom_v)
    # A data sheet's rejection has the finite gain of the - input's op-amp in it already.
    of_its_gain_db = _decibels(design.least_gain / ratio / sheet.open_loop_gain)
    minus = replace(minus, cmrr_db=of_its_gain_db, common_mode_sign=1.0)
    mismatch = sheet.common_mode_sign * of_resistors * design.least_gain
    chip.op_amp("A1", replace(minus, second_pole_hz=None), "minus rg2 a2")
    chip.op_amp("A2", plus, f"plus rg1 {out}")
    chip.resistor("ref", "rg2", outer_ohm * (1 + mismatch))
    chip.resistor("rg2", "a2", outer_ohm / ratio)
    chip.resistor("a2", "rg1", outer_ohm / ratio)
    chip.resistor("rg1", "sense" if out == "out" else out, outer_ohm)


def _common_mode_errors(sheet: Datasheet, design: InAmp) -> tuple[float, float]:
    """At the least gain: the part that stays as the gain rises, and the part that falls."""
    at_least, at_100 = _ratio(sheet.cmrr_db), _ratio(design.cmrr_g100_db or sheet.cmrr_db)
    if at_100 >= at_least or design.least_gain >= 100:
        return at_least, 0.0
    falling = min((at_least - at_100) / (1 - design.least_gain / 100), at_least)
    return at_least - falling, falling


def _other_pole_hz(bandwidth_hz: float, pole_hz: float) -> float:
    """The pole that, after this one, leaves that bandwidth."""
    left = 2 / (1 + (bandwidth_hz / pole_hz) ** 2) - 1
    return bandwidth_hz / math.sqrt(max(left, _FASTEST_STAGE**-2))


def _widening_pole_hz(bandwidth_hz: float, gain_bandwidth_hz: float, gain: float) -> float | None:
    """The second pole of a ladder's last op-amp, whose peaking gives it that bandwidth."""
    corner_hz, first_hz = gain_bandwidth_hz / gain, gain_bandwidth_hz * (1 - 1 / gain)
    passed = abs(1 + 1 / (1 + 1j * bandwidth_hz / first_hz)) / 2  # half goes through the first
    squared = min((bandwidth_hz / corner_hz) ** 2, 2 * passed**2)
    peaking = 1 - math.sqrt(2 * passed**2 - squared)
    return corner_hz * squared / peaking if peaking > _LEAST_PEAKING else None


def _ratio(decibels: float) -> float:
    return math.pow(10, -decibels / 20)


def _decibels(ratio: float) -> float:
    return -20 * math.log10(ratio) if ratio > 0 else _PERFECT_DB
