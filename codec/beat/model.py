"""The odds of a coefficient's level, by logistic regression that learns as it goes.

Five features each pick a weight, and the weights add up. That needs a few hundred weights where a
cell for every combination would need tens of thousands, and far longer to learn them.
"""

import numpy as np

from biohil.codec.beat import constants as c
from biohil.codec.beat.arithmetic import clamp, half_octaves
from biohil.codec.beat.state import Lead
from biohil.codec.format.bits import Bytes, Integers, floor_log2
from biohil.codec.format.range_coder import code_at_odds, code_number, code_raw
from biohil.core.jit import jit

Features = tuple[int, int, int, int, int]

_CHANCES = np.array(c.CHANCES)
_NEAR, _FAMILY, _TEMPLATE, _SLOW = (c.WEIGHT[k] for k in ("near", "family", "template", "slow"))
_ESCAPE = c.CELL["escape"]


@jit
def features_of(
    band: int, near: int, family: int, template: int, slow: int
) -> tuple[Features, int]:
    """From sizes in levels (`slow` is Q8). Also how many of the level's bits go raw."""
    low_bits = floor_log2((3 * near + family + (slow >> 5)) >> 5)
    region = c.SIZES * ((band > 0) + (band > c.LEVELS - 3))
    features = (
        band + (c.BANDS if low_bits else 0),
        _NEAR + region + min(half_octaves(near >> low_bits), c.SIZES - 1),
        _FAMILY + region + min(half_octaves(family >> low_bits), c.SIZES - 1),
        _TEMPLATE + band * c.TEMPLATE_SIZES + floor_log2(min((template >> low_bits) + 1, 64)),
        _SLOW + min(half_octaves(slow >> low_bits), c.SLOW_SIZES - 1),
    )
    return features, low_bits


@jit
def log_odds(weights: np.ndarray, features: Features) -> int:
    total = 0
    for feature in features:
        total += weights[feature]
    return total


@jit
def code_level(
    lead: Lead,
    coder: Integers,
    data: Bytes,
    features: Features,
    low_bits: int,
    level: int,
    rate: int,
) -> int:
    """Its high part in unary, then its low bits."""
    wanted, high = level >> low_bits, 0
    while high < c.UNARY:
        weights = lead.weights[min(high, c.STAGES - 1)]
        eighths = (log_odds(weights, features) + (1 << 16)) >> 17
        chance = _CHANCES[clamp(eighths, -c.MAX_ODDS, c.MAX_ODDS) + c.MAX_ODDS]
        above = code_at_odds(coder, data, chance, int(high < wanted))
        change = (((above << c.PROBABILITY_BITS) - chance) * rate) >> 3
        for feature in features:
            weights[feature] = clamp(weights[feature] + change, -c.MAX_WEIGHT, c.MAX_WEIGHT)
        if not above:
            break
        high += 1
    if high == c.UNARY:
        high += min(code_number(coder, data, _ESCAPE, c.NUMBER_CELLS, wanted - high), c.MAX_LEVEL)
    return min((high << low_bits) + code_raw(coder, data, low_bits, level), c.MAX_LEVEL)
