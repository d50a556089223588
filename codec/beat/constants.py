# SPDX-License-Identifier: MIT
"""The tables and sizes of `beat`, shared by the reference and the firmware.

Qn means n fraction bits. All state fits 32 bits; only products and their sums take 64.
"""

import itertools

from biohil.codec.format import constants as _format
from biohil.codec.format import range_coder as _range_coder

VERSION = 2  # the latest
MAX_SAMPLE_BITS = 16
GROUP = _format.MAX_FRAME_CHANNELS  # from version 2 on, this many lossy leads are coded together

# frames
BLOCK_BITS = 10
BLOCK = 1 << BLOCK_BITS
FRAME_BLOCKS, MAX_FRAME_BLOCKS = 16, 32
RESTART_BLOCKS, MAX_RESTART_BLOCKS = 128, 1 << 20
PAYLOAD_BYTES, SAMPLE_PAYLOAD_BYTES = 3328, 5120  # a channel: by blocks, and sample by sample
SPARE_BITS = 5  # a frame ends unless it has room for a block at this much more than the raw size
MARGIN_BYTES = 64  # more than any one value takes
MAX_ERROR = (1 << MAX_SAMPLE_BITS) - 1
SETTING_FRACTION_BITS = 8  # of the params `rms_error`, `step` and `block_prdn`
MAX_SETTING = (1 << 25) - 1
MAX_BLOCK_PRDN = 100 << SETTING_FRACTION_BITS
MAX_LATENCY_MS = 3_600_000

# range coder
PROBABILITY_BITS = _range_coder.PROBABILITY_BITS
COUNT_BITS = _range_coder.COUNT_BITS
FRESH_CELL = _range_coder.FRESH_CELL
RATES = _range_coder.RATES
NUMBER_CELLS = 8


def _cells(**counts: int) -> dict[str, int]:
    """Where each group of cells starts, and how many there are in all."""
    return dict(
        zip([*counts, "all"], itertools.accumulate(counts.values(), initial=0), strict=True)
    )


# wavelet: band 0 is the approximation, and bands 1 to 8 the details from coarse to fine.
FRACTION_BITS = 6  # of samples, coefficients and steps
LEVELS = 8
BANDS = LEVELS + 1
FACTOR_BITS = 24
_LIFTS = (-1.586134342, -0.052980118, 0.882911075, 0.443506852)
LIFTS = tuple(round(2**FACTOR_BITS * lift) for lift in _LIFTS)
_GAINS = [1.149604398 ** (LEVELS - band - 1 if band else LEVELS) for band in range(BANDS)]
SCALES = tuple(round(2**FACTOR_BITS * gain) for gain in _GAINS)
INVERSE_SCALES = tuple(round(2**FACTOR_BITS / gain) for gain in _GAINS)

