"""What the word lengths cost: the error's bound, the room that is left, and limit cycles."""

import math
from collections.abc import Sequence

import numpy as np

from biohil.codec.blocks.filter.cascade import Cascade, RunningCascade
from biohil.codec.blocks.filter.design import Biquad
from biohil.codec.blocks.filter.impulse import decay_samples, impulse_response, worst_gain
from biohil.codec.blocks.protocol import Analysis
from biohil.core.checks import Check, Undefined, Value
from biohil.core.seeds import generator

_TRIALS = 64  # bursts, after each of which a limit cycle is looked for
_MOST_TRIAL_SAMPLES = 1 << 24  # of all together
_BURST_SAMPLES = 32
_WATCHED_SAMPLES = 4096
_AT_ONCE = 1 << 14
_UNSTABLE = "rounded to coefficient_bits, a pole lies on the unit circle, beyond it, or too near it"
_METRICS = ("error_bound", "spare_bits", "limit_cycle", "limit_cycle_samples")


def analyse(cascade: Cascade) -> Analysis:
    samples = decay_samples([*cascade.ideal, *cascade.sections])
    metrics: dict[str, Value] = dict.fromkeys(_METRICS, Undefined(_UNSTABLE))
    if samples:
        spare = cascade.headroom_bits - math.log2(largest_state(cascade, samples))
        may_saturate = Undefined("with so few headroom_bits, a section can saturate")
        bound = error_bound(cascade, samples) if spare > 0 else may_saturate
        metrics = dict(zip(_METRICS, (bound, spare, *limit_cycle(cascade, samples)), strict=True))
    metrics["state_bits"] = cascade.state_bits
    return Analysis(
        {f"filter_{name}": value for name, value in metrics.items()},
        (Check("stable", int(bool(samples)), min=1, cause=_UNSTABLE),),
    )


def largest_state(cascade: Cascade, samples: int) -> float:
    """That any input can bring about after any section, as a multiple of the input's full scale."""
    full_scale = 1 << (cascade.fmt.bits - 1)
    starts = (cascade.sections[: n + 1] for n in range(len(cascade.sections)))
    least = 1 / (full_scale << cascade.fraction_bits)  # a state ends one step short of the top
    return least + max(
        worst_gain(start, samples) + _rounding(start, cascade.fraction_bits, samples) / full_scale
        for start in starts
    )


def error_bound(cascade: Cascade, samples: int) -> float:
    """In codes, against the design in exact arithmetic, held to the same range, for any input."""
    rounded, ideal = (impulse_response(each, samples) for each in (cascade.sections, cascade.ideal))
    of_coefficients = float(np.abs(rounded - ideal).sum()) * (1 << (cascade.fmt.bits - 1))
    of_output = 0.5 if cascade.fraction_bits else 0
    return of_coefficients + _rounding(cascade.sections, cascade.fraction_bits, samples) + of_output


def _rounding(sections: Sequence[Biquad], fraction_bits: int, samples: int) -> float:
    """Each section errs by up to half a step, which passes its poles and all later sections."""
    paths = (
        [section._replace(b0=1, b1=0, b2=0), *sections[n + 1 :]]
        for n, section in enumerate(sections)
    )
    return sum(worst_gain(path, samples) for path in paths) / (2 << fraction_bits)


def limit_cycle(cascade: Cascade, decay: int) -> tuple[Value, Value]:
    """The most that the output was seen to keep up after the input came to rest, and its period.

    It is in codes, before the last rounding. A period of 1 is an output that sticks off zero.
    """
    random, fmt = generator(1, "limit cycles"), cascade.fmt
    running, silence = RunningCascade(cascade), np.zeros((_AT_ONCE, 1), np.int64)
    worst = np.zeros(1, np.int64)
    for _ in range(min(_TRIALS, _MOST_TRIAL_SAMPLES // decay)):
        loudness = round(2 ** random.uniform(0, fmt.bits - 1))
        running.states(random.integers(-loudness, loudness, (_BURST_SAMPLES, 1)))
        for done in range(0, decay, _AT_ONCE):
            running.states(silence[: decay - done])
        kept_up = running.states(silence[:_WATCHED_SAMPLES])[:, 0]
        worst = max(worst, kept_up, key=lambda states: np.abs(states).max())
    if not worst.any():
        return 0, Undefined("no limit cycle was found")
    periods = (n for n in range(1, len(worst) // 2) if np.array_equal(worst[n:], worst[:-n]))
    longer = Undefined(f"its period is over {len(worst) // 2:,} samples")
    return float(np.abs(worst).max()) / (1 << cascade.fraction_bits), next(periods, longer)
