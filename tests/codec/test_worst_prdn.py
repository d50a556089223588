import numpy as np
import pytest
from codec_bench import decoded, encoded, prdn, pulses, recording_of

from biohil.codec.catalog import built_in
from biohil.codec.quality import Quality, tune


def with_a_quiet_stretch():
    codes = pulses(14_400)
    codes[5000:10_000] = 960 + (codes[5000:10_000] - 960) // 4
    return codes


def worst_window(name, quality, codes, folder):
    params = tune(recording_of(codes, folder), built_in(name), quality, {})
    copy = decoded(name, params, encoded(name, params, codes))
    return max(prdn(codes[at:][:3600], copy[at:][:3600]) for at in range(0, len(codes) - 3599, 20))


@pytest.mark.parametrize("name", ["hybrid", "beat", "dwt"])
def test_it_holds_in_a_quiet_stretch_where_prdn_does_not(tmp_path, name):
    codes = with_a_quiet_stretch()
    assert worst_window(name, Quality("prdn", 8), codes, tmp_path) > 10
    assert 7.5 < worst_window(name, Quality("worst_prdn", 8), codes, tmp_path) <= 8


def test_a_constant_stretch_must_come_back_exactly(biohil):
    codes = pulses(9000)
    codes[2000:7000] = 1000
    np.save("flat.npy", codes)
    command = ("encode", "flat.npy", "--rate=360", "--unit=adu", "-o", "s.bhs", "--worst-prdn=9")
    assert "hybrid cannot hold worst_prdn: the codes are constant" in biohil(*command).stderr
    assert biohil(*command, "--codec=dwt").status == 0
    assert biohil("decode", "s.bhs", "-o", "copy.npy").status == 0
    assert (np.load("copy.npy")[2000:7000] == 1000).all()


@pytest.mark.parametrize("codec", ["hybrid", "rice"])
def test_a_signal_shorter_than_a_window_is_refused(biohil, codec):
    np.save("short.npy", pulses(3000))
    signal = ("short.npy", "--rate", "360", "--unit", "adu")
    outcome = biohil("encode", *signal, "-o", "s.bhs", "--codec", codec, "--worst-prdn", "9")
    assert outcome.status == 2
    assert "10 s" in outcome.stderr


def test_a_scenario_checks_it_in_place_of_the_prdn_that_it_extends(biohil):
    settings = ("front_end.circuit=none", "run.targets=reference", "codec.worst_prdn=7")
    result = biohil("run", *(f"--set={s}" for s in settings), "--no-report", "--json").json
    (check,) = (c for c in result["runs"][0]["checks"] if c["metric"] == "worst_prdn")
    assert 6.8 < check["value"] <= check["max"] == 7


@pytest.mark.parametrize("gap", [(2000, 7000), (100, 8000)])
def test_a_window_reaches_across_a_gap(biohil, gap):
    values = pulses(9000)[:, 0].astype(float)
    values[slice(*gap)] = np.nan
    np.save("gap.npy", values)
    signal = ("gap.npy", "--rate=360", "--unit=adu")
    found = biohil("encode", *signal, "-o", "s.bhs", "--worst-prdn=9", "--json").json
    biohil("decode", "s.bhs", "-o", "copy.npy")
    codes, copy = (each[~np.isnan(values)] for each in (values, np.load("copy.npy").ravel()))
    starts = range(max(len(codes) - 3599, 1))
    worst = max(prdn(codes[at:][:3600], copy[at:][:3600]) for at in starts)
    assert 8 < worst == pytest.approx(found["metrics"]["worst_prdn"])
