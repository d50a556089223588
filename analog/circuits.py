"""The built-in front-ends, stage by stage. Each leaves here as SPICE text, as a user's would."""

from dataclasses import dataclass, replace
from typing import Any

from biohil.analog.loading import CircuitSettings
from biohil.analog.models.binding import Binding
from biohil.analog.models.op_amp import RAIL_TO_RAIL

TWELVE_LEAD = "twelve-lead"
NAMES = ("paper", "ecg", "emg", "wearable", "diagnostic", TWELVE_LEAD)
# The defaults of [adc].
OWN_ADC = {name: {"bits": 12, "rate_hz": 1000} for name in ("diagnostic", TWELVE_LEAD)}
DEFAULT_NOTCH_HZ = {"ecg": 50, "emg": 0}

_LOW_LEAKAGE = {"IS": 2e-14, "N": 1.5, "RS": 0.5, "CJO": 2e-12, "BV": 85}
_TWIN_T_OHM = {50: ("31.83k", "15.915k"), 60: ("26.526k", "13.263k")}

_LIMBS, _CHEST = ("RA", "LA", "LL"), ("V1", "V2", "V3", "V4", "V5", "V6")
# Each lead's + electrode, and those whose mean it is measured from. W is Wilson's terminal.
_TWELVE_LEADS = {
    "I": ("LA", "RA"),
    "II": ("LL", "RA"),
    "III": ("LL", "LA"),
    "aVR": ("RA", "LA", "LL"),
    "aVL": ("LA", "RA", "LL"),
    "aVF": ("LL", "RA", "LA"),
    **{chest: (chest, "W") for chest in _CHEST},
}


@dataclass(frozen=True)
class _Band:
    """The parts in which `ecg` and `emg` differ."""

    bias_ohm: str
    high_pass_f: str
    high_pass_ohm: str
    low_pass_f: tuple[str, str]


_BANDS = {
    "ecg": _Band("10Meg", "10u", "332k", ("100n", "10n")),
    "emg": _Band("220Meg", "150n", "100k", ("33n", "3.3n")),
}


class _Schematic:
    """A PySpice circuit from `inp` and `inn` to `out` that knows the stage of each part."""

    def __init__(self, name: str, supply_v: float, *, split: bool = True) -> None:
        from PySpice.Spice.Netlist import Circuit

        self.circuit: Any = Circuit(name)
        self.stages: dict[str, str] = {}
        self.common = "0" if split else "mid"  # what the signal is measured from
        self._model, self._negative_rail = ("OP07", "vee") if split else (RAIL_TO_RAIL.name, "0")
        self.circuit.V("CC", "vcc", 0, supply_v)
        if split:
            self.circuit.V("EE", "vee", 0, -supply_v)

    def op_amp(self, number: int | str, plus: str, minus: str, output: str) -> None:
        self.circuit.X(f"U{number}", self._model, plus, minus, "vcc", self._negative_rail, output)

    def end_stage(self, stage: str) -> None:
        for name in self.circuit.element_names:
            if name[0] != "V":
                self.stages.setdefault(name.removeprefix("X"), stage)


def build(
    name: str, notch_hz: int | None, settings: CircuitSettings
) -> tuple[str, CircuitSettings]:
    """The netlist, and the settings with what a user would have to add to them."""
    if name == "paper":
        schematic = _paper()
    elif name in (
        driven := {"wearable": _wearable, "diagnostic": _diagnostic, TWELVE_LEAD: _twelve_lead}
    ):
        schematic = driven[name]()
        models = {RAIL_TO_RAIL.name: Binding("op-amp", RAIL_TO_RAIL), **settings.models}
        settings = replace(settings, reference=settings.reference or "rl", models=models)
    else:
        schematic = _repaired(name, DEFAULT_NOTCH_HZ[name] if notch_hz is None else notch_hz)
    if name == TWELVE_LEAD:
        electrodes = settings.electrodes or {each: each.lower() for each in (*_LIMBS, *_CHEST)}
        outputs = settings.outputs or {lead: f"out_{lead.lower()}" for lead in _TWELVE_LEADS}
        settings = replace(settings, electrodes=electrodes, outputs=outputs)
    return str(schematic.circuit), replace(settings, stages=schematic.stages)


