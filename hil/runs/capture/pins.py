"""A generator and a simulated front-end, in front of the virtual board's ADC."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from biohil.core.cache import content_key
from biohil.core.signals import StartProgress
from biohil.digital.arm.lpc2138.adc import BITS
from biohil.hil.runs.capture.stimulus import Stimulus
from biohil.hil.runs.chain.plan import Plan
from biohil.hil.runs.chain.simulation import simulate_leads

_OVERSAMPLING = 8  # of the scenario's rate, so that the pin can be read along straight lines
_PIN = 1  # the column


class SimulatedPins:
    """The generator starts `delay_s` after the board begins to sample. Spare inputs read 0 V."""

    def __init__(self, plan: Plan, delay_s: float, scratch: Path, start: StartProgress) -> None:
        stimulus, analog = Stimulus(plan), plan.analog
        assert analog is not None
        adc = replace(analog.board_adc(), bits=BITS, rate_hz=_OVERSAMPLING * analog.adc.rate_hz)
        key = analog.cache_key and content_key(analog.cache_key, repr(stimulus.opening))
        body = replace(analog.body, shares=())  # the generator plays the output's own lead
        analog = replace(analog, body=body, adc=adc, cache_key=key, played=None)
        leads = simulate_leads(stimulus, analog, plan.seed, scratch, start)
        self._volts = [np.load(lead.volts.path, mmap_mode="r")[:, _PIN] for lead in leads]
        self._converters = [adc.converter(plan.seed, lead) for lead in range(len(leads))]
        self._adc = adc
        self._delay_s = delay_s

    def __call__(self, channel: int, seconds: float) -> int:
        if channel >= len(self._volts):
            return 0
        volts = self._volts[channel]
        simulated_s = seconds - self._delay_s - channel * self._adc.conversion_s
        position = min(max(simulated_s * self._adc.rate_hz, 0), len(volts) - 1)
        below = min(int(position), len(volts) - 2)
        pin_v = volts[below] + (position - below) * (volts[below + 1] - volts[below])
        return int(self._converters[channel](np.array([pin_v]))[0])
