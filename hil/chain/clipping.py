"""What clips, and for how much of the time."""

import math
from collections import Counter
from collections.abc import Mapping

import numpy as np

from biohil.core.checks import format_value
from biohil.core.signals import Codes, Floats, Format, Mask

ADC = "adc"


class Clipping:
    """Counts one lead's samples at which the ADC is at a limit or an op-amp at its swing."""

    def __init__(self, fmt: Format, lead_name: str) -> None:
        self._fmt = fmt
        self._lead_name = lead_name
        self._samples = 0
        self._clipped = 0
        self._by_part: Counter[str] = Counter()
        self._lowest_v, self._highest_v = math.inf, -math.inf

    def add(
        self, codes: Codes, pin_v: Floats | None = None, at_swing: Mapping[str, Mask] | None = None
    ) -> None:
        at_limit = (codes <= self._fmt.lowest) | (codes >= self._fmt.highest)
        parts = {**(at_swing or {}), ADC: at_limit}
        self._samples += len(codes)
        self._clipped += int(np.logical_or.reduce(list(parts.values())).sum())
        self._by_part.update({name: int(mask.sum()) for name, mask in parts.items()})
        if pin_v is not None:
            self._lowest_v = min(self._lowest_v, pin_v.min())
            self._highest_v = max(self._highest_v, pin_v.max())

    @property
    def percent(self) -> float:
        return 100 * self._clipped / max(self._samples, 1)

    @property
    def percent_by_part(self) -> dict[str, float]:
        return {name: 100 * count / max(self._samples, 1) for name, count in self._by_part.items()}

    def explain(self, vref_v: float | None) -> str:
        shares = {
            name: format_value(share) for name, share in self.percent_by_part.items() if share
        }
        adc_share = shares.pop(ADC, None)
        causes = [f"{name} is at its swing {share} % of the time" for name, share in shares.items()]
        if adc_share and vref_v is None:
            causes.append(f"the record is at its ADC's limits {adc_share} % of the time")
        elif adc_share:
            causes.append(
                f"the ADC clips {adc_share} % of the time: its pin goes from {self._lowest_v:.2f} "
                f"to {self._highest_v:.2f} V, and it reads 0 to {vref_v:g} V"
            )
        lead = f"in {self._lead_name}, " if self._fmt.channels > 1 and causes else ""
        return lead + "; ".join(causes)
