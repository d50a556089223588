"""Resistors, capacitors, coils and pots, from the values that their authors wrote."""

import re
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

from biohil.analog.netlist.wiring import lines_to_add
from biohil.analog.schematic.circuit.components import Component, Kind, whole
from biohil.analog.schematic.circuit.values import MistakenValueError, Quantity, read_value
from biohil.analog.schematic.drawing import Part, Pin

KINDS: dict[Quantity, Kind] = {"R": Kind.RESISTOR, "C": Kind.CAPACITOR, "L": Kind.COIL}

_EXAMPLES: dict[Quantity, tuple[str, float]] = {
    "R": ("10k", 10e3),
    "C": ("100n", 100e-9),
    "L": ("10u", 10e-6),
}
_VALUE_FIELD = re.compile(r"val(ue)?|resistance|capacitance|inductance|comment|desc.*|mpn", re.I)
_STARTS_WITH_A_VALUE = re.compile(
    r"([\d.,]+_?(?:ohm|[unp]f|[kmunpr]\d{0,2}))(?:_\d+|(?<!\d)\d+)?", re.I
)
_ENDS_IN_A_VALUE = re.compile(r"_[\d.]+[kmunpr]\d*f?$", re.I)
_WIPER = re.compile(r"W(IPER)?|\d?S|SLIDER", re.I)
_TRACK_PIN = re.compile(r"(?:[PVR](\d?))?([ABHLW])(\d?)(/.*)?", re.I)
# In an ordering code: MCP4131-103, X9C103, MCP41010, AD5171BRJZ10.
_TRACK_CODE = re.compile(r"(?:MCP4\w{3,4}-|X9C)(\d\d)([2-4])(?!\d)", re.I)
_TRACK_KILOHM = re.compile(
    r"(?:MCP4[12]|AD(?:52|51|84)\d\d[A-Z]+|DS18\d\d[A-Z]*-)(\d{1,3})(?![\d-])", re.I
)
_USUAL_TRAVEL = 0.5
_END_STOP_OHM = 1e-3


def passive(part: Part, quantity: Quantity, given: float | None, *, m_is_milli: bool) -> Component:
    """`given` is the scenario's value. A fault leaves a usual value, so that the part conducts."""
    kind, (example, usual) = KINDS[quantity], _EXAMPLES[quantity]
    try:
        value, how = (given, "") if given is not None else _read(part, quantity, m_is_milli)
    except MistakenValueError as mistake:
        fault = f"the {kind.name.lower()} {part.reference} is valued {part.value}, {mistake}"
        fix = lines_to_add(parts={part.reference: example})
        return replace(whole(part, kind, usual), fault=f"{fault}; mend it, or {fix}")
    if value is None and _is_a_placeholder(part):
        assumed = "taken as not fitted, since front_end.parts gives no value for its placeholder"
        return whole(part, Kind.NOT_FITTED, assumed=assumed)
    if value is None:
        return replace(whole(part, kind, usual), lacks=example)
    if not value:
        return whole(part, Kind.NOT_FITTED if quantity == "C" else Kind.WIRE)
    return whole(part, kind, value, how and f"read as {how}")


def holds_a_value(reference: str) -> bool:
    """R1_10M and 47NF_2 do. R_10 may only be the tenth."""
    return bool(_STARTS_WITH_A_VALUE.fullmatch(reference) or _ENDS_IN_A_VALUE.search(reference))


def valued_by_its_name(
    lacking: Component, quantity: Quantity, references: Collection[str]
) -> Component:
    """Beside a 24K, a 24K1 may be its editor's name for a second one."""
    name = lacking.name
    head = _STARTS_WITH_A_VALUE.fullmatch(name)
    text = head[1] if head else name.rpartition("_")[2] * ("_" in name)
    if re.search(r"[kmunpr]\d$", text, re.I) and text[:-1] in references:
        return lacking
    with suppress(MistakenValueError):
        if len(text) > 1 and (reading := read_value(text, quantity)) and reading.value:
            assumed = "taken at the value in its name"
            return replace(lacking, value=reading.value, lacks="", assumed=assumed)
    return lacking


def _read(part: Part, quantity: Quantity, m_is_milli: bool) -> tuple[float | None, str]:
    if reading := read_value(part.value, quantity, m_is_milli=m_is_milli):
        return reading
    fields = [text for key, text in part.fields.items() if _VALUE_FIELD.fullmatch(key)]
    for text in () if _is_a_placeholder(part) else (*fields, part.symbol):
        with suppress(MistakenValueError):
            if not text.isdigit() and (reading := read_value(text, quantity)):
                return reading.value, f"{reading.value:g}, from {text[:60]!r}"
    return None, ""


