"""The body as the front-end's inputs see it: a signal and interference, behind two electrodes."""

from dataclasses import dataclass
from pathlib import Path

from biohil.analog.netlist.expression import Drive, Voltage, call
from biohil.analog.netlist.model import GROUND, Element, Passive, Source

DIFFERENTIAL, COMMON = "differential", "common"


@dataclass(frozen=True)
class Electrode:
    """A resistance with a capacitance across it. The default is the ECG standards' test load."""

    ohm: float = 51e3
    farad: float = 47e-9

    def between(self, name: str, skin: str, lead: str) -> list[Element]:
        if not self.ohm:
            return [Source(name, (skin, lead), "V", 0.0)]
        resistor = Passive(f"{name} R", (skin, lead), "R", self.ohm)
        capacitor = Passive(f"{name} C", (skin, lead), "C", self.farad)
        return [resistor, capacitor] if self.farad else [resistor]


WIRE = Electrode(0.0, 0.0)


@dataclass(frozen=True)
class Mains:
    hz: float
    common_mode_v: float  # RMS


@dataclass(frozen=True)
class OffsetStep:
    at_s: float
    volts: float


@dataclass(frozen=True)
class Body:
    electrodes: tuple[Electrode, Electrode] = (Electrode(), Electrode())  # on the + and - inputs
    mains: Mains | None = None
    offset_v: float = 0.0
    offset_step: OffsetStep | None = None

    @property
    def files(self) -> tuple[Path, ...]:
        return ()

    @property
    def overload_at_s(self) -> float | None:
        return self.offset_step.at_s if self.offset_step else None

    @property
    def drives(self) -> tuple[str, ...]:
        return (DIFFERENTIAL, COMMON) if self.mains else (DIFFERENTIAL,)

    def elements(self, inputs: tuple[str, ...], common_mode_v: float) -> list[Element]:
        """A lone input takes the whole signal. Our nets have spaces, so no netlist has them."""
        found: list[Element] = [
            Source("body signal", ("body signal", GROUND), "V", Drive(DIFFERENTIAL)),
            Source("body bias", ("body bias", GROUND), "V", common_mode_v),
            Source(
                "body mains", ("body core", "body bias"), "V", Drive(COMMON) if self.mains else 0.0
            ),
        ]
        shares = (0.5, -0.5) if len(inputs) == 2 else (1.0,)
        for side, net, share, electrode in zip("+-", inputs, shares, self.electrodes, strict=False):
            law = call("*", share, Voltage("body signal", GROUND))
            found.append(Source(f"skin {side}", (f"skin {side}", "body core"), "V", law))
            found += electrode.between(f"electrode {side}", f"skin {side}", net)
        return found


NO_ELECTRODES = Body((WIRE, WIRE))
