"""What passes between a session and its worker."""

from dataclasses import dataclass
from enum import Enum, auto


@dataclass(frozen=True)
class Analysis:
    """Answered by the vectors, each of them finite."""

    deck: list[str]
    command: str
    vectors: list[str]


@dataclass(frozen=True)
class Transient:
    """Followed by arrays of steps x sources.

    Each is answered by a list with, for each sample, the pins' voltages and one bit for each
    threshold that was crossed.
    """

    deck: list[str]
    command: str
    sources: list[str]
    nets: list[str]
    pins: int  # they are the first of `nets`
    thresholds: list[tuple[int, int, float]]  # two indices into `nets`, -1 for ground, and volts
    step_s: float
    steps: int  # per sample
    max_step_s: float
    start_v: list[float]  # of `nets`, at the operating point from which it must start


class Trouble(Enum):
    NO_SOLUTION = auto()  # of an analysis. After this one alone, the worker takes more jobs
    NO_START = auto()  # of a transient, at the operating point that it was given
    STOPPED = auto()
    OSCILLATION = auto()


@dataclass(frozen=True)
class FailedJob:
    reason: str
    log: list[str]
    trouble: Trouble


def is_same_point(one_v: float, other_v: float) -> bool:
    """Whether two solves found one solution, each to ngspice's own 0.1 %."""
    return abs(one_v - other_v) <= 2e-3 * (1 + abs(one_v))
