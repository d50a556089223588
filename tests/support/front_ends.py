"""Front-ends and signals for the analog tests."""

import numpy as np

from biohil.analog.body import Body
from biohil.analog.front_end import Lead, Sampled, Sampling
from biohil.hil.scenario.front_end import FrontEndSection
from biohil.hil.scenario.places import Places

LSB_V = 3.3 / 1024


def front_end(circuit="ecg", **keys):
    return FrontEndSection(circuit=str(circuit), **{"noise": False, **keys}).resolve(
        "ecg", Places()
    )


def sine(volts, hz, seconds, rate_hz=360):
    return volts * np.sin(2 * np.pi * hz * np.arange(round(seconds * rate_hz)) / rate_hz)


def start(circuit, volts, body=None, rate_hz=360, seed=1, index=0, start_s=0.0):
    lead = Lead(lambda: iter([volts]), rate_hz, len(volts), index)
    return circuit.simulate(lead, body or Body(), Sampling(rate_hz, len(volts), start_s), seed)


def simulate(*arguments, **keys):
    """The whole run as one chunk."""
    chunks = list(start(*arguments, **keys).chunks())
    return Sampled(
        np.concatenate([chunk.clean_v for chunk in chunks]),
        np.concatenate([chunk.pin_v for chunk in chunks]),
        {name: np.concatenate([c.at_swing[name] for c in chunks]) for name in chunks[0].at_swing},
    )


def phasor(volts, hz, rate_hz=360, first=0):
    """The complex size of a sine, from sample `first` on, against one that starts at phase 0."""
    phase = 2 * np.pi * hz * np.arange(first, len(volts)) / rate_hz
    basis = np.column_stack([np.sin(phase), np.cos(phase), np.ones_like(phase), phase])
    fit = np.linalg.lstsq(basis, volts[first:])[0]
    return complex(fit[0], fit[1])
