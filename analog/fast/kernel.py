"""The inner loop: exact steps within a mode, and a search for the instant at which it ends.

The *knowns* are the states, the drives, the ports' currents and 1. The *readings* are the pins,
then the guards, which end the mode when they go negative, then the watched thresholds, which are
negative while crossed, then two for each port, which are negative outside its window.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from biohil.analog.fast import ports as diodes
from biohil.analog.fast.equations import SLACK
from biohil.analog.fast.ports import Ports
from biohil.core.jit import jit
from biohil.core.signals import Floats, Mask

HALVINGS = 14  # of a step, down to a *tick*: at the usual step, a limit is met within 21 ns
UNKNOWN, RESTLESS, UNSOLVED = -1, -2, -3
MOST_CHANGES = 5000  # of mode, within one step

# Matrices are padded to multiples of these, so that `_multiply` is all vector instructions.
OPERANDS_AT_ONCE, RESULTS_AT_ONCE = 4, 16


class ModeTables(NamedTuple):
    """By mode: matrices of operands x results. The operands start with the knowns."""

    read: Floats  # the readings
    step: Floats  # by halving: the knowns a step later, given each input's rise over a whole step
    volts: Floats  # the same for the ports' voltages
    leap: Floats  # the knowns a sample later, given the drives at each step
    reach: Floats  # the most that a volt on each drive can move the readings within a sample
    beyond: NDArray[np.int64]  # the mode past each guard


class Pace(NamedTuple):
    step_s: float
    least_halving: int  # or -1, if a whole sample may be taken at once
    ticks: NDArray[np.int64]  # at which the first states are set; the last one is never reached
    values: Floats  # that they are set to


@jit
def run(
    tables: ModeTables,
    pace: Pace,
    ports: Ports | None,
    mode: int,
    knowns: Floats,
    sample: int,
    event: int,
    drives: Floats,
    pin_v: Floats,
    crossed: Mask,
    kept: Floats,
) -> tuple[int, int, int, int, int]:
    """Go on from a sample, and stop before one that needs a mode that is not in the tables.

    If `kept` has rows, each of the last samples leaves there its knowns and then its mode.
    Return the sample, the event and the mode; then the mode and the guard past which tables lack.
    With no `ports`, numba leaves out all that is about them, and need not compile it.
    """
    read, stepping, volts, leap, reach, beyond = tables
    step_s, least_halving, ticks, values = pace
    samples, steps, width = drives.shape
    size, count, guards, whole = len(knowns), volts.shape[2], beyond.shape[1], 1 << HALVINGS
    first_port, first_kept = size - 1 - count, samples - len(kept)
    pins = pin_v.shape[1]
    first_drive, first_window = first_port - width, pins + guards + crossed.shape[1]
    operands, moved = np.zeros(leap.shape[1] + stepping.shape[1]), np.zeros(stepping.shape[2])
    before, after, room = np.zeros(read.shape[2]), np.zeros(read.shape[2]), np.zeros(read.shape[2])
    guard_readings, windows = after[pins : pins + guards], after[first_window:]
    watched, rooms = after[pins + guards : first_window], room[pins:]
    last_s, wanted = 0.0, 0  # the ports' last step, or 0 while they are idle; and their halving
    if ports is not None:
        known, found = np.zeros((diodes.ROWS, count)), np.zeros((diodes.ROWS, count))
        matrix, error, spare = np.zeros((count, count + 2)), operands * 0, np.zeros(len(moved))
        _copy(ports.known.ravel(), known.ravel(), known.size)
        last_s, wanted = ports.pace[0], int(ports.pace[1])
    _copy(knowns, operands, size)
    _multiply(read, mode, operands, before)
    while sample < samples:
        now = sample * steps * whole
        has_leapt = least_halving < 0 and last_s == 0 and ticks[event] >= now + steps * whole
        if has_leapt:
            for step in range(steps):
                for drive in range(width):
                    operands[size + step * width + drive] = drives[sample, step, drive]
            _multiply(leap, mode, operands, moved)
            _multiply(read, mode, moved, after)
            # The leap stands if no reading was near enough to zero to have touched it on the way.
            for n in range(len(room)):
                room[n] = abs(before[n]) - 2 * abs(after[n] - before[n])
            for drive in range(width):
                stray = 0.0
                for step in range(steps):
                    stray = max(
                        stray, abs(drives[sample, step, drive] - knowns[first_drive + drive])
                    )
                for n in range(len(room)):
                    room[n] -= 4 * stray * reach[mode, drive, n]
            has_leapt = _count_negative(rooms) == 0
        if has_leapt:
            _copy(moved, operands, size)

        # Else step by step. A step that ends past a guard is halved, and halved again.
        first_mode, first_event = mode, event
        for step in range(0 if has_leapt else steps):
            for drive in range(width):
                operands[size + drive] = drives[sample, step, drive] - operands[first_drive + drive]
            end, changes = now + whole, 0
            bad = end + 1  # a tick that is known to lie past a guard
            while now < end:
                if ticks[event] <= now:
                    _copy(values[event], operands, values.shape[1])
                    _multiply(read, mode, operands, after)
                    event, bad, broken = event + 1, end + 1, 1
                else:
                    halving = max(least_halving, wanted)
                    while (
                        now & ((whole >> halving) - 1)
                        or now + (whole >> halving) > ticks[event]
                        or (now + (whole >> halving) >= bad and halving < HALVINGS)
                    ):
                        halving += 1
                    table, length = mode * (HALVINGS + 1) + halving, whole >> halving
                    if ports is not None:
                        for n in range(count):
                            operands[size + width + n] = 0.0
                        if last_s > 0:
                            is_solved = diodes.solve(
                                *(
                                    ports.diodes,
                                    known,
                                    found,
                                    matrix,
                                    volts[table],
                                    operands,
                                    error,
                                ),
                                *(first_port, size + width, length / whole),
                                *(step_s * length / whole, last_s),
                            )
                            if not is_solved and halving >= HALVINGS:
                                return sample, event, mode, mode, UNSOLVED
                            _multiply(stepping, table, error, spare)
                            worst_v = _worst_error(spare, size, ports.weights, read[mode], pins)
                            excess = worst_v / ports.tolerance_v
                            if (excess > 1 or not is_solved) and halving < HALVINGS:
                                wanted = halving + 1
                                continue
                            wanted = max(halving - (excess < 0.2) - (excess < 0.03), 0)
                    _multiply(stepping, table, operands, moved)
                    _multiply(read, mode, moved, after)
                    broken = _count_negative(guard_readings)
                    if broken and halving < HALVINGS:
                        bad = now + length
                        continue
                    if ports is not None:
                        is_idle = _count_negative(windows) == 0
                        if last_s > 0:
                            known, found, last_s = found, known, step_s * length / whole
                        if last_s > 0 and is_idle and wanted == 0:
                            last_s = 0.0
                            for n in range(count):
                                moved[first_port + n] = ports.diodes[n, diodes.REST_A]
                        elif last_s == 0 and not is_idle:
                            _multiply(read, mode, operands, after)
                            diodes.start(ports.diodes, known, after, first_window)
                            last_s = step_s
                            continue
                    _copy(moved, operands, size)
                    now += length
                    if now >= bad:
                        bad, changes = end + 1, changes + 1
                for _ in range(4 * guards if broken else 0):  # enough for any chain of switches
                    if _count_negative(guard_readings) == 0:
                        break
                    broken = 0
                    while guard_readings[broken] >= -SLACK:
                        broken += 1
                    if beyond[mode, broken] == UNKNOWN:
                        return sample, first_event, first_mode, mode, broken
                    mode, bad, changes = beyond[mode, broken], end + 1, changes + 1
                    _multiply(read, mode, operands, after)
                if changes > MOST_CHANGES:
                    _copy(operands, knowns, size)
                    return sample, event, mode, mode, RESTLESS
                for n in range(len(watched)):
                    crossed[sample, n] |= watched[n] < 0

        _copy(operands, knowns, size)
        _copy(after, before, len(after))
        if ports is not None:
            _copy(known.ravel(), ports.known.ravel(), known.size)
            ports.pace[0], ports.pace[1] = last_s, wanted
        for n in range(pins):
            pin_v[sample, n] = after[n]
        if sample >= first_kept:
            _copy(knowns, kept[sample - first_kept], size)
            kept[sample - first_kept, size] = mode
        for n in range(len(watched) if has_leapt else 0):
            crossed[sample, n] |= watched[n] < 0
        sample += 1
    return sample, event, mode, UNKNOWN, UNKNOWN


@jit
def _worst_error(errors: Floats, size: int, weights: Floats, read: Floats, pins: int) -> float:
    """Of a step: at any pin now, or in a known that may reach one later."""
    worst_v = 0.0
    for n in range(size):
        worst_v = max(worst_v, abs(errors[n]) * weights[n])
    for pin in range(pins):
        error_v = 0.0
        for n in range(size):
            error_v += errors[n] * read[n, pin]
        worst_v = max(worst_v, abs(error_v))
    return worst_v


@jit
def _copy(source: Floats, target: Floats, count: int) -> None:
    """A slice would take seconds longer to compile."""
    for n in range(count):
        target[n] = source[n]


@jit
def _count_negative(values: Floats) -> int:
    """A NaN counts too."""
    count = 0
    for n in range(len(values)):
        count += not values[n] >= -SLACK
    return count


@jit
def _multiply(matrices: Floats, index: int, operands: Floats, results: Floats) -> None:
    """At these sizes a call to BLAS would cost more than the sums."""
    for n in range(len(results)):
        results[n] = 0.0
    for row in range(0, matrices.shape[1], OPERANDS_AT_ONCE):
        a, b, c, d = operands[row], operands[row + 1], operands[row + 2], operands[row + 3]
        if a == 0 and b == 0 and c == 0 and d == 0:
            continue
        for n in range(len(results)):
            first = a * matrices[index, row, n] + b * matrices[index, row + 1, n]
            results[n] += first + (
                c * matrices[index, row + 2, n] + d * matrices[index, row + 3, n]
            )
