"""Give ngspice jobs under a timeout, and put its failures in the user's terms."""

import re
from contextlib import ExitStack
from typing import Any

from biohil.analog.ngspice.deck import Deck
from biohil.analog.ngspice.jobs import FailedJob, Trouble
from biohil.analog.ngspice.ladder import Attempt
from biohil.analog.ngspice.library import Worker
from biohil.core.errors import ToolError

TIMEOUT_S = 300.0  # for one analysis, or one second of a transient

# In order of how much they tell.
_CAUSES = (
    r"the most unsteady.*",
    r"timestep too small.*",
    r"singular matrix.*",
    r"unknown subckt.*",
    r"(fatal )?error.*",
    r".*(aborted|failed).*",
)


class UnsolvedError(ToolError):
    """ngspice is there, and gave no answer for this deck: it may have hung, or crashed."""


class FailedError(UnsolvedError):
    """It did not converge, which it may with other settings."""


class NoStartError(FailedError):
    """A transient did not reach its operating point, which it may from another start."""


_ERRORS = {Trouble.NO_START: NoStartError, Trouble.OSCILLATION: UnsolvedError}


class Session(ExitStack):
    """Its worker starts when first needed, again after a failure, and ends with the block."""

    def __init__(self) -> None:
        super().__init__()
        self._running: Worker | None = None
        self.patience_s: float | None = None  # in place of TIMEOUT_S
        self.needed: set[Attempt] = set()  # the ladder's attempts that gave its answers

    def tell(self, message: object) -> None:
        self._worker().tell(message, self.patience_s or TIMEOUT_S)

    def ask(self, message: object, deck: Deck) -> Any:
        self.tell(message)
        try:
            answer = self._worker().receive(self.patience_s or TIMEOUT_S)
        except ToolError as error:
            self.stop()
            raise UnsolvedError(str(error)) from None
        if isinstance(answer, FailedJob):
            if answer.trouble is not Trouble.NO_SOLUTION:
                self.stop()
            raise _failure(deck, answer)
        return answer

    def stop(self) -> None:
        self._running = None
        self.close()

    def _worker(self) -> Worker:
        self._running = self._running or self.enter_context(Worker())
        return self._running


def _failure(deck: Deck, failed: FailedJob) -> UnsolvedError:
    matches = (re.search(cause, line, re.I) for cause in _CAUSES for line in failed.log)
    said = next((match[0] for match in matches if match), "")
    said = re.sub(
        r"""(node|nodes|instance|and)[ "]+(\w+)(#\w+)?"?""",
        lambda m: f"{m[1]} {deck.originals.get(m[2], m[2])}",
        re.sub(r"biohil_m\d+-instance", "instance", " ".join(said.split())),
    )
    cause = f"{failed.reason}: {said}" if said else failed.reason
    return _ERRORS.get(failed.trouble, FailedError)(
        f"{deck.netlist.title}: ngspice failed: {cause}"
    )
