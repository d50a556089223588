import codecs
import json
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from scenario_files import BARE, write

import biohil as api
from biohil.hil.scenario.scenario import SHIPPED, load
from biohil.hil.scenario.section import declared_keys
from biohil.hil.scenario.settings import as_toml, parse_settings
from biohil.hil.scenario.tables import Tables
from biohil.hil.suite.job import prepare

SAMPLE = '[signal]\nsample = "ecg"\nduration_s = 1'


def tables(path, **settings):
    (scenario,) = load(path, "name", settings)
    return scenario.tables


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[adc]\nbitz = 12", "s.toml:5: adc.bitz: unknown key; did you mean 'bits'?"),
        ("[ADC]\nbits = 12", "s.toml:4: ADC: unknown key; did you mean 'adc'?"),
        ("bits = 12", "s.toml:4: signal.bits: unknown key; did you mean 'adc.bits'?"),
        ("start_ms = 5", "did you mean 'start_s'? The unit is part of the key's name"),
        ('start_s = "5 ms"', "must be a number, not '5 ms'; the key's name gives its unit"),
        ("start_s = nan", "s.toml:4: signal.start_s: must be"),
        ("start_s = 999", "s.toml:4: signal.start_s: cannot start at 999 s"),
        ("channel = 1.5", "signal.channel: must be text in quotes or a whole number, not 1.5"),
        ("[adc]\nbits = 10.5", "adc.bits: must be a whole number, not 10.5"),
        ("[adc]\nbits = true", "adc.bits: must be a whole number, not True"),
        ("[limits]\nprdm = { max = 5 }", "s.toml:5: limits.prdm: there is no such metric"),
        ("[limits]\ncr = { mni = 5 }", "limits.cr.mni: unknown key; did you mean 'min'?"),
        ("[limits]\ncr = {}", "limits.cr: a limit needs min, max or both"),
        ("[limits]\ncr = 5", "limits.cr: must be a table, not 5"),
        ("[limits]\ncr = { min = 5, max = 4 }", "min (5) is above max (4)"),
        ("[limits]\nhdl.bit_exact = { min = 0 }", "always checked for equal bytes"),
        ('[run]\ntargets = ["hld"]', "s.toml:5: run.targets: there is no target 'hld'"),
        ("[run]\ntargets = []", "run.targets: "),
        ("[codec]\nparams = { step = 5 }", "s.toml:4: codec: hybrid's step must be"),
        ("[adc]\nbits = 18", "hybrid takes codes of at most 16 bits"),
        ("[interference]\noffset_step = { at_s = 2 }", "offset_step.mv: this key is required"),
        ("[interference]\noffset_step = { at_s = 2, mv = 1 }", "the run ends at 1 s"),
        ('[front_end]\ncircuit = "none"\n[interference]\nmuscle.uv_rms = 9', "needs a circuit"),
        ('[sweep]\n"codec.prdn" = 5', "s.toml:5: sweep.codec.prdn: must be a list"),
        ('[sweep]\n"codec.prnd" = [5]', "s.toml:5: codec.prnd: unknown key"),
        (f"[sweep]\nseed = {[*range(101)]}\ncodec.cr = {[*range(1, 101)]}", "limit is 10,000"),
        ("start_s =\u00a01", "it holds no-break spaces"),
        ("[adc", "s.toml: not valid TOML"),
        ("a = " + "[" * 5000, "s.toml: nested more than 8 deep"),
        ("[a.b.c.d.e.f.g.h.i]", "nested more than 8 deep"),
    ],
    ids=lambda text: text[:30],
)
def test_a_mistake_gets_one_line_and_leaves_nothing(biohil, text, message):
    assert message in biohil("run", write("s.toml", SAMPLE, text)).refusal()
    assert [path.name for path in Path().iterdir()] == ["s.toml"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "s.toml: there is no [signal]"),
        ("format = 2", "its format is 2; this biohil reads up to 1"),
        ('[signal]\nfile = "nowhere.hea"', "s.toml:2: signal.file: no file 'nowhere.hea' in "),
        ('extends = "s.toml"', "s.toml:1: extends: s.toml leads back to this file"),
        ('extends = "_gone.toml"', "s.toml:1: extends: no file '_gone.toml'"),
    ],
)
def test_a_file_that_is_no_scenario(biohil, text, message):
    assert message in biohil("run", write("s.toml", text)).refusal()


