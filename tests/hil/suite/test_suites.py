import csv
import json
import shlex
from pathlib import Path
from xml.etree import ElementTree

import pytest
from markdown_it import MarkdownIt
from scenario_files import BARE, FAST, write

SAMPLES = Path(__file__).parents[2] / "samples"


def test_one_scenarios_error_does_not_stop_the_others(biohil):
    write("suite/_base.toml", BARE)
    write("suite/broken.toml", "[signal")
    write("suite/deep/good.toml", 'extends = "../_base.toml"')
    write("suite/strict.toml", BARE, "[limits]\ncr = { min = 99 }")
    outcome = biohil("run", "suite", "--junit", "junit.xml", "--json")
    verdicts = {run["name"]: run["verdict"] for run in outcome.json["runs"]}
    assert (outcome.status, verdicts) == (2, {"broken": "error", "good": "pass", "strict": "fail"})
    assert json.loads(Path("biohil-out/result.json").read_text()) == outcome.json

    suite = ElementTree.parse("junit.xml").find("testsuite")
    assert [suite.get(key) for key in ("tests", "failures", "errors")] == ["3", "1", "1"]
    assert "must be at least 99" in suite.find("testcase[@name='strict']/failure").get("message")
    assert "1 passed, 1 failed, 1 could not run" in Path("biohil-out/summary.md").read_text()


def test_a_folder_without_scenarios_is_no_pass(biohil):
    write("suite/_base.toml", BARE)
    write("suite/out/result.json", "{}")
    write("suite/out/run/worst-board.toml", BARE)
    assert "no scenario" in biohil("run", "suite").refusal()


def test_files_of_one_name_stay_apart(biohil):
    paths = [write(f"suite/{name}.toml", BARE) for name in ("a/x", "b/x", "result.json")]
    runs = biohil("run", "suite", paths[0], "--json").json["runs"]
    assert [run["name"] for run in runs] == ["a/x", "b/x", "result.json"]
    assert all(Path("biohil-out", run["files"]["stream"]).is_file() for run in runs)
    assert len({run["files"]["stream"] for run in runs}) == 3


def test_a_codec_sweep_simulates_the_circuit_once_until_its_record_changes(biohil):
    def simulated():
        return [not run["from_cache"] for run in biohil("run", "s.toml", "--json").json["runs"]]

    rows = [f"{n % 50 / 50}" for n in range(400)]
    write("x.csv", f"# {Path.cwd()} {Path().stat().st_ctime_ns}", "I (mV)", *rows)
    write(
        "s.toml", FAST.replace('sample = "ecg"\nduration_s = 10', 'file = "x.csv"\nrate_hz = 360')
    )
    write("s.toml", Path("s.toml").read_text(), '[sweep]\n"codec.prdn" = [2, 5]')
    assert simulated() == [True, False]
    assert simulated() == [False, False]
    write("x.csv", Path("x.csv").read_text().replace("0.5\n", "0.6\n"))
    assert simulated() == [True, False]


def test_the_command_in_a_result_runs_that_one_again(biohil):
    write("my scenario.toml", BARE, '[sweep]\n"codec.name" = ["hybrid", "rice"]')
    first = biohil("run", "my scenario.toml", "--set", "signal.start_s=7", "--json").json["runs"][1]
    (again,) = biohil(*shlex.split(first["command"])[1:], "--json").json["runs"]
    assert (again["name"], again["stages"]) == (first["name"], first["stages"])


NASTY = ["<script>alert(1)</script>", "=1+1", "../x", "[a](b) *c* | `d` @e \x1b[0m $\\frac$"]


def test_the_summary_gives_each_warning_once(biohil):
    write("x.hea", "x 1 360 4", "x.dat 16")
    Path("x.dat").write_bytes(bytes([1, 0, 9, 0, 4, 0, 7, 0]))
    for name in "ab":
        write(f"suite/{name}.toml", 'signal.file = "../x.hea"\nfront_end.circuit = "none"')
    biohil("run", "suite", "--no-report")
    assert Path("biohil-out/summary.md").read_text().count("no gain is given") == 1


def test_a_pattern_that_matches_nothing_says_where_it_looked(biohil):
    write("suite/a.toml", '[sweep]\n"signal.file" = "records/*.hea"')
    assert "no file matches 'records/*.hea' in suite" in biohil("run", "suite").stderr


