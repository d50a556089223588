"""The settings and starting points with which ngspice is tried, in their order.

Every rung solves the same circuit: none adds a leak that shows. Only the last two loosen `reltol`,
at which a run that clips can be wrong by volts, so each of their runs is made twice.
"""

from collections.abc import Collection
from dataclasses import dataclass
from enum import IntEnum


@dataclass(frozen=True)
class Rung:
    remedy: str
    options: str = ""
    shunted: bool = True  # a huge resistor from every node to ground helps Newton's method along
    damped: bool = False  # see `aids.DampedDeck`
    # The rest are for runs in time alone.
    gear: bool = False
    lagged: bool = False  # see `aids.with_lags`
    bypassed: bool = False  # see `aids.with_bypasses`
    loose: bool = False


# With ohms and a gain of millions, rounding alone can move a current by nanoamperes.
_NANOAMPS = "abstol=1e-9 vntol=1e-5 itl1=500 itl2=200"
_PIVOTED = "abstol=1e-7 vntol=1e-5 itl1=500 itl2=200 pivrel=0.5"

RUNGS = (
    Rung("the usual settings"),
    Rung("currents to 1 nA", _NANOAMPS),
    Rung("currents to 100 nA, and stricter pivoting", _PIVOTED, shunted=False),
    Rung("damped tables", _NANOAMPS, damped=True, gear=True),
    Rung("a lag of 1 ns on every limit", _NANOAMPS, shunted=False, gear=True, lagged=True),
    Rung("10 ps across the chips' resistors", _NANOAMPS, gear=True, bypassed=True),
    Rung("a reltol of 1e-3, checked by shorter steps", _NANOAMPS, gear=True, loose=True),
    Rung(
        "a reltol of 1e-3 with lags, checked by shorter steps",
        _NANOAMPS,
        gear=True,
        lagged=True,
        loose=True,
    ),
)


class Start(IntEnum):
    GUIDED = 0  # near a known operating point, if there is one
    CREPT = 1  # from there to the wanted input, in small steps
    COLD = 2  # with no guess
    LEAKY = 3  # near the operating point of the circuit with heavy leaks
    HELD = 4  # a run in time is let go from the operating point, and does not seek it again
    PLACED = 5  # Newton's method starts at a known operating point, with no net held there


@dataclass(frozen=True, order=True)
class Attempt:
    number: int = 1  # of the rung
    start: Start = Start.GUIDED

    @property
    def rung(self) -> Rung:
        return RUNGS[self.number - 1]


def attempts(*starts: Start, likely: int = 1) -> list[Attempt]:
    """Each start on each rung. Failures are slow, so a likely rung follows the very first try."""
    first, *rest = (Attempt(n, start) for n in range(1, len(RUNGS) + 1) for start in starts)
    return [first, *sorted(rest, key=lambda attempt: attempt.number != likely)]


def highest(needed: Collection[Attempt]) -> Attempt:
    return max(needed, default=Attempt())


def remark(needed: Collection[Attempt]) -> str:
    """What to add to the reason for an engine: nothing, if the first attempt always did."""
    top = highest(needed)
    if top == Attempt():
        return ""
    how = f"{top.rung.remedy}, from a {top.start.name.lower()} start"
    return f"; ngspice needed rung {top.number} of {len(RUNGS)} ({how})"
