"""Frequency response and noise, from ngspice."""

from collections.abc import Mapping, Sequence

import numpy as np

from biohil.analog.netlist.model import GROUND
from biohil.analog.ngspice.operating_point import Resting
from biohil.analog.ngspice.session import FailedError, Session
from biohil.analog.rig import Complexes, Rig
from biohil.core.signals import Floats

_AS_GOOD_AS_DC_HZ = 1e-5
_POINTS_PER_DECADE = 200  # a spline through them follows a notch with a Q of 10 to 1e-5
_NOISE_POINTS_PER_DECADE = 50
_KINK, _MOST_KINKS = 0.2, 20  # in nepers, between neighbours


class Analysed:
    def __init__(self, spice: Session, rig: Rig, levels: Mapping[str, float]) -> None:
        self._rig, self._rest = rig, Resting(spice, rig.netlist, levels)
        self._deck = self._rest.deck

    def dc_v(self, nets: Sequence[str]) -> Floats:
        return np.array([self._rest.volts[net] for net in nets])

    def response(self, drive: str, nets: Sequence[str], frequencies_hz: Floats) -> Complexes:
        from scipy.interpolate import CubicSpline

        if GROUND in nets:  # ngspice keeps no vector for it
            found = np.zeros((len(frequencies_hz), len(nets)), complex)
            if others := [at for at, net in enumerate(nets) if net != GROUND]:
                found[:, others] = self.response(drive, [nets[at] for at in others], frequencies_hz)
            return found
        hz, names = np.maximum(frequencies_hz, _AS_GOOD_AS_DC_HZ), list(map(self._deck.net, nets))
        if len(hz) == 1:
            command = f"ac lin 1 {hz[0]:.17g} {hz[0]:.17g}"
            return np.column_stack(self._rest.analyse(command, drive, names))
        command = f"ac {_span(hz, _POINTS_PER_DECADE)}"
        swept_hz, *volts = self._sweep(command, drive, names, hz)
        spline = CubicSpline(np.log(swept_hz.real), np.column_stack(volts))
        return np.asarray(spline(np.log(hz)))

    def noise_v2_per_hz(self, frequencies_hz: Floats, net: str) -> Floats:
        drive, sweep = self._rig.drives[0], _span(frequencies_hz, _NOISE_POINTS_PER_DECADE)
        command = f"noise v({self._deck.net(net)}) {self._deck.source_of(drive)} {sweep}"
        command = f"op\n{command}\nsetplot previous"  # unlike ac, it keeps no operating point
        vectors = ["onoise_spectrum"]
        swept_hz, root = self._sweep(command, drive, vectors, frequencies_hz, noise=True)
        if is_jagged(root.real):
            title = self._rig.netlist.title
            raise FailedError(
                f"{title}: ngspice failed: its noise spectrum is lost in rounding errors"
            )
        return np.asarray(np.interp(frequencies_hz, swept_hz.real, root.real**2))

    def _sweep(
        self, command: str, drive: str, vectors: list[str], hz: Floats, *, noise: bool = False
    ) -> list[Complexes]:
        """ngspice keeps what it has of a sweep that it breaks off."""
        found = self._rest.analyse(command, drive, ["frequency", *vectors], noise=noise)
        if (last_hz := found[0][-1].real) < hz.max():
            title = self._rig.netlist.title
            raise FailedError(f"{title}: ngspice failed: its sweep stopped at {last_hz:.4g} Hz")
        return found


def is_jagged(spectrum: Floats) -> bool:
    """A notch bends a few points. Some makers' models make ngspice's noise leap at many."""
    kinks = abs(np.diff(np.log(np.maximum(spectrum, 1e-18)), 2)) > _KINK
    return bool(kinks.sum() > _MOST_KINKS)


def _span(frequencies_hz: Floats, per_decade: int) -> str:
    return f"dec {per_decade} {frequencies_hz.min() / 1.1:.17g} {frequencies_hz.max() * 1.1:.17g}"
