"""The step's index and the thrift's grade that come nearest a block's allowance, by real samples.

A new step costs bits and a new thrift does not, so the step moves only where it must.
"""

from collections.abc import Callable

from biohil.codec.beat import constants as c
from biohil.codec.beat.arithmetic import ratio_of

Choice = tuple[int, int]  # an index and a grade
Trial = Callable[[int, int], int]  # the sum of the squared errors at a choice

_LAST_INDEX = c.STEP_COUNT - 1
_TOP_GRADE = c.THRIFTS - 1


def search_by_errors(latest: Choice, allowance: int, trial: Trial) -> Choice:
    """All choices stand on one ladder, and each trial's error says how many rungs to move."""
    index, rung = latest
    safe = -c.GRADES_PER_STEP * index - 1  # these two rungs are just off the ladder
    unsafe = c.THRIFTS + c.GRADES_PER_STEP * min(c.MAX_STEP_RISE, _LAST_INDEX - index)
    found, trials, fall = None, 0, 1
    while unsafe - safe > 1 and not (found and trials >= c.ENOUGH_TRIALS):
        rung = min(max(rung, safe + 1), unsafe - 1)
        error, trials = trial(*_choice_at(index, rung)), trials + 1
        move = ratio_of(2 * c.RUNGS_PER_E * (allowance - error), allowance + error + 1)
        if error > allowance:
            unsafe, rung = rung, rung + min(move, -fall)
            fall *= 2 if trials > 1 and not found else 1
            continue
        found, safe, rung = _choice_at(index, rung), rung, rung + move
        if not move:
            break
    return found or (0, 0)


def _choice_at(index: int, rung: int) -> Choice:
    """The rungs from 0 up are the grades of `index`."""
    beyond = -rung if rung < 0 else max(rung - _TOP_GRADE, 0)
    steps = (beyond + c.GRADES_PER_STEP - 1) // c.GRADES_PER_STEP * (-1 if rung < 0 else 1)
    return index + steps, rung - c.GRADES_PER_STEP * steps


def search_by_halves(index: int, allowance: int, trial: Trial) -> Choice:
    """That of version 1, which takes about twice the trials."""

    def holds(index: int, grade: int) -> bool:
        return trial(index, grade) <= allowance

    failed = index
    if holds(index, 0):
        highest = min(index + c.MAX_STEP_RISE, _LAST_INDEX)
        while index < highest and holds(index, c.THRIFTS - 1) and holds(index + 1, 0):
            index += 1
    else:
        fall = 1
        while (index := max(failed - fall, 0)) and not holds(index, 0):
            failed, fall = index, 2 * fall
        while failed - index > 1:
            middle = (index + failed) >> 1
            index, failed = (middle, failed) if holds(middle, 0) else (index, middle)
    grade, more = 0, c.THRIFTS
    while more := more >> 1:
        grade += more if holds(index, grade + more) else 0
    return index, grade
