"""Tables and titles: on a screen, on a phone and on paper."""

import re
import subprocess
from pathlib import Path

import numpy as np
import pytest
from browser import PHONE, opened, printed, program
from PIL import Image
from playwright.sync_api import expect
from scenario_files import BARE, write
from scope_support import shown_s

PAGE = "biohil-out/report.html"
TWELVE_LEADS = f"""
signal = {{ file = "leads.npy", rate_hz = 250, unit = "mV", channels = {list(range(12))} }}
front_end.engine = "fast"
codec.params.step = 300
limits.chain_prdn.max = 1
"""
BEYOND_THE_EDGE = """() => [...document.querySelectorAll("td, th, pre, canvas, .plots img, .bar")]
  .filter((e) => e.getBoundingClientRect().right > innerWidth).map((e) => e.outerHTML)"""


def squeezed(text):
    return re.sub(r"\s", "", text).lower()


def test_metrics_have_a_label_a_unit_and_a_meaning_and_sort_as_numbers(biohil):
    (run,) = biohil("run", write("s.toml", BARE), "--json").json["runs"]
    known = {name: value for name, value in run["metrics"].items() if value is not None}
    with opened(PAGE) as page:
        table = page.locator(".metrics")
        cells = table.locator("tr", has_text="bits_per_second").locator("td")
        expect(cells).to_contain_text(["Bit rate", "bit/s", "per second of signal"])
        for sign in (1, -1):
            table.get_by_role("button", name="Value").click()
            names = table.locator("code").all_inner_texts()
            values = [sign * known[name] for name in names[: len(known)]]
            assert values == sorted(values)


def test_every_column_and_bar_reaches_the_pdf_and_the_phone(biohil):
    times_s = np.arange(1500)[:, None] / 250
    np.save("leads.npy", np.sin(2 * np.pi * times_s * np.arange(5, 17)))
    biohil("run", write("s.toml", TWELVE_LEADS))
    with opened(PAGE) as page:
        shown_s(page)
        rows = page.locator("main > section > table tr")
        cells = rows.evaluate_all("all => all.map(r => [...r.cells].map(c => c.textContent))")
        text = squeezed(printed(page, "page.pdf")).replace("✕", "").replace("✓", "")
        assert len(cells) > 50
        assert [row for row in cells if squeezed("".join(row)) not in text] == []
        assert "leads.npy" in text  # from a part that is folded on the screen

        page.set_viewport_size(PHONE)
        page.wait_for_function("() => document.querySelector('canvas').offsetWidth < innerWidth")
        assert page.evaluate(BEYOND_THE_EDGE) == []
        assert page.evaluate("document.documentElement.scrollWidth") == PHONE["width"]
        assert rows.locator("td:not(:empty):not(:visible)").count() == 0
        assert page.locator(".bar").first.bounding_box()["width"] > 80

    subprocess.run([program("pdftoppm"), "-r", "60", "-png", "page.pdf", "sheet"], check=True)
    sheets = np.vstack([Image.open(f).convert("RGB") for f in sorted(Path().glob("sheet*"))])
    for colour, least in ((31, 111, 178), 200), ((198, 40, 40), 30):  # a bar, and the badge FAIL
        assert (sheets == colour).all(axis=2).sum(axis=1).max() > least


def test_pass_and_fail_differ_in_grey(biohil):
    biohil("run", write("s.toml", BARE, "[limits]\ncr.min = 999"))
    with opened(PAGE) as page:
        page.emulate_media(media="print")
        for state in ("pass", "fail"):
            page.locator(f".checks .badge.{state}").first.screenshot(path=f"{state}.png")
    light, dark = (np.median(Image.open(f"{state}.png").convert("L")) for state in ("pass", "fail"))
    assert light - dark > 100


def test_a_comparisons_title_names_the_signal_and_not_its_folder(biohil, tmp_path):
    np.save("rest.npy", np.rint(300 * np.sin(np.arange(3000) / 9)).astype(np.int16))
    biohil("compare", tmp_path / "rest.npy", "--rate", 250, "--codec", "rice", "--jobs", 1)
    with opened("biohil-out/compare.html", viewport=PHONE) as page:
        expect(page.locator("h1")).to_have_text("rice on rest.npy")
        assert page.title() == "rice on rest.npy · biohil"
        assert tmp_path.name not in page.locator("main").inner_text()
        assert page.evaluate(BEYOND_THE_EDGE) == []


def test_a_comparison_has_bars_to_one_scale_and_no_winner_without_a_rival(biohil):
    np.save("rest.npy", np.rint(300 * np.sin(np.arange(3000) / 9)).astype(np.int16))
    codecs = "--codec", "rice", "--codec", "hybrid", "--codec", "dct2"
    found = biohil("compare", "rest.npy", "--rate", 250, *codecs, "--jobs", 1, "--json").json
    ratios = {row["codec"]: row["cr"] for row in found["rows"]}
    with opened("biohil-out/compare.html") as page:
        expect(page.locator(".finding strong")).to_have_text([max(ratios, key=ratios.get)])
        widths = sorted(bar.bounding_box()["width"] for bar in page.locator(".bar").all())
    expected = np.sort([*ratios.values()]) / max(ratios.values())
    assert np.divide(widths, widths[-1]) == pytest.approx(expected, abs=0.01)


def test_a_diff_leads_with_what_now_fails_and_fits_a_phone(biohil, tmp_path):
    write("old.toml", BARE)
    write("new.toml", BARE, "[limits]\ncr.min = 999")
    biohil("diff", tmp_path / "old.toml", tmp_path / "new.toml")
    with opened("biohil-out/diff.html", viewport=PHONE) as page:
        assert page.title() == "old.toml and new.toml · biohil"
        expect(page.locator(".finding")).to_contain_text(["Compression ratio: now fails"])
        expect(page.locator("tr", has_text="bits_per_second")).to_contain_text("second of signal")
        assert page.evaluate(BEYOND_THE_EDGE) == []
