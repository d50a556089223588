"""Draw the README's pictures beside this file. It needs what `make test` sets up.

python docs/pictures/make.py
"""

import shutil
import tempfile
from pathlib import Path

from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from playwright.sync_api import sync_playwright

import biohil

HERE = Path(__file__).parent
NO_LOOKUP = ["--no-proxy-server", "--host-resolver-rules=MAP * ~NOTFOUND"]
INK, FAINT, BLUE, ORANGE, GREEN, GREY = (
    "#1c242c", "#5d6873", "#1f6fb2", "#d9822b", "#1a7a4a", "#66707a",
)  # fmt: skip

CHAIN = [
    ("ECG or EMG", "recorded or\nsynthetic", GREY),
    ("Electrodes", "offsets, mains,\nmotion", GREY),
    ("Front-end", "your schematic\nor netlist", ORANGE),
    ("ADC", "bits, rate,\nerrors", GREY),
    ("Filter, codec", "your model, in\nPython or C", BLUE),
    ("Link", "lost bytes,\nthen decoding", GREY),
    ("Verdict", "pass or fail,\nand the cause", GREEN),
]
CHECKS = {
    2: ("Bench", "tests after the ECG standards;\nwhich part to change", ORANGE),
    4: ("Your RTL, firmware or board", "must give the same bytes\nas the model", BLUE),
}


def box(axes: Axes, x: float, y: float, title: str, text: str, colour: str) -> None:
    frame = {"boxstyle": "round,pad=0.55", "facecolor": colour, "linewidth": 0}
    axes.text(x, y, title, color="white", weight="bold", ha="center", va="center", bbox=frame)
    axes.text(x, y - 0.27, text, color=FAINT, size=9, ha="center", va="top")


def arrow(axes: Axes, start: tuple[float, float], end: tuple[float, float]) -> None:
    axes.annotate("", end, start, arrowprops={"arrowstyle": "-|>", "color": INK}, zorder=0)


def draw_chain(path: Path) -> None:
    figure = Figure(figsize=(10, 2.5), facecolor="white")
    axes = figure.add_axes((0, 0, 1, 1), xlim=(-0.55, 6.55), ylim=(-2.05, 0.4))
    axes.set_axis_off()
    for x, stage in enumerate(CHAIN):
        box(axes, x, 0, *stage)
        if x:
            arrow(axes, (x - 0.58, 0), (x - 0.42, 0))
    for x, check in CHECKS.items():
        box(axes, x, -1.3, *check)
        arrow(axes, (x, -0.68), (x, -1.08))
    with rc_context({"svg.hashsalt": "biohil"}):
        figure.savefig(path, metadata={"Date": None, "Creator": None})


def photograph_report(path: Path) -> None:
    """A real ECG through an amplifier with too much gain."""
    scenario = (
        'description = "A real ECG through the amplifier, the ADC and the codec"\n'
        '[signal]\nsample = "ecg"\nduration_s = 20\n[front_end]\nparts = { R8 = "3.3Meg" }\n'
    )
    with tempfile.TemporaryDirectory() as scratch, sync_playwright() as playwright:
        (file := Path(scratch, "too-much-gain.toml")).write_text(scenario)
        biohil.run_scenario(file, out=Path(scratch, "out"))
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"), args=NO_LOOKUP
        )
        page = browser.new_page(viewport={"width": 1080, "height": 936})
        page.goto(Path(scratch, "out", "report.html").as_uri())
        page.wait_for_selector("output:not(:empty)")
        page.screenshot(path=path)


if __name__ == "__main__":
    draw_chain(HERE / "chain.svg")
    photograph_report(HERE / "report.png")
