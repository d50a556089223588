"""What is said of several runs together."""

import json
import operator
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from typing import Any

from biohil.core.checks import Value, number_or_none
from biohil.hil.results.chain import ChainResult
from biohil.hil.results.run import FORMAT, RunResult, overall_verdict
from biohil.signals.clinical.ec57 import BeatCounts, average, gross

_NO_PART_OF_THE_RECORDER = ("signal", "description", "limits")

_Lengths = tuple[tuple[str, int], ...]  # swept keys, each with its bits


@dataclass(frozen=True)
class BeatTotal:
    """One recorder's beat scores over several records."""

    runs: str
    scored: str  # the prefix of each run's own metrics
    records: Sequence[BeatCounts]
    paced_records: int  # which EC57 leaves out

    @property
    def scores(self) -> dict[str, Value]:
        return {
            **gross(self.records).metrics("gross"),
            "average_sensitivity_percent": average([r.sensitivity_percent for r in self.records]),
            "average_predictivity_percent": average([r.predictivity_percent for r in self.records]),
        }

    def as_json(self) -> dict[str, Any]:
        return {
            "runs": self.runs,
            "scored": self.scored,
            "records": len(self.records),
            "paced_records": self.paced_records,
            **asdict(gross(self.records)),
            **{name: number_or_none(value) for name, value in self.scores.items()},
        }


def beat_totals(results: Sequence[RunResult]) -> Iterator[BeatTotal]:
    """For each set of runs that differ only in their annotated signal."""
    by_recorder = defaultdict(list)
    for run in results:
        if isinstance(run, ChainResult) and "input" in run.beats:
            recorder = {k: v for k, v in run.scenario.items() if k not in _NO_PART_OF_THE_RECORDER}
            by_recorder[run.sweep, json.dumps(recorder)].append(run)
    for runs in by_recorder.values():
        unpaced = [run for run in runs if not run.paced]
        if len(runs) > 1 and unpaced:
            for scored in unpaced[0].beats:
                records = [run.beats[scored] for run in unpaced if scored in run.beats]
                yield BeatTotal(_name(runs), scored, records, len(runs) - len(unpaced))


def _name(runs: Sequence[RunResult]) -> str:
    first = runs[0]
    if not first.sweep:
        return f"{first.name} and {len(runs) - 1} more"
    shared = [f"{k}={v}" for k, v in first.swept.items() if not k.startswith("signal.")]
    return f"{first.sweep}[{', '.join(shared)}]" if shared else first.sweep


def fewest_bits(results: Sequence[RunResult]) -> dict[str, list[dict[str, int]]]:
    """For each sweep over word lengths: the passing choices that no other passing one undercuts.

    A choice passes if all of its runs do, whatever else is swept.
    """
    verdicts: dict[str, dict[_Lengths, bool]] = defaultdict(dict)
    for run in results:
        lengths = tuple(
            (key, bits)
            for key, bits in run.swept.items()
            if key.endswith(("_bits", ".bits")) and type(bits) is int
        )
        if lengths:
            choices = verdicts[run.sweep]
            choices[lengths] = choices.get(lengths, True) and run.verdict == "pass"
    return {
        sweep: [dict(each) for each in _least([c for c, passes in choices.items() if passes])]
        for sweep, choices in verdicts.items()
    }


def _least(choices: Sequence[_Lengths]) -> Iterator[_Lengths]:
    for choice in sorted(choices):
        others = (other for other in choices if other != choice)
        if not any(all(map(operator.le, other, choice)) for other in others):
            yield choice


def results_json(results: Sequence[RunResult]) -> dict[str, Any]:
    totals = [total.as_json() for total in beat_totals(results)]
    return {
        "format": FORMAT,
        "verdict": overall_verdict(results),
        "runs": [result.as_json() for result in results],
        **({"beat_totals": totals} if totals else {}),
        **({"fewest_bits": fewest} if (fewest := fewest_bits(results)) else {}),
    }