def _paper() -> _Schematic:
    """The published circuit, faults included: all its gain is at DC, and nothing shifts it."""
    s = _Schematic("paper", supply_v=15)
    _in_amp(s, ("inp", "inn"), feedback_ohm="6k", gain_ohm="2k", difference_ohm="100k")
    s.circuit.R(7, "difference", "u4n", "32k")
    _inverter(s)
    _twin_t(s, "31.8k", "15.9k", foot="0")
    s.op_amp(5, "twin_t", "tap", "out")
    s.circuit.R(12, "out", "tap", "10k")
    s.circuit.R(13, "tap", 0, "3k")
    s.end_stage("output amplifier")
    return s


def _repaired(name: str, notch_hz: int) -> _Schematic:
    band = _BANDS[name]
    s = _Schematic(name, supply_v=12)
    _input_network(s, band.bias_ohm)
    _in_amp(s, ("u1p", "u2p"), feedback_ohm="12k", gain_ohm="1k", difference_ohm="10k")
    s.circuit.C(1, "difference", "coupled", band.high_pass_f)
    s.circuit.R(7, "coupled", "u4n", band.high_pass_ohm)
    s.end_stage("high-pass")
    _inverter(s)
    if notch_hz:
        _bootstrapped_notch(s, notch_hz)
    _low_pass(s, "notched" if notch_hz else "inverted", *band.low_pass_f)
    return s


def _wearable() -> _Schematic:
    """One 3.3 V supply. The first gain is only 4, so that 300 mV of offset fits within it."""
    s = _Schematic("wearable", supply_v=3.3, split=False)
    _mid_supply(s, "vcc")
    _input_network(s, "22Meg")
    _in_amp(s, ("u1p", "u2p"), feedback_ohm="15k", gain_ohm="10k", difference_ohm="10k")
    s.circuit.C(1, "difference", "coupled", "3.3u")
    s.circuit.R(7, "coupled", "u4n", "100k")
    s.end_stage("high-pass")
    _inverter(s)
    s.op_amp(7, "mid", "u7n", "out")
    s.circuit.R(14, "inverted", "summing", "20k")
    s.circuit.R(15, "summing", "out", "150k")
    s.circuit.R(16, "summing", "u7n", "20k")
    s.circuit.C(5, "summing", 0, "330n")
    s.circuit.C(6, "u7n", "out", "16n")
    s.end_stage("low-pass")
    _right_leg_drive(s, "1.5n", "100k", "rl")
    return s


def _diagnostic() -> _Schematic:
    """Op-amps on 5 V, about the middle of a 3.3 V ADC, behind protection for a defibrillator."""
    s = _Schematic("diagnostic", supply_v=5, split=False)
    s.circuit.V("REF", "vref", 0, 3.3)
    s.circuit.model("low_leakage", "D", **_LOW_LEAKAGE)
    s.circuit.model("schottky", "D", IS=2e-7, N=1.05, RS=2, CJO=1e-11, BV=30)
    _mid_supply(s, "vref")
    # Any one fault leaves a resistor of each pair, and so under 50 µA.
    for n, (lead, pin) in enumerate((("inp", "u1p"), ("inn", "u2p"))):
        _clamp(s, n, lead)
        s.circuit.R(19 + n, f"{lead}_clamp", pin, "10k")
        s.circuit.R(21 + n, pin, "mid", "22Meg")
        s.circuit.C(7 + n, pin, 0, "100p")
    _clamp(s, 2, "rl")
    s.end_stage("protection")
    _in_amp(s, ("u1p", "u2p"), feedback_ohm="10k", gain_ohm="10k", difference_ohm="10k")
    s.circuit.C(1, "difference", "u4p", "4.7u")
    s.circuit.R(7, "u4p", "mid", "1Meg")
    s.end_stage("high-pass")
    s.op_amp(4, "u4p", "u4n", "amplified")
    s.circuit.R(8, "u4n", "amplified", "133k")
    s.circuit.R(18, "u4n", "mid", "2k")
    s.end_stage("second amplifier")
    s.op_amp(7, "u7p", "filtered", "filtered")
    s.circuit.R(14, "amplified", "summing", "10k")
    s.circuit.R(15, "summing", "u7p", "10k")
    s.circuit.C(5, "summing", "filtered", "100n")
    s.circuit.C(6, "u7p", 0, "47n")
    s.end_stage("low-pass")
    s.circuit.R(16, "filtered", "out", "2.2k")
    s.circuit.C(9, "out", 0, "47n")
    s.circuit.D(7, "out", "vref", model="schottky")
    s.circuit.D(8, 0, "out", model="schottky")
    s.end_stage("ADC's clamp")
    _right_leg_drive(s, "4.7n", "220k", "rl_clamp")
    return s