def test_a_bad_setting_is_blamed_on_the_flag(biohil):
    assert biohil("run", "--set", "adc.bitz=1").refusal().startswith("error: --set: adc.bitz: ")
    assert "expected KEY=VALUE" in biohil("run", "--set", "adc.bits").refusal()
    assert biohil("run", "gone.toml", "--json").json["verdict"] == "error"


@pytest.mark.parametrize(
    "save",
    [
        lambda text: codecs.BOM_UTF8 + text.encode(),
        lambda text: text.encode("utf-16"),
        lambda text: text.replace("\n", "\r\n").encode(),
    ],
)
def test_a_file_as_windows_saves_it(tmp_path, save):
    (tmp_path / "saved.toml").write_bytes(save("# µV" + BARE))
    assert tables(tmp_path / "saved.toml") == tables(write(tmp_path / "clean.toml", BARE))


def test_later_layers_win_and_a_choice_replaces_its_alternatives(tmp_path):
    write(tmp_path / "_base.toml", SAMPLE, "[codec]\nprdn = 3\n[adc]\nbits = 12\nvref_v = 3")
    child = write(tmp_path / "s.toml", 'extends = "_base.toml"\n[codec]\ncr = 8\n[adc]\nbits = 11')
    found = tables(child, **{"signal.synthetic": "sine", "adc.rate_hz": 500})
    assert (found.adc.bits, found.adc.vref_v, found.adc.rate_hz) == (11, 3, 500)
    assert (found.codec.prdn, found.codec.cr) == (None, 8)
    assert (found.signal.sample, found.signal.duration_s) == (None, 1)


def test_a_path_is_relative_to_the_file_that_wrote_it(tmp_path):
    write(tmp_path / "lib/_base.toml", '[signal]\nfile = "x.csv"\nrate_hz = 100\nunit = "mV"')
    for folder in ("lib", "suite"):
        write(tmp_path / folder / "x.csv", "1\n2\n3")
    child = write(tmp_path / "suite/s.toml", 'extends = "../lib/_base.toml"')
    assert list(prepare(load(child, "s", {})[0], "s").label.inputs) == [str(tmp_path / "lib/x.csv")]


def test_a_sweep_takes_every_combination_and_patterns_of_records(tmp_path):
    for name in ("b.csv", "a.csv"):
        write(tmp_path / name, "1")
    path = write(tmp_path / "s.toml", '[sweep]\n"signal.file" = "*.csv"\ncodec.prdn = [2, 9]')
    found = [(s.tables.signal.file, s.tables.codec.prdn) for s in load(path, "s", {})]
    assert found == [("a.csv", 2), ("a.csv", 9), ("b.csv", 2), ("b.csv", 9)]


def test_version_1_still_loads():
    (scenario,) = load(Path(__file__).parents[2] / "samples/v1-scenario.toml", "v1", {})
    assert scenario.tables.limits["chain_prdn"].max == 15


def test_every_shipped_scenario_says_what_it_catches():
    paths = [path for path in SHIPPED.rglob("*.toml") if not path.name.startswith("_")]
    assert len(paths) > 15
    for path in paths:
        assert "atches " in load(path, "s", {})[0].tables.description


VALUES = st.recursive(
    st.booleans() | st.integers(-(2**63), 2**63 - 1) | st.floats(-1e308, 1e308)
    | st.sampled_from([0, 1, 50, 1e-9, 1e9, "ecg", "none", "", "a:b", "\x00", "x.py:A"]),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from("ab"), inner),
    max_leaves=4,
)  # fmt: skip
KEYS = sorted(".".join(key) for key, _ in declared_keys(Tables) if "physionet" not in key)


@given(VALUES)
def test_a_setting_survives_being_written_out(value):
    assert json.dumps(parse_settings("--set", [f"k={as_toml(value)}"])["k"]) == json.dumps(value)


@pytest.mark.parametrize("batch", range(5))
@given(data=st.data())
def test_any_values_give_a_plan_or_a_refusal(tmp_path, batch, data):
    settings = data.draw(st.dictionaries(st.sampled_from(KEYS[batch::5]), VALUES, max_size=2))
    try:
        scenarios = load(write(tmp_path / "s.toml", SAMPLE), "s", settings)
    except api.InputError:
        return
    prepared = prepare(scenarios[0], "s")
    assert getattr(prepared, "error_status", 2) == 2


@given(st.binary(max_size=40) | st.text("[]{}=.\"'#\n,a1 ", max_size=30).map(str.encode))
def test_any_bytes_give_a_refusal(tmp_path, content):
    (tmp_path / "s.toml").write_bytes(content)
    with pytest.raises(api.InputError, match=r"s\.toml"):
        api.load_scenario(tmp_path / "s.toml")
