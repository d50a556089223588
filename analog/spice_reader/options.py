"""`.options` and `.temp`: those that change the circuit, and those that only steer a simulator."""

import re

from biohil.analog.netlist.model import GROUND, ROOM_C, SHUNT, Element, Passive
from biohil.analog.spice_reader import fields
from biohil.analog.spice_reader.scope import Scope
from biohil.core.errors import warn

TEMPERATURES = ("temp", "tnom")
SHUNTS = ("rshunt", "gshunt", "cshunt")  # from every net to ground
GEOMETRY = ("scale", "defl", "defw", "defad", "defas")  # of MOSFETs
USED = (*TEMPERATURES, *SHUNTS, *GEOMETRY)
# How a simulator searches and what it prints. The engines choose their own.
HARMLESS = re.compile(
    r"(rel|abs|vn|chg|tr|piv|sst|mindelta)tol|pivrel|itl\d|method|maxord|xmu|(max|min)step|solver"
    r"|(gmin|src)steps|srcstepmethod|gminfactor|stepgmin|noopiter|ptrantau|klu|sparse|advconv"
    r"|acct|list|node|opts|no(acct|init|mod|page|bias|echo|refvalue|markers)|numdgt|measdgt|width"
    r"|plot(winsize|reltol|vntol|abstol)|fastaccess|filetype|savecurrents|keepopinfo|interp|post"
    r"|probe|ingold|brief|limpts|expand|library|warn|maxwarns|seed|topologycheck|baudrate"
)

_ABSOLUTE_ZERO_C, _HOTTEST_C = -273.15, 1000.0


def read(scope: Scope, celsius: float | None) -> None:
    """Fill the options that all scopes share. `.temp` wins over `.options`, wherever it stands."""
    options = scope.shared.options
    for card in sorted(scope.definition.options, key=lambda card: card.head == ".temp"):
        with scope.reading(card):
            if card.head == ".temp":
                first, *others = [w for w in fields.words(card.text) if w != "="][1:] or [""]
                given, flags = {"temp": first}, [f".temp {other}" for other in others]
            else:
                flags, given = fields.settings(card.text)
                flags = [flag.lower() for flag in flags[1:]]
            for key in (*given, *flags):
                if key in USED and key in given:
                    options[key] = _checked(key, scope.number(given[key]))
                elif not HARMLESS.fullmatch(key):
                    scope.ignore(key if key.startswith(".") else f"the option {key}")
    title, own_c = scope.definition.name, options.get("temp")
    if celsius is not None:
        options["temp"] = celsius
        if own_c not in (None, celsius):
            warn(f"{title}: it asks for {own_c:g} °C, and front_end.temperature_c overrides that")
    elif own_c not in (None, ROOM_C):
        warn(f"{title}: it is simulated at {own_c:g} °C, as the file states")


def _checked(key: str, value: float) -> float:
    if key in TEMPERATURES and not _ABSOLUTE_ZERO_C < value < _HOTTEST_C:
        raise ValueError(f"{key} must be from {_ABSOLUTE_ZERO_C} to {_HOTTEST_C:g} °C")
    if key not in TEMPERATURES and (value < 0 or (key == "scale" and not value)):
        raise ValueError(f"{key} must be above 0")
    return value


def shunts(nets: list[str], scope: Scope) -> list[Element]:
    found: list[Element] = []
    for key in SHUNTS:
        if value := scope.shared.options.get(key):
            warn(
                f"{scope.definition.name}: {key}={value:g} ties every net to ground, and is applied"
            )
            value = 1 / value if key == "gshunt" else value
            found += (
                Passive(
                    f"{net} {key}",
                    (net, GROUND),
                    "C" if key == "cshunt" else "R",
                    value,
                    noisy=False,
                    chip=SHUNT,
                )
                for net in nets
                if net != GROUND
            )
    return found
