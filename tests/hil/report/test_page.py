import base64
import json
import re
import zlib
from pathlib import Path

import numpy as np
import pytest
from browser import opened
from playwright.sync_api import expect
from scenario_files import BARE, FAST, write


def shown_s(page):
    expect(page.locator("output").first).to_contain_text(" to ")
    return [float(n) for n in re.findall(r"\d+\.\d+", page.locator("output").first.inner_text())]


def test_half_an_hour_fits_and_zooms(data, biohil):
    write("s.toml", '[signal]\nfile = "mitdb/203"\n[front_end]\nengine = "fast"')
    biohil("run", "s.toml", "--set", "codec.params.step=1000", "--set", "limits.cr.min=99")
    assert Path("biohil-out/report.html").stat().st_size < 5_000_000
    with opened("biohil-out/report.html") as page:
        assert page.locator(".checks tbody tr").first.inner_text().startswith("FAIL")
        assert shown_s(page) == [0, 10]
        page.get_by_role("button", name="Show all").click()
        assert shown_s(page) == pytest.approx([0, 650_000 / 360], abs=1e-3)

        canvas = page.locator("canvas")
        before, box = canvas.evaluate("c => c.toDataURL()"), canvas.bounding_box()
        left, width = box["x"] + 64, box["width"] - 74
        page.mouse.move(left + width / 4, box["y"] + 50)
        page.mouse.down()
        page.mouse.move(left + width / 2, box["y"] + 50)
        page.mouse.up()
        assert shown_s(page) == pytest.approx([451, 903], abs=4)
        assert canvas.evaluate("c => c.toDataURL()") != before

        codes = page.locator(".scope script").evaluate(
            "s => unpack(JSON.parse(s.textContent).leads[0].traces[2])"
            ".then(trace => [...trace.values.slice(-9)])"
        )
        assert codes == np.load("biohil-out/s/codes.npy")[-9:, 0].tolist()


def test_a_suites_page_with_a_sweep_an_error_and_a_single_sample(biohil):
    write("suite/sweep.toml", FAST, '[sweep]\n"codec.prdn" = [2, 5]')
    write("suite/<script>.toml", "[signal")
    write("suite/one.toml", BARE.replace("duration_s = 10", "duration_s = 0.003"))
    biohil("run", "suite")
    assert Path("biohil-out/sweep-1.png").exists()
    with opened("biohil-out/report.html") as page:
        expect(page.locator("h1")).to_have_text("2 passed, 1 failed, 1 could not run")
        page.get_by_role("link", name="sweep[codec.prdn=5]").click()
        expect(page.locator("output").last).to_have_text("0.000 to 10.000 s.")


def test_a_record_too_long_for_the_page_keeps_its_peaks(biohil, monkeypatch):
    monkeypatch.setattr("biohil.hil.report.results._TRACE_BYTES", 3000)
    biohil("run", write("s.toml", BARE))
    page = Path("biohil-out/report.html").read_text()
    scope = json.loads(re.search(r'application/json">(.*?)</script>', page)[1])
    trace = scope["leads"][0]["traces"][0]
    low, high = np.frombuffer(zlib.decompress(base64.b64decode(trace["data"])), "u1").reshape(2, -1)
    folded = low + 256 * high.astype(int)
    values = trace["lowest"] + np.cumsum((folded >> 1) ^ -(folded & 1))
    assert scope["stride"] > 2
    assert values.max() == np.load("biohil-out/s/codes.npy").max()
