"""What commands print: results on stdout; progress, warnings and errors on stderr."""

import json
import re
import sys
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from biohil.core.checks import Check, Verdict
from biohil.core.errors import TABLE, InputWarning

if TYPE_CHECKING:
    from rich.console import Console

    from biohil.core.signals import Progress, StartProgress

EXIT_STATUS: dict[Verdict, int] = {"pass": 0, "fail": 1}

_COLOURS = {"pass": "green", "PASS": "bold green", "FAIL": "bold red", "ERROR": "bold red"}
_CONTROL_CHARACTERS = re.compile(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]")


def printable(text: str) -> str:
    """One line on which a name from a user's file cannot act as a terminal's escape code."""
    return _CONTROL_CHARACTERS.sub(lambda match: repr(match[0])[1:-1], text)


def note(text: str) -> None:
    sentence, heading, table = text.partition(TABLE)
    lines = "\n".join(map(printable, table.split("\n")))
    print(printable(sentence) + heading + lines, file=sys.stderr)


def say(text: str = "") -> None:
    print(printable(text))


def say_json(document: Any, one_line: bool = False) -> None:
    print(json.dumps(document, indent=None if one_line else 2, allow_nan=False))


def say_error(message: str, as_json: bool) -> None:
    note(f"error: {message}")
    if as_json:
        print(json.dumps({"verdict": "error", "error": message}))


def say_table(
    rows: Iterable[Sequence[str]], header: Sequence[str] = (), indent: int = 0, stderr: bool = False
) -> None:
    """Aligned columns that are never wrapped or cut, so that a CI log can be searched."""
    from rich.text import Text

    lines = [[printable(cell) for cell in row] for row in (header, *rows) if row]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    console = _console(stderr=stderr)
    for number, cells in enumerate(lines):
        line = Text(" " * indent, style="dim" if header and number == 0 else "")
        for cell, width in zip(cells, widths, strict=True):
            line.append(cell.ljust(width + 2), style=_COLOURS.get(cell))
        line.rstrip()
        console.print(line, soft_wrap=True)


def say_checks(checks: Iterable[Check]) -> None:
    say_table(
        (("pass" if c.passed else "FAIL", c.metric, c.shown, c.limit, c.why) for c in checks),
        indent=2,
    )


def show_warnings() -> None:
    """Print each distinct warning about the input once, as one line, and no library's."""
    seen: set[str] = set()

    def show(message: Warning | str, category: type[Warning], *_: Any) -> None:
        if issubclass(category, InputWarning) and str(message) not in seen:
            seen.add(str(message))
            note(f"warning: {message}")

    warnings.simplefilter("always", InputWarning)
    warnings.showwarning = show  # type: ignore[assignment]


@contextmanager
def progress_bars() -> Iterator["StartProgress"]:
    """Yield a function that starts a bar from a label and a total. Only a terminal shows them."""
    if not (console := _console(stderr=True)).is_terminal:
        yield lambda label, total: lambda done: None
        return
    from rich import progress

    columns = (
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
    )
    with progress.Progress(
        *columns, console=console, transient=True, redirect_stdout=False
    ) as bars:

        def start(label: str, total: int) -> "Progress":
            for finished in [task.id for task in bars.tasks if task.finished][:-5]:
                bars.remove_task(finished)
            task = bars.add_task(printable(label), total=total)
            return lambda done: bars.advance(task, done)

        yield start


def _console(*, stderr: bool) -> "Console":
    from rich.console import Console

    return Console(stderr=stderr, markup=False, emoji=False, highlight=False)
