"""Front-ends and signals for the analog tests."""

import textwrap
from dataclasses import replace
from pathlib import Path

import numpy as np

from biohil.analog.body import Body
from biohil.analog.body.stimulus import grid_for, stimulus
from biohil.analog.front_end import Lead, Sampled, Sampling
from biohil.analog.ngspice import transient as ngspice
from biohil.hil.scenario.discovery import FileSearch
from biohil.hil.scenario.sections.front_end import FrontEndSection

LSB_V = 3.3 / 1024
CIRCUITS = Path(__file__).parents[1] / "analog" / "circuits"
EXAMPLES = ("two_op_amp", "single_supply", "dc_servo", "sallen_key", "state_variable")
REAL_BOARDS = ("clamps", "rectifier", "reset")


def front_end(circuit="ecg", **keys):
    return FrontEndSection(circuit=str(circuit), **{"noise": False, **keys}).resolve(
        "ecg", FileSearch()
    )


def sine(volts, hz, seconds, rate_hz=360):
    return volts * np.sin(2 * np.pi * hz * np.arange(round(seconds * rate_hz)) / rate_hz)


def start(circuit, volts, body=None, rate_hz=360, seed=1, index=0, start_s=0.0, lsb_v=LSB_V):
    lead = Lead(lambda: iter([volts]), rate_hz, len(volts), index)
    return circuit.simulate(
        [lead], body or Body(), Sampling(rate_hz, len(volts), start_s, lsb_v), seed
    )


def simulate(*arguments, **keys):
    """The whole run of the first output, as one chunk."""
    chunks = list(start(*arguments, **keys).chunks())
    return Sampled(
        np.concatenate([chunk.clean_v[:, 0] for chunk in chunks]),
        np.concatenate([chunk.pin_v[:, 0] for chunk in chunks]),
        {name: np.concatenate([c.at_swing[name] for c in chunks]) for name in chunks[0].at_swing},
    )


def phasor(volts, hz, rate_hz=360, first=0):
    """The complex size of a sine, from sample `first` on, against one that starts at phase 0."""
    phase = 2 * np.pi * hz * np.arange(first, len(volts)) / rate_hz
    basis = np.column_stack([np.sin(phase), np.cos(phase), np.ones_like(phase), phase])
    fit = np.linalg.lstsq(basis, volts[first:])[0]
    return complex(fit[0], fit[1])


def example(name, **keys):
    """One of `EXAMPLES`, or a built-in circuit."""
    path = CIRCUITS / f"{name}.cir"
    if not path.exists():
        return front_end(name, **keys)
    return front_end(
        path, inputs=["inp"] if "One input" in path.read_text() else ["inp", "inn"], **keys
    )


def from_text(folder, text, **keys):
    """A netlist, below a title and with `op_amps.lib`, so that its first line is line 3."""
    path = folder / "amp.cir"
    path.write_text(
        f"* a test\n.include {CIRCUITS / 'op_amps.lib'}\n{textwrap.dedent(text).strip()}\n"
    )
    return front_end(path, **keys)


def beats(volts, seconds, rate_hz=360):
    """Sharp peaks and slow waves, like an ECG's."""
    phase = (np.arange(round(seconds * rate_hz)) / rate_hz) % 0.4
    return volts * (
        np.exp(-(((phase - 0.1) / 0.01) ** 2)) - 0.3 * np.exp(-(((phase - 0.2) / 0.04) ** 2))
    )


def by_ngspice(circuit, volts, accuracy):
    rig, lead = circuit.on(Body()), Lead(lambda: iter([volts]), 360, len(volts))
    grid = grid_for(lead, Body(), Sampling(360, len(volts)))
    drives = (chunk for _, chunk in stimulus([lead], Body(), grid, 0.0, 1))
    return np.concatenate([trace.pin_v[:, 0] for trace in ngspice.run(rig, grid, drives, accuracy)])


def errors_lsb(circuit, volts, accuracy=ngspice.TIGHT, lsb_v=LSB_V):
    """`fast` less a tightly stepped ngspice, and whether anything clipped."""
    theirs_v = by_ngspice(circuit, volts, accuracy)
    ours = simulate(replace(circuit, engine="fast"), volts, lsb_v=lsb_v)
    return (ours.pin_v - theirs_v) / lsb_v, any(mask.any() for mask in ours.at_swing.values())
