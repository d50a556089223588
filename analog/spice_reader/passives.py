"""Resistors, capacitors and coils, with their temperatures and LTspice's parasitics."""

import math
import re
from dataclasses import replace
from typing import Literal

from biohil.analog.netlist.expression import Voltage, call
from biohil.analog.netlist.model import ROOM_C, CircuitSource, Drift, Element, Noise, Passive
from biohil.analog.spice_reader import fields, formula, models
from biohil.analog.spice_reader.dialects import Dialect
from biohil.analog.spice_reader.numbers import misreading
from biohil.analog.spice_reader.scope import Scope
from biohil.core.errors import warn

Kind = Literal["R", "C", "L"]

KINDS: dict[str, Kind] = {"r": "R", "c": "C", "l": "L"}
VALUE_KEYS = {
    "R": ("r", "resistance", "value"),
    "C": ("c", "cap", "capacitance", "value"),
    "L": ("l", "inductance", "value"),
}
DRIFT_KEYS = ("tc", "tc1", "tc2", "temp", "dtemp")
PARASITICS = ("rser", "lser", "rpar", "cpar")

_MODEL_TYPES = {"R": ("r", "res"), "C": ("c", "cap"), "L": ("l", "ind")}
_MODEL_KEYS = ("tc1", "tc2", "tce", "tnom", "temp", "dtemp")
_DEPENDS_ON_THE_CIRCUIT = re.compile(r"\b([vi]\s*\(|time\b)", re.I)
_SHORT_OHM = 1e-3  # what SPICE makes of 0 Ω
_FOUR_K_J_PER_K = 4 * 1.380649e-23
_ZERO_C_IN_K = 273.15
_SILENT_BELOW_K = 3.0  # makers put a resistor at absolute zero to silence it


def passive(
    name: str, nets: tuple[str, ...], kind: Kind, text: str, given: dict[str, str], scope: Scope
) -> list[Element]:
    """`text` is what stands before the first `name=`."""
    words = [word for word in fields.words(text) if word.lower() != "noiseless"]
    named = next((word for word in words if scope.definition.model(word)), None)
    values = [word for word in words if word != named]
    values += [given[key] for key in VALUE_KEYS[kind] if key in given]
    model, factor = _model(named, kind, bool(values), scope) if named else ({}, 1.0)
    if not values and "value" in model:
        values = [repr(model["value"])]
    if len(values) != 1:
        raise ValueError(f"cannot read {text.strip()[:60]!r} as one value")
    if not scope.chip and (doubt := misreading(values[0])):
        warn(f"{scope.shared.card.origin}: {name.removeprefix(scope.prefix)}: {doubt}")
    its_drift = drift(given, {"tnom": scope.shared.options.get("tnom", ROOM_C), **model}, scope)
    factor *= its_drift.factor(scope.temperature_c)
    if "scale" in given:
        factor *= scope.number(given["scale"])
    in_law = bool(_DEPENDS_ON_THE_CIRCUIT.search(values[0]))
    value = call("*", formula.parse(values[0], scope, in_law=in_law), factor)
    has_own_heat = its_drift.temp is not None or bool(its_drift.dtemp)
    is_a_law_that_drifts = not isinstance(value, float) and its_drift != Drift()
    scope.shared.follows_temperature |= has_own_heat or is_a_law_that_drifts
    if not isinstance(value, float):
        if kind != "R":
            raise ValueError("only a resistor's value may depend on the circuit")
        return [CircuitSource(name, nets, "I", call("/", Voltage(*nets), value))]
    if not value:
        return [] if kind == "C" else [Passive(name, nets, "R", _SHORT_OHM)]
    noisy = "noiseless" not in text.lower() and all(
        scope.number(given[key]) for key in ("noisy", "noise") if key in given
    )
    return _with_own_noise(Passive(name, nets, kind, value, noisy, factor, its_drift), scope)


def drift(given: dict[str, str], model: dict[str, float], scope: Scope) -> Drift:
    """What a part's own line gives wins over its model."""
    listed = [scope.number(word) for word in fields.words(given.get("tc", ""))]
    if len(listed) > 2:
        raise ValueError("tc= takes one or two coefficients")
    known = model | dict(zip(("tc1", "tc2"), listed, strict=False))
    known |= {key: scope.number(given[key]) for key in _MODEL_KEYS if key in given}
    return Drift(**{key: known[key] for key in _MODEL_KEYS if key in known})


def _model(name: str, kind: Kind, has_value: bool, scope: Scope) -> tuple[dict[str, float], float]:
    """Its parameters, and its factor: PSpice multiplies by what is to ngspice a default value."""
    model = models.find(name, _MODEL_TYPES[kind], scope)
    value_keys = (*_MODEL_TYPES[kind], "value")
    given = {
        "value" if key in value_keys else key: value
        for key, value in models.used(model, (*_MODEL_KEYS, *value_keys), scope).items()
    }
    if not has_value or given.get("value", 1.0) == 1:
        return given, 1.0
    scope.dispute(f"{kind}= in a model", model.card)
    return given, 1.0 if model.card.dialect is Dialect.NGSPICE else given["value"]


def _with_own_noise(part: Passive, scope: Scope) -> list[Element]:
    """The engines give a resistor the noise of the circuit's temperature."""
    own_c = part.drift.celsius(scope.temperature_c)
    if part.kind != "R" or not part.noisy or own_c == scope.temperature_c:
        return [part]
    silent, kelvin = replace(part, noisy=False), own_c + _ZERO_C_IN_K
    if kelvin < _SILENT_BELOW_K:
        return [silent]
    density = math.sqrt(_FOUR_K_J_PER_K * kelvin / abs(part.value))
    return [silent, Noise(f"{part.name}.noise", part.nodes, density, 0.0, chip=part.name)]


def with_parasitics(pieces: list[Element], given: dict[str, str], scope: Scope) -> list[Element]:
    """LTspice's Rser, Lser, Rpar and Cpar. They are pieces of the part, not parts of their own."""
    extras: list[Element] = []
    for key in PARASITICS if pieces else ():
        if key in given and (value := scope.number(given[key])):
            part = pieces[0]
            name, nets = f"{part.name}.{key}", (part.nodes[0], (extras or pieces)[0].nodes[1])
            if key.endswith("ser"):
                nets = name, part.nodes[1]
                pieces = [replace(piece, nodes=(part.nodes[0], name)) for piece in pieces]
            extras.append(Passive(name, nets, KINDS[key[0]], value, chip=part.name))
    return [*pieces, *extras]
