"""One look for every plot, and one way to save it."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cycler import cycler

if TYPE_CHECKING:
    from matplotlib.figure import Figure

BLUE, ORANGE, GREEN, PURPLE, SKY, GREY = COLOURS = (
    "#1f6fb2", "#d9822b", "#1a8a66", "#9b59a6", "#56b4e9", "#66707a",
)  # fmt: skip
RED = "#c62828"  # kept for limits and failures

_WIDTH_INCHES = 10
HALF_INCHES = 5  # two such figures lie side by side, and one fits a phone
_STYLE: Any = {
    "axes.edgecolor": "#c5ccd3",
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 10,
    "font.size": 9,
    "grid.color": "#e8ebee",
    "legend.frameon": False,
    "lines.linewidth": 1.1,
    "svg.fonttype": "none",
    "svg.hashsalt": "biohil",
}


@contextmanager
def drawing(
    path: Path, height_inches: float = 3.4, width_inches: float = _WIDTH_INCHES
) -> Iterator["Figure"]:
    """Yield an empty figure, then save it as `path`, an `.svg`, and as a `.png` beside it."""
    import matplotlib
    from matplotlib.figure import Figure

    with matplotlib.rc_context(_STYLE):
        figure = Figure(figsize=(width_inches, height_inches), layout="constrained")
        yield figure
        figure.savefig(path, metadata={"Date": None, "Creator": None})
        figure.set_layout_engine("none")  # it is laid out already
        figure.savefig(path.with_suffix(".png"), dpi=130, pil_kwargs={"compress_level": 3})


def plain(text: object) -> str:
    """A user's words as a label: not a formula, and nothing that XML forbids."""
    return "".join(
        c if c.isprintable() else " " if c.isspace() else "?" for c in str(text)
    ).replace("$", r"\$")