def _twelve_lead() -> _Schematic:
    """One 3.3 V supply. A part's name ends in its electrode or its lead: RP_V1, RF_aVR."""
    s = _Schematic(TWELVE_LEAD, supply_v=3.3, split=False)
    s.circuit.model("low_leakage", "D", **_LOW_LEAKAGE)
    _mid_supply(s, "vcc")
    for electrode in (*_LIMBS, *_CHEST):
        _buffered_input(s, electrode)
    for number, limb in enumerate(_LIMBS, 1):
        s.circuit.R(f"W{number}", f"{limb.lower()}_buffered", "wilson", "10k")
    s.op_amp(4, "wilson", "w_buffered", "w_buffered")
    s.end_stage("Wilson terminal")
    _protection(s, "RL")
    s.op_amp(6, "mid", "u6n", "u6out")
    s.circuit.R(11, "w_buffered", "u6n", "47k")
    s.circuit.R(13, "u6n", "u6out", "4.7Meg")
    s.circuit.C(3, "u6n", "u6out", "4.7n")
    s.circuit.R(17, "u6out", "rl_clamp", "220k")
    s.end_stage("right-leg drive")
    for lead, electrodes in _TWELVE_LEADS.items():
        _channel(s, lead, *(f"{each.lower()}_buffered" for each in electrodes))
    return s


def _protection(s: _Schematic, electrode: str) -> str:
    net, clamped = electrode.lower(), f"{electrode.lower()}_clamp"
    s.circuit.R(f"P_{electrode}", net, clamped, "100k")
    s.circuit.D(f"H_{electrode}", clamped, "vcc", model="low_leakage")
    s.circuit.D(f"L_{electrode}", 0, clamped, model="low_leakage")
    return clamped


def _buffered_input(s: _Schematic, electrode: str) -> None:
    """RB takes an electrode that is off to the rail, so that it cannot pass for a flat line."""
    pin, buffered = (f"{electrode.lower()}_{place}" for place in ("pin", "buffered"))
    s.circuit.R(f"S_{electrode}", _protection(s, electrode), pin, "10k")
    s.circuit.R(f"B_{electrode}", pin, "vcc", "100Meg")
    s.circuit.C(f"S_{electrode}", pin, 0, "100p")
    s.op_amp(f"1_{electrode}", pin, buffered, buffered)
    s.end_stage(f"input of {electrode}")


def _channel(s: _Schematic, lead: str, plus: str, *minus: str) -> None:
    """As in `diagnostic`: a gain of 3, a high-pass, the rest of the gain, and two poles."""
    places = ("dp", "dn", "difference", "gp", "gn", "amplified")
    dp, dn, difference, gp, gn, amplified = (f"{lead.lower()}_{place}" for place in places)
    s.op_amp(f"2_{lead}", dp, dn, difference)
    s.circuit.R(f"1_{lead}", plus, dp, "10k")
    s.circuit.R(f"2_{lead}", dp, "mid", "30k")
    for letter, net in zip("AB", minus, strict=False):
        s.circuit.R(f"3{letter * (len(minus) > 1)}_{lead}", net, dn, f"{10 * len(minus)}k")
    s.circuit.R(f"4_{lead}", dn, difference, "30k")
    s.end_stage(f"difference amplifier of {lead}")
    s.circuit.C(f"H_{lead}", difference, gp, "4.7u")
    s.circuit.R(f"H_{lead}", gp, "mid", "1Meg")
    s.end_stage(f"high-pass of {lead}")
    s.op_amp(f"3_{lead}", gp, gn, amplified)
    s.circuit.R(f"F_{lead}", gn, amplified, "133k")
    s.circuit.C(f"F_{lead}", gn, amplified, "3.3n")
    s.circuit.R(f"G_{lead}", gn, "mid", "2k")
    s.end_stage(f"amplifier of {lead}")
    s.circuit.R(f"O_{lead}", amplified, f"out_{lead.lower()}", "3.3k")
    s.circuit.C(f"O_{lead}", f"out_{lead.lower()}", 0, "100n")
    s.end_stage(f"low-pass of {lead}")


def _clamp(s: _Schematic, number: int, lead: str) -> None:
    s.circuit.R(23 + number, lead, f"{lead}_clamp", "100k")
    s.circuit.D(2 * number + 1, f"{lead}_clamp", "vcc", model="low_leakage")
    s.circuit.D(2 * number + 2, 0, f"{lead}_clamp", model="low_leakage")


