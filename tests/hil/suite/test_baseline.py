import json
from pathlib import Path

import pytest
from scenario_files import BARE, FAST, failures, write

from biohil.codec.hybrid import codec as hybrid


@pytest.fixture
def rerun(biohil, monkeypatch):
    monkeypatch.setattr("biohil.hil.report.results.write_report", lambda out, runs: None)
    write("suite/analog.toml", FAST)
    write("suite/pinned.toml", BARE, "[codec]\nparams.step = 2048")
    assert biohil("run", "suite", "--baseline", "b.json", "--update").status == 0

    def run(*settings, path="suite"):
        flags = [word for setting in settings for word in ("--set", setting)]
        outcome = biohil("run", path, "--baseline", "b.json", *flags, "--json")
        return outcome.status, {run["name"]: run for run in outcome.json["runs"]}

    return run


def test_the_same_runs_hold_and_record_the_same_file(rerun, biohil):
    recorded = Path("b.json").read_text()
    assert rerun()[0] == 0
    biohil("run", "suite", "--baseline", "b.json", "--update")
    assert Path("b.json").read_text() == recorded


@pytest.mark.parametrize(
    ("setting", "stage"),
    [
        ("signal.start_s=1", "signal"),
        ("front_end.parts.R8=1.1Meg", "front_end"),
        ("front_end.parts.C6=22n", "front_end"),
        ("adc.offset_lsb=2", "adc"),
        ("codec.prdn=4.9", "codec"),
    ],
)
def test_drift_names_the_stage_that_moved_first(rerun, setting, stage):
    status, runs = rerun(setting, path="suite/analog.toml")
    assert (status, runs["analog"]["first_moved"]) == (1, stage)
    assert failures(runs["analog"])["baseline_drifts"].startswith(f"{stage} moved first")


def test_drift_names_the_part_that_changed(rerun):
    _, runs = rerun("front_end.parts.R8=1.1Meg", path="suite/analog.toml")
    assert "first: R8 went from 1Meg to 1.1Meg; " in failures(runs["analog"])["baseline_drifts"]


def test_a_change_of_part_that_moves_nothing_is_no_drift(rerun):
    assert rerun("front_end.parts.R8=1.001Meg", path="suite/analog.toml")[0] == 0


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_a_few_flipped_codes_are_no_drift(rerun, seed):
    status, runs = rerun("adc.noise_rms_lsb=0.01", f"seed={seed}", path="suite/analog.toml")
    recorded = json.loads(Path("b.json").read_text())["runs"]["analog"]
    assert runs["analog"]["stages"]["adc"]["sha256"] != recorded["stages"]["adc"]["sha256"]
    assert status == 0


def test_one_rounding_in_the_codec_is_drift(rerun, monkeypatch):
    rounded = hybrid.mdct
    monkeypatch.setattr(hybrid, "mdct", lambda samples: rounded(samples) - 1)
    status, runs = rerun()
    assert (status, runs["pinned"]["first_moved"]) == (1, "codec")
    assert "the same codes now give different bytes" in failures(runs["pinned"])["baseline_drifts"]


def test_a_scenario_missing_from_either_side_fails(rerun):
    Path("suite/pinned.toml").rename("suite/renamed.toml")
    status, runs = rerun()
    assert status == 1
    assert list(failures(runs["renamed"])) == ["in_baseline"]
    assert list(failures(runs["pinned"])) == ["in_suite"]


def test_a_run_is_found_by_its_path_when_a_neighbour_changes_its_name(rerun):
    write("suite/more/pinned.toml", BARE)
    status, runs = rerun()
    assert runs.keys() == {"analog", "suite/pinned", "more/pinned"}
    assert (status, runs["suite/pinned"]["verdict"]) == (1, "pass")
    assert list(failures(runs["more/pinned"])) == ["in_baseline"]


def test_a_namesake_neither_stands_in_for_a_run_nor_replaces_it(rerun, biohil):
    other = write("other/pinned.toml", BARE, "[codec]\nparams.step = 999")
    assert list(failures(rerun(path=other)[1]["pinned"])) == ["in_baseline"]
    biohil("run", other, "--baseline", "b.json", "--update")
    assert [rerun(path=path)[0] for path in (other, "suite/pinned.toml")] == [0, 0]


def test_a_suite_that_has_moved_is_found_by_its_names(rerun):
    assert rerun(path=Path("suite").rename("moved"))[0] == 0


def test_a_sweep_is_matched_run_by_run_from_any_folder(biohil, monkeypatch):
    write("suite/a.toml", BARE, '[sweep]\n"codec.prdn" = [2, 9]')
    biohil("run", "suite", "--baseline", "suite/b.json", "--update")
    write("suite/more/a.toml", BARE)
    monkeypatch.chdir("suite")
    runs = biohil("run", ".", "--baseline", "b.json", "--json").json["runs"]
    assert [run["verdict"] for run in runs] == ["pass", "pass", "fail"]


def outage(at_s):
    return f"[link]\noutages = [{{ at_s = {at_s}, duration_s = 0.5 }}]" if at_s else ""


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize(("was", "now"), [(2.5, 2.5), (2.5, 5.5), (None, 2.5), (2.5, None)])
def test_a_change_of_link_is_blamed_on_the_link(biohil, was, now, version):
    arguments = ("run", "a.toml", "--baseline", "b.json", "--set", "limits.lost_samples.max=9999")
    write("a.toml", BARE, outage(was))
    biohil(*arguments, "--update")
    if version == 1:
        entry = json.loads(Path("b.json").read_text())["runs"]["a"]
        del entry["path"], entry["metrics"]["missing_percent"]
        entry["stages"].pop("link", None)
        Path("b.json").write_text(json.dumps({"format": 1, "runs": {"a": entry}}))
    write("a.toml", BARE, outage(now))
    (run,) = biohil(*arguments, "--json").json["runs"]
    assert run.get("first_moved") == (None if was == now else "link")


def test_a_failing_run_is_not_recorded(rerun, biohil):
    recorded = Path("b.json").read_text()
    outcome = biohil(
        "run", "suite", "--baseline", "b.json", "--update", "--set", "limits.cr.min=99"
    )
    assert (outcome.status, Path("b.json").read_text()) == (1, recorded)
    assert "was not updated" in outcome.stderr


def test_updating_one_file_keeps_the_other_runs(rerun, biohil):
    biohil("run", "suite/pinned.toml", "--baseline", "b.json", "--update")
    assert list(json.loads(Path("b.json").read_text())["runs"]) == ["analog", "pinned"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("<<<<<<< HEAD", "not a baseline"),
        ('{"name": "mine"}', "it has no format"),
        ('{"format": 4}', "its format is 4"),
        ('{"format": 1, "runs": {"a": {"metrics": {"cr": "x"}}}}', "runs.a.metrics.cr"),
    ],
)
def test_another_file_is_not_taken_for_a_baseline_or_overwritten(biohil, text, message):
    Path("b.json").write_text(text)
    assert message in biohil("run", "--baseline", "b.json", "--update").refusal()
    assert Path("b.json").read_text() == text
