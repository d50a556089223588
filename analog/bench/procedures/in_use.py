"""The board on a person, with the scenario's own electrodes. No standard asks for this."""

import math
from dataclasses import replace
from typing import ClassVar

import numpy as np
from pydantic import InstanceOf

from biohil.analog.bench.frequency import NOISE_HZ, Analyser
from biohil.analog.bench.measurement import PEAK_TO_PEAK, margin, noise, read, scaled
from biohil.analog.bench.procedure import Candidates, Procedure
from biohil.analog.bench.trial import Sine, Steady, Trial
from biohil.analog.body import drive
from biohil.analog.body.interference import Mains
from biohil.analog.body.model import COMMON, DIFFERENTIAL, Body
from biohil.analog.electrodes import with_electrodes
from biohil.core.checks import number_or_none

_SIGNAL_V = 1e-4
# 230 V reach a body through 2 pF, and it has 200 pF to earth.
_ROOM_V_RMS, _ROOM_F = 230 * 2 / 202, 202e-12


class InUse(Procedure):
    name = "in_use"
    worst: ClassVar = {
        "in_use_gain": "lowest",
        "in_use_noise_uv_rms": "highest",
        "in_use_mains_uv": "highest",
        "in_use_drive_margin_deg": "lowest",
    }
    nothing_found = "the output does not respond"

    body: InstanceOf[Body]
    mains_hz: float

    def metrics(self, analyser: Analyser) -> list[str]:
        return list(self.worst)[: None if analyser.front_end.reference else -1]

    def candidates(self, analyser: Analyser) -> Candidates:
        front_end, player = analyser.front_end, analyser.player
        quiet = Body(self.body.electrodes, third=self.body.third)
        body = with_electrodes(quiet, front_end)
        rig, levels = front_end.on(body), {DIFFERENTIAL: self.body.offset_v}
        sine = Sine(analyser.setup.gain_hz, _SIGNAL_V, self.body.offset_v)
        trial = Trial.settled("", rig, {DIFFERENTIAL: sine}, is_small=True)
        measured = read(player, trial, PEAK_TO_PEAK, scaled(1 / (2 * _SIGNAL_V)))
        yield "in_use_gain", measured
        if not (gain := number_or_none(measured.take().value)):
            return
        density = player.linearise(rig, {}).noise_v2_per_hz(NOISE_HZ, rig.pin)
        rms_uv = 1e6 * math.sqrt(np.trapezoid(density, NOISE_HZ)) / gain
        yield "in_use_noise_uv_rms", noise("", rig, gain, rms_uv, NOISE_HZ)
        yield from self._mains(analyser, body, levels, gain)
        if front_end.reference:
            probed, place = drive.broken(rig)
            degrees = drive.phase_margin_deg(
                place.gain(player.linearise(probed, {}), drive.LOOP_HZ)
            )
            yield (
                "in_use_drive_margin_deg",
                margin("", probed, place, drive.LOOP_HZ, lambda: degrees),
            )

    def _mains(
        self, analyser: Analyser, body: Body, levels: dict[str, float], gain: float
    ) -> Candidates:
        """Two equal electrodes would hide the mains, and no two are equal on skin."""
        by_name = dict(zip(analyser.front_end.electrodes, body.electrodes, strict=False))
        settings = {"": body.electrodes}
        if len({by_name[name] for name in analyser.electrodes}) == 1:
            halved = {
                name: by_name | {name: by_name[name].scaled(0.5)} for name in analyser.electrodes
            }
            settings = {
                f"with half the impedance in the {name} lead": (*each.values(),)
                for name, each in halved.items()
            }
        front_end, mains = analyser.front_end, self.body.mains
        if mains is None:
            front_end, mains = analyser.earthed, Mains(self.mains_hz, _ROOM_V_RMS)
            body = replace(body, stray_f=analyser.setup.isolated(_ROOM_F))
        waves: Steady = {COMMON: Sine(mains.hz, math.sqrt(2) * mains.common_mode_v), **levels}
        for label, electrodes in settings.items():
            rig = front_end.on(replace(body, electrodes=electrodes, mains=mains))
            trial = Trial.settled(label, rig, waves, is_small=False)
            yield "in_use_mains_uv", read(analyser.player, trial, PEAK_TO_PEAK, scaled(1e6 / gain))
