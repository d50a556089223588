"""The page of many runs, in a browser."""

import re
from pathlib import Path

import numpy as np
import pytest
from browser import opened, printed
from firefox import opened_in_firefox
from playwright.sync_api import expect
from scenario_files import BARE, FAST, write
from scope_support import lines, shown_s

PAGE = "biohil-out/report.html"
SWEEP = f"""
signal = {{ sample = "ecg", duration_s = 1 }}
front_end.circuit = "none"
codec.name = "rice"
limits.cr.min = 1.6
sweep."signal.start_s" = {list(range(105))}
"""


def test_every_run_of_a_large_suite_has_its_signals_and_details(biohil):
    runs = biohil("run", write("s.toml", SWEEP), "--json").json["runs"]
    listed = sorted(runs, key=lambda run: run["verdict"] == "pass")
    failed = sum(run["verdict"] == "fail" for run in runs)
    assert 4 < failed < 100
    with opened(PAGE) as page:
        expect(page.locator(".finding").first).to_contain_text(f"ratio: {failed} runs fail")
        expect(page.locator(".runs tbody tr:visible")).to_have_count(100)
        sheets = [text for text in printed(page, "list.pdf").split("\f") if "start_s=" in text]
        assert all(run["name"] in "".join(sheets) for run in runs)
        assert len(sheets) > 1
        assert all("Verdict" in text for text in sheets)
        page.get_by_role("button", name="List all 105 runs").click()
        for run in (listed[4], listed[-1]):
            page.locator(".runs").get_by_role("link", name=run["name"]).click()
            expect(page.locator("h1:visible")).to_have_text(run["name"])
            assert shown_s(page) == [0, 1]
            assert lines(page)[1] == np.load(f"biohil-out/{run['files']['codes']}")[:, 0].tolist()
            expect(page.locator(".metrics:visible")).to_contain_text(f"{run['metrics']['cr']:.4g}")
            page.go_back()

        page.get_by_role("searchbox").fill("FAIL")
        expect(page.locator(".runs tbody tr:visible")).to_have_count(failed)
        page.locator(".runs a").first.click()
        page.get_by_role("link", name="Next").click()
        expect(page.locator("h1:visible")).to_have_text(listed[1]["name"])

        page.goto(f"{Path(PAGE).resolve().as_uri()}#run-{Path(run['files']['codes']).parent}")
        page.reload()
        expect(page.locator("h1:visible")).to_have_text(run["name"])


def test_a_time_in_the_list_opens_its_run_there(biohil):
    """The run's own page opens at its first failure, which is another."""
    faults = """
        interference.offset_step = { at_s = 5, mv = 300 }
        link.outages = [{ at_s = 45, duration_s = 6 }]
        sweep."codec.params.step" = [300, 400]
    """
    biohil("run", write("s.toml", faults, FAST.replace("duration_s = 10", "duration_s = 60")))
    with opened(PAGE) as page:
        expect(page.locator(".runs .prose").first).to_contain_text(
            re.compile("Clipped: .* the ADC")
        )
        link = page.locator(".overview .finding", has_text="Lost samples").locator("dd a")
        at_s = float(link.get_attribute("data-at-s"))
        link.click()
        from_s, to_s = shown_s(page)
    assert 30 < from_s < at_s < to_s


def test_in_firefox_a_packed_run_opens_zooms_and_gives_values(biohil, monkeypatch):
    for limit in ("_MOST_PLAIN", "_BATCH"):
        monkeypatch.setattr(f"biohil.hil.report.results.{limit}", 1)
    sweep = '[sweep]\n"codec.prdn" = [2, 5]'
    _, run = biohil("run", write("s.toml", BARE, sweep), "--json").json["runs"]
    codes = np.load(f"biohil-out/{run['files']['codes']}")[:, 0]
    with opened_in_firefox(PAGE) as firefox:
        firefox.mouse(".runs tr + tr a", 0, "Down", "Up")
        assert firefox.text(".shown h1") == run["name"]
        firefox.text(".shown output", "0.000 to 10.000 s")
        firefox.mouse(".shown .u-over", 0, "Down", 100, "Up")
        firefox.text(".shown output", "5.0")
        firefox.mouse(".shown .u-over", 10)
        legend = firefox.text(".shown .u-legend", "Time")
    time_s, code = map(float, re.findall(r"\d+\.?\d*", legend)[:2])
    assert time_s == pytest.approx(5.5, abs=0.1)
    assert code == codes[round(360 * time_s)]


def test_a_sweep_an_error_and_a_single_sample(biohil):
    write("suite/sweep.toml", FAST, '[sweep]\n"codec.prdn" = [2, 5]')
    write("suite/<script>.toml", "[signal")
    write("suite/one.toml", BARE.replace("duration_s = 10", "duration_s = 0.003"))
    biohil("run", "suite")
    assert Path("biohil-out/sweep-1.png").exists()
    with opened(PAGE) as page:
        expect(page.locator("h1:visible")).to_have_text("2 passed, 1 failed, 1 could not run")
        page.get_by_role("button", name="Open all listed").click()
        expect(page.locator(".run:visible")).to_have_count(4)
        expect(page.locator("output")).to_have_text(
            ["0.000 to 0.003 s.", "0.000 to 10.000 s.", "0.000 to 10.000 s."]
        )
    with opened(PAGE, java_script_enabled=False) as page:
        page.get_by_role("link", name="sweep[codec.prdn=5]").click()
        expect(page.locator("h1:visible")).to_have_text("sweep[codec.prdn=5]")
