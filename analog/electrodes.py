"""The electrodes that one board of a tolerance study is given."""

from dataclasses import replace

from biohil.analog.body.model import Body, Electrode
from biohil.analog.front_end import FrontEnd

_KOHM, _NF = "electrode_kohm", "electrode_nf"
_LEAST_SCALE = 1e-6


def scales_of(front_end: FrontEnd) -> tuple[str, ...]:
    """Among a board's values, the factor on each electrode's impedance, and last on the third's."""
    further = range(4, len(front_end.electrodes) + 2)
    return "electrode1", "electrode2", *(f"electrode{n}" for n in further), "electrode3"


def electrode_bounds(front_end: FrontEnd) -> dict[str, tuple[float, float]]:
    """The least and the most of each value that a board may give them."""
    return dict.fromkeys((*scales_of(front_end), _KOHM, _NF), (0.0, 1e7))


def values_of(electrode: Electrode) -> dict[str, float]:
    return {_KOHM: electrode.ohm / 1e3, _NF: electrode.farad * 1e9}


def with_electrodes(body: Body, front_end: FrontEnd) -> Body:
    values, scales = front_end.netlist.conditions.values, scales_of(front_end)
    if values.keys().isdisjoint(electrode_bounds(front_end)):
        return body

    def built(electrode: Electrode, scale: str) -> Electrode:
        ohm = values[_KOHM] * 1e3 if _KOHM in values else electrode.ohm
        farad = values[_NF] / 1e9 if _NF in values else electrode.farad
        return Electrode(ohm, farad).scaled(max(values.get(scale, 1.0), _LEAST_SCALE))

    *own, third = map(built, (*body.each_electrode(len(scales) - 1), body.third), scales)
    return replace(body, electrodes=tuple(own), third=third)
