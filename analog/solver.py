"""Small-signal analysis by whichever solver can do it."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Literal

from biohil.analog.fast.equations import Equations, NotLinearError
from biohil.analog.fast.small_signal import Linearised
from biohil.analog.ngspice.session import Session
from biohil.analog.ngspice.small_signal import Analysed
from biohil.analog.rig import Rig, SmallSignal

EngineChoice = Literal["auto", "ngspice", "fast"]


class Solver(Session):
    """Ours needs no process and serves wherever it is exact. ngspice starts when first needed."""

    def __init__(self, engine: EngineChoice = "auto") -> None:
        super().__init__()
        self._engine = engine
        self._last: Equations | None = None  # a rig is often asked about several times in a row
        self._idle: Linearised | None = None

    def linearise(self, rig: Rig, levels: Mapping[str, float] | None = None) -> SmallSignal:
        """A drive that `levels` leaves out is at zero."""
        if self._engine != "ngspice":
            with suppress(NotLinearError):
                equations = self.equations(rig)
                if self._engine == "fast" or not equations.diodes:
                    if levels:
                        return Linearised(equations, levels)
                    self._idle = self._idle or Linearised(equations, {})
                    return self._idle
        return Analysed(self, rig, levels or {})

    def equations(self, rig: Rig) -> Equations:
        if self._last is None or self._last.rig is not rig:
            self._last, self._idle = Equations(rig), None
        return self._last
