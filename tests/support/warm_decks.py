"""Circuits that follow temperature, each beside a deck for plain ngspice that biohil never sees.

A chip is written there as an ideal amplifier with its data sheet's errors, worked out by hand.
"""

import re
import subprocess
from dataclasses import dataclass

# Coefficients of every kind, a clamp's leakage through megohms, and thermal noise.
PARTS = """
Vcc vcc 0 3.3
R1 inp a 1Meg tc1=2m tc2=5u
R2 a 0 10Meg FILM
C1 a 0 1n tc1=-3m
D1 a vcc CLAMP
E1 b 0 a 0 10
R3 b out 10k tc1=4m
R4 out 0 20k
.model FILM R(tc1=-1m tnom=20)
.model CLAMP D(Is=2.5n N=1.75 Rs=0.6 Cjo=4p)
"""
# What only reading the file again can follow. To ngspice, a formula makes a resistor silent.
FORMULAS = """
R1 inp a 100k
R2 a 0 {100k*(1+temper/200)} noisy=0
C1 a 0 10n
B1 out 0 V=2*v(a)+1m*temper tc1=1m
"""
# Gains of 101, behind 100 kΩ.
AMPLIFIER = """
V1 vp 0 15
V2 vn 0 -15
R1 inp a 100k
XU1 a b vp vn out {chip}
R2 out b 100k
R3 b 0 1k
"""
_BY_HAND = """
R1 inp a 100k
Vos p a {offset_v}
Rd a b {input_ohm}
Ip a 0 {plus_a}
In b 0 {minus_a}
E1 out 0 p b {gain}
R2 out b 100k
R3 b 0 1k
"""


@dataclass(frozen=True)
class Sheet:
    """Typical figures at room temperature."""

    gain: float
    offset_uv: float
    drift_uv_per_c: float
    bias_na: float
    offset_na: float
    input_ohm: float
    doubles_every_c: float = float("inf")

    def amplifier(self, celsius):
        growth = 2 ** ((celsius - 27) / self.doubles_every_c) / 1e9
        return _BY_HAND.format(
            offset_v=(self.offset_uv + self.drift_uv_per_c * (celsius - 27)) / 1e6,
            plus_a=(self.bias_na + self.offset_na / 2) * growth,
            minus_a=(self.bias_na - self.offset_na / 2) * growth,
            gain=self.gain,
            input_ohm=self.input_ohm,
        )


# TI SLOS099G and SLOS080N. ST's TL072 sheet says that its bias doubles every 10 °C.
SHEETS = {
    "OP07": Sheet(400e3, 60, 0.5, 1.8, 0.8, 33e6),
    "TL071": Sheet(200e3, 3000, 18, 0.065, 0.005, 1e12, 10),
}


def by_ngspice(cards, celsius, folder):
    """The bench's figures. Its noise is taken with 51 kΩ ∥ 47 nF before the input."""
    analyses = {
        "Vin inp 0 dc 0 ac 1": """
            op
            let output_dc_v = v(out)
            print output_dc_v
            ac lin 1 10 10
            let gain = mag(v(out))
            print gain
        """,
        "Vin skin 0 dc 0 ac 1\nRe skin inp 51k\nCe skin inp 47n": """
            noise v(out) Vin dec 400 0.1 10k
            let noise_v = onoise_total
            print noise_v
        """,
    }
    found = {}
    for source, commands in analyses.items():
        deck = f"* by hand\n{source}\n{cards}\n.temp {celsius}\n.control\n{commands}\n.endc\n.end\n"
        (folder / "plain.cir").write_text(deck)
        run = subprocess.run(
            ["ngspice", "-b", "plain.cir"], cwd=folder, capture_output=True, text=True
        )
        found |= {k: float(v) for k, v in re.findall(r"(?m)^(\w+) = (\S+)$", run.stdout)}
    return {"noise_uv_rms": 1e6 * found.pop("noise_v") / found["gain"], **found}
