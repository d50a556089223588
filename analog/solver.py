"""Small-signal analysis by whichever solver can do it."""

from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from typing import Literal

from biohil.analog.fast.equations import Equations, NotLinearError
from biohil.analog.fast.small_signal import Linearised
from biohil.analog.ngspice import session
from biohil.analog.ngspice.small_signal import Analysed
from biohil.analog.rig import Rig, SmallSignal

EngineChoice = Literal["auto", "ngspice", "fast"]


class Solver:
    """Ours is exact where it applies and needs no process; ngspice starts when first needed."""

    def __init__(self, stack: ExitStack, only_ngspice: bool) -> None:
        self._stack, self._only_ngspice = stack, only_ngspice
        self.spice: session.Session | None = None

    def linearise(self, rig: Rig, levels: Mapping[str, float] | None = None) -> SmallSignal:
        """A drive that `levels` leaves out is at zero."""
        if not self._only_ngspice:
            try:
                return Linearised(Equations(rig), levels or {})
            except NotLinearError:
                pass
        self.spice = self.spice or self._stack.enter_context(session.start())
        return Analysed(self.spice, rig, levels or {})


@contextmanager
def solver(*, only_ngspice: bool = False) -> Iterator[Solver]:
    with ExitStack() as stack:
        yield Solver(stack, only_ngspice)
