"""What clips, and for how much of the time."""

import math
from collections import Counter
from collections.abc import Mapping

import numpy as np

from biohil.core.checks import Undefined, Value, format_value
from biohil.core.signals import Floats, Mask, Source

ADC = "adc"

_STAYS_IN_RANGE_S = 1  # a record that ends sooner than this after an overload proves no recovery


class Clipping:
    """Counts one lead's conversions at which the ADC is at a limit or an op-amp at its swing."""

    def __init__(self, lead_name: str, range_v: tuple[float, float] | None) -> None:
        self._lead_name = lead_name
        self._range_v = range_v
        self._conversions = 0
        self._present = 0  # the conversions, less the samples that a record lacks
        self._clipped = 0
        self._by_part: Counter[str] = Counter()
        self._lowest_v, self._highest_v = math.inf, -math.inf
        self._in_range_from = 0
        self._first_clipped: int | None = None

    @classmethod
    def of_each_lead(
        cls, source: Source, range_v: tuple[float, float] | None = None
    ) -> list["Clipping"]:
        """A lone lead needs no name, and a record's own codes have no range."""
        return [cls(c.name if len(source.channels) > 1 else "", range_v) for c in source.channels]

    def add(
        self,
        at_limit: Mask,
        pin_v: Floats | None = None,
        at_swing: Mapping[str, Mask] | None = None,
        missing: int = 0,
    ) -> None:
        parts = {**(at_swing or {}), ADC: at_limit}
        clipped = np.flatnonzero(np.logical_or.reduce(list(parts.values())))
        self._clipped += len(clipped)
        self._by_part.update({name: int(mask.sum()) for name, mask in parts.items()})
        if pin_v is not None and self._range_v:
            self._lowest_v = min(self._lowest_v, pin_v.min())
            self._highest_v = max(self._highest_v, pin_v.max())
        if len(clipped):
            if self._first_clipped is None:
                self._first_clipped = self._conversions + int(clipped[0])
            self._in_range_from = self._conversions + int(clipped[-1]) + 1
        self._conversions += len(at_limit)
        self._present += len(at_limit) - missing

    @property
    def percent(self) -> float:
        return 100 * self._clipped / max(self._present, 1)

    @property
    def percent_by_part(self) -> dict[str, float]:
        return {name: 100 * count / max(self._present, 1) for name, count in self._by_part.items()}

    def first_s(self, conversion_rate_hz: float) -> float | None:
        return None if self._first_clipped is None else self._first_clipped / conversion_rate_hz

    def last_s(self, conversion_rate_hz: float) -> float | None:
        return (self._in_range_from - 1) / conversion_rate_hz if self._in_range_from else None

    def recovery_s(self, overload_at_s: float, conversion_rate_hz: float) -> Value:
        """How long after the overload's start anything last clipped."""
        recovered_at_s = max(self._in_range_from / conversion_rate_hz, overload_at_s)
        if recovered_at_s > self._conversions / conversion_rate_hz - _STAYS_IN_RANGE_S:
            return Undefined(f"something still clips in the run's last {_STAYS_IN_RANGE_S} s")
        return recovered_at_s - overload_at_s

    def explain(self) -> str:
        shares = {
            name: format_value(share) for name, share in self.percent_by_part.items() if share
        }
        adc_share = shares.pop(ADC, None)
        causes = [f"{name} is saturated {share} % of the time" for name, share in shares.items()]
        if adc_share and self._range_v:
            low_v, high_v = self._range_v
            causes.append(
                f"the ADC clips {adc_share} % of the time: its pin goes from {self._lowest_v:.2f} "
                f"to {self._highest_v:.2f} V, and it reads {low_v:.4g} to {high_v:.4g} V"
            )
        elif adc_share:
            causes.append(f"the record is at its ADC's limits {adc_share} % of the time")
        lead = f"in {self._lead_name}, " if self._lead_name and causes else ""
        return lead + "; ".join(causes)
