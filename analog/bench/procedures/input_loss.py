"""Input impedance, as the share of a signal that a poor electrode takes away."""

from dataclasses import replace
from typing import Annotated, ClassVar

from pydantic import Field

from biohil.analog.bench.frequency import Analyser
from biohil.analog.bench.measurement import PEAK_TO_PEAK, read, scaled
from biohil.analog.bench.procedure import (
    Candidates,
    Hertz,
    Offsets,
    Procedure,
    Size,
    heights_v,
    with_offset,
)
from biohil.analog.bench.trial import Sine, Trial
from biohil.analog.body.model import DIFFERENTIAL, WIRE, Electrode
from biohil.analog.netlist.expression import Voltage
from biohil.analog.netlist.model import GROUND


class InputLoss(Procedure):
    name = "input_loss"
    worst: ClassVar = {"input_loss_percent": "highest"}
    is_per_lead = False

    hz: Annotated[list[Hertz], Field(min_length=1, max_length=9)] = Field(default=[0.67, 40.0])
    mv_pp: Size = 2.5
    kohm: Size = 620.0
    nf: Size = 4.7
    offsets_mv: Offsets = Field(default=[0.0, 300.0, -300.0])

    def candidates(self, analyser: Analyser) -> Candidates:
        network, player = Electrode(self.kohm * 1e3, self.nf / 1e9), analyser.player
        for name in analyser.electrodes:
            direct, loaded = analyser.in_one_lead(name, WIRE), analyser.in_one_lead(name, network)
            pins = analyser.leads_with(name)
            for hz in self.hz:
                sine = Sine(hz, self.mv_pp / 2e3)
                trial = Trial.settled("", direct, {DIFFERENTIAL: sine}, is_small=True)
                whole_v = heights_v(player, trial, pins, f" at {hz:g} Hz")
                for offset_mv in self.offsets_mv:
                    label = (
                        f"at {hz:g} Hz with the network{with_offset(offset_mv)} in the {name} lead"
                    )
                    waves = {DIFFERENTIAL: replace(sine, level_v=offset_mv / 1e3)}
                    trial = Trial.settled(label, loaded, waves, is_small=True)
                    for lead, pin in pins.items():
                        lost, volts = scaled(-100 / whole_v[lead], 100), Voltage(pin, GROUND)
                        yield (
                            "input_loss_percent",
                            read(player, trial, PEAK_TO_PEAK, lost, volts, lead=lead),
                        )