# blocks: a step is sent as its index, which counts eighths of an octave from 1/4 code.
STEPS = tuple(round(16 * 2 ** (index % 8 / 8)) << index // 8 for index in range(160))
STEP_COUNT = len(STEPS)
STEP_INDEX_BITS = 8
MAX_STEP_RISE = 6
LEAST_THRIFT, THRIFT_STRIDE, THRIFTS = 11, 4, 8  # the squared error that a bit is worth: Q8 steps
GRADES_PER_STEP = 3  # of the thrift, which change the error about as much as one index does
RUNGS_PER_E = 24  # grades that multiply the squared error by about e
ENOUGH_TRIALS = 5

# coefficients
TAPS = 8
FILTER_FRACTION_BITS = 14
FILTER_RATE_SHIFT = 5
MAX_FORECAST = 1 << 26
MAX_COEFFICIENT = 1 << 29
MAX_LEVEL = (1 << 25) - 1
UNARY = 10

# model: each of five features picks a weight, and their sum is the log2 of a decision's odds, Q20.
STAGES = 3  # is the level above 0? above 1? above any more?
SIZES, TEMPLATE_SIZES, SLOW_SIZES, REGIONS = 10, 7, 22, 3
WEIGHT = _cells(
    band=2 * BANDS,
    near=REGIONS * SIZES,
    family=REGIONS * SIZES,
    template=BANDS * TEMPLATE_SIZES,
    slow=SLOW_SIZES,
)
MAX_WEIGHT = 1 << 25
MAX_ODDS = 120  # in eighths of an octave
CHANCES = tuple(round(32768 / (1 + 2 ** (-odds / 8))) for odds in range(-MAX_ODDS, MAX_ODDS + 1))


def _priors(stage: int) -> tuple[int, ...]:
    """The larger its surroundings, the likelier that a level is large."""
    biases = [-3] * 2 * BANDS if stage else [-3, *[-6] * LEVELS, *[-5] * BANDS]
    slopes = [
        *(3 / 8 * min(size, 6) for size in [*range(SIZES)] * REGIONS),
        *(1 / 4 * min(size, 6) for size in [*range(SIZES)] * REGIONS),
        *(3 / 8 * size for size in [*range(TEMPLATE_SIZES)] * BANDS),
        *(1 / 4 * (size - 6) for size in range(SLOW_SIZES)),
    ]
    return tuple(int(w * 2**20) for w in [*biases, *(s / 2 if stage else s for s in slopes)])


PRIORS = tuple(map(_priors, range(STAGES)))

# templates: whatever the rate, their points are 1/360 s apart, and time counts in 1/32 of that.
MIN_RATE_HZ, MAX_RATE_HZ = 50, 8000  # outside these, no beat is sent
POINTS_PER_S = 360
TICK_BITS = 5
TICKS_PER_S = POINTS_PER_S << TICK_BITS
TEMPLATES = 8
POINTS_BEFORE, POINTS = 108, 396  # 0.3 s before a beat, and 0.8 s after
TEMPLATE_FRACTION_BITS = 4
MAX_TEMPLATE_SHIFT = 5
AVERAGED_BEATS = 8
WEIGHT_BITS = 6  # of a beat's share in a cross-fade

# beats
MAX_BEATS = 64
MAX_LOOKAHEAD = 384
MIN_INTERVAL, USUAL_INTERVAL, LONG_INTERVAL = 1024, TICKS_PER_S * 4 // 5, 2 * TICKS_PER_S
MAX_INTERVAL = 1 << 21
LONG_AGO = -(1 << 20)
DUE_CLASSES = 6
FINEST_GRID, BLANK_GRID, COARSEST_GRID = 2, 5, 7  # of a beat's time, as shifts of a tick
QRS_POINTS = 20  # on each side of a beat
KIND = {"known": 0, "copied": 1, "blank": 2}
CELL = _cells(
    more=DUE_CLASSES,
    kind=2,
    rank=TEMPLATES,
    interval=2 * NUMBER_CELLS,
    step=NUMBER_CELLS,
    escape=NUMBER_CELLS,
    emphasised=2,
    empty=2,
    remixed=2,
    moved=2,
    move=NUMBER_CELLS,
)

# emphasis
STEEPNESS_POINTS, STEEPNESS_LAG = 27, 3  # on each side of a beat, and of a point
FAINT, TOO_FAINT = 2, 8  # a faint beat's slopes have between these times less energy than another's
ALERT_SHIFT, ALERT = 5, 48  # the share of recent blocks with faint beats that turns it on, Q8
QRS_TICKS_BEFORE, QRS_TICKS_AFTER = 50 << TICK_BITS, 25 << TICK_BITS
QRS_CELL_BITS = 3  # of a sample's place: whether it lies in a QRS complex is kept for eight at once
FINEST_QRS_TICKS, COARSEST_QRS_TICKS = 181, 2896  # between a band's coefficients: 3 to 45 Hz
EMPHASIS_SHIFT = 2

# mixing: a residual lists the bands in order, in a unit that is about 1/16 of the lead's step.
REGION_STARTS = (0, BLOCK >> LEVELS, BLOCK >> 3, BLOCK)  # band 0, bands 1 to 5, and 6 to 8
MIX_REGIONS = len(REGION_STARTS) - 1
RESIDUAL_STEP_BITS = 4
GAIN_BITS, MAX_GAIN = 5, 255
MAX_MIX = 1 << 24
FIT_ROUNDS = 24
MOVE_PRICE, SECOND_MOVE_SHIFT = 2, 5  # in squared steps; to move the same gain again costs less
MOVE_BITS = 6
GAINS_BYTES = 512  # more than a lead's gains take

# detector
MATCH_BEFORE, MATCH_AFTER, MATCH_LAG = 40, 120, 7  # in points
SEARCH_TICKS = 384
REFRACTORY_TICKS = 2200

# samples
SHORT_TAPS, OWN_TAPS, LEADS, LEAD_TAPS = 2, 12, 8, 3
SHORT_RATE_SHIFT, LONG_RATE_SHIFT = 8, 5
SAMPLE_TAPS = OWN_TAPS + LEADS * LEAD_TAPS
SAMPLE_FILTER_FRACTION_BITS = 20
MAX_SAMPLE_WEIGHT = 1 << 24
ERROR_SIZES, TRENDS = 14, 3
SAMPLE_CELL = _cells(unary=ERROR_SIZES * TRENDS * UNARY, sign=2 * ERROR_SIZES, escape=NUMBER_CELLS)
