"""Small-signal analysis by whichever solver can do it."""

from collections.abc import Hashable, Mapping
from typing import Any, Literal, TypeVar

from biohil.analog.fast.equations import Equations, NotLinearError
from biohil.analog.fast.small_signal import Linearised
from biohil.analog.ngspice.session import Session
from biohil.analog.ngspice.small_signal import Analysed
from biohil.analog.rig import Rig, SmallSignal

EngineChoice = Literal["auto", "ngspice", "fast"]
Entry = TypeVar("Entry")

_MOST_REMEMBERED, _LEAST_REMEMBERED = 16, 3  # of rigs, and of operating points
_SMALL_NETS = 150  # past so many, fewer are remembered: each takes the square of its size


class Solver(Session):
    """Ours needs no process and serves wherever it is exact. ngspice starts when first needed."""

    def __init__(self, engine: EngineChoice = "auto") -> None:
        super().__init__()
        self._engine = engine
        self._equations: dict[int, tuple[Rig, Equations | NotLinearError]] = {}
        self._points: dict[Hashable, tuple[Rig, Linearised | None]] = {}

    def linearise(self, rig: Rig, levels: Mapping[str, float] | None = None) -> SmallSignal:
        """A drive that `levels` leaves out is at zero."""
        ours = self._engine != "ngspice" and self.ours(rig, levels or {})
        return ours if ours and not ours.inexact else Analysed(self, rig, levels or {})

    def ours(self, rig: Rig, levels: Mapping[str, float]) -> Linearised | None:
        """By our own equations, if they find an operating point."""
        if rig.netlist.tangents and any(levels.values()):  # only the model knows its input's range
            return None
        if (key := (id(rig), *(pair for pair in levels.items() if pair[1]))) not in self._points:
            make_room(self._points, rig)
            try:
                self._points[key] = rig, Linearised(self.equations(rig), levels)
            except NotLinearError:
                self._points[key] = rig, None
        return self._points[key][1]

    def equations(self, rig: Rig) -> Equations:
        if id(rig) not in self._equations:
            for _, old in make_room(self._equations, rig):
                if isinstance(old, Equations):  # an operating point may hold on to it
                    old.forget()
            try:
                self._equations[id(rig)] = rig, Equations(rig)
            except NotLinearError as obstacle:
                self._equations[id(rig)] = rig, obstacle
        if isinstance(found := self._equations[id(rig)][1], NotLinearError):
            raise NotLinearError(str(found))
        return found


def make_room(remembered: dict[Any, Entry], rig: Rig) -> list[Entry]:
    """Return what was dropped. Each entry holds its rig, so that no other can get that rig's id."""
    share = min(_SMALL_NETS / len(rig.netlist.nets), 1.0) ** 2
    kept = max(round(share * _MOST_REMEMBERED), _LEAST_REMEMBERED) - 1
    return [remembered.pop(key) for key in list(remembered)[:-kept]]
