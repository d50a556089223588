"""Quick measurements of a design with other values. They steer a search, and give no verdict."""

from collections.abc import Callable, Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import Protocol

from biohil.analog.body import Body
from biohil.analog.front_end import FrontEnd
from biohil.analog.ngspice.session import UnsolvedError
from biohil.analog.solver import Solver
from biohil.analog.stability import UnstableError, require_stable
from biohil.analog.tangents import with_tangents
from biohil.analog.tuning.margins import AMPLE, margins
from biohil.analog.tuning.variables import Values, changed
from biohil.core.checks import Undefined, Value
from biohil.core.errors import InputError, collecting_warnings
from biohil.core.metrics import Limit, Limits
from biohil.core.signals import StartProgress, start_no_progress

Figures = Mapping[str, Value | None]  # None: another check stands in for it

_TRIALS_A_BAR = 250


class Effort(IntEnum):
    """Roughly what a figure takes, in milliseconds."""

    SHORT = 2  # a small signal at rest
    MEDIUM = 8  # a test in time, or every loop
    LONG = 60  # an overload, every fault, or the chain


class Test(Protocol):
    """A round of the bench, or the chain. Its figures have the names of the run's checks."""

    @property
    def limits(self) -> Limits: ...

    def effort(self, name: str) -> Effort: ...

    def figures(self, built: FrontEnd, solver: Solver, names: Collection[str]) -> Figures:
        """Those of the names that are its own, and any that come with them."""


@dataclass(frozen=True, eq=False)
class Board:
    """How a design is built: with each part as it is drawn, or off by some of its tolerance."""

    build: Callable[[FrontEnd], FrontEnd] = lambda design: design


AS_DRAWN = Board()


@dataclass(frozen=True)
class Goal:
    """A limit to meet on one board. `credit` is added to its margins."""

    name: str
    limit: Limit
    board: Board = AS_DRAWN
    credit: float = 0.0

    def margins(self, figure: Value | None) -> tuple[float, float]:
        above, below = (AMPLE, AMPLE) if figure is None else margins(self.name, self.limit, figure)
        return above + self.credit, below + self.credit


class Trials:
    def __init__(
        self,
        design: FrontEnd,
        tests: Sequence[Test],
        solver: Solver,
        start: StartProgress = start_no_progress,
    ) -> None:
        self.design, self._tests, self.solver = design, tests, solver
        self.quick = replace(with_tangents(design) or design, engine="fast")
        self.limits = {name: limit for test in tests for name, limit in test.limits.items()}
        self._efforts = {name: test.effort(name) for test in tests for name in test.limits}
        self.made = 0
        self.spent = 0  # in `Effort`'s unit
        self._start, self._progress = start, start("trials", _TRIALS_A_BAR)
        self._known: dict[Hashable, dict[str, Value | None]] = {}

    @property
    def is_ours(self) -> bool:
        """Whether our own equations solve the design, with no help from ngspice."""
        return self.solver.ours(self.design.on(Body()), {}) is not None

    def effort(self, goal: Goal) -> Effort:
        return self._efforts.get(goal.name, Effort.SHORT)

    def figures(self, values: Values, names: Collection[str], board: Board = AS_DRAWN) -> Figures:
        """Those of a circuit that is unstable, or cannot be solved, are undefined."""
        known = self._known.setdefault((board, *sorted(values.items())), {})
        if missing := [name for name in names if name not in known]:
            self.spent += sum(self._efforts.get(name, 0) for name in missing)
            self._count()
            try:
                with collecting_warnings():  # they would be about values that nobody has chosen
                    found = self._quickly(values, missing, board)
            except (InputError, UnsolvedError) as error:
                found = dict.fromkeys(missing, Undefined(str(error)))
            known |= dict.fromkeys(missing, Undefined("it is not measured")) | found
        return known

    def margins(self, values: Values, goals: Sequence[Goal]) -> list[tuple[float, float]]:
        figures = {
            board: self.figures(values, [goal.name for goal in goals if goal.board is board], board)
            for board in {goal.board for goal in goals}
        }
        return [goal.margins(figures[goal.board][goal.name]) for goal in goals]

    def margin(self, values: Values, goal: Goal) -> float:
        return min(self.margins(values, [goal])[0])

    def _count(self) -> None:
        """Nobody knows how many a search will take, so one bar follows another."""
        self.made += 1
        self._progress(1)
        if self.made % _TRIALS_A_BAR == 0:
            self._progress = self._start(f"trials from {self.made}", _TRIALS_A_BAR)

    def _quickly(self, values: Values, names: list[str], board: Board) -> dict[str, Value | None]:
        try:
            return self._measured(board.build(changed(self.quick, values)), names)
        except InputError as refusal:
            if isinstance(refusal, UnstableError) or self.design.engine == "fast":
                raise
            return self._measured(board.build(changed(self.design, values)), names)

    def _measured(self, built: FrontEnd, names: list[str]) -> dict[str, Value | None]:
        require_stable(built.on(Body()), self.solver)
        found: dict[str, Value | None] = {}
        for test in self._tests:
            found |= test.figures(built, self.solver, names)
        return found
