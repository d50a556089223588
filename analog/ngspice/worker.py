"""The process that holds ngspice, so that a crash or a hang cannot take the testbed with it.

It reads jobs from stdin and answers on stdout, both pickled. See `session.py` for the other end.
"""

import logging
import os
import pickle
import sys
from collections import deque
from contextlib import suppress
from itertools import takewhile
from typing import Any, NoReturn

import numpy as np
from PySpice.Spice.NgSpice.Shared import NgSpiceShared, ffi

from biohil.analog.ngspice.jobs import Analysis, FailedJob, Transient, Trouble, is_same_point

# A run may take many steps at an edge, but not for long: then it oscillates, or will never end.
_STEPS_PER_SECOND = 1e6
_SPARE_STEPS = 30_000
_OSCILLATING_V = 1.0  # back and forth, over the last of those steps; rounding makes far less

_answers = os.fdopen(os.dup(1), "wb")


def _send(message: object) -> None:
    data = pickle.dumps(message)
    _answers.write(len(data).to_bytes(8) + data)
    _answers.flush()


def _receive() -> Any:
    try:
        return pickle.load(sys.stdin.buffer)
    except EOFError:
        os._exit(0)


class _Stepper:
    """Feeds a transient its drives, and makes its steps land on the grid."""

    def __init__(self, job: Transient) -> None:
        self._job = job
        self._columns = {name.encode(): column for column, name in enumerate(job.sources)}
        self._rows: list[list[float]] = []
        self._load()
        self._from = self._to = self._rows[0]
        self._start_s, self._end_s = 0.0, job.step_s
        self._intervals = 0
        self._spare_steps: float = _SPARE_STEPS
        self._last_v: deque[list[float]] = deque(maxlen=_SPARE_STEPS // 10)
        self._vectors: list[int] = []
        self._crossed = 0

    @property
    def has_started(self) -> bool:
        return bool(self._vectors)

    def drive(self, source: bytes, time_s: float) -> float:
        column = self._columns[source]
        start = self._from[column]
        return start + (self._to[column] - start) * (time_s - self._start_s) / self._job.step_s

    def limit_step(self, time_s: float, step_s: float) -> float:
        left_s = self._end_s - time_s
        step_s = min(step_s, self._job.max_step_s)
        if step_s >= left_s * (1 - 1e-6):
            return left_s
        return min(step_s, left_s / 2)  # never leave a sliver

    def accept(self, data: Any) -> None:
        vectors = data.vecsa
        if not self._vectors:
            self._start(vectors, data.veccount)
        time_s, *volts = [vectors[n].creal for n in self._vectors]
        self._spare_steps -= 1
        if self._spare_steps < _SPARE_STEPS / 10:
            self._note_restlessness(time_s, volts)
        volts.append(0.0)
        for bit, (plus, minus, threshold_v) in enumerate(self._job.thresholds):
            if volts[plus] - volts[minus] > threshold_v:
                self._crossed |= 1 << bit
        if time_s >= self._end_s - 1e-7 * self._job.step_s:
            self._next_interval(volts[: self._job.pins])

    def _start(self, vectors: Any, count: int) -> None:
        if not _has_operating_point():
            _give_up("it found no operating point", Trouble.NO_START)
        names = [ffi.string(vectors[n].name).decode() for n in range(count)]
        self._vectors = [names.index(name) for name in ("time", *self._job.nets)]
        found_v = (vectors[n].creal for n in self._vectors[1:])
        if not all(map(is_same_point, self._job.start_v, found_v)):
            _give_up("it started from another operating point", Trouble.NO_START)

    def _note_restlessness(self, time_s: float, volts: list[float]) -> None:
        self._last_v.append(list(volts))
        if self._spare_steps < 0:
            last_v = np.array(self._last_v)
            to_and_fro_v = abs(np.diff(last_v, axis=0)).sum(axis=0) - 3 * np.ptp(last_v, axis=0)
            _log.append(f"the most unsteady is node {self._job.nets[to_and_fro_v.argmax()]}")
            _give_up(
                f"the circuit oscillates or does not converge at {time_s:.4g} s",
                Trouble.OSCILLATION if to_and_fro_v.max() > _OSCILLATING_V else Trouble.STOPPED,
            )

    def _next_interval(self, pin_v: list[float]) -> None:
        self._intervals += 1
        self._row += 1
        if self._intervals % self._job.steps == 0:
            self._results.append((pin_v, self._crossed))
            self._crossed = 0
        if self._row == len(self._rows):
            _send(self._results)
            self._load()
        self._from, self._to = self._to, self._rows[self._row]
        self._start_s, self._end_s = self._end_s, (self._intervals + 1) * self._job.step_s
        self._spare_steps = min(
            self._spare_steps + _STEPS_PER_SECOND * self._job.step_s, _SPARE_STEPS
        )

    def _load(self) -> None:
        self._rows, self._row = _receive(), 0
        self._results: list[tuple[list[float], int]] = []


class _Ngspice(NgSpiceShared):  # type: ignore[misc]
    """PySpice's callbacks convert every vector at every step, so these replace them."""

    def __init__(self) -> None:
        self.stepper: _Stepper | None = None
        super().__init__(send_data=True)
        self._sync_c = ffi.callback(
            "int (double, double *, double, int, int, int, void *)", self._sync
        )
        self._ngspice_shared.ngSpice_Init_Sync(
            self._get_vsrc_data_c, self._get_isrc_data_c, self._sync_c, self._ngspice_id, ffi.NULL
        )

    def _send_char(self, message: Any, *_: Any) -> int:
        stream, _space, text = ffi.string(message).decode(errors="replace").partition(" ")
        _log.append(text)
        if stream == "stdout" and self.stepper is None:
            self._stdout.append(text)
        return 0

    def _send_stat(self, *_: Any) -> int:
        return 0

    def _send_init_data(self, *_: Any) -> int:
        return 0

    def _exit(self, *_: Any) -> NoReturn:
        _give_up("it gave up")

    def _send_data(self, data: Any, *_: Any) -> int:
        if self.stepper:
            self.stepper.accept(data)
        return 0

    def _get_vsrc_data(self, value: Any, time_s: float, source: Any, *_: Any) -> int:
        assert self.stepper
        value[0] = self.stepper.drive(ffi.string(source), time_s)
        return 0

    def _sync(
        self, time_s: float, step: Any, _old: float, redo: int, _id: int, at: int, _: Any
    ) -> int:
        if self.stepper and at == 0:
            step[0] = self.stepper.limit_step(time_s, step[0])
        return redo

    def command(self, text: str) -> None:
        with suppress(NameError):  # PySpice's errors, raised for mere notes too; results decide
            self.exec_command(text)

    def load(self, deck: list[str]) -> None:
        self.command("destroy all")
        self.command("remcirc")
        _log.clear()
        with suppress(NameError):
            self.load_circuit("\n".join(["biohil", *deck, ".end"]))

    def vector(self, name: str) -> Any:
        """None, if the analysis did not make it."""
        info = self._ngspice_shared.ngGet_Vec_Info(name.encode())
        if info == ffi.NULL or not info.v_length:
            return None
        data, dtype = (info.v_realdata, float) if info.v_realdata else (info.v_compdata, complex)
        size = info.v_length * np.dtype(dtype).itemsize
        return np.frombuffer(ffi.buffer(data, size), dtype).copy()


_log: deque[str] = deque(maxlen=200)


def _give_up(reason: str, trouble: Trouble = Trouble.STOPPED) -> NoReturn:
    """ngspice cannot be led out of a transient or a fatal error, so the process ends."""
    _send(FailedJob(reason, list(_log), trouble))
    os._exit(1)


def _has_operating_point() -> bool:
    """ngspice's last resort is a transient of milliseconds, in which no high-pass settles."""
    return not any("Transient op" in line for line in _log)


def _serve(spice: _Ngspice, job: Analysis | Transient) -> None:
    spice.load(job.deck)
    if isinstance(job, Transient):
        spice.stepper = _Stepper(job)
        spice.command(job.command)  # the session ends this process once it has every sample
        trouble = Trouble.STOPPED if spice.stepper.has_started else Trouble.NO_START
        _give_up("it stopped before the end", trouble)
    for command in job.command.splitlines():
        spice.command(command)
    has_rested, log = _has_operating_point(), list(_log)
    vectors = list(takewhile(_is_finite, map(spice.vector, job.vectors)))
    if has_rested and len(vectors) == len(job.vectors):
        _send(vectors)
    else:
        _send(FailedJob("it found no solution", log, Trouble.NO_SOLUTION))


def _is_finite(vector: Any) -> bool:
    return vector is not None and bool(np.isfinite(vector).all())


def main() -> None:
    os.dup2(2, 1)  # what ngspice prints by itself must stay out of the answers
    logging.disable()
    try:
        spice = _Ngspice()
    except (OSError, AttributeError) as error:
        _give_up(str(error))
    spice.command("optran 1 1 1 0 0 0")  # a transient of milliseconds is no operating point
    _send(str(spice.ngspice_version))
    while True:
        _serve(spice, _receive())


if __name__ == "__main__":
    main()
