"""One board of a study, and what it gave."""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Protocol, TypeVar

from biohil.analog.bench.procedure import Unsolved
from biohil.analog.front_end import FrontEnd
from biohil.core.checks import Check, Metrics

Item = TypeVar("Item")
Result = TypeVar("Result")
Wanted = Collection[str] | None  # the checks whose figures are needed; by default, all figures


@dataclass(frozen=True)
class Draw:
    """What one set of part values gave."""

    metrics: Metrics
    checks: Sequence[Check]
    engine: str  # none, if it oscillates or could not be solved at all
    uncounted: Sequence[Check] = ()  # failures that are excused, and the checks of single leads

    @property
    def unsolved(self) -> str:
        """Why a figure that has a limit is not known, if one is not."""
        return next((c.value.reason for c in self.checks if isinstance(c.value, Unsolved)), "")


def of_each_lead(checks: Sequence[Check], leads: Sequence[Metrics]) -> list[Check]:
    """A check between two limits shows one lead, which hides the lead nearest to the other."""
    windows = [check for check in checks if check.min is not None and check.max is not None]
    return [replace(c, value=its[c.metric]) for c in windows for its in leads if c.metric in its]


RunDraw = Callable[[FrontEnd, Wanted], Draw]


class Over(Protocol):
    """As `map` goes over the items, though perhaps on several cores."""

    def __call__(
        self, function: Callable[[Item], Result], items: Sequence[Item], /
    ) -> Iterator[Result]: ...


def in_turn(function: Callable[[Item], Result], items: Sequence[Item]) -> Iterator[Result]:
    return map(function, items)
