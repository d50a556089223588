"""The impulse and the step, for export. The bench itself streams them: see `bench.pulses`."""

from typing import ClassVar

from biohil.analog.bench import pulses
from biohil.analog.bench.frequency import Analyser
from biohil.analog.bench.measurement import HIGHEST, TIME_ABOVE_ZERO, read, scaled, steepest
from biohil.analog.bench.procedure import Candidates, Procedure
from biohil.analog.bench.trial import Trial, lines
from biohil.analog.body.model import DIFFERENTIAL
from biohil.analog.netlist.expression import call


class Impulse(Procedure):
    name = "impulse"
    worst: ClassVar = {"impulse_uv": "highest", "impulse_slope_uv_per_s": "highest"}

    def candidates(self, analyser: Analyser) -> Candidates:
        edge_s, top_v, end_s = 1 / pulses.IMPULSE_HZ, pulses.IMPULSE_V, pulses.IMPULSE_S
        waves = {DIFFERENTIAL: lines((0, 0), (edge_s, top_v), (end_s, top_v), (end_s + edge_s, 0))}
        trial = Trial(
            *("after 3 mV for 100 ms", analyser.rig, waves),
            *(end_s + pulses.AFTERMATH_S, pulses.IMPULSE_HZ),
            read_from_s=end_s + pulses.BLANKING_S + edge_s,
        )
        player, moved = analyser.player, analyser.at_the_input
        yield "impulse_uv", read(player, trial, HIGHEST, scaled(1e6), call("abs", moved))
        per_ms = steepest(round(pulses.IMPULSE_HZ / 1000))
        yield "impulse_slope_uv_per_s", read(player, trial, per_ms, scaled(1e9), moved)


class Step(Procedure):
    name = "step"
    worst: ClassVar = {"recovery_s": "highest"}

    def candidates(self, analyser: Analyser) -> Candidates:
        waves = {DIFFERENTIAL: lines((0, 0), (1 / pulses.RECOVERY_HZ, pulses.OVERLOAD_V))}
        label, rig = "after a held step of 300 mV", analyser.rig
        trial = Trial(label, rig, waves, pulses.LONGEST_RECOVERY_S, pulses.RECOVERY_HZ)
        clipping = analyser.setup.past_any_limit([rig.pin], analyser.swings)
        yield "recovery_s", read(analyser.player, trial, TIME_ABOVE_ZERO, quantity=clipping)
