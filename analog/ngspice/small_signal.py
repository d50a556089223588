"""Operating point, frequency response and noise, from ngspice."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from biohil.analog.netlist.model import GROUND
from biohil.analog.ngspice.deck import Deck
from biohil.analog.ngspice.jobs import Analysis
from biohil.analog.ngspice.session import Session
from biohil.analog.rig import Complexes, Rig
from biohil.core.signals import Floats

_AS_GOOD_AS_DC_HZ = 1e-5
_POINTS_PER_DECADE = 200  # a spline through them follows a notch with a Q of 10 to 1e-5
_NOISE_POINTS_PER_DECADE = 50


class Analysed:
    def __init__(
        self, session: Callable[[], Session], rig: Rig, levels: Mapping[str, float]
    ) -> None:
        self._session, self._rig, self._levels = session, rig, levels
        self._deck = Deck(rig.netlist)

    def dc_v(self, nets: Sequence[str]) -> Floats:
        return np.real(self._voltages("op", "", nets)).ravel()

    def response(self, drive: str, nets: Sequence[str], frequencies_hz: Floats) -> Complexes:
        from scipy.interpolate import CubicSpline

        hz = np.maximum(frequencies_hz, _AS_GOOD_AS_DC_HZ)
        if len(hz) == 1:
            return self._voltages(f"ac lin 1 {hz[0]:.17g} {hz[0]:.17g}", drive, nets)
        command = f"ac {_sweep(hz, _POINTS_PER_DECADE)}"
        swept_hz, *volts = self._run(command, drive, ["frequency", *map(self._deck.net, nets)])
        spline = CubicSpline(np.log(swept_hz.real), np.column_stack(volts))
        return np.asarray(spline(np.log(hz)))

    def noise_v2_per_hz(self, frequencies_hz: Floats) -> Floats:
        drive, pin = self._rig.drives[0], self._deck.net(self._rig.pin)
        sweep = _sweep(frequencies_hz, _NOISE_POINTS_PER_DECADE)
        command = f"noise v({pin}) {self._deck.source_of(drive)} {sweep}\nsetplot previous"
        swept_hz, root = self._run(command, drive, ["frequency", "onoise_spectrum"], noise=True)
        return np.asarray(np.interp(frequencies_hz, swept_hz.real, root.real**2))

    def _voltages(self, command: str, drive: str, nets: Sequence[str]) -> Complexes:
        names = [self._deck.net(net) for net in nets if net != GROUND]
        volts = np.zeros((1, len(nets)), dtype=np.complex128)
        volts[0, [net != GROUND for net in nets]] = [v[0] for v in self._run(command, drive, names)]
        return volts

    def _run(
        self, command: str, drive: str, vectors: list[str], *, noise: bool = False
    ) -> list[NDArray[np.complex128]]:
        def value(name: str) -> str:
            return f"dc {self._levels.get(name, 0.0):.17g} ac {int(name == drive)}"

        cards = ["biohil", *self._deck.lines(value, noise=noise), ".end"]
        answer: list[Complexes] = self._session().ask(Analysis(cards, command, vectors), self._deck)
        return answer


def _sweep(frequencies_hz: Floats, per_decade: int) -> str:
    return f"dec {per_decade} {frequencies_hz.min() / 1.1:.17g} {frequencies_hz.max() * 1.1:.17g}"
