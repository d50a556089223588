"""The error that the encoder allows a lead in each block. A decoder needs none of it."""

import bisect
import math
from dataclasses import dataclass

import numpy as np

from biohil.codec.beat import constants as c
from biohil.core.signals import Codes


@dataclass
class Aim:
    """All but one of the first three are 0. What it remembers outlasts a restart."""

    rms_error: int
    step: int
    block_prdn: int
    alert: int = 0  # see `emphasis.py`
    grade: int = 0  # of the latest block's thrift
    spread: int = 0  # of that block
    allowance: int = 0  # for the sum of its squared errors

    def allow(self, block: Codes) -> None:
        """A spread that leaps up is often one artefact, so the allowance follows a block late."""
        if not self.block_prdn:
            self.allowance = (self.rms_error**2 * len(block)) >> (2 * c.SETTING_FRACTION_BITS)
            return
        spread = _spread(block)
        trusted = min(spread, self.spread + (self.spread >> 1)) if self.spread else spread
        share = (self.block_prdn << 8) // 100  # Q16
        self.allowance, self.spread = ((trusted * share >> 16) * share) >> 16, spread

    def first_index(self) -> int:
        """That of the step which is four times the RMS error."""
        wanted = (self.step or 4 * self.rms_error) >> (c.SETTING_FRACTION_BITS - c.FRACTION_BITS)
        if self.block_prdn:
            wanted = math.isqrt(64 * self.allowance)
        return max(bisect.bisect(c.STEPS, wanted) - 1, 0)


def _spread(block: Codes) -> int:
    """The sum of squares about the mean; a little less for a short block."""
    wide = block.astype(np.int64)
    return int(len(wide) * (wide @ wide) - wide.sum() ** 2) >> c.BLOCK_BITS