def _mid_supply(s: _Schematic, supply: str) -> None:
    s.op_amp(5, "half", "mid", "mid")
    s.circuit.R(9, supply, "half", "100k")
    s.circuit.R(10, "half", 0, "100k")
    s.circuit.C(2, "half", 0, "1u")
    s.end_stage("mid-supply")


def _right_leg_drive(s: _Schematic, feedback_f: str, output_ohm: str, output: str) -> None:
    """It feeds the inputs' mean back to the body, inverted. C3 keeps that loop stable."""
    s.op_amp(6, "mid", "u6n", "u6out")
    s.circuit.R(11, "u1out", "u6n", "100k")
    s.circuit.R(12, "u2out", "u6n", "100k")
    s.circuit.R(13, "u6n", "u6out", "4.7Meg")
    s.circuit.C(3, "u6n", "u6out", feedback_f)
    s.circuit.R(17, "u6out", output, output_ohm)
    s.end_stage("right-leg drive")


def _input_network(s: _Schematic, bias_ohm: str) -> None:
    for number, pin, net in ((19, "inp", "u1p"), (20, "inn", "u2p")):
        s.circuit.R(number, pin, net, "10k")
        s.circuit.R(number + 2, net, s.common, bias_ohm)
    s.end_stage("input network")


def _in_amp(
    s: _Schematic, inputs: tuple[str, str], feedback_ohm: str, gain_ohm: str, difference_ohm: str
) -> None:
    for number, net in enumerate(inputs, 1):
        s.op_amp(number, net, f"u{number}n", f"u{number}out")
        s.circuit.R(number, f"u{number}out", f"u{number}n", feedback_ohm)
    s.circuit.R("G", "u1n", "u2n", gain_ohm)
    s.end_stage("input amplifier")
    s.op_amp(3, "u3p", "u3n", "difference")
    s.circuit.R(3, "u2out", "u3n", "10k")
    s.circuit.R(4, "u3n", "difference", difference_ohm)
    s.circuit.R(5, "u1out", "u3p", "10k")
    s.circuit.R(6, "u3p", s.common, difference_ohm)
    s.end_stage("difference amplifier")


def _inverter(s: _Schematic) -> None:
    s.op_amp(4, s.common, "u4n", "inverted")
    s.circuit.R(8, "u4n", "inverted", "1Meg")
    s.end_stage("inverter")


def _twin_t(s: _Schematic, arm_ohm: str, leg_ohm: str, foot: str) -> None:
    s.circuit.R(9, "inverted", "low_tee", arm_ohm)
    s.circuit.R(10, "low_tee", "twin_t", arm_ohm)
    s.circuit.C(4, "low_tee", foot, "200n")
    s.circuit.C(2, "inverted", "high_tee", "100n")
    s.circuit.C(3, "high_tee", "twin_t", "100n")
    s.circuit.R(11, "high_tee", foot, leg_ohm)
    s.end_stage("twin-T notch")


def _bootstrapped_notch(s: _Schematic, notch_hz: int) -> None:
    """Driving the twin-T's foot with 95 % of its output raises its Q from 0.25 to 5."""
    s.op_amp(5, "twin_t", "notched", "notched")
    s.circuit.R(12, "notched", "tap", "1k")
    s.circuit.R(13, "tap", 0, "19.1k")
    s.op_amp(6, "tap", "foot", "foot")
    _twin_t(s, *_TWIN_T_OHM[notch_hz], foot="foot")


def _low_pass(s: _Schematic, source: str, shunt_f: str, feedback_f: str) -> None:
    """A multiple-feedback filter that also lifts the output to the middle of the ADC's range."""
    s.op_amp(7, "u7p", "u7n", "out")
    s.circuit.R(14, source, "summing", "16.5k")
    s.circuit.R(15, "summing", "out", "66.5k")
    s.circuit.R(16, "summing", "u7n", "13.3k")
    s.circuit.C(5, "summing", 0, shunt_f)
    s.circuit.C(6, "u7n", "out", feedback_f)
    s.end_stage("low-pass")
    s.circuit.V("REF", "vref", 0, 3.3)
    s.circuit.R(17, "vref", "u7p", "9.09k")
    s.circuit.R(18, "u7p", 0, "1k")
    s.end_stage("level shift")
