"""Results as the console shows them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from biohil.core.checks import Undefined, Value, format_figure, format_value
from biohil.core.errors import ToolError, warn
from biohil.hil.cli import terminal
from biohil.hil.report import summary
from biohil.hil.results.bench import BenchResult
from biohil.hil.results.chain import ChainResult
from biohil.hil.results.compare import Comparison
from biohil.hil.results.run import FORMAT, RunResult, overall_verdict
from biohil.hil.results.tolerance import WorstCase
from biohil.hil.results.verify import VerifiedTarget, VerifyResult
from biohil.hil.scenario.scenario import Scenario
from biohil.hil.suite.runner import SuiteResult, run_suite
from biohil.hil.suite.verdict_files import PAGE

_MOST_PLACES = 8
_WITHOUT_TOOLS = (
    "; to run without it: biohil run --set front_end.engine=fast --set run.targets=reference"
)


@dataclass(frozen=True)
class Delivery:
    """Where a command's results go, and in which forms."""

    out: Path
    json: bool
    page: bool = True
    watch: bool = False

    @property
    def draws_first(self) -> bool:
        """A watch draws once it has given the verdict."""
        return self.page and not self.watch

    @property
    def place(self) -> str:
        return str(self.out / (PAGE if self.page else "result.json"))


def run_and_say(scenario: Scenario, to: Delivery, say: Callable[[Any, Path], None]) -> RunResult:
    """For a command that is one kind of run: `say` shows what only that kind finds."""
    with terminal.progress_bars() as start:
        (run,) = run_suite([scenario], to.out, start=start, page=to.draws_first).runs
    run.raise_for_error()
    if to.json:
        terminal.say_json({"format": FORMAT, **run.as_json()}, one_line=to.watch)
    else:
        say(run, to.out)
        _say_findings(run, to.out)
        terminal.say_table([[run.verdict.upper(), to.place]])
    return run


def say_outcome(outcome: SuiteResult, to: Delivery, demo: bool) -> None:
    runs = outcome.runs
    for result in runs:
        for warning in result.warnings:
            warn(warning)
    if outcome.resumed:
        terminal.note(f"resumed: {outcome.resumed} runs were already done")
    if not outcome.published:
        tool_failed = demo and runs[0].error_status == ToolError.exit_status
        terminal.note(f"error: {runs[0].error}{_WITHOUT_TOOLS if tool_failed else ''}")
    if to.json:
        terminal.say_json(outcome.as_json(), one_line=to.watch)
    elif outcome.published:
        if len(runs) == 1:
            _say_run(runs[0], to.out)
        else:
            _say_suite(runs)
        counted = [summary.tally(runs)] if len(runs) > 1 else []
        terminal.say_table([[overall_verdict(runs).upper(), *counted, to.place]])


def _say_run(run: RunResult, out: Path) -> None:
    if isinstance(run, ChainResult):
        _say_chain(run)
    elif isinstance(run, VerifyResult) and not run.error:
        say_verify(run, out)
    else:
        terminal.say(run.name)
    _say_findings(run, out)


def _say_chain(run: ChainResult) -> None:
    terminal.say(f"{run.name}: {summary.route(run)}")
    terminal.say()
    lines: dict[str, Mapping[str, Value | str | None]] = {
        "": {name: run.metrics[name] for name in ("cr", "prd", "prdn", "chain_prdn")},
        "error budget, %: ": {e.name: e.percent for e in run.budget if not e.is_part},
    }
    for block in run.blocks:
        if block.gain is None:
            scores = {n: v for n, v in run.metrics.items() if n.startswith("detector_")}
            lines[f"{block.block}: "] = {n.removeprefix("detector_"): v for n, v in scores.items()}
        else:
            nominal = {"gain": block.gain, "delay_s": block.delay_s, "rate_hz": block.rate_hz}
            lines[f"{block.name}, nominally: "] = nominal
    if run.capture_gaps is not None:
        board = run.targets["board"].figures
        lines["on the board: "] = {n: board[n] for n in ("cr", "chain_prdn", "clock_error_ppm")}
    for label, values in lines.items():
        listed = ", ".join(f"{name} {format_figure(value)}" for name, value in values.items())
        terminal.say(f"  {label}{listed}")
    if "battery_days" in run.metrics:
        days = run.metrics["battery_days"]
        how = days.reason if isinstance(days, Undefined) else "an estimate from"
        terminal.say(f"  battery_days {format_value(days)}: {how}")
        for line in run.power_assumptions:
            terminal.say(f"    {line}")


