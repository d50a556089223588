"""Mains on all leads at once, with an electrode's impedance and offset in one of them."""

import itertools
import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field

from biohil.analog.bench.frequency import Analyser
from biohil.analog.bench.measurement import PEAK_TO_PEAK, read, scaled
from biohil.analog.bench.procedure import (
    AbsentError,
    Candidates,
    Conditions,
    Hertz,
    Offsets,
    Procedure,
    Size,
    with_offset,
)
from biohil.analog.bench.trial import Sine, Steady, Trial
from biohil.analog.body.interference import Mains
from biohil.analog.body.model import COMMON, DIFFERENTIAL, Electrode, in_one_lead
from biohil.analog.netlist.expression import Voltage
from biohil.analog.netlist.model import GROUND, nets_of
from biohil.analog.netlist.wiring import board_nets
from biohil.analog.rig import Complexes, Rig

Tap = tuple[str, float]  # a net, and the gain to it

_NOTCHED = 0.7  # of the response at its harmonics
_SAME_LEAK = 0.05


class Source(Conditions):
    hz: Hertz
    v_rms: Size  # behind the coupling, with nothing connected


class CommonMode(Procedure):
    name = "common_mode"
    worst: ClassVar = {"common_mode_mv": "highest"}
    is_per_lead = False

    sources: Annotated[list[Source], Field(min_length=1, max_length=9)] = Field(
        default=[Source(hz=50, v_rms=10), Source(hz=60, v_rms=10)]
    )
    coupling_pf: Size = 200.0
    offsets_mv: Offsets = Field(default=[0.0, 300.0, -300.0])

    def candidates(self, analyser: Analyser) -> Candidates:
        electrodes = analyser.front_end.electrodes
        if len(electrodes) == 1:
            raise AbsentError("the circuit has one input")
        coupling_f = analyser.setup.isolated(self.coupling_pf / 1e12)
        bodies = {name: in_one_lead(name, Electrode(), electrodes) for name in electrodes}
        rigs = {
            name: analyser.earthed.on(replace(body, mains=Mains(0.0, 0.0), stray_f=coupling_f))
            for name, body in bodies.items()
        }
        taps: dict[Source, dict[str, Tap]] = {source: {} for source in self.sources}
        for (lead, its), source in itertools.product(analyser.leads.items(), self.sources):
            taps[source][lead] = _ahead_of_any_notch(its, rigs[its.electrodes[0]], source.hz)
        for (name, rig), source in itertools.product(rigs.items(), self.sources):
            yield from self._in_one_lead(analyser, name, rig, source, taps[source])

    def _in_one_lead(
        self, analyser: Analyser, name: str, rig: Rig, source: Source, taps: Mapping[str, Tap]
    ) -> Candidates:
        """Every lead is read, since one that does not hold this electrode may still suffer."""
        nets = tuple(net for net, _ in taps.values())
        tapped = rig if nets[0] == rig.pin else replace(rig, pin=nets[0])
        for offset_mv in self.offsets_mv:
            mains = Sine(source.hz, math.sqrt(2) * source.v_rms)
            waves: Steady = {COMMON: mains, DIFFERENTIAL: offset_mv / 1e3}
            label = (
                f"at {source.hz:g} Hz with the electrode{with_offset(offset_mv)} in the {name} lead"
            )
            trial = replace(Trial.settled(label, tapped, waves, is_small=False), also_read=nets)
            for lead, (net, gain) in taps.items():
                where = f", read at {net} ahead of the notch" * (net not in rig.pins)
                found = read(
                    analyser.player, trial, PEAK_TO_PEAK, scaled(1e3 / gain), Voltage(net, GROUND)
                )
                yield "common_mode_mv", replace(found, label=label + where, lead=lead)


def _ahead_of_any_notch(analyser: Analyser, rig: Rig, hz: float) -> Tap:
    """The net to read, and the gain to it at `hz`. The standards switch a notch off.

    That net has no dip at `hz`, and away from it holds mains and signal in the pin's proportion.
    """
    harmonics_hz, clear_hz = hz * np.arange(1.0, 4.0), np.array([analyser.setup.gain_hz])
    if not _is_notched(analyser.response(harmonics_hz)):
        return analyser.rig.pin, max(abs(analyser.at(hz)), 1e-12)
    front_end = analyser.front_end
    own = {net for e in rig.netlist.elements if front_end.moves(e.name) for net in nets_of(e)}
    nets = [
        analyser.rig.pin,
        *(net for net in board_nets(front_end.netlist) if net in own - {GROUND}),
    ]
    gains = analyser.at_rest.response(DIFFERENTIAL, nets, harmonics_hz)
    signal = analyser.at_rest.response(DIFFERENTIAL, nets, clear_hz)[0]
    mains = analyser.player.linearise(rig, {}).response(COMMON, nets, clear_hz)[0]
    usable = [n for n in range(len(nets)) if signal[n] and not _is_notched(gains[:, n])]
    leak = mains[0] / signal[0]
    misses = {n: abs(mains[n] / signal[n] - leak) for n in usable}
    alike = (n for n in usable if misses[n] <= min(misses.values()) + _SAME_LEAK * abs(leak))
    best = max(alike, key=lambda n: abs(gains[0, n]))
    return nets[best], float(abs(gains[0, best]))


def _is_notched(at_harmonics: Complexes) -> bool:
    return bool(abs(at_harmonics[0]) < _NOTCHED * abs(at_harmonics[1:]).max())
