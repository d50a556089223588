"""What each step of the built-in `hybrid` put out, read as the next step is entered."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import unicorn
from unicorn.arm_const import UC_ARM_REG_R0, UC_ARM_REG_R1

from biohil.codec.hybrid.constants import HOP
from biohil.core.signals import Codes, Format
from biohil.digital.arm.batch import Batch
from biohil.digital.arm.cpu import FaultError
from biohil.digital.arm.image import Image

# The function that takes a stage's row, and the register that points to it.
_TAKEN_BY = {
    "mdct": ("threshold_block", UC_ARM_REG_R0),
    "wavelet": ("threshold_wavelet", UC_ARM_REG_R0),
    "thresholds": ("pack_row", UC_ARM_REG_R1),
}


def hybrid_stages(
    image: Image, fmt: Format, params: Mapping[str, int], codes: Codes
) -> dict[str, list[int]]:
    """All frames and channels in the stream's order, as far as the firmware got."""
    stages: dict[str, list[int]] = {}

    def note(uc: Any, _address: int, _size: int, stage: str) -> None:
        row = uc.mem_read(uc.reg_read(_TAKEN_BY[stage][1]), 4 * HOP)
        stages.setdefault(stage, []).extend(np.frombuffer(row, "<i4").tolist())

    batch = Batch(image)
    for stage, (function, _) in _TAKEN_BY.items():
        if symbol := image.symbols.get(function):
            batch.cpu.uc.hook_add(unicorn.UC_HOOK_CODE, note, stage, symbol.address, symbol.address)
    with suppress(FaultError, unicorn.UcError):
        list(batch.encode("hybrid", fmt, params, [codes]))
    return stages
