"""SPICE would rest on an unstable operating point, and give its response as if it held."""

from biohil.analog.body import drive
from biohil.analog.body.model import DIFFERENTIAL, THIRD_LEAD
from biohil.analog.fast import fitted
from biohil.analog.fast.small_signal import Linearised
from biohil.analog.rig import Rig
from biohil.analog.solver import Solver
from biohil.core.errors import InputError


class UnstableError(InputError):
    pass


def require_stable(rig: Rig, solver: Solver) -> None:
    if instability := _find_instability(rig, solver):
        raise UnstableError(f"{rig.netlist.title}: {instability}")


def _find_instability(rig: Rig, solver: Solver) -> str:
    at_rest = solver.linearise(rig)
    outputs = {chip.swing.output: chip.name for chip in rig.netlist.chips if chip.swing}
    nets = list(dict.fromkeys([*outputs, rig.pin]))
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
    # A differential drive hardly stirs this loop, so a fit could miss it.
    if THIRD_LEAD in rig.netlist.nets and (growing or not isinstance(at_rest, Linearised)):
        margin_deg = drive.phase_margin_deg(drive.loop_gain(rig, solver, drive.LOOP_HZ))
        if isinstance(margin_deg, float) and margin_deg <= 0:
            return (
                f"the right-leg drive is unstable, with a phase margin of {margin_deg:.0f}°{what}"
            )
    return f"the circuit is unstable{what}{where}" if growing else ""
