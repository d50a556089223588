"""How a chip's figures follow temperature.

A data sheet's 25 °C and SPICE's 27 °C both count as room temperature. A data sheet gives only the
size of a drift, so the typical chip's errors are taken to grow with heat.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace

from biohil.analog.models.amplifiers import Amplifier, amplifiers_of, without_figures
from biohil.analog.models.op_amp import Datasheet
from biohil.analog.netlist.model import ROOM_C, Netlist

_ELECTRON_C = 1.602176634e-19


def warmed(amplifier: Amplifier, celsius: float) -> Amplifier:
    if not (rise := celsius - ROOM_C):
        return amplifier
    sheet, design, drifts = amplifier.sheet, amplifier.in_amp, amplifier.sheet.drifts
    growth = leakage_growth(sheet, celsius)
    more_shot_a2 = 2 * _ELECTRON_C * abs(sheet.bias_a) * max(growth - 1, 0.0)
    sheet = replace(
        sheet,
        offset_v=_grown(sheet.offset_v, (drifts.offset_uv_per_c or 0.0) * rise / 1e6),
        bias_a=_grown(sheet.bias_a * growth, (drifts.bias_pa_per_c or 0.0) * rise / 1e12),
        offset_a=sheet.offset_a * growth,
        noise_a_per_root_hz=math.sqrt(sheet.noise_a_per_root_hz**2 + more_shot_a2),
    )
    if design:
        more = (drifts.gain_ppm_per_c or 0.0) * rise / 1e6
        design = replace(design, gain_error=_grown(design.gain_error, more))
    return replace(amplifier, sheet=sheet, in_amp=design)


def leakage_growth(sheet: Datasheet, celsius: float) -> float:
    """The factor on its input currents."""
    return math.pow(2, (celsius - ROOM_C) / (sheet.drifts.bias_doubling_c or math.inf))


def _grown(error: float, by: float) -> float:
    return error - by if error < 0 else error + by


def unknown_drifts(netlist: Netlist) -> Iterator[str]:
    """For the list of what went unchecked, away from room temperature."""
    amplifiers = amplifiers_of(netlist)
    for chips, figures in by_chip((each, _unknown(each)) for each in amplifiers):
        yield f"the drift of the {chips}: none is known for {figures}, so none is simulated"
    if amplifiers:
        yield "how the chips' swing, bandwidth, rejection and voltage noise follow temperature"
    if others := without_figures(netlist):
        yield f"the drift of {', '.join(others)}, beyond what their own SPICE models hold"


def _unknown(amplifier: Amplifier) -> Iterator[str]:
    drifts = amplifier.sheet.drifts
    if drifts.offset_uv_per_c is None:
        yield "offset_uv"
    if drifts.bias_pa_per_c is None and drifts.bias_doubling_c is None:
        yield "bias_na"
    if amplifier.in_amp and drifts.gain_ppm_per_c is None:
        yield "gain"


def by_chip(found: Iterable[tuple[Amplifier, Iterable[str]]]) -> Iterator[tuple[str, str]]:
    """Kinds of chip with their amplifiers, as "OP07 (U1, U2)", and the figures that they share."""
    groups: dict[tuple[str, str], list[str]] = {}
    for amplifier, figures in found:
        if listed := ", ".join(figures):
            groups.setdefault((amplifier.sheet.name, listed), []).append(amplifier.name)
    for (chip, listed), names in groups.items():
        yield f"{chip} ({', '.join(names)})", listed
