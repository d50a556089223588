"""One block on the reference and on each target, lead by lead."""

import shutil
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from biohil.codec.blocks.protocol import Words
from biohil.codec.protocol import EncodeJob
from biohil.core.checks import Check
from biohil.core.errors import blaming
from biohil.core.signals import Codes
from biohil.digital.report import Figures, Symptom, TargetReport
from biohil.digital.targets.compare import ByteComparison, TargetOutput, capture, compare
from biohil.digital.targets.protocol import Target
from biohil.digital.targets.reference import ReferenceTarget
from biohil.hil.results.chain import BlockResult, TargetResult
from biohil.hil.runs.chain.placed_block import PlacedBlock
from biohil.hil.runs.chain.stage import Chain

# One core takes the leads in turn, so these add up. Of the others, the worst lead's counts.
_SUMMED = ("instructions", "cycles", "best_cycles", "worst_")


@dataclass(frozen=True)
class BlockRun:
    block: PlacedBlock
    jobs: Sequence[EncodeJob]  # by lead
    references: Sequence[TargetOutput]  # by lead
    comparisons: Mapping[str, Sequence[ByteComparison]]  # by target, and then by lead

    def counts(self) -> set[int]:
        """How many words the leads gave."""
        size = self.block.codec.word_format.dtype.itemsize
        return {output.path.stat().st_size // size for output in self.references}

    def words(self, start: int = 0, stop: int | None = None) -> Words:
        """The reference's, with a column for each lead."""
        dtype, count = self.block.codec.word_format.dtype, -1 if stop is None else stop - start
        paths, offset = (output.path for output in self.references), start * dtype.itemsize
        return np.column_stack([np.fromfile(path, dtype, count, offset=offset) for path in paths])

    def figures(self, target: str) -> Figures:
        by_name = defaultdict(list)
        for compared in self.comparisons[target]:
            for name, value in compared.output.report.figures.items():
                by_name[name].append(value)
        return {name: _of_all_leads(name, values) for name, values in by_name.items()}

    def target_checks(self, target: str) -> list[Check]:
        """Of each of the target's own, the lead that comes nearest to failing it."""
        checks = [check for c in self.comparisons[target] for check in c.output.report.checks]
        checks.sort(key=lambda check: check.margin or 0, reverse=True)
        return list({check.metric: check for check in checks}.values())

    def result(self) -> BlockResult:
        block, codec = self.block, self.block.codec
        return BlockResult(
            block.name,
            codec.name,
            dict(codec.params),
            str(codec.word_format),
            block.output_format.rate_hz,
            None if codec.word_format.events else block.nominal.gain,
            block.nominal.delay_s,
            dict(self._target_results()),
        )

    def _target_results(self) -> Iterator[tuple[str, TargetResult]]:
        for target, leads in self.comparisons.items():
            lead, worst = next(
                (pair for pair in enumerate(leads) if pair[1].problem), (0, leads[0])
            )
            where = f"in lead {lead + 1}, " * (len(leads) > 1)
            result = TargetResult(
                worst.output.sha256,
                worst.output.report.samples,
                self.figures(target),
                worst.bit_exact,
                where + worst.problem if worst.problem else None,
                {**worst.mismatch.as_json(), "channel": lead} if worst.mismatch else None,
            )
            yield target, result


def run_block(
    chain: Chain, block: PlacedBlock, leads: Sequence[Iterable[Codes]], samples: int
) -> BlockRun:
    """Each lead's codes must be readable once for each target."""
    codec = block.codec
    jobs = [EncodeJob(codec, codec.fmt, codec.target_params, codes) for codes in leads]

    def run(target: Target) -> Iterator[TargetOutput]:
        progress = chain.start(f"{block.name} on {target.name}", samples * len(jobs))
        for lead, job in enumerate(jobs):
            output = capture(target, job, chain.scratch / _file(block, target, lead), progress)
            yield replace(output, report=forgiving_silence(output.report))

    with blaming(block.key):
        references = list(run(ReferenceTarget()))
        comparisons = {
            name: [compare(codec, *pair) for pair in zip(references, run(target), strict=True)]
            for name, target in block.targets.items()
        }
    for leads_compared in comparisons.values():
        for path in [compared.output.path for compared in leads_compared if compared.problem][:1]:
            shutil.copy(path, chain.folder)
    return BlockRun(block, jobs, references, comparisons)


def forgiving_silence(report: TargetReport) -> TargetReport:
    """A detector may rightly find nothing. If it should have, its words differ."""
    return replace(report, fault=None) if report.shows(Symptom.SILENT) else report


def _of_all_leads(figure: str, values: Sequence[float | str]) -> float | str:
    numbers = [value for value in values if not isinstance(value, str)]
    if not numbers:
        return values[0]
    return sum(numbers) if figure.startswith(_SUMMED) else max(numbers)


def _file(block: PlacedBlock, target: Target, lead: int) -> Path:
    return Path(f"{block.key.replace('.', '-')}-{target.name}-lead-{lead + 1}.bin")
