"""SPICE would rest on an unstable operating point, and give its response as if it held."""

from biohil.analog.body import drive
from biohil.analog.body.model import DIFFERENTIAL, THIRD_LEAD
from biohil.analog.fast import fitted
from biohil.analog.fast.small_signal import Linearised
from biohil.analog.netlist.model import Passive
from biohil.analog.rig import Rig
from biohil.analog.solver import Solver
from biohil.core.errors import InputError

_ABOVE_ANY_FILTER_HZ = 50e3
_HEAVY_LOAD_F = 1e-9


class UnstableError(InputError):
    pass


def require_stable(rig: Rig, solver: Solver) -> None:
    if instability := _find_instability(rig, solver):
        raise UnstableError(f"{rig.netlist.title}: {instability}")


def _find_instability(rig: Rig, solver: Solver) -> str:
    at_rest = solver.linearise(rig)
    outputs = {chip.swing.output: chip.name for chip in rig.netlist.chips if chip.swing}
    nets = list(dict.fromkeys([*outputs, *rig.pins]))
    if isinstance(at_rest, Linearised):
        growing = at_rest.growing(nets)
    else:
        growing = fitted.growing(at_rest, DIFFERENTIAL, nets)
    what = where = ""
    if growing:
        hz, moves = growing
        moving = [net for net, size in zip(nets, moves, strict=True) if size >= 1e-3 * moves.max()]
        places = ", ".join(f"{n} ({outputs[n]})" if n in outputs else n for n in moving[:4])
        what = f"oscillates at {hz:,.4g} Hz" if hz else "runs to a rail, as under positive feedback"
        what, where = f": it {what}", f", at the net {places}"
        where += _loads_to_blame(rig, moving) if hz > _ABOVE_ANY_FILTER_HZ else ""
    # A differential drive hardly stirs this loop, so a fit could miss it.
    if THIRD_LEAD in rig.netlist.nets and (growing or not isinstance(at_rest, Linearised)):
        gain = drive.loop_gain(rig, solver, drive.LOOP_HZ)
        margin_deg = drive.phase_margin_deg(gain)
        is_a_drive = not growing or abs(gain[drive.LOOP_HZ < _ABOVE_ANY_FILTER_HZ]).max() > 1
        if isinstance(margin_deg, float) and margin_deg <= 0 and is_a_drive:
            return (
                f"the right-leg drive is unstable, with a phase margin of {margin_deg:.0f}°"
                f"{what}{where}"
            )
    return f"the circuit is unstable{what}{where}" if growing else ""


def _loads_to_blame(rig: Rig, outputs: list[str]) -> str:
    loads = [
        part.name
        for part in rig.netlist.board
        if isinstance(part, Passive) and part.kind == "C" and part.value >= _HEAVY_LOAD_F
        if not set(outputs).isdisjoint(part.nodes)
    ]
    if not loads:
        return ""
    return (
        f". An output drives {', '.join(loads[:6])} directly, and a model is inexact"
        " under such a load; check the board, or put that load in front_end.omit"
    )
