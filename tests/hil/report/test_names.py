"""A user's names stay text, in the page and in what its scripts build."""

import csv
import json
from pathlib import Path

from browser import PHONE, opened
from playwright.sync_api import expect
from scenario_files import write
from scope_support import shown_s

NAME = """</script><!--<em id="x">'&amp;"""
FILE = """<em id="x">'&amp;"""
SCENARIO = f"""
description = {json.dumps(NAME)}
signal = {{ file = "../x.csv", rate_hz = 360, unit = "adu", channels = [0, 1] }}
front_end.circuit = "none"
limits.prdn.max = 0
"""


def write_signal(path):
    with Path(path).open("w", newline="") as file:
        rows = ([n * 7 % 90, n * 11 % 90] for n in range(400))
        csv.writer(file).writerows([[NAME, f"{NAME}2"], *rows])


def test_in_a_suite_both_plain_and_packed(biohil, monkeypatch):
    for limit in ("_MOST_PLAIN", "_BATCH"):
        monkeypatch.setattr(f"biohil.hil.report.results.{limit}", 1)
    write_signal("x.csv")
    for number in (1, 2):
        write(f"suite/{FILE}{number}.toml", SCENARIO)
    biohil("run", "suite")
    with opened("biohil-out/report.html", viewport=PHONE) as page:
        for number in (1, 2):
            page.locator(".runs").get_by_role("link", name=f"{FILE}{number}").click()
            expect(page.locator(".shown .banner div > *")).to_have_text([f"{FILE}{number}", NAME])
            shown_s(page)
            expect(page.locator(".shown .lead")).to_contain_text(f"Lead {NAME}")
            expect(page.locator(".shown .finding")).to_contain_text([f"In lead {NAME}"])
            page.go_back()
        assert page.locator("#x").count() == 0


def test_in_a_comparison_and_a_diff(biohil):
    for path in ("x.csv", f"{FILE}.csv"):
        write_signal(path)
    biohil(
        "compare",
        "x.csv",
        f"{FILE}.csv",
        "--rate",
        360,
        "--unit",
        "adu",
        "--codec",
        "dct2",
        "--jobs",
        1,
    )
    with opened("biohil-out/compare.html") as page:
        expect(page.locator("tr").last.locator("td")).to_contain_text([f"{FILE}.csv", NAME])
        assert page.locator("#x").count() == 0

    changed = SCENARIO.replace("description =", "#")
    biohil("diff", write(f"suite/{FILE}.toml", SCENARIO), write("suite/b.toml", changed))
    with opened("biohil-out/diff.html") as page:
        assert page.title() == f"{FILE}.toml and b.toml · biohil"
        expect(page.locator("tr", has_text="description")).to_contain_text(NAME)
        assert page.locator("#x").count() == 0
