"""Results in a few words: for the console, a pull request, a spreadsheet and a CI server."""

import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from xml.etree import ElementTree

from biohil.core.checks import format_value, number_or_none
from biohil.hil.report.tables import markdown_table, markdown_text, write_csv
from biohil.hil.results.chain import ChainResult
from biohil.hil.results.run import RunResult, overall_verdict
from biohil.hil.results.suite import beat_totals, fewest_bits

_HEADLINE = ("cr", "prdn", "chain_prdn", "clipped_percent")
_SCORED = {
    "beat": "after the chain",
    "input": "in the clean input",
    "detector": "by [detector], after the chain",
    "detector_input": "by [detector], in the clean input",
}
_MOST_MARKDOWN_WARNINGS = 20
_MOST_MARKDOWN_ROWS = 100  # a pull request's comment has a size limit
_NOT_IN_XML = re.compile("[^\t\n\r\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")


def headline_metrics(runs: Sequence[RunResult]) -> list[str]:
    """Those worth a column: a chain's usual four or, with no chain, the first to be checked."""
    usual = [name for name in _HEADLINE if any(name in run.metrics for run in runs)]
    checked = (c.metric for run in runs for c in run.checks if c.metric in run.metrics)
    return usual or list(dict.fromkeys(checked))[: len(_HEADLINE)]


def tally(runs: Sequence[RunResult]) -> str:
    counts = Counter(run.verdict for run in runs)
    errors = f", {counts['error']} could not run" if counts["error"] else ""
    return f"{counts['pass']} passed, {counts['fail']} failed{errors}"


def worst_first(runs: Sequence[RunResult]) -> list[RunResult]:
    return sorted(runs, key=lambda run: ("error", "fail", "pass").index(run.verdict))


def summary_table(runs: Sequence[RunResult]) -> tuple[list[str], list[list[str]]]:
    names = headline_metrics(runs)
    rows = [
        ["pass" if run.verdict == "pass" else run.verdict.upper(), run.name]
        + [format_value(run.metrics[name]) if name in run.metrics else "" for name in names]
        for run in runs
    ]
    return ["verdict", "run", *names], rows


def beat_table(runs: Sequence[RunResult]) -> tuple[list[str], list[list[str]]]:
    """EC57's totals: sensitivity (Se) and positive predictivity (+P), in percent."""
    rows = [
        [total.runs, _SCORED[total.scored]]
        + [str(len(total.records)), str(total.paced_records)]
        + [format_value(score) for score in total.scores.values()]
        for total in beat_totals(runs)
    ]
    scores = ["gross Se", "gross +P", "average Se", "average +P"]
    return ["runs", "beats found", "records", "paced, left out", *scores], rows


def bits_table(runs: Sequence[RunResult]) -> tuple[list[str], list[list[str]]]:
    rows = [
        [sweep, ", ".join(f"{key}={bits}" for key, bits in choice.items()) or "none of them passes"]
        for sweep, choices in fewest_bits(runs).items()
        for choice in choices or [{}]
    ]
    return ["sweep", "the fewest bits that pass"], rows


def route(run: ChainResult) -> str:
    """What a chain run went through, in one line."""
    steps = [f"{run.samples / run.rate_hz:.5g} s of {', '.join(lead.name for lead in run.leads)}"]
    if analog := run.analog:
        cached = ", cached" if analog.from_cache else ""
        steps.append(f"front-end {analog.circuit} ({analog.engine}{cached})")
    steps.append(f"{run.bits} bits at {run.rate_hz:g} Hz")
    if analog and analog.control:
        steps[-1] += f", fed back by {analog.control.name}"
    steps += [block.block for block in run.blocks if block.gain is not None]
    params = "".join(f" {key}={value}" for key, value in run.params.items())
    steps.append(f"{run.codec}{params} on {', '.join(run.targets)}")
    return " -> ".join(steps)


def write_markdown(path: Path, runs: Sequence[RunResult]) -> None:
    shown = worst_first(runs)[:_MOST_MARKDOWN_ROWS]
    problems = [
        f"- **{markdown_text(run.name)}**: {markdown_text('; '.join(run.problems))}"
        for run in shown
        if run.problems
    ]
    parts = [
        f"### biohil: {overall_verdict(runs)} ({tally(runs)})",
        "\n".join(problems),
        markdown_table(*summary_table(shown)),
        f"And {len(runs) - len(shown)} more, in result.json." if len(runs) > len(shown) else "",
        *(markdown_table(*table) for table in (beat_table(runs), bits_table(runs)) if table[1]),
        _markdown_warnings(runs),
    ]
    path.write_text("\n\n".join(filter(None, parts)) + "\n", encoding="utf-8")


def _markdown_warnings(runs: Sequence[RunResult]) -> str:
    """Each once. A warning often says why a run fails, as for a chip outside its supply range."""
    warnings = list(dict.fromkeys(text for run in worst_first(runs) for text in run.warnings))
    lines = [f"- Warning: {markdown_text(text)}" for text in warnings[:_MOST_MARKDOWN_WARNINGS]]
    if len(warnings) > len(lines):
        lines.append(f"- And {len(warnings) - len(lines)} more, in result.json.")
    return "\n".join(lines)


def write_spreadsheet(path: Path, runs: Sequence[RunResult]) -> None:
    keys = list(dict.fromkeys(key for run in runs for key in run.swept))
    names = list(dict.fromkeys(name for run in runs for name in run.metrics))
    rows = (
        [run.name, run.verdict, *map(run.swept.get, keys)]
        + [number_or_none(run.metrics[name]) if name in run.metrics else None for name in names]
        for run in runs
    )
    write_csv(path, ["name", "verdict", *keys, *names], rows)


def write_junit(path: Path, runs: Sequence[RunResult]) -> None:
    def legal(text: str) -> str:
        return _NOT_IN_XML.sub("\ufffd", text)

    counts = Counter(run.verdict for run in runs)
    totals = {
        "name": "biohil",
        "tests": str(len(runs)),
        "failures": str(counts["fail"]),
        "errors": str(counts["error"]),
    }
    root = ElementTree.Element("testsuites", totals)
    suite = ElementTree.SubElement(root, "testsuite", totals)
    for run in runs:
        seconds = f"{sum(run.seconds.values()):.3f}"
        case = ElementTree.SubElement(
            suite, "testcase", classname=f"biohil.{run.kind}", name=legal(run.name), time=seconds
        )
        if problems := [legal(problem) for problem in run.problems]:
            tag = "error" if run.error else "failure"
            ElementTree.SubElement(case, tag, message=problems[0]).text = "\n".join(problems)
        lines = (f"{name} = {format_value(value)}" for name, value in run.metrics.items())
        ElementTree.SubElement(case, "system-out").text = legal("\n".join(lines))
    ElementTree.indent(root)
    ElementTree.ElementTree(root).write(path, encoding="utf-8", xml_declaration=True)
