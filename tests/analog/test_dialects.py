"""Where simulators differ, and what the reader leaves out. Values follow each one's manual."""

import re
import warnings

import numpy as np
import pytest
from front_ends import from_text, simulate

from biohil.analog.body.model import NO_ELECTRODES
from biohil.analog.netlist.expression import Time, substituted
from biohil.analog.netlist.model import Conditions
from biohil.analog.rig import Rig
from biohil.analog.solver import Solver
from biohil.analog.spice_reader.flatten import Schematic
from biohil.core.errors import InputError

pytestmark = pytest.mark.filterwarnings("ignore::biohil.core.errors.InputWarning")

BENCH = "Va a 0 2\nVb b 0 -3\nRl out 0 1k\n"


def read(text, folder=None):
    """The netlist, and the warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        if folder:
            (folder / "amp.cir").write_text(text)
        schematic = (
            Schematic.from_file(folder / "amp.cir")
            if folder
            else Schematic.from_text(text, "amp.cir")
        )
        return schematic.flatten(schematic.top, {}, {}), "\n".join(str(w.message) for w in caught)


@pytest.fixture(scope="module")
def out_v():
    with Solver() as solver:
        yield lambda netlist: solver.linearise(Rig(netlist, (), "out")).dc_v(["out"])[0]


@pytest.mark.parametrize(
    ("card", "ngspice", "ltspice", "pspice"),
    [
        ("B1 out 0 V=v(b)**3", 27, -27, 27),
        ("B1 out 0 V=v(b)**7", 2187, -2187, 2187),
        ("B1 out 0 V=pow(v(b), 3)", 27, -27, -27),
        ("B1 out 0 V=pwr(v(b), 3)", -27, 27, 27),
        ("V1 out 0 {(0-4)**1.5}", 8, 0, 8),
        ("V1 out 0 {-2**2}", -4, 4, -4),
        ("V1 out 0 {2^3}", 8, 0, 8),
        ("B1 out 0 V=v(a)^0", 1, 1, 1),
        ("B1 out 0 V=if(v(a)>1 ^ v(b)>0, 5, 6)", 5, 5, 5),
        ("B1 out 0 V=if(v(a)>1 ^ v(b)<0, 5, 6)", 6, 6, 6),
        ("B1 out 0 V=v(b) ? 5 : 6", 5, 6, 5),
        ("V1 out 0 {!0.2}", 0, 1, 0),
        ("B1 out 0 V=u(0)", 0.5, 0, 0),
        ("E1 out 0 POLY(1) a 0 3", 3, 6, 6),
        ("R1 a out HALF 2k\n.model HALF RES(R=0.5)", 2 / 3, 1, 1),
    ],
)
def test_a_card_means_what_its_dialect_says(out_v, card, ngspice, ltspice, pspice):
    for dialect, expected in {"ngspice": ngspice, "LTspice": ltspice, "PSpice": pspice}.items():
        netlist, warned = read(f"* dialect: {dialect}\n{BENCH}{card}")
        assert out_v(netlist) == pytest.approx(expected, abs=1e-6), dialect
        assert f"it is read as {dialect} reads it" in warned


@pytest.mark.parametrize(
    "card",
    [
        "B1 out 0 V=v(b)**2 + 2**3**2 + pwr(3, 0.5) + u(v(a))",
        "B1 out 0 V=v(a)>1 && v(b)<0 ? 5 : 6",
        "R1 a out 1k tol=1 pwr=0.1\nC1 a 0 1u V=16 mfg=Acme ic=1",
        ".options reltol=1e-4 method=gear noopiter\n.tran 1m 1\n.nodeset v(a)=1",
        "D1 a out M off\n.model M D(is=1n Iave=1 mfg=Acme type=silicon tbv1=0)",
    ],
)
def test_what_makes_no_difference_gets_no_warning(card):
    assert read(BENCH + card)[1] == ""


@pytest.mark.parametrize(
    ("top", "library", "dialect"),
    [
        ("* amp", "", "ngspice"),
        ("* C:\\boards\\amp.asc", "", "LTspice"),
        ("* amp\n.backanno", "", "LTspice"),
        ("* amp\nC9 a 0 {2*1u} Rser=1", "", "LTspice"),
        ("* from LTspice\n.control\n.endc", "", "ngspice"),
        ("* amp\n.backanno", "* A PSpice macromodel", "PSpice"),
        ("* amp", ".subckt unused a PARAMS: x=1\n.ends", "PSpice"),
        ("* amp\n.subckt unused a PARAMS: x=1\n.ends", "", "ngspice"),
    ],
)
def test_each_file_has_its_own_dialect(tmp_path, top, library, dialect):
    (tmp_path / "parts.lib").write_text(f"{library}\nV1 out 0 {{2^3}}\n")
    warned = read(f"{top}\n.include parts.lib\n", tmp_path)[1]
    assert f"parts.lib: it is read as {dialect} reads it" in warned


@pytest.mark.parametrize(
    ("card", "expected"),
    [
        ("S1 a out b 0 K\n.model K VSWITCH(Vt=0 Vh=0.1)", 2e3 / (1e6 + 1e3)),
        ("S1 a out b 0 K\n.model K VSWITCH(Ron=5)", 2e3 / (1e6 + 1e3)),
        ("S1 a out b 0 K\n.model K SW(Vt=0 Vh=-0.1)", 2e3 / 1e12),
        ("S1 a out b 0 K\n.model K SW(Vt=0 Vh=-0.1 Roff=3k)", 0.5),
        ("S1 a out a 0 K on\n.model K SW(Vt=2 Vh=1 Ron=1k Roff=3k)", 1),
        ("S1 a out a 0 K off\n.model K SW(Vt=2 Vh=1 Ron=1k Roff=3k)", 0.5),
        ("I1 0 out TBL(-4 3m 0 1m)", 2),
        ("D1 a out M n=2 m=4\n.model M D(Ron=2k Vfwd=0.5)", 0.5),
        ("R1 a out M 1k\n.model M RES(TC1=0.01 T_ABS=127)", 2 / 3),
        ("R1 a out M 1k\n.model M RES(TC1=0.01 T_REL_GLOBAL=50 T_MEASURED=-23)", 2 / 3),
        (".param f(x)={2*x}\nV1 out 0 {f(4)}", 8),
        (".temp 40\nV1 out 0 {temp}", 40),
    ],
)
def test_what_only_other_dialects_have(out_v, card, expected):
    assert out_v(read(BENCH + card)[0]) == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize(
    "inside",
    [
        "R1 p q 6k m=2",
        "B1 p q I=v(p,q)/5k",
        "Vs p x 0\nR1 x 0 5k\nF1 0 q Vs 0.5",
        "Vs p x 0\nR1 x 0 5k\nH1 y 0 Vs 2k\nR2 y q 1k",
        "S1 p q p 0 K\n.model K SW(Ron=4k Vt=1)",
        "Vs p x 0\nR1 x 0 2k\nW1 p q Vs K\n.model K CSW(Ron=1k Roff=9k It=2m)",
        "D1 p q M\n.model M D(Rs=2k)",
    ],
)
def test_m_is_so_many_copies(out_v, inside):
    block = f"{BENCH}.subckt leg p q\n{inside}\n.ends\n"
    by_hand = read(block + "X1 a out leg\nX2 a out leg\nX3 a out leg")[0]
    assert out_v(read(block + "X1 a out leg m=3")[0]) == pytest.approx(out_v(by_hand), rel=1e-4)


@pytest.mark.parametrize(
    ("waveform", "volts_by_ms"),
    [
        ("SINE(1 2 250 1m 0 0 1.5)", {0: 1, 2: 3, 4: -1, 6: 3, 8: 1, 10: 1}),
        ("PULSE(0 5 1m 0 0 1m 3m 2)", {1.5: 5, 3: 0, 4.5: 5, 7.5: 0}),
        ("PWL(0 0 +2m 4 +2m 0)", {1: 2, 2: 4, 3: 2}),
        ("DC 12 PWL(0 0 1m 12)", {0: 12, 0.5: 12}),
        ("DC 0 SINE(2 1 250)", {0: 2, 1: 3}),
        ("SFFM(2 1 1k 5 100)", {0: 2, 0.1: 2}),
    ],
)
def test_ltspices_waveforms(waveform, volts_by_ms):
    (source,) = read(f"V1 a 0 {waveform}\n.backanno")[0].elements
    for ms, volts in volts_by_ms.items():
        now = substituted(source.law, {Time(): ms / 1e3}.get)
        assert now == pytest.approx(volts, abs=1e-9), ms


@pytest.mark.parametrize(
    ("card", "listed"),
    [
        (".options gmin=1e-9 wobble", r"the option gmin \(line 4\), the option wobble"),
        (".temp 0 50", r"\.temp 50"),
        (".param 3 x=2", "other than name=value"),
        ("D1 a out M\n.model M D(is=1n tbv1=1m)", r"tbv1 in a D model \(line 5\)"),
        ("D1 a out M\n.model M D(Ron=1 Cjo=2p)", "cjo in a D model"),
        ("D1 a out M\n.model M D(is=1n)\n.model M D(is=2n)", r"a second model M \(line 6\)"),
        ("S1 a out a 0 K\n.model K SW(Vser=0.6 oneway)", "oneway in a SW .* vser in a SW"),
        ("C1 a out M 1n\n.model M CAP(VC1=0.01)", "vc1 in a CAP model"),
        ("M1 a a 0 0 M\n.model M NMOS(level=49)", "level 49"),
        ("V1 out 0 1 tc1=0.1", "tc1= on a V line"),
        ("V1 out 0 PWL file=ecg.txt", "the file that V1 plays"),
        ("R1 a out {mc(1k, 0.1)}", r"the spread of mc\(\)"),
        ("X1 a S gian=2\n.subckt S p gain=1\nR1 p 0 {gain}\n.ends", "gian=, which S does not"),
        ("X1 a out a b out OP07 Vos=1m", "vos= of OP07"),
        ("X1 a out a b out level.2 phimargin=30", "phimargin= of level.2"),
    ],
)
def test_what_is_not_used_is_listed(card, listed):
    assert re.search(f"amp.cir: these are ignored: .*{listed}", read(BENCH + card)[1])


@pytest.mark.parametrize(
    ("card", "message"),
    [
        ("R1 a out 1k ac=2k", "ac= is not supported"),
        ("R1 a out 1k tc=1m,2u,3n", "one or two coefficients"),
        ("R1 a out 1k m=0", "above 0"),
        ("E1 out 0 a 0 2 m=2", "m= is not supported"),
        ("V1 out 0 SIN(0 1 1) PULSE(0 1)", "one value or waveform"),
        ("V1 out 0 DC 1 DC 2", "two DC values"),
        ("V1 out 0 TBL(0 0 1 1)", "only a current source"),
        ("D1 a out M 2 3\n.model M D", "after its model"),
        ("S1 a out a 0 K shut\n.model K SW", "after its model"),
        ("L1 a 0 1\nL2 b 0 1\nK1 L1 L2 0.9 CORE", "nothing more"),
        ("L1 a 0 1\nK1 L1 Rl 0.9", "Rl is not a coil"),
        (".options temp=-300", "temp must be from"),
        ("X1 a b out opamp Aol=0", "aol must be above 0"),
    ],
)
def test_what_cannot_be_used_is_refused(card, message):
    with pytest.raises(InputError, match=rf"line \d: .*{message}"):
        read(BENCH + card)


@pytest.mark.parametrize("engine", ["fast", "ngspice"])
def test_a_resistor_has_the_noise_of_its_own_temperature(tmp_path, engine):
    text = "R1 inp out 1k temp=127 m=2\nC1 out 0 1p"
    circuit = from_text(tmp_path, text, inputs=["inp"], parts={"R1": "200k"})
    with Solver(engine) as solver:
        at_rest = solver.linearise(circuit.on(NO_ELECTRODES))
        density = at_rest.noise_v2_per_hz(np.array([10.0, 100.0]), "out")
    assert density / (4 * 1.380649e-23 * 400.15 * 100e3) == pytest.approx(1, rel=1e-3)


def test_another_temperature_moves_a_part_by_its_coefficient(tmp_path):
    design = from_text(tmp_path, ".temp 77\nR1 inp out 1k tc1=0.01\nR2 out 0 1k", inputs=["inp"])
    with Solver() as solver:
        rigs = (c.on(NO_ELECTRODES) for c in (design, design.under(Conditions(127.0))))
        gains = [solver.linearise(rig, {"differential": 1.0}).dc_v(["out"])[0] for rig in rigs]
    assert gains == pytest.approx([1 / 2.5, 1 / 3])


def test_a_shunt_option_does_not_excuse_a_floating_net(tmp_path):
    with pytest.raises(InputError, match=r"the net x .* has no DC path"):
        from_text(tmp_path, ".options rshunt=1e12\nC1 inp x 1u\nE1 out 0 x 0 2", inputs=["inp"])


@pytest.mark.parametrize(
    "card", ["X1 n inp out opamp Aol=100K GBW=1k", "X1 inp n vp vn out level2 Avol=100K GBW=1k"]
)
def test_ltspices_op_amps_have_the_bandwidth_on_their_line(tmp_path, card):
    text = f"V1 vp 0 5\nV2 vn 0 -5\n{card}\nR1 out n 90k\nR2 n 0 10k\n.lib opamp.sub"
    response = from_text(tmp_path, text, inputs=["inp"]).response(np.array([100.0]))[0]
    assert response == pytest.approx(10 / (1 + 1j), rel=1e-3)


def test_the_universal_op_amp_stops_short_of_its_rails(tmp_path):
    text = "V1 vp 0 5\nXU1 inp out vp 0 out level.2 Rail=0.4 Slew=1Meg"
    run = simulate(from_text(tmp_path, text, inputs=["inp"]), np.full(3, 4.9))
    assert run.pin_v == pytest.approx(4.6, abs=0.005)
    assert run.at_swing["U1"].all()
