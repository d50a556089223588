"""How long the largest reports take to open, against the demo's. Needs Chromium.

    python benchmarks/opening.py [FOLDER]

A time runs from the request for the page until it has loaded and its first plot is painted: the
median of seven, each in a new tab. The suite is opened at its list, and at its last run. Making the
runs takes minutes, so FOLDER keeps them; their pages are written anew each time.
"""

import pickle
import shutil
import statistics
import sys
import tempfile
from pathlib import Path

from playwright.sync_api import Browser, sync_playwright

from biohil.core.checks import Check, verdict_of
from biohil.hil.cli import terminal
from biohil.hil.report.results import write_report
from biohil.hil.report.summary import worst_first
from biohil.hil.scenario.scenario import DEMO
from biohil.hil.suite.finding import find_scenarios
from biohil.hil.suite.runner import run_suite

MOST_RATIO = 3
NO_LOOKUP = ["--no-proxy-server", "--host-resolver-rules=MAP * ~NOTFOUND"]
# Neighbouring runs have other signals, so the page cannot save by their likeness.
SUITE = f"""
signal = {{ sample = "ecg", duration_s = 10 }}
front_end.engine = "fast"
limits.prdn.max = 6
[sweep]
"codec.params.step" = {list(range(400, 2400, 50))}
"signal.start_s" = {list(range(0, 250, 10))}
"""
DAY = """
signal = { synthetic = "ecg", rate_hz = 250, duration_s = 86400, ectopic_percent = 2 }
interference.offset_step = { at_s = 50000, mv = 300 }
front_end.engine = "fast"
codec.params.step = 1000
"""
SCENARIOS = {"demo": DEMO.read_text(), "suite": SUITE, "day": DAY}
PAINTED_MS = """async () => {
  const frame = () => new Promise(requestAnimationFrame);
  const plot = () => document.querySelector(":is(main > .run, .shown) output")?.value;
  while (document.body.dataset.view !== "list" && !plot()) {
    if (performance.now() > 60_000) throw new Error("no plot appeared");
    await frame();
  }
  await frame();
  await frame();
  return performance.now();
}"""


def addresses_of(name: str, folder: Path) -> dict[str, str]:
    out, kept = folder / name, folder / f"{name}.pickle"
    if not kept.exists():
        (scenario := folder / f"{name}.toml").write_text(SCENARIOS[name])
        runs = run_suite(find_scenarios([scenario], {}), out, page=False).runs
        for run in runs:
            run.raise_for_error()
        kept.write_bytes(pickle.dumps(runs))
    runs = pickle.loads(kept.read_bytes())
    write_report(out, runs)
    page = out / "report.html"
    print(f"{name}: {len(runs):,} runs, {page.stat().st_size / 1e6:.2f} MB", flush=True)
    found = {name: page.resolve().as_uri()}
    if len(runs) > 1:
        found[f"{name}_last_run"] = f"{found[name]}#run-{worst_first(runs)[-1].folder}"
    return found


def opening_ms(browser: Browser, address: str) -> float:
    with browser.new_page(offline=True) as page:
        page.goto(address)
        return page.evaluate(PAINTED_MS)


def main(folder: Path) -> bool:
    folder.mkdir(parents=True, exist_ok=True)
    pages = dict(pair for name in SCENARIOS for pair in addresses_of(name, folder).items())
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"), args=NO_LOOKUP
        )
        rounds = [[opening_ms(browser, address) for address in pages.values()] for _ in range(7)]
    times_ms = dict(zip(pages, map(statistics.median, zip(*rounds, strict=True)), strict=True))
    demo_ms = times_ms.pop("demo")
    print(f"the demo's page opens in {demo_ms:.0f} ms")
    checks = [Check(f"{name}_ratio", ms / demo_ms, max=MOST_RATIO) for name, ms in times_ms.items()]
    terminal.say_checks(checks)
    return verdict_of(checks) == "pass"


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(not main(Path(sys.argv[1] if sys.argv[1:] else scratch)))
