"""Scoring a beat detector by ANSI/AAMI EC57, as the manual of WFDB's `bxb` gives its rules."""

import math
import statistics
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import astuple, dataclass

import numpy as np

from biohil.core.checks import Undefined, Value
from biohil.signals.annotations import Annotations, Positions

MATCH_S = 0.15
LEARNING_S = 300.0
EDGE_S = 0.3  # a beat nearer to an end is not whole
_SHORTEST_TEST_S = 10.0  # with less than this after the learning period, all of a record counts


@dataclass(frozen=True)
class BeatCounts:
    matched: int
    missed: int
    false: int

    @property
    def sensitivity_percent(self) -> Value:
        return self._share(self.missed, "there is no beat to find")

    @property
    def predictivity_percent(self) -> Value:
        return self._share(self.false, "no beat was found")

    def _share(self, others: int, if_none: str) -> Value:
        total = self.matched + others
        return 100 * self.matched / total if total else Undefined(if_none)

    def metrics(self, prefix: str) -> dict[str, Value]:
        return {
            f"{prefix}_sensitivity_percent": self.sensitivity_percent,
            f"{prefix}_predictivity_percent": self.predictivity_percent,
        }


def gross(records: Iterable[BeatCounts]) -> BeatCounts:
    """Every beat weighs the same."""
    return BeatCounts(*map(sum, zip(*map(astuple, records), strict=True)))


def average(scores: Sequence[Value]) -> Value:
    """Every record weighs the same. One that has no score is left out."""
    known = [score for score in scores if not isinstance(score, Undefined)]
    return statistics.fmean(known) if known else scores[0]


def has_learning_period(duration_s: float) -> bool:
    return duration_s >= LEARNING_S + _SHORTEST_TEST_S


def score(truth: Annotations, found: Positions, rate_hz: float, samples: int) -> BeatCounts:
    """Of the detections `found` in a record of so many samples, in any order."""
    start, stop = round(EDGE_S * rate_hz), samples - round(EDGE_S * rate_hz)
    if has_learning_period(samples / rate_hz):
        start, stop = round(LEARNING_S * rate_hz), samples
    beats, window = truth.beats_at(rate_hz), math.floor(MATCH_S * rate_hz + 0.5)
    flutter = np.rint(np.reshape(truth.flutter_s, (-1, 2)) * rate_hz)

    def in_flutter(time: float) -> bool:
        return bool(np.any((flutter[:, 0] <= time) & (time <= flutter[:, 1])))

    counted = [beat for beat in beats[beats >= start].tolist() if not in_flutter(beat)]
    detections = _from_start(np.sort(found), counted[0] if counted else math.inf, start, window)
    matched = missed = false = 0
    for beat, detection in _pairs(counted, detections, window, stop):
        if detection is None:
            missed += 1
        elif beat is not None:
            matched += 1
        elif not in_flutter(detection):
            false += 1
    return BeatCounts(matched, missed, false)


def _from_start(found: Positions, first_beat: float, start: int, window: int) -> list[float]:
    """The detections that count. One just before the start may, and one just after it may not."""
    at = int(np.searchsorted(found, start))
    before = found[at - 1] if at else -math.inf
    first, second = [*found[at : at + 2], math.inf, math.inf][:2]
    if first_beat - before <= window and first_beat - before < abs(first_beat - first):
        at -= 1
    elif first - start <= window and abs(first_beat - second) < abs(first_beat - first):
        at += 1
    return list(found[at:].tolist())


def _pairs(
    beats: Sequence[float], detections: Sequence[float], window: int, stop: int
) -> Iterator[tuple[float | None, float | None]]:
    """Each beat with its detection, in order of time, and None for a partner that is missing."""
    b = d = 0
    beats, detections = ([*times, math.inf, math.inf] for times in (beats, detections))
    while min(beats[b], detections[d]) <= stop:
        beat, detection = beats[b : b + 2], detections[d : d + 2]
        earlier, later = (detection, beat) if detection[0] < beat[0] else (beat, detection)
        matched = _match(earlier, later, window)
        takes_beat, takes_detection = matched or earlier is beat, matched or earlier is detection
        yield beat[0] if takes_beat else None, detection[0] if takes_detection else None
        b, d = b + takes_beat, d + takes_detection


def _match(earlier: Sequence[float], later: Sequence[float], window: int) -> bool:
    """Of two marks, each with its successor. The earlier one's successor has the better claim to
    the later mark if it is no farther from it, and is not nearer still to that one's successor."""
    gap, rival_gap = later[0] - earlier[0], abs(later[0] - earlier[1])
    return gap <= window and (gap < rival_gap or abs(later[1] - earlier[1]) < rival_gap)
