"""Diodes and bipolar transistors that come without a model get that of their class.

The figures are typical of each class, from memory, and no maker's.
"""

import re
from collections.abc import Iterator
from dataclasses import replace

from biohil.analog.netlist.model import Model
from biohil.analog.schematic.circuit import names
from biohil.analog.schematic.circuit.components import Component, Kind, whole
from biohil.analog.schematic.drawing import Part

_USUAL_DIODE = "small-signal diode"
# The first class whose pattern is in the part's value, or else in its symbol's name.
_DIODES: dict[str, tuple[str, dict[str, float]]] = {
    "low-leakage diode": (
        r"BAV(199|170)|BAS(116|416|45)|BAW156|FJH|J?PAD\d|1N3595|MMBD150|CMPD600",
        {"is": 2e-14, "n": 1.5, "rs": 0.5, "cjo": 2e-12},
    ),
    "Schottky rectifier": (
        r"1N58[12]\d|MBR|SS[1-3]\d|B5[08]\d\d|PMEG",
        {"is": 2e-5, "n": 1.2, "rs": 0.1, "cjo": 1e-10},
    ),
    "Schottky diode": (
        r"SCHOTTKY|BAT\d\d|BAS[47]0|RB\d{3}|SD103|1N5711",
        {"is": 2e-7, "n": 1.05, "rs": 2.0, "cjo": 1e-11},
    ),
    "Zener diode": (
        r"ZENER|BZ[XTV]|MM[35S]Z|1N(47|52|7)\d\d",
        {"is": 1e-9, "n": 1.8, "rs": 1.0, "cjo": 1e-10},
    ),
    "LED": (r"LED", {"is": 1e-18, "n": 2.0, "rs": 5.0, "cjo": 3e-11}),
    "rectifier": (r"1N(400|540)\d|S1[A-M]\b", {"is": 1e-8, "n": 1.8, "rs": 0.05, "cjo": 2e-11}),
    _USUAL_DIODE: (
        r"4148|4448|1N914|BAV(99|70)|BAW56|BAS16",
        {"is": 2.5e-9, "n": 1.75, "rs": 0.6, "cjo": 4e-12},
    ),
}
# The pads of the anode and the cathode of each diode in a SOT-23.
_PAIRS = {
    r"BAV1?99|(BAT54|BAS[47]0)W?(S|.?04)|MMBD(7000|1503)|SER": (("1", "3"), ("3", "2")),
    r"BAV1?70|(BAT54|BAS[47]0)W?(C|.?05)": (("1", "3"), ("2", "3")),
    r"BAW1?56|(BAT54|BAS[47]0)W?(A|.?06)": (("3", "1"), ("3", "2")),
}
_ANODE, _CATHODE = re.compile(r"A(NODE)?|\+", re.I), re.compile(r"[KC]|CATHODE|-", re.I)
_ZENER_VOLTS = re.compile(
    r"(?<![\d.])\d{1,2}(V\d?|\.\d ?V)|(?<=\d\d.C)\d\d\b|(?<=\d\dC)\d\d\b", re.I
)
_TRANSISTORS = {
    "pnp": r"PNP|BC(32[78]|55\d|80[78]|85[6-9])|(2N|MMBT)(3906|2907|4403)|SS?8550",
    "npn": r"NPN|BC(33[78]|54\d|81[78]|84[6-9])|(2N|PN|MMBT)(3904|2222|4401)|SS?8050",
}
_BIPOLAR = (("is", 1e-14), ("bf", 200.0), ("vaf", 80.0), ("cje", 1e-11), ("cjc", 4e-12))


def diodes(part: Part) -> Iterator[Component]:
    """Nothing, unless its pins' names or its type tell its anodes from its cathodes."""
    text = f"{part.value} {part.symbol}".upper()
    families = (
        name
        for written in (part.value, part.symbol)
        for name, (pattern, _) in _DIODES.items()
        if re.search(pattern, written, re.I)
    )
    family = next(families, _USUAL_DIODE)
    figures = dict(_DIODES[family][1])
    diode = whole(part, Kind.DIODE)
    if family == "Zener diode":
        volts = _ZENER_VOLTS.search(part.value)
        breakdown_v = volts and names.stated_volts(volts[0].replace(" ", "").rstrip("Vv") + "V")
        figures |= {"bv": breakdown_v, "ibv": 5e-3} if breakdown_v else {}
        family += f" of {breakdown_v:g} V" if breakdown_v else " that never breaks down"
    pairs = _anodes_and_cathodes(part, text)
    for number, pads in enumerate(pairs, 1):
        yield replace(
            diode,
            name=part.reference + f".{number}" * (len(pairs) > 1),
            nets={pad: diode.nets[pad] for pad in pads},
            model=Model("d", tuple(figures.items())),
            assumed=f"taken as a typical {family}, since it has no model",
        )


def _anodes_and_cathodes(part: Part, text: str) -> tuple[tuple[str, ...], ...]:
    if sorted(pin.number for pin in part.pins) == ["1", "2", "3"]:
        for pattern, pairs in _PAIRS.items():
            if re.search(pattern, text):
                return pairs
    anodes, cathodes = (
        [pin.number for pin in part.pins if side.fullmatch(pin.name) or side.fullmatch(pin.number)]
        for side in (_ANODE, _CATHODE)
    )
    return ((anodes[0], cathodes[0]),) if len(anodes) == len(cathodes) == 1 else ()


def transistor(part: Part) -> Iterator[Component]:
    text = f"{part.symbol} {part.value}".upper()
    polarity = next((key for key, known in _TRANSISTORS.items() if re.search(known, text)), None)
    by_name = {pin.name.upper()[:1]: pin for pin in part.pins}
    if polarity and len(part.pins) == 3 and by_name.keys() == set("CBE"):
        found = whole(part, Kind.TRANSISTOR)
        yield replace(
            found,
            nets={by_name[name].number: by_name[name].net for name in "CBE"},
            model=Model(polarity, _BIPOLAR),
            assumed=f"taken as a typical small {polarity}, since it has no model",
        )
