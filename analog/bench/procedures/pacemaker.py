"""A pacemaker's pulse: whether the ADC sees it, and the tail that it leaves."""

import itertools
from typing import Annotated, ClassVar

from pydantic import Field

from biohil.analog.bench.frequency import Analyser
from biohil.analog.bench.measurement import HIGHEST, held_for, read, scaled
from biohil.analog.bench.procedure import Candidates, Procedure, Size
from biohil.analog.bench.trial import Trial, lines
from biohil.analog.body.model import DIFFERENTIAL
from biohil.analog.netlist.expression import call

_EDGE_S, _WATCHED_S = 5e-5, 0.15
_TAIL_HZ, _TAIL_WATCHED_S = 2000.0, 0.5

Milliseconds = Annotated[float, Field(ge=0.1, le=100)]


class Pacemaker(Procedure):
    name = "pacemaker"
    worst: ClassVar = {"pacemaker_seen_mv": "lowest", "pacemaker_tail_uv": "highest"}

    mv: Annotated[list[Size], Field(min_length=1, max_length=9)] = Field(default=[2.0, 250.0])
    ms: Annotated[list[Milliseconds], Field(min_length=1, max_length=9)] = Field(default=[0.5, 2.0])
    tail_from_ms: Milliseconds = 40.0

    def candidates(self, analyser: Analyser) -> Candidates:
        rig, player, setup = analyser.rig, analyser.player, analyser.setup
        rest_v = min(max(analyser.rest_v, setup.adc_low_v), setup.adc_high_v)
        seen_v = call("-", setup.within_adc(rig.pin), rest_v)
        between_samples = held_for(max(round(min(1 / setup.adc_rate_hz, 0.1) / _EDGE_S), 1))
        upright = -1.0 if analyser.polarity() == -1 else 1.0
        for size_mv, ms, sign in itertools.product(self.mv, self.ms, (1, -1)):
            top_v, end_s = sign * size_mv / 1e3, _EDGE_S * round(ms / 1e3 / _EDGE_S)
            pulse = lines((0, 0), (_EDGE_S, top_v), (end_s, top_v), (end_s + _EDGE_S, 0))
            label, waves = f"with {sign * size_mv:+g} mV for {ms:g} ms", {DIFFERENTIAL: pulse}
            trial = Trial(label, rig, waves, _WATCHED_S, 1 / _EDGE_S)
            spike, at_the_input = call("*", sign * upright, seen_v), scaled(1e3 / analyser.gain)
            yield "pacemaker_seen_mv", read(player, trial, between_samples, at_the_input, spike)
            steps, from_s = round(1 / (_TAIL_HZ * _EDGE_S)), end_s + self.tail_from_ms / 1e3
            trial = Trial(label, rig, waves, _TAIL_WATCHED_S, _TAIL_HZ, steps, from_s)
            moved = call("abs", analyser.at_the_input)
            yield "pacemaker_tail_uv", read(player, trial, HIGHEST, scaled(1e6), moved)
