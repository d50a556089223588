"""Frequency response and noise, from ngspice."""

from collections.abc import Mapping, Sequence

import numpy as np

from biohil.analog.ngspice import operating_point
from biohil.analog.ngspice.deck import Deck
from biohil.analog.ngspice.jobs import Analysis
from biohil.analog.ngspice.session import Session
from biohil.analog.rig import Complexes, Rig
from biohil.core.signals import Floats

_AS_GOOD_AS_DC_HZ = 1e-5
_POINTS_PER_DECADE = 200  # a spline through them follows a notch with a Q of 10 to 1e-5
_NOISE_POINTS_PER_DECADE = 50


class Analysed:
    def __init__(self, spice: Session, rig: Rig, levels: Mapping[str, float]) -> None:
        self._spice, self._rig, self._levels = spice, rig, levels
        self._deck = Deck(rig.netlist)
        self.rest = operating_point.find(spice, self._deck, levels)

    def dc_v(self, nets: Sequence[str]) -> Floats:
        return np.array([self.rest.volts[net] for net in nets])

    def response(self, drive: str, nets: Sequence[str], frequencies_hz: Floats) -> Complexes:
        from scipy.interpolate import CubicSpline

        hz, names = np.maximum(frequencies_hz, _AS_GOOD_AS_DC_HZ), list(map(self._deck.net, nets))
        if len(hz) == 1:
            return np.column_stack(self._run(f"ac lin 1 {hz[0]:.17g} {hz[0]:.17g}", drive, names))
        command = f"ac {_sweep(hz, _POINTS_PER_DECADE)}"
        swept_hz, *volts = self._run(command, drive, ["frequency", *names])
        spline = CubicSpline(np.log(swept_hz.real), np.column_stack(volts))
        return np.asarray(spline(np.log(hz)))

    def noise_v2_per_hz(self, frequencies_hz: Floats, net: str) -> Floats:
        drive, sweep = self._rig.drives[0], _sweep(frequencies_hz, _NOISE_POINTS_PER_DECADE)
        command = f"noise v({self._deck.net(net)}) {self._deck.source_of(drive)} {sweep}"
        vectors = ["frequency", "onoise_spectrum"]
        swept_hz, root = self._run(f"{command}\nsetplot previous", drive, vectors, noise=True)
        return np.asarray(np.interp(frequencies_hz, swept_hz.real, root.real**2))

    def _run(
        self, command: str, drive: str, vectors: list[str], *, noise: bool = False
    ) -> list[Complexes]:
        def value(name: str) -> str:
            return f"dc {self._levels.get(name, 0.0):.17g} ac {int(name == drive)}"

        cards = [*self._deck.lines(value, noise=noise), *self.rest.cards(self._deck)]
        answer: list[Complexes] = self._spice.ask(Analysis(cards, command, vectors), self._deck)
        return answer


def _sweep(frequencies_hz: Floats, per_decade: int) -> str:
    return f"dec {per_decade} {frequencies_hz.min() / 1.1:.17g} {frequencies_hz.max() * 1.1:.17g}"
