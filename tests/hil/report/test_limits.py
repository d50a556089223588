"""Limits on the plots of a bench, as a browser lays them out."""

import base64
import re

import pytest
from browser import opened
from playwright.sync_api import expect
from scenario_files import write

PAGE = "biohil-out/report.html"
SET_PARTS = "--set", "front_end.parts.C1=120n", "--set", "front_end.parts.R8=910k"
TWO_LEADS = """
lead II has a high-pass at 16 Hz
Vm m 0 1.65
E1 one m la ra 300
E2 a 0 ll ra 300
C1 a two 100n
R1 two m 100k
"""
DIVIDER = """
a gain of 100, and a high-pass at 0.08 Hz
E1 a 0 inp inn 200
Ra a b 1k
Rb b 0 1k
C1 b out 2u
R1 out m 1Meg
Vm m 0 1.65
"""
STUDY = """
bench.profile = "lab.toml"
front_end = { circuit = "a.cir", engine = "fast", inputs = ["inp", "inn"], output = "out" }
[tolerance]
runs = 30
resistors_percent = 10
capacitors_percent = 0.5
parts_percent.R1 = 0.1
worst_case = false
"""
# Each text and each red or green point of a figure, with whether it lies within the axes.
MARKS = """() => {
  const axes = document.querySelector("#axes_1 > g > path").getBoundingClientRect();
  const isInside = (e) => {
    const { x, y, width, height } = e.getBoundingClientRect();
    const [across, up] = [x + width / 2, y + height / 2];
    return axes.left <= across && across <= axes.right && axes.top <= up && up <= axes.bottom;
  };
  const points = [...document.querySelectorAll("#axes_1 use")].filter((e) =>
    ["rgb(198, 40, 40)", "rgb(26, 138, 102)"].includes(getComputedStyle(e).stroke));
  const texts = [...document.querySelectorAll("text")];
  return {
    labels: texts.filter(isInside).map((e) => e.textContent.trim()),
    key: texts.map((e) => e.textContent).filter((text) => text.includes("limit:")),
    points: points.map(isInside),
  };
}"""


def marks_by_title(page):
    sources = page.locator(".plots img").evaluate_all("all => all.map(image => image.src)")
    found = {}
    for svg in (base64.b64decode(source.partition(",")[2]).decode() for source in sources):
        page.set_content(svg[svg.index("<svg") :])
        title = re.findall(r">([^<]+)</text>", svg[: svg.find('id="legend')])[-1]
        found[title] = page.evaluate(MARKS)
    return found


def test_the_emg_profiles_limits_are_on_its_plots(biohil):
    biohil("bench", "emg", "--profile", "emg", "--set", "front_end.engine=fast", *SET_PARTS)
    with opened(PAGE) as page:
        expect(page.locator(".set-parts")).to_have_text("The scenario sets C1 to 120n, R8 to 910k.")
        assert page.locator(".checks .gauge").count() == page.locator(".checks .badge").count()
        plots = marks_by_title(page)
    gain, noise = plots["Gain, dB"], plots["Summed noise, µV RMS"]
    corners = ["low corner ≥ 10", "low corner ≤ 20", "high corner ≥ 400", "high corner ≤ 600"]
    assert gain["labels"] == [f"{corner} Hz" for corner in corners]
    assert gain["points"] == [True, True]
    assert (noise["labels"], noise["points"]) == (["≤ 1 µV RMS"], [True])


def test_a_point_that_fails_by_far_is_on_the_axes(biohil):
    write("a.cir", "high-pass at 16 Hz\nE1 a 0 inp inn 300\nC1 a out 100n\nR1 out m 100k\nV1 m 0 1")
    ports = 'circuit = "a.cir"\ninputs = ["inp", "inn"]\noutput = "out"\nengine = "fast"'
    biohil("run", write("s.toml", 'bench.profile = "diagnostic"\n[front_end]', ports))
    with opened(PAGE) as page:
        plots = marks_by_title(page)
    band = plots["Flatness, %"]
    assert re.match(r"FAIL +Lowest in band: -92\.\d+ %", band["key"][0])  # 0.042 against 0.532
    assert {"≥ -10 %", "≤ 10 %"} <= set(band["labels"])
    for marks in plots.values():
        assert marks["points"] == [True] * len(marks["key"])
    assert sum(len(marks["key"]) for marks in plots.values()) >= 7


def test_the_plots_show_the_lead_that_fails_under_each_profile(biohil):
    write("a.cir", TWO_LEADS)
    ports = """
        circuit = "a.cir"
        engine = "fast"
        electrodes = { RA = "ra", LA = "la", LL = "ll" }
        outputs = { I = "one", II = "two" }
    """
    biohil("run", write("s.toml", 'bench.profile = ["diagnostic", "holter"]\n[front_end]', ports))
    with opened(PAGE) as page:
        assert page.locator(".leads th.number").all_text_contents() == ["II", "I"]
        plots = marks_by_title(page)
    for profile, label in ("diagnostic", "≥ -10 %"), ("holter", "≥ -30 %"):
        band = plots[f"Flatness, % ({profile} lead II)"]
        assert label in band["labels"]
        assert band["key"][0].startswith("FAIL")


def test_a_tolerance_run_gives_its_nearest_limit_its_limits_and_its_tolerances(biohil):
    """The corner is nearer to its limit in percent, and the gain in standard deviations."""
    write("a.cir", DIVIDER)
    write("lab.toml", "gain_hz = 10\n[limits]\nlow_corner_hz.max = 0.083\ngain.min = 88")
    biohil("run", write("s.toml", STUDY))
    with opened(PAGE) as page:
        expect(page.locator(".nearest h2")).to_contain_text("Gain must be at least 88")
        rows = page.locator(".margins tbody tr")
        expect(rows).to_contain_text(["at least 88", "at most 0.083"])
        deviations = float(rows.first.locator("td").nth(5).inner_text())
        tolerances = page.locator(".tolerances > *").all_inner_texts()
        plots = marks_by_title(page)
    # Each half of the divider is uniform within 10 %, and moves the gain of 100 by half of that.
    assert deviations == pytest.approx(12 / (5 * (2 / 3) ** 0.5), rel=0.3)
    assert tolerances == ["±0.5 %", "C1", "±0.1 %", "R1", "±10 %", "Ra, Rb"]
    assert (plots["Gain"]["labels"], plots["Gain"]["points"]) == (["≥ 88"], [True])
    assert "≤ 0.083 Hz" in plots["Low corner"]["labels"][0]
