"""Whether each chip's supply and pins, and the ADC's pin, stay within what they stand."""

from collections.abc import Iterator
from dataclasses import replace
from typing import ClassVar

from biohil.analog.bench.frequency import Analyser
from biohil.analog.bench.measurement import HIGHEST, READING, read, scaled
from biohil.analog.bench.procedure import Candidates, Procedure, Size
from biohil.analog.bench.stress import protection_diodes
from biohil.analog.bench.trial import Trial, lines
from biohil.analog.body.model import DIFFERENTIAL, WIRE
from biohil.analog.netlist.expression import Voltage, call
from biohil.analog.netlist.pins import rails_of

_HELD_S, _EDGE_S = 0.05, 1e-4


class WithinRatings(Procedure):
    name = "ratings"
    worst: ClassVar = dict.fromkeys(
        ("supply_rating_percent", "pin_rating_percent", "adc_overdrive_v"), "highest"
    )
    blames_parts = is_per_lead = False
    nothing_found = "that rating is not known for any chip"

    overload_v_pp: Size = 1.0

    def candidates(self, analyser: Analyser) -> Candidates:
        yield from self._supplies(analyser)
        player, diodes = analyser.player, protection_diodes(analyser.front_end.netlist)
        # A square wave, since a notch could hide a sine and an edge passes any high-pass.
        top_v, corners = self.overload_v_pp / 2, [(0.0, 0.0)]
        for n, volts in enumerate((top_v, -top_v, top_v)):
            corners += [(n * _HELD_S + _EDGE_S, volts), ((n + 1) * _HELD_S, volts)]
        for lead in analyser.front_end.electrodes:
            rig = analyser.in_one_lead(lead, WIRE)
            trial = Trial(
                f"under {self.overload_v_pp:g} V p-p in the {lead} lead",
                replace(rig, netlist=rig.netlist.plus(*(diode.element for diode in diodes))),
                {DIFFERENTIAL: lines(*corners)},
                corners[-1][0],
                1 / _EDGE_S,
                also_read=tuple(net for diode in diodes for net in diode.nets),
            )
            for output, its in analyser.leads.items():
                beyond_v = call("max", analyser.setup.beyond_adc(its.rig.pin), 0.0)
                yield (
                    "adc_overdrive_v",
                    read(player, trial, HIGHEST, READING, beyond_v, lead=output),
                )
            for diode in diodes:
                args = HIGHEST, scaled(100), diode.of_rating, diode.label, diode.chip
                yield "pin_rating_percent", read(player, trial, *args)

    def unchecked(self, analyser: Analyser) -> Iterator[str]:
        chips = analyser.front_end.netlist.chips
        if unrated := [chip.name for chip in chips if chip.ratings.most_supply_v is None]:
            yield f"the supply of {', '.join(unrated)}: no max_supply_v is known"

    def _supplies(self, analyser: Analyser) -> Candidates:
        netlist = analyser.front_end.netlist
        for chip in netlist.chips:
            if rails := rails_of(chip, netlist):
                trial, supply_v = Trial("", analyser.rig, also_read=rails), Voltage(*rails)
                figures = {}
                if most_v := chip.ratings.most_supply_v:
                    figures[f"{chip.name} takes at most {most_v:g} V"] = scaled(100 / most_v)
                if least_v := chip.ratings.least_supply_v:
                    figures[f"{chip.name} needs {least_v:g} V"] = call("/", 100 * least_v, READING)
                for label, figure in figures.items():
                    share = read(
                        analyser.player, trial, HIGHEST, figure, supply_v, label, chip.name
                    )
                    yield "supply_rating_percent", share
