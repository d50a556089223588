"""A change list as the console shows it."""

from biohil.analog.netlist.spelling import spelled
from biohil.core.checks import format_value
from biohil.hil.cli import terminal
from biohil.hil.results.tune import TuneResult, why


def say_tuned(result: TuneResult) -> None:
    terminal.say(f"{result.before.name}: {_headline(result)}")
    changes = [
        (", ".join(change.parts), spelled(change.before), "->", spelled(change.after))
        for change in result.changes
    ]
    for rows, header in (changes, ()), (_checks(result), ("", "", "before", "after", "limit", "")):
        if rows:
            terminal.say()
            terminal.say_table(rows, header, indent=2)
    terminal.say()
    lines = [*_also_moved(result), *map(why, result.obstacles)]
    for line in [*(f"  {line}" for line in lines), ""] if lines else ():
        terminal.say(line)
    terminal.say_table([[result.after.verdict.upper(), result.file]])


def _headline(result: TuneResult) -> str:
    count = len(result.parts)
    parts = f"{count} part{'s' * (count > 1)}"
    if result.after.verdict == "pass":
        return f"it passes with {parts} changed" if count else "it passes as it is"
    return "no values were found that pass" + f"; it comes nearer with {parts} changed" * bool(
        count
    )


def _checks(result: TuneResult) -> list[tuple[str, ...]]:
    before = {check.metric: check.shown for check in result.before.checks}
    return [
        (
            "pass" if check.passed else "FAIL",
            check.metric,
            before.get(check.metric, ""),
            check.shown,
            check.limit,
            check.why,
        )
        for check in result.after.checks
    ]


def _also_moved(result: TuneResult) -> list[str]:
    return [
        f"{name} has no limit, and goes from {format_value(was)} to {format_value(now)}"
        for name, (was, now) in result.also_moved.items()
    ]
