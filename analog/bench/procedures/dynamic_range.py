"""The largest signal, on an electrode's offset, as the ADC reads it."""

from typing import ClassVar

from pydantic import Field

from biohil.analog.bench.frequency import Analyser
from biohil.analog.bench.measurement import PEAK_TO_PEAK, read, scaled
from biohil.analog.bench.procedure import Candidates, Offsets, Procedure, Size, heights_v
from biohil.analog.bench.trial import RAMP_CYCLES, Trial, lines
from biohil.analog.body.model import DIFFERENTIAL, WIRE
from biohil.analog.netlist.expression import call
from biohil.analog.rig import Rig

_CYCLES, _SAMPLES_PER_CYCLE = RAMP_CYCLES + 3, 200
_SMALL_SHARE = 0.02  # of the signal: a copy that shows what a circuit would make of it unclipped


class DynamicRange(Procedure):
    name = "dynamic_range"
    worst: ClassVar = {"range_error_percent": "highest"}
    blames_parts = is_per_lead = False

    peak_mv: Size = 5.0
    mv_per_s: Size = 320.0
    offsets_mv: Offsets = Field(default=[0.0, 300.0, -300.0])

    def candidates(self, analyser: Analyser) -> Candidates:
        player = analyser.player
        for name in analyser.electrodes:
            rig, pins = analyser.in_one_lead(name, WIRE), analyser.leads_with(name)
            small_v = heights_v(player, self._trial("", rig, _SMALL_SHARE, 0.0), pins)
            for offset_mv in self.offsets_mv:
                label = f"with ±{self.peak_mv:g} mV on {offset_mv:+g} mV in the {name} lead"
                trial = self._trial(label, rig, 1.0, offset_mv)
                for lead, pin in pins.items():
                    error = call("abs", scaled(100 * _SMALL_SHARE / small_v[lead], -100))
                    as_read = analyser.setup.within_adc(pin)
                    yield (
                        "range_error_percent",
                        read(player, trial, PEAK_TO_PEAK, error, as_read, lead=lead),
                    )

    def _trial(self, label: str, rig: Rig, share: float, offset_mv: float) -> Trial:
        """A triangle wave, read over its last cycle."""
        period_s = 4 * self.peak_mv / self.mv_per_s
        corners = [(0.0, offset_mv / 1e3)]
        for half in range(2 * _CYCLES + 1):
            cycles = (2 * half + 1) / 4
            mv = (-1) ** half * share * self.peak_mv * min(cycles / RAMP_CYCLES, 1)
            corners.append((cycles * period_s, (offset_mv + mv) / 1e3))
        waves, rate_hz = {DIFFERENTIAL: lines(*corners)}, _SAMPLES_PER_CYCLE / period_s
        end_s = _CYCLES * period_s
        return Trial(label, rig, waves, end_s, rate_hz, read_from_s=end_s - period_s)