def _is_a_placeholder(part: Part) -> bool:
    """A word of the author's, such as RG. The symbol's own name is a value that was forgotten."""
    word = re.sub(r"[\W_]", "", part.value).lower()
    is_default = re.sub(r"[\W_]", "", part.symbol).lower().startswith(word)
    return not (is_default or part.spice or re.search(r"\d{3}|\d[kmunpr]", word))


def pots(track: Component, travel: float | None) -> Iterator[Component]:
    """One for each gang. Travel counts from pin 1."""
    pins = sorted(track.part.pins, key=lambda pin: pin.number)
    gangs = (
        [pins] if len(pins) == 2 else [_pot_pins(pins[n : n + 3]) for n in range(0, len(pins), 3)]
    )
    return _gangs(track, travel, gangs)


def _gangs(
    track: Component, travel: float | None, gangs: Sequence[Sequence[Pin]]
) -> Iterator[Component]:
    for number, pins in enumerate(gangs, 1):
        name = track.name + f".{number}" * (len(gangs) > 1)
        yield from _pot(replace(track, name=name, is_a_pot=True), travel, pins)


def _pot(track: Component, travel: float | None, pins: Sequence[Pin]) -> Iterator[Component]:
    """Travel counts from the first of `pins`. One of two pins is a rheostat."""
    if travel is None:
        said = "taken at half travel, since front_end.positions does not turn the pot"
        track = replace(track, assumed=", and ".join(filter(None, (track.assumed, said))))
    share = _USUAL_TRAVEL if travel is None else travel
    if len(pins) == 2:
        nets = {pin.number: pin.net for pin in pins}
        yield replace(track, nets=nets, value=max(share * track.value, _END_STOP_OHM))
        return
    first, wiper, last = pins
    for piece, ends, of_track in (("a", (first, wiper), share), ("b", (wiper, last), 1 - share)):
        yield replace(
            track,
            name=f"{track.name}.{piece}",
            nets={pin.number: pin.net for pin in ends},
            value=max(of_track * track.value, _END_STOP_OHM),
        )


def _pot_pins(pins: Sequence[Pin]) -> tuple[Pin, Pin, Pin]:
    named = (pin for pin in pins if _WIPER.fullmatch(pin.name) or _WIPER.fullmatch(pin.number))
    wiper = next(named, pins[1])
    first, last = (pin for pin in pins if pin is not wiper)
    return first, wiper, last


def digital_tracks(part: Part) -> list[list[Pin]]:
    """The low end, the wiper and any high end of each pot in a chip."""
    named: dict[str, dict[str, Pin]] = {}
    for pin in part.pins if len(part.pins) > 5 else ():
        if match := _TRACK_PIN.fullmatch(pin.name):
            end = {"L": "B", "H": "A"}.get(match[2].upper(), match[2].upper())
            named.setdefault(match[1] or match[3], {})[end] = pin
    tracks = (pins for _, pins in sorted(named.items()) if pins.keys() >= {"B", "W"})
    return [[pins[end] for end in "BWA" if end in pins] for pins in tracks]


def digital_pots(
    part: Part, tracks: list[list[Pin]], given: float | None, travel: float | None
) -> Iterator[Component]:
    text, (example, usual) = f"{part.value} {part.symbol}", _EXAMPLES["R"]
    ohm = given
    if ohm is None and (code := _TRACK_CODE.search(text)):
        ohm = float(code[1] + "0" * int(code[2]))
    elif ohm is None and (code := _TRACK_KILOHM.search(text)):
        ohm = 1e3 * int(code[1])
    said = f"taken as a plain pot of {ohm:,.0f} Ω" if ohm else ""
    track = replace(whole(part, Kind.RESISTOR, ohm or usual, said), lacks="" if ohm else example)
    return _gangs(track, travel, tracks)


def resistor_pack(each: Component) -> Iterator[Component]:
    """Separate resistors: one in each unit, or else between the pads that face each other."""
    pins = sorted(each.part.pins, key=lambda pin: (pin.unit, len(pin.number), pin.number))
    half = len(pins) // 2
    in_units, facing = (pins[::2], pins[1::2]), (pins[:half], pins[: half - 1 : -1])
    for number, ends in enumerate(zip(*(in_units if pins[0].unit else facing), strict=True), 1):
        nets = {pin.number: pin.net for pin in ends}
        yield replace(each, name=f"{each.name}.{number}", nets=nets)
