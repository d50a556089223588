"""A record's leads, played on the electrodes of one circuit."""

from pathlib import Path

import numpy as np
import pytest
from bench_support import failures
from scipy.signal import lfilter
from several_leads import OUTPUTS, by_lead, front_end_table, result_of, run

from biohil.analog.body.montage import lead_named
from biohil.signals import open_signal

RATE_HZ = 250
TIMES_S = np.arange(6 * RATE_HZ) / RATE_HZ
RA, LA, LL, C1, C2 = (np.sin(2 * np.pi * hz * TIMES_S) for hz in (3, 5, 7, 11, 13))
WILSON = (RA + LA + LL) / 3
DUE = {
    "I": LA - RA, "II": LL - RA, "III": LL - LA, "aVL": LA - (RA + LL) / 2,
    "aVF": LL - (RA + LA) / 2, "V1": C1 - WILSON, "V2": C2 - WILSON,
}  # fmt: skip
REST = '[adc]\nbits = 14\n[codec]\nname = "rice"\n[limits]\nchain_prdn = { max = 2 }'


def record(**channels):
    heading = ",".join(f"{name} (mV)" for name in channels)
    np.savetxt(
        "ecg.csv", np.transpose([*channels.values()]), "%.5f", ",", header=heading, comments=""
    )
    return f'[signal]\nfile = "ecg.csv"\nrate_hz = {RATE_HZ}\n'


def of(*leads):
    return record(**{lead: DUE[lead] for lead in leads})


def misses(due_mv, gain=200):
    """Each pin against its lead, in percent RMS, without what the high-pass does to the level."""
    (path,) = Path("out").rglob("pin.npy")
    errors = np.load(path)[100:-100] * 1e3 / gain - np.transpose(due_mv)[100:-100]
    return 100 * errors.std(axis=0) / np.std(due_mv, axis=1)


@pytest.mark.parametrize("engine", ["fast", "ngspice"])
def test_each_output_shows_its_lead_whichever_leads_the_record_holds(biohil, engine):
    result = result_of(biohil, of("V2", "III", "aVF", "V1"), front_end_table(engine=engine), REST)
    assert [lead["name"] for lead in result["leads"]] == [*OUTPUTS]
    assert result["verdict"] == "pass"
    assert misses([DUE[lead] for lead in OUTPUTS]).max() < 2


def test_a_wrong_wilson_terminal_shows_in_the_chest_leads_alone(biohil):
    result = result_of(biohil, of("I", "II", "V1", "V2"), front_end_table("Rw1 bra w 15k"), REST)
    stray = WILSON - (RA / 4 + 3 * (LA + LL) / 8)
    expected = 100 * stray.std() / DUE["V1"].std()
    assert by_lead(result, "chain_prdn")["V1"] == pytest.approx(expected, rel=0.07)
    assert failures(result)["chain_prdn"] in ("in lead V1 (and V2)", "in lead V2 (and V1)")


@pytest.mark.parametrize(("electrode", "lost"), [("c1", {"V1"}), ("LA", {"I", "aVL", "V1", "V2"})])
def test_an_electrode_that_comes_off_costs_the_leads_that_hold_it(biohil, electrode, lost):
    off = f'[interference]\nlead_off = {{ at_s = 1, electrode = "{electrode}" }}'
    table = front_end_table("Rbla la 0 10Meg", "Rbc1 c1 0 10Meg")
    result = result_of(biohil, of("I", "II", "V1", "V2"), table, off, REST)
    assert {lead for lead, prdn in by_lead(result, "chain_prdn").items() if prdn > 2} == lost


def test_outputs_keep_their_own_gains(biohil):
    table = front_end_table("Eg4 out4 mid h4 0 100")
    assert result_of(biohil, of("I", "II", "V1", "V2"), table, REST)["verdict"] == "pass"


def test_a_record_that_lacks_a_lead_is_refused(biohil):
    refusal = run(biohil, of("I", "II", "V1"), front_end_table()).refusal()
    assert "the outputs V2 of five.cir do not follow from the channels I, II, V1" in refusal


def test_what_is_assumed_of_a_record_is_said(biohil):
    def warnings(signal, **keys):
        return "\n".join(result_of(biohil, signal, front_end_table(**keys), REST)["warnings"])

    unnamed = record(a=DUE["I"], b=DUE["II"])
    said = warnings(unnamed, outputs={"I": "out1", "II": "out2"})
    assert "the channels a, b are taken for the leads I, II" in said
    assert "no lead of it holds V1, V2" in said
    impossible = record(I=DUE["I"], II=DUE["II"], III=-DUE["III"])
    assert "III is 200 % off" in warnings(impossible, outputs={"I": "out1"})
    roving = {"RA": "ra", "LA": "la", "LL": "ll", "V": "c1"}
    said = warnings(of("I", "II", "V2"), electrodes=roving, outputs={"V": "out4"})
    assert "V2 is played on the electrode V" in said
    assert misses([DUE["V2"]]).max() < 2


@pytest.mark.parametrize("label", ["ii", "MLII", "ECG II", "Lead_II", "DII", "LL-RA", "ECG F-R"])
def test_recorders_labels(label):
    assert lead_named(label) == {"LL": 1, "RA": -1}


def test_twelve_lead_gives_the_ptb_records_own_leads_until_v1_comes_off(biohil, data):
    signal = '[signal]\nfile = "ptbdb/s0010_re"\nduration_s = 6'
    circuit = '[front_end]\ncircuit = "twelve-lead"\nengine = "fast"'
    off = '[interference]\nlead_off = { at_s = 3, electrode = "V1" }'
    result = result_of(biohil, signal, circuit, off, '[codec]\nname = "rice"')
    assert failures(result)["clipped_percent"].startswith("in V1, U1_V1 is saturated")
    assert [lead for lead, share in by_lead(result, "clipped_percent").items() if share] == ["V1"]
    names = [lead["name"] for lead in result["leads"]]
    source = open_signal(data / "ptbdb/s0010_re", channels=names)
    own_mv = np.concatenate([chunk.physical(source.channels) for chunk in source.chunks()])[:6000]
    # The channel's response from its parts, on the record mirrored so that it ends as it starts.
    s = 2j * np.pi * np.fft.rfftfreq(12_000, 1e-3)[:, None]
    low_pass = 3 * (1 + 66.5 / (1 + s * 133e3 * 3.3e-9)) / (1 + s * 3.3e3 * 100e-9)
    high_passed = lfilter([1, -1], [1, -np.exp(-1e-3 / 4.7)], own_mv - own_mv[0], axis=0)
    spectrum = np.fft.rfft([*high_passed, *high_passed[::-1]], axis=0) * low_pass
    due_mv = np.fft.irfft(spectrum, axis=0)[:6000]
    found = dict(zip(names, misses(due_mv.T, gain=1), strict=True))
    assert found.pop("V1") > 100
    assert len(found) == 11
    assert max(found.values()) < 4, found  # the circuit's noise, of 2.3 µV


@pytest.mark.parametrize(
    ("change", "check", "why"),
    [
        ("Ed2 d2 0 bra bll 1", "polarity", "II is upside down, but I, aVL, V1 and V2 are upright"),
        ("Ed5 d5 0 bc1 w 1", "responds", "the circuit has next to no gain in V2"),
    ],
)
def test_a_miswired_output_fails_without_a_limit(biohil, change, check, why):
    result = result_of(biohil, of("I", "II", "V1", "V2"), front_end_table(change))
    assert failures(result)[check].startswith(why)
