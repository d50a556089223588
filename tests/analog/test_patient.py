"""The author's own patient and sources. The amplifier has a gain of 100 and inputs of 100 MΩ."""

import re
import tomllib

import numpy as np
import pytest
from front_ends import from_text

from biohil.analog.body import Body
from biohil.core.errors import InputError, InputWarning

pytestmark = pytest.mark.filterwarnings("ignore::biohil.core.errors.InputWarning")

AMPLIFIER = "R1 inp 0 100Meg\nR2 inn 0 100Meg\nE1 out mid inp inn 100\nVmid mid 0 1.65\n"
DRIVE = "Edrive d 0 0 inp 10\nRrl d rl 100k\n"
ELECTRODES = "Re1 la inp 51k\nCe1 la inp 47n\nRe2 ra inn 51k\nCe2 ra inn 47n\n"


def gain(circuit):
    """Behind our electrodes, where whatever loads them shows."""
    return abs(circuit.response(np.array([10.0]), Body())[0])


def pasted(message):
    return tomllib.loads(re.sub(r" and (?=\w+ = )", "\n", re.split("the lines? ", message)[-1]))


@pytest.mark.parametrize(
    ("patient", "names", "level_v"),
    [
        ("Vecg la ra SIN(0 1m 10)\nRb ra 0 100\n" + ELECTRODES, "Vecg, Rb, Re1, Ce1, Re2, Ce2", 0),
        ("Vecg la ra AC 1\nRb ra mid 100\n" + ELECTRODES, "Vecg, Rb, Re1, Ce1, Re2, Ce2", 1.65),
        (
            "Vecg la ra AC 1\nVcm ra 0 SIN(1 1 50)\n" + ELECTRODES,
            "Vecg, Vcm, Re1, Ce1, Re2, Ce2",
            1,
        ),
        ("V1 inp x AC 1\nRs1 x 0 1k\nV2 inn y AC -1\nRs2 y 0 1k", "V1, Rs1, V2, Rs2", 0),
        ("B1 la 0 V=sin(time)\nRe1 la inp 10k\nV2 inn 0 0", "B1, Re1, V2", 0),
        ("Vs s 0 SIN(0 1 9)\nEp inp mid s 0 0.5\nEn inn mid 0 s 0.5", "Vs, Ep, En", 1.65),
        ("Vecg la ra 1m\nRb ra 0 100\n" + ELECTRODES, "Vecg, Rb, Re1, Ce1, Re2, Ce2", 0),
        ("I1 inp inn SIN(0 1u 10)", "I1", 0),
        (
            "X1 la ra heart\n.subckt heart p n\nB1 p n V=sin(time)\nR1 n 0 100\n.ends\n"
            + ELECTRODES,
            "Re1, Ce1, Re2, Ce2, X1",
            0,
        ),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_a_patient_is_named_and_left_out(tmp_path, patient, names, level_v):
    with pytest.warns(InputWarning, match=rf"\({names}\) are replaced"):
        circuit = from_text(tmp_path, AMPLIFIER + patient)
    assert gain(circuit) == pytest.approx(100, rel=1e-3)
    assert circuit.common_mode_v == pytest.approx(level_v)


@pytest.mark.parametrize(
    ("patient", "lines"),
    [
        ("Vecg inp inn AC 1\nRb inn 0 100", {"omit": ["Vecg", "Rb"]}),
        (
            "Vecg la mid AC 1\nRe1 la inp 51k\nRe2 mid inn 60k",
            {"omit": ["Vecg", "Re1", "Re2"], "common_mode_v": 1.65},
        ),
        (
            DRIVE + "Vecg la ra AC 1\nRe3 ra rl 51k\nRe1 la inp 51k\nRe2 ra inn 51k",
            {"omit": ["Vecg", "Re3", "Re1", "Re2"], "reference": "rl"},
        ),
    ],
    ids=["tissue", "one electrode apart", "driven"],
)
def test_a_doubtful_one_is_refused_with_lines_that_work(tmp_path, patient, lines):
    with pytest.raises(InputError, match="your own patient") as refusal:
        from_text(tmp_path, AMPLIFIER + patient)
    assert pasted(str(refusal.value)) == lines
    assert gain(from_text(tmp_path, AMPLIFIER + patient, **lines)) == pytest.approx(100, rel=0.01)


def test_with_its_reference_a_driven_patient_is_left_out(tmp_path):
    patient = "Vecg la ra AC 1\nRe3 ra rl 51k\nVm m 0 SIN(0 325 50)\nCm m ra 2p\n" + ELECTRODES
    circuit = from_text(tmp_path, AMPLIFIER + DRIVE + patient, reference="rl")
    assert [e.name for e in circuit.netlist.board] == ["R1", "R2", "E1", "Vmid", "Edrive", "Rrl"]


@pytest.mark.parametrize(
    "lead",
    [
        "Vcal p lead PULSE(0 1m 0.1 1m 1m 0.2 1)\nR3 p inp 10k",
        "Vcal inp lead AC 1\nD1 lead mid M\nD2 lead mid N\n.model M D\n.model N D(Ron=1)",
        "Vcal inp lead AC 1\nC3 lead 0 100p",
        "R3 lead x 10k\nVcal x inp SIN(0 1m 10)",
        "Vcal inp lead AC 1\nVin lead 0 SIN(0 1m 10)",
    ],
)
def test_a_source_in_series_does_not_open_the_lead(tmp_path, lead):
    circuit = from_text(tmp_path, AMPLIFIER + lead, inputs=["lead", "inn"])
    assert gain(circuit) == pytest.approx(100, rel=1e-3)


@pytest.mark.parametrize(
    "own",
    [
        "Vlo x 0 SIN(0 1 1k)\nRlo x inp 10Meg",
        "Vcc raw 0 DC 5 AC 1\nRf raw vcc 10\nRup raw inp 10Meg\nE2 y 0 vcc 0 1",
        "Vbias x 0 2\nRbias x inp 100k\nCin inp inn 1n",
    ],
)
def test_the_boards_own_parts_on_an_input_stay(tmp_path, own):
    circuit = from_text(tmp_path, AMPLIFIER + own)
    assert len(circuit.netlist.board) == len((AMPLIFIER + own).splitlines())


def test_a_patient_behind_dry_electrodes_gets_the_line_to_add(tmp_path):
    text = AMPLIFIER + "Vecg la ra AC 1\nRe1 la inp 5Meg\nRe2 ra inn 5Meg"
    with pytest.warns(InputWarning, match="Vecg stays in the circuit, and reaches") as warned:
        from_text(tmp_path, text)
    circuit = from_text(tmp_path, text, **pasted(str(warned[0].message)))
    assert gain(circuit) == pytest.approx(100, rel=1e-3)


def test_omit_takes_parts_at_any_depth_and_those_that_cannot_be_read(tmp_path):
    text = "X1 inp load\n.subckt load p\nR1 p 0 1k\n.ends\nXU2 out y missing\nA1 y 0 0 OTA"
    circuit = from_text(tmp_path, AMPLIFIER + text, omit="x1.r1,U2,A1")
    assert gain(circuit) == pytest.approx(100, rel=1e-3)
    with pytest.raises(
        InputError, match=r"^front_end\.omit: .* no part 'Vmd'; did you mean 'Vmid'"
    ):
        from_text(tmp_path, AMPLIFIER, omit=["Vmd"])


def test_electrodes_behind_the_named_inputs_get_the_line_that_leaves_them_out(tmp_path):
    text = AMPLIFIER + "Vecg la ra AC 1\n" + ELECTRODES
    with pytest.warns(InputWarning) as warned:
        from_text(tmp_path, text, inputs=["la", "ra"])
    (message,) = (str(w.message) for w in warned if "Re1, Ce1, Re2, Ce2 look" in str(w.message))
    assert pasted(message) == {"inputs": ["inp", "inn"]}