def _say_findings(run: RunResult, out: Path) -> None:
    """What every kind of run ends with: its checks, its yield, and what went unchecked."""
    terminal.say()
    terminal.say_checks(run.checks)
    terminal.say()
    if tolerance := run.tolerance:
        low, high = tolerance.yield_interval_percent
        terminal.say(
            f"  {tolerance.passed} of {tolerance.runs} boards pass; of all boards,"
            f" {low:.1f} to {high:.1f} % (95 % confidence)"
        )
        terminal.say(f"  the worst board: biohil run {out / run.folder / run.files['worst_board']}")
        terminal.say()
        _say_worst_cases(run, tolerance.worst_cases, out)
    for line in run.unchecked:
        terminal.say(f"  not checked: {line}")
    if run.unchecked:
        terminal.say()


def _say_worst_cases(run: RunResult, cases: Sequence[WorstCase], out: Path) -> None:
    if not cases:
        return
    terminal.say("  the worst case of each limit, with everything anywhere within its range:")
    rows = (
        (
            "holds" if case.check.passed else "MISSES",
            case.check.metric,
            case.check.shown,
            case.check.limit,
            "" if case.check.passed else case.cause,
        )
        for case in cases
    )
    terminal.say_table(rows, indent=2)
    first = min(cases, key=lambda case: case.check.passed)
    terminal.say(f"  to run one: biohil run {out / run.folder / run.files[first.role]}")
    terminal.say()


def _say_suite(runs: Sequence[RunResult]) -> None:
    for table in (summary.summary_table, summary.beat_table, summary.bits_table):
        header, rows = table(runs)
        if rows:
            terminal.say_table(rows, header)
            terminal.say()
    problems = [f"{run.name}: {problem}" for run in runs for problem in run.problems]
    for line in [*problems, ""] if problems else ():
        terminal.say(line)


def say_bench(result: BenchResult, out: Path) -> None:
    leads = f"; the worst of {', '.join(lead.name for lead in result.leads)}" * bool(result.leads)
    terminal.say(f"{result.name}, against the profile {result.profile['name']}{leads}")
    terminal.say()
    checked = {check.metric for check in result.checks}
    others = [
        (name, "none" if isinstance(value, Undefined) else format_value(value))
        for name, value in result.metrics.items()
        if name not in checked
    ]
    half = (len(others) + 1) // 2
    rows = zip(others[:half], [*others[half:], ("", "")], strict=False)
    terminal.say_table([(*left, "", *right) for left, right in rows], indent=2)


def say_verify(result: VerifyResult, out: Path) -> None:
    terminal.say(f"{result.codec} on {result.codes}" + f", to {result.words}" * bool(result.words))
    terminal.say()
    if own := [(name, value) for name, value in result.metrics.items() if "." not in name]:
        terminal.say_table([(name, format_value(value)) for name, value in own], indent=2)
        terminal.say()
    for name, target in result.targets.items():
        terminal.say(name)
        rows = [(key, format_figure(value)) for key, value in target.figures.items()]
        if target.evidence:
            rows = list(target.evidence.summary.items())
        rows += [*_never_ran(target), *(("proof", str(proof)) for proof in target.proofs)]
        rows += [
            (role.removeprefix(f"{name}_"), str(out / result.folder / file))
            for role, file in result.files.items()
            if role.startswith(f"{name}_")
        ]
        terminal.say_table(rows, indent=2)
        terminal.say()
    edges = ", ".join(map(str, result.block_edges))
    covered = ", ".join(f"{name} {hits:,}" for name, hits in result.coverage.items())
    widths = ", ".join(f"{name} {used}/{most}" for name, (used, most) in result.widths.items())
    rows = [("blocks end at", edges), ("coverage", covered), ("bits used", widths)]
    terminal.say_table([row for row in rows if row[1]])


def _never_ran(target: VerifiedTarget) -> list[tuple[str, str]]:
    """The first places; the report has them all, and the bits that never toggled."""
    gaps = target.coverage.gaps if target.coverage else ()
    places = list(dict.fromkeys(gap.place for gap in gaps if gap.kind != "toggle"))
    more = f" and {len(places) - _MOST_PLACES} more" * (len(places) > _MOST_PLACES)
    return [("never ran, at", ", ".join(places[:_MOST_PLACES]) + more)] if places else []


def say_comparison(comparison: Comparison, inputs: int, report: Path) -> None:
    document = comparison.as_json()
    means = [{"input": f"mean of {inputs}", "channel": "", **mean} for mean in document["means"]]
    columns = ("input", "channel", "codec", "target", *comparison.headline)
    rows = document["rows"] + (means if inputs > 1 else [])
    if inputs == 1 and comparison.has_power:
        rows = [comparison.rows_of(e)[0].fields(comparison.headline) for e in comparison.ranked]
    terminal.say_table(([_cell(row[column]) for column in columns] for row in rows), columns)
    for name, lines in comparison.power_assumptions.items():
        terminal.say(f"battery_days of {name} is an estimate; on the first input, from")
        for line in lines:
            terminal.say(f"  {line}")
    terminal.say(f"report: {report}")


def _cell(value: str | float | None) -> str:
    return "-" if value is None else value if isinstance(value, str) else format_value(value)
