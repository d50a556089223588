"""Which port of a design plays which role on the bench, and what drives the others."""

from collections.abc import Mapping, Sequence

from biohil.core.errors import InputError, suggest
from biohil.digital.hdl_tools.design import Design, Module, Port

INPUT_ROLES = ("clk", "rst", "rst_n", "in_data", "in_valid", "in_last", "out_ready")
OUTPUT_ROLES = ("in_ready", "out_data", "out_valid", "out_last", "out_keep")
ROLES = INPUT_ROLES + OUTPUT_ROLES
MAX_PORT_BITS = 64
MAX_WORD_BITS = 4096  # of `out_data`

_REQUIRED_ROLES = ("clk", "in_data", "in_valid", "out_data", "out_valid")
_VALIDS = ("in_valid", "out_valid")
_MOST_BITS = {"in_data": MAX_PORT_BITS, "out_data": MAX_WORD_BITS, "out_keep": MAX_WORD_BITS // 8}
_AXI_GLOBALS = {  # as ARM, Vivado and Vitis HLS name them
    "clk": ("aclk", "axis_aclk", "ap_clk"),
    "rst": ("areset", "axis_areset", "ap_rst"),
    "rst_n": ("aresetn", "axis_aresetn", "ap_rst_n"),
}


def find_roles(design: Design, module: Module) -> dict[str, Port]:
    """The port in each role that the design has: the mapped one, or else one known by its name."""
    spoken_for = {name.casefold() for name in (*design.ports.values(), *design.tie)}
    required = set(_REQUIRED_ROLES) - set(_VALIDS if design.word_bytes else ())
    roles = {}
    for role in ROLES:
        names = [name for name in _names(role, design, module) if name.casefold() not in spoken_for]
        known = None if role in design.ports else next(filter(None, map(module.find, names)), None)
        if known:
            roles[role] = known
        elif design.ports.get(role) or (role in required and module.find(role)):
            roles[role] = module.require(design.ports.get(role) or role, f"ports.{role}")
    _require(module, [role for role in ROLES if role in required - roles.keys()], roles)
    for role, port in roles.items():
        if problem := _unfit(role, port, roles):
            raise InputError(f"{module.name}: port {port.name!r} cannot be {role}: {problem}")
    if problem := _incomplete(design, roles):
        raise InputError(f"{module.name}: {problem}")
    return roles


def _require(module: Module, missing: Sequence[str], roles: Mapping[str, Port]) -> None:
    if len(missing) > 1:
        spare = ", ".join(port.name for port in module.ports if port not in roles.values())
        raise InputError(
            f"{module.name} has no ports named {', '.join(missing)}. Give each port its role, as"
            f" --map ROLE=PORT or in target.hdl.ports. The roles left are"
            f" {', '.join(role for role in ROLES if role not in roles)}; the ports left are"
            f" {spare or 'none'}"
        )
    for role in missing:
        raise module.lacking(role, f"ports.{role}")


def _incomplete(design: Design, roles: Mapping[str, Port]) -> str:
    """A block may do with a clock enable for `in_valid`, or take a code on every clock."""
    if "out_valid" not in roles:
        needy = [
            role for role in ("in_ready", "out_ready", "out_last", "out_keep") if role in roles
        ]
        return f"it has {needy[0]}, so map its out_valid too" if needy else ""
    if design.latency is not None:
        return "latency is for a block without out_valid"
    return "" if "in_valid" in roles else "it has out_valid, so map its in_valid too"


def axi_prefix(design: Design, module: Module, side: str) -> str | None:
    """Of the one AXI-Stream on the side "in" or "out", unless its data has been named otherwise."""
    if f"{side}_data" in design.ports or module.find(f"{side}_data"):
        return None
    prefixes = [
        port.name[: -len("tdata")]
        for port in module.ports
        if port.name.casefold().endswith("tdata") and port.is_input == (side == "in")
    ]
    return prefixes[0] if len(prefixes) == 1 else None


def _names(role: str, design: Design, module: Module) -> list[str]:
    side, _, signal = role.partition("_")
    if role in _AXI_GLOBALS:
        usual = _AXI_GLOBALS[role]
        return [role, *usual, (axi_prefix(design, module, "in") or "") + usual[0]]
    prefix = axi_prefix(design, module, side)
    return [role] if prefix is None else [role, f"{prefix}t{signal}"]


def _unfit(role: str, port: Port, roles: Mapping[str, Port]) -> str:
    if port.is_input != (role in INPUT_ROLES):
        return f"it is an {'input' if port.is_input else 'output'}"
    if port.is_input and (twin := next(r for r in roles if roles[r] == port)) != role:
        return f"it is {twin} already"
    if port.width > (most := _MOST_BITS.get(role, 1)):
        return f"it has {port.width} bits, and the most is {most}"
    if role == "out_keep" and 8 * port.width != roles["out_data"].width:
        return "it needs one bit for each byte of out_data"
    return ""


def find_constants(
    design: Design, module: Module, roles: Mapping[str, Port], params: Mapping[str, object]
) -> dict[str, int]:
    """A value for every input that has no role: a codec's param, or the user's constant."""
    for name in design.ports:
        if name not in ROLES and name not in params:
            raise InputError(
                f"target.hdl.ports: {name!r} is neither a role nor a parameter of the codec: "
                + suggest(name, [*ROLES, *params])
            )
    values: dict[Port, object] = {}
    if (prefix := axi_prefix(design, module, "in")) is not None:
        byte_flags = filter(None, (module.find(f"{prefix}t{name}") for name in ("keep", "strb")))
        values |= dict.fromkeys(byte_flags, -1)  # every byte of a code counts
    for name, value in params.items():
        if mapped := design.ports.get(name):
            values[module.require(mapped, f"ports.{name}")] = value
        elif name not in design.ports and (port := module.find(name)) and port.is_input:
            values[port] = value
    values |= {module.require(name, "tie"): value for name, value in design.tie.items()}

    for port in module.ports:
        if port.is_input and port not in values and port not in roles.values():
            raise InputError(
                f"{module.name}: nothing drives the input {port.name!r}: give it a role in "
                "target.hdl.ports, or a value in target.hdl.tie"
            )
    return {port.name: _constant(module, port, value) for port, value in values.items()}


def _constant(module: Module, port: Port, value: object) -> int:
    size = 1 << min(port.width, MAX_PORT_BITS)
    if not port.is_input or not isinstance(value, int) or not -size // 2 <= value < size:
        kind = f"{port.width}-bit {'input' if port.is_input else 'output'}"
        raise InputError(f"{module.name}: the {kind} {port.name!r} cannot be set to {value!r}")
    return value % size
