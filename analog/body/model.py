"""The body as a circuit."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from biohil.analog.body.interference import Artefact, LeadOff, Mains, OffsetStep, RecordedNoise
from biohil.analog.body.montage import RIGHT_LEG
from biohil.analog.netlist.expression import Drive, Voltage, call, folded
from biohil.analog.netlist.model import GROUND, CircuitSource, Element, Passive

DIFFERENTIAL, COMMON, LOOSE = "differential", "common", "loose"

THIRD_LEAD = "body third lead"
BIAS = "body bias"  # the net at the body's DC level, where the circuit does not set it

_CONTACT_OHM = 1.0
_GAP_OHM, _GAP_F = 1e12, 1e-12  # between the skin and an electrode that has come off


@dataclass(frozen=True)
class Electrode:
    """A resistance with a capacitance across it. The default is the ECG standards' test load."""

    ohm: float = 51e3
    farad: float = 47e-9

    def scaled(self, factor: float) -> "Electrode":
        """With so many times its impedance, as on a smaller patch of skin."""
        return Electrode(self.ohm * factor, self.farad / factor)

    def between(self, name: str, skin: str, lead: str) -> list[Element]:
        if not self.ohm:
            return [CircuitSource(name, (skin, lead), "V", 0.0)]
        resistor = Passive(f"{name} R", (skin, lead), "R", self.ohm)
        capacitor = Passive(f"{name} C", (skin, lead), "C", self.farad)
        return [resistor, capacitor] if self.farad else [resistor]


WIRE = Electrode(0.0, 0.0)
# The dry ones are medians after ten minutes on the skin, after Joutsen and others (2024).
ELECTRODES = {
    "gel": Electrode(),
    "steel": Electrode(61e3, 121e-9),
    "silver": Electrode(297e3, 119e-9),
    "polymer": Electrode(1.01e6, 9.3e-9),
    "fabric": Electrode(4.47e6, 0.88e-9),
}


@dataclass(frozen=True)
class Body:
    # In the order of the front-end's. The last one stands for all that follow.
    electrodes: tuple[Electrode, ...] = (Electrode(),)
    mains: Mains | None = None
    offset_v: float = 0.0  # between the half-cells, in series with each signal
    artefacts: tuple[Artefact, ...] = ()  # in series with each signal
    lead_off: LeadOff | None = None
    third: Electrode = field(default_factory=Electrode)  # to the circuit's reference, if it has one
    stray_f: float = 200e-12  # through which mains then comes; the standards' 100 pF and 100 pF
    # For each signal, each electrode's share of it. With none, the front-end gives one signal's.
    shares: tuple[tuple[float, ...], ...] = ()

    @property
    def files(self) -> tuple[Path, ...]:
        return tuple(
            f for a in self.artefacts if isinstance(a, RecordedNoise) for f in a.record.files
        )

    @property
    def overload_at_s(self) -> float | None:
        return next((a.at_s for a in self.artefacts if isinstance(a, OffsetStep)), None)

    @property
    def signals(self) -> tuple[str, ...]:
        """The drive of each."""
        return (DIFFERENTIAL, *(f"signal {n}" for n in range(2, len(self.shares) + 1)))

    @property
    def drives(self) -> tuple[str, ...]:
        return (*self.signals, *[COMMON] * bool(self.mains), *[LOOSE] * bool(self.lead_off))

    def each_electrode(self, count: int) -> tuple[Electrode, ...]:
        return (*self.electrodes, *self.electrodes[-1:] * count)[:count]

    def elements(
        self, nets: Mapping[str, str], common_mode_v: float, reference: str | None, floats: bool
    ) -> list[Element]:
        """`nets` are by electrode. Our own nets have spaces, so no netlist has them.

        With no `reference` the body is held at `common_mode_v`, unless it `floats`.
        """
        sources = {f"body {drive}": Drive(drive) for drive in self.signals}
        found: list[Element] = [
            *(CircuitSource(net, (net, GROUND), "V", drive) for net, drive in sources.items()),
            CircuitSource(BIAS, (BIAS, GROUND), "V", common_mode_v),
            *self._common_mode(reference, floats),
        ]
        for n, (name, electrode) in enumerate(
            zip(nets, self.each_electrode(len(nets)), strict=True)
        ):
            shares = zip(self.shares, sources, strict=True)
            law = folded("+", [call("*", each[n], Voltage(net, GROUND)) for each, net in shares])
            found.append(CircuitSource(f"skin {name}", (f"skin {name}", "body core"), "V", law))
            found += self._contact(name, electrode, f"skin {name}", nets[name])
        return found

    def _contact(self, name: str, electrode: Electrode, skin: str, lead: str) -> list[Element]:
        if self.lead_off and self.lead_off.electrode == name:
            return [
                *_gap(skin, "body gel"),
                *electrode.between(f"electrode {name}", "body gel", lead),
            ]
        return electrode.between(f"electrode {name}", skin, lead)

    def _common_mode(self, reference: str | None, floats: bool) -> Iterator[Element]:
        mains = Drive(COMMON) if self.mains else 0.0
        if reference is None and not floats:
            yield CircuitSource("body mains", ("body core", BIAS), "V", mains)
            return
        yield CircuitSource("body mains", ("body mains", GROUND), "V", mains)
        yield Passive("body stray", ("body mains", "body core"), "C", self.stray_f)
        if reference is not None:
            yield from self._contact(RIGHT_LEG, self.third, "body core", THIRD_LEAD)
            yield CircuitSource(THIRD_LEAD, (THIRD_LEAD, reference), "V", 0.0)


NO_ELECTRODES = Body((WIRE,))


def in_one_lead(lead: str, network: Electrode, electrodes: Collection[str]) -> Body:
    """As the standards wire it: the signal and a network in one lead, and the rest on the body."""
    networks = tuple(network if name == lead else WIRE for name in electrodes)
    return Body(networks, shares=(tuple(float(name == lead) for name in electrodes),))


def _gap(skin: str, gel: str) -> list[Element]:
    across, loose = Voltage(skin, gel), call("-", Voltage("body loose", GROUND), 0.5)
    law = call("contact", loose, across, _GAP_OHM, _CONTACT_OHM)
    return [
        CircuitSource("body loose", ("body loose", GROUND), "V", Drive(LOOSE)),
        CircuitSource("the loose lead", (skin, gel), "I", law),
        Passive("body gap", (skin, gel), "C", _GAP_F),
    ]