def test_names_stay_text(biohil):
    with Path("x.csv").open("w", newline="") as file:
        rows = ([n * 7 % 90 + 1 + lead for lead in range(4)] for n in range(200))
        csv.writer(file).writerows([NASTY, *rows])
    signal = (
        '[signal]\nfile = "../x.csv"\nrate_hz = 360\nunit = "adu"\n[front_end]\ncircuit = "none"'
    )
    write("suite/=1+1.toml", signal, f'[sweep]\n"signal.channel" = {json.dumps(NASTY[:3])}')
    write("suite/<script>.toml", f"description = {json.dumps(NASTY[0])}", signal)
    write(f"suite/{NASTY[3]}.toml", signal)
    outcome = biohil("run", "suite", "--out", "deep/out", "--junit", "deep/out/junit.xml")
    assert outcome.status == 0
    assert "\x1b" not in outcome.stdout
    out = Path("deep/out")
    assert list(out.parent.iterdir()) == [out]
    assert len(list(out.glob("*/stream.bhs"))) == 5

    page = (out / "report.html").read_text()
    assert "<script>alert" not in page
    assert "&lt;script&gt;alert(1)" in page
    names = [case.get("name") for case in ElementTree.parse(out / "junit.xml").iter("testcase")]
    assert "=1+1[signal.channel=../x]" in names
    rendered = MarkdownIt().enable("table").render((out / "summary.md").read_text())
    assert not any(tag in rendered for tag in ("<script", "<a ", "<em>", "<code>"))
    assert rendered.count("<tr>") == 6
    with (out / "summary.csv").open() as file:
        cells = [cell for row in csv.reader(file) for cell in row]
    assert "'=1+1" in cells
    assert not any(cell.startswith("=") for cell in cells)


def test_a_baseline_of_version_1_holds_for_a_record_with_gaps(biohil):
    """Its cr counted the missing samples as compressed."""
    baseline = SAMPLES / "v1-gaps-baseline.json"
    write(
        "x.csv", "I (adu)", *(str(n * 7 % 90 + 1) if n % 400 < 300 else "nan" for n in range(1200))
    )
    write("gaps.toml", '[signal]\nfile = "x.csv"\nrate_hz = 360\n[front_end]\ncircuit = "none"')
    (run,) = biohil("run", "gaps.toml", "--baseline", baseline, "--json").json["runs"]
    was = json.loads(baseline.read_text())["runs"]["gaps"]["metrics"]["cr"]
    assert (run["verdict"], run["metrics"]["cr"]) == ("pass", pytest.approx(0.75 * was, 1e-5))


def keys_of(document, prefix=""):
    if isinstance(document, list):
        return {key for item in document for key in keys_of(item, prefix)}
    if not isinstance(document, dict):
        return {prefix}
    return {key for name, value in document.items() for key in keys_of(value, f"{prefix}.{name}")}


@pytest.mark.parametrize("version", [1, 2, 3])
def test_a_result_of_version_1_and_a_baseline_of_any_still_hold(biohil, version):
    baseline = SAMPLES / f"v{version}-baseline.json"
    outcome = biohil("run", SAMPLES / "v1-scenario.toml", "--baseline", baseline, "--json")
    assert outcome.status == 0
    assert keys_of(json.loads((SAMPLES / "v1-result.json").read_text())) <= keys_of(outcome.json)


@pytest.mark.parametrize(
    ("ini", "outcomes"),
    [
        ("", {"passed": 1}),
        ("biohil_scenarios = suite", {"passed": 3, "failed": 2}),
        ("biohil_scenarios = suite/g*.toml", {"passed": 3}),
    ],
)
def test_pytest_collects_the_scenarios_that_its_option_names(pytester, ini, outcomes):
    pytester.makeini(f"[pytest]\ntestpaths = tests\n{ini}")
    write("tests/other.toml", "not = 'a scenario'")
    write("suite/_base.toml", BARE)
    write("suite/good.toml", BARE, '[sweep]\n"codec.prdn" = [2, 5]')
    write("suite/strict.toml", BARE, "[limits]\ncr = { min = 99 }")
    write("suite/typo.toml", BARE, "bitz = 1")
    write(
        "tests/test_own.py",
        """
        def test_own(biohil_run, biohil_ecg):
            assert biohil_run("suite/_base.toml", {"codec.prdn": 9})["verdict"] == "pass"
            assert biohil_ecg.values.shape == (108_000, 1)
        """,
    )
    pytester.runpytest_subprocess().assert_outcomes(**outcomes)


def test_editing_an_included_netlist_is_simulated_again(biohil):
    def pin_rms(gain):
        write("gain.inc", f"E1 out mid inp inn {gain}")
        (run,) = biohil("run", "s.toml", "--json").json["runs"]
        return run["stages"]["front_end"]["rms"][0]

    write("amp.cir", "* amp\n.include gain.inc\nV1 mid 0 1.65\nR1 inp 0 1G\nR2 inn 0 1G")
    write("s.toml", FAST, 'circuit = "amp.cir"')
    assert pin_rms(100) == pytest.approx(pin_rms(200) / 2, rel=1e-3)
