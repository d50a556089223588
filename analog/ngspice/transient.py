"""The `ngspice` engine."""

import itertools
import math
import pickle
import tempfile
from collections.abc import Generator, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, replace

import numpy as np

from biohil.analog.netlist.expression import Time, call
from biohil.analog.netlist.model import GROUND
from biohil.analog.ngspice import in_time, ladder
from biohil.analog.ngspice.jobs import Transient
from biohil.analog.ngspice.ladder import Attempt
from biohil.analog.ngspice.operating_point import Resting
from biohil.analog.ngspice.session import FailedError, Session, UnsolvedError
from biohil.analog.rig import EngineOutput, Rig, TimeGrid
from biohil.core.signals import Floats

# Plain lists: in lock-step a chunk is one sample, and arrays pickle slowly.
Rows = list[list[float]]
Answer = list[tuple[list[float], int]]


@dataclass(frozen=True)
class Accuracy:
    least_steps_hz: float  # beyond the grid's own
    reltol: float


USUAL = Accuracy(1.0, in_time.RELTOL)
TIGHT = Accuracy(46_080.0, in_time.RELTOL)


def run(
    rig: Rig,
    grid: TimeGrid,
    stimulus: Iterator[Floats],
    accuracy: Accuracy = USUAL,
    patience_s: float | None = None,
    needed: set[Attempt] | None = None,
) -> Generator[EngineOutput, None, None]:
    """Each chunk is answered before the next is taken. `patience_s` holds from the second on.

    `needed` gains the ladder's attempts that gave the answers.
    """
    second, first = max(round(grid.rate_hz), 1), next(stimulus)
    bits = range(len(rig.swings))
    # ngspice's own clock starts before the first sample's steps.
    rig = rig.retimed(call("max", call("-", Time(), 1 / grid.rate_hz), 0.0))
    with _Climber(rig, grid, accuracy, patience_s) as climber:
        climber.start(first[0, 0], set() if needed is None else needed)
        for chunk in itertools.chain([first], stimulus):
            for start in range(0, len(chunk), second):
                rows = chunk[start : start + second].reshape(-1, len(rig.drives))
                volts, masks = zip(*climber.advance(rows.tolist()), strict=True)
                crossed = np.zeros((len(masks), len(bits)), bool)
                if any(masks):
                    crossed[:] = [[mask >> bit & 1 for bit in bits] for mask in masks]
                yield EngineOutput(np.array(volts), crossed)


class _Climber(ExitStack):
    """A run that climbs the ladder when it fails.

    ngspice cannot go on from a failure, so the next attempt starts over. It must come to the
    samples that have been handed out already.
    """

    def __init__(
        self, rig: Rig, grid: TimeGrid, accuracy: Accuracy, patience_s: float | None
    ) -> None:
        super().__init__()
        self._rig, self._grid, self._accuracy, self._patience_s = rig, grid, accuracy, patience_s
        self._spice, self._witness = self.enter_context(Session()), self.enter_context(Session())
        self._history = self.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        self._pieces = 0
        self._failures: list[FailedError] = []
        self._low_v, self._high_v = math.inf, -math.inf

    def start(self, levels: Floats, needed: set[Attempt]) -> None:
        self._needed = self._spice.needed = needed
        netlist = in_time.deck_for(self._rig.netlist, ladder.RUNGS[0]).netlist
        self._rest = Resting(self._spice, netlist, dict(zip(self._rig.drives, levels, strict=True)))
        self._attempts = in_time.attempts(netlist)
        self._is_running = False

    def advance(self, rows: Rows) -> Answer:
        while True:
            try:
                if not self._is_running:
                    self._start_over()
                answer = self._ask(rows)
                break
            except FailedError as error:
                self._climb(error)
        self._needed.add(self._attempts[0])
        self._spice.patience_s = self._witness.patience_s = self._patience_s
        pickle.dump((rows, answer), self._history)
        self._pieces += 1
        return answer

    def _climb(self, error: FailedError) -> None:
        self._failures.append(error)
        self._attempts = in_time.left_after(error, self._attempts)
        self._is_running = False
        for session in (self._spice, self._witness):
            session.stop()
            session.patience_s = None
        if not self._attempts:
            raise in_time.defeat(self._failures) from None

    def _start_over(self) -> None:
        attempt = self._attempts[0]
        self._deck = in_time.deck_for(self._rig.netlist, attempt.rung)
        job = self._job(attempt)
        self._spice.tell(job)
        if attempt.rung.loose:
            self._witness.tell(replace(job, max_step_s=job.max_step_s / in_time.SHORTER_STEPS))
        self._history.seek(0)
        for _ in range(self._pieces):
            rows, given = pickle.load(self._history)
            self._require_agreement(given, self._ask(rows), "the rung below")
        self._is_running = True

    def _ask(self, rows: Rows) -> Answer:
        answer: Answer = self._spice.ask(rows, self._deck)
        volts = [volt for pins, _ in answer for volt in pins]
        if not all(map(math.isfinite, volts)):
            raise UnsolvedError(f"{self._rig.netlist.title}: ngspice's output grew without bound")
        self._low_v, self._high_v = min(self._low_v, *volts), max(self._high_v, *volts)
        if self._attempts[0].rung.loose:
            finer: Answer = self._witness.ask(rows, self._deck)
            self._require_agreement(answer, finer, "a run with shorter steps")
            return finer
        return answer

    def _require_agreement(self, one: Answer, other: Answer, whose: str) -> None:
        errors_v = np.subtract([pins for pins, _ in one], [pins for pins, _ in other])
        errors_v, span_v = abs(errors_v).max(axis=1), self._high_v - self._low_v
        in_time.require_agreement(self._rig.netlist, errors_v, span_v, whose)

    def _job(self, attempt: Attempt) -> Transient:
        rig, grid, deck = self._rig, self._grid, self._deck
        watched = [*rig.pins, *(net for swing in rig.swings for net in (swing.plus, swing.minus))]
        nets = [net for net in dict.fromkeys(watched) if net != GROUND]
        index = {GROUND: -1} | {net: n for n, net in enumerate(nets)}
        cards = [*deck.lines(lambda drive: "external"), ".save none"]
        cards += in_time.settings(deck, attempt, self._accuracy.reltol, self._rest.volts)
        end_s = (grid.samples + 1) / grid.rate_hz
        steps = math.ceil(round(self._accuracy.least_steps_hz * grid.step_s, 6) or 1)
        return Transient(
            deck=cards,
            command=f"tran {grid.step_s!r} {end_s!r} 0 {grid.step_s!r}",
            sources=[deck.source_of(drive) for drive in rig.drives],
            nets=[deck.net(net) for net in nets],
            pins=len(rig.pins),
            thresholds=[(index[s.plus], index[s.minus], s.volts) for s in rig.swings],
            step_s=grid.step_s,
            steps=grid.steps,
            max_step_s=grid.step_s / steps,
            start_v=[self._rest.volts[net] for net in nets],
        )
