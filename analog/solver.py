"""Small-signal analysis by whichever solver can do it."""

from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from typing import Literal

from biohil.analog.fast.equations import Equations, NotLinearError
from biohil.analog.fast.small_signal import Linearised
from biohil.analog.ngspice import session
from biohil.analog.ngspice.small_signal import Analysed
from biohil.analog.rig import Rig, SmallSignal

EngineChoice = Literal["auto", "ngspice", "fast"]


class Solver:
    """Ours needs no process and serves wherever it is exact. ngspice starts when first needed."""

    def __init__(self, stack: ExitStack, engine: EngineChoice) -> None:
        self._stack = stack
        self.engine = engine
        self.spice: session.Session | None = None

    def linearise(self, rig: Rig, levels: Mapping[str, float] | None = None) -> SmallSignal:
        """A drive that `levels` leaves out is at zero."""
        if self.engine != "ngspice":
            with suppress(NotLinearError):
                equations = Equations(rig)
                if self.engine == "fast" or not equations.diodes:
                    return Linearised(equations, levels or {})
        return Analysed(self._started, rig, levels or {})

    def _started(self) -> session.Session:
        if self.spice is None or self.spice.has_ended:
            self.spice = self._stack.enter_context(session.start())
        return self.spice


@contextmanager
def solver(engine: EngineChoice = "auto") -> Iterator[Solver]:
    with ExitStack() as stack:
        yield Solver(stack, engine)
