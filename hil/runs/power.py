"""Days on a battery: an estimate from the front-end's current, the core's cycles and the radio."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from biohil.analog.consumption import Consumption
from biohil.codec.protocol import EncodeJob, NamedCodec, Params
from biohil.codec.recording import Recording
from biohil.core.checks import Undefined, Value, format_value
from biohil.core.errors import InputError
from biohil.core.signals import spans
from biohil.digital.report import TargetReport
from biohil.digital.targets.protocol import Target
from biohil.hil.results.metrics import BATTERY_METRICS

TIMED_S = 120  # emulating a whole day would tell no more


class Cycles(NamedTuple):
    """For each sample of all leads together."""

    per_sample: float
    source: str

    @classmethod
    def of(cls, report: TargetReport) -> "Cycles | Undefined":
        if report.fault:
            return Undefined(f"the firmware failed: {report.fault}")
        if "cycles" not in report.figures:
            return Undefined(f"there is no timing table for the {report.figures['core']}")
        source = f"counted on an emulated {report.figures['core']}"
        return cls(float(report.figures["cycles"]) / report.samples, source)


@dataclass(frozen=True)
class Estimate:
    metrics: dict[str, Value]
    assumptions: list[str]

    @classmethod
    def undefined(cls, why: Undefined) -> "Estimate":
        return cls(dict.fromkeys(BATTERY_METRICS, why), [])


@dataclass(frozen=True)
class PowerModel:
    battery_mah: float
    supply_v: float
    core_ua_per_mhz: float
    sleep_ua: float
    radio_uj_per_byte: float
    front_end_ua: float | None  # in place of the circuit's
    core: Target  # on which cycles are counted,
    cycles: Cycles | None  # unless they are given
    defaults: tuple[str, ...]  # the keys that the user left to us

    def cycles_of(self, codec: NamedCodec, params: Params, record: Recording) -> Cycles | Undefined:
        """An encoder's, on the start of a recording."""
        if self.cycles:
            return self.cycles
        try:
            self.core.prepare(codec, record.fmt)
        except InputError as refusal:
            return Undefined(str(refusal))
        samples = min(record.samples, math.ceil(TIMED_S * record.rate_hz))
        start = [record.codes.read(*span) for span in spans(0, samples, record.fmt.channels)]
        return Cycles.of(self.core.run(EncodeJob(codec, record.fmt, params, start), lambda _: None))

    def estimate(
        self,
        front_end: Consumption | None,
        cycles: Cycles | Undefined,
        rate_hz: float,
        bits_per_second: Value,
    ) -> Estimate:
        if isinstance(cycles, Undefined):
            return Estimate.undefined(Undefined(f"give power.cycles_per_sample: {cycles.reason}"))
        if isinstance(bits_per_second, Undefined):
            return Estimate.undefined(bits_per_second)
        loads = (
            self._front_end(front_end),
            self._core(cycles, rate_hz),
            self._radio(bits_per_second / 8),
        )
        total_ua = sum(ua for ua, _ in loads)
        if not total_ua:
            return Estimate.undefined(Undefined("nothing draws any current"))
        values = [1000 * self.battery_mah / total_ua / 24, total_ua]
        values += [100 * ua / total_ua for ua, _ in loads]
        assumptions = [*(line for _, line in loads), *self._battery()]
        return Estimate(dict(zip(BATTERY_METRICS, values, strict=True)), assumptions)

    def _front_end(self, drawn: Consumption | None) -> tuple[float, str]:
        if self.front_end_ua is not None:
            return self.front_end_ua, f"front-end: {self.front_end_ua:g} µA, as given"
        if drawn is None:
            return 0.0, "front-end: not counted, as there is no circuit; give power.front_end_ua"
        direct_ua, converted_ua = 1e6 * drawn.amps, 1e6 * drawn.watts / self.supply_v
        if converted_ua <= direct_ua * (1 + 1e-9):
            return direct_ua, f"front-end: {format_value(direct_ua)} µA, its supplies' at rest"
        return converted_ua, (
            f"front-end: {format_value(converted_ua)} µA, for {format_value(1e3 * drawn.watts)} mW"
            " at rest through a converter without loss"
        )

    def _core(self, cycles: Cycles, rate_hz: float) -> tuple[float, str]:
        ua = self.sleep_ua + self.core_ua_per_mhz * cycles.per_sample * rate_hz / 1e6
        return ua, (
            f"core: {format_value(ua)} µA, for {format_value(cycles.per_sample)} cycles a sample"
            f" ({cycles.source}) at {self.core_ua_per_mhz:g} µA/MHz,"
            f" and {self.sleep_ua:g} µA asleep"
        )

    def _radio(self, bytes_per_second: float) -> tuple[float, str]:
        ua = self.radio_uj_per_byte * bytes_per_second / self.supply_v
        return ua, (
            f"radio: {format_value(ua)} µA, for {format_value(bytes_per_second)} bytes a second"
            f" at {self.radio_uj_per_byte:g} µJ each"
        )

    def _battery(self) -> Iterator[str]:
        yield f"battery: {self.battery_mah:g} mAh at {self.supply_v:g} V, all of it usable"
        yield "left out: the ADC, wake-ups of the core and the radio, and self-discharge"
        if self.defaults:
            yield f"left at biohil's defaults: {', '.join(self.defaults)}"
