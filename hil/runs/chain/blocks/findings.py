"""What a run's blocks and its detector come to, together."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

from biohil.codec.metrics import worst_of
from biohil.core.checks import Check, Undefined, Value
from biohil.digital.report import Figures
from biohil.hil.results.chain import BlockResult
from biohil.hil.results.metrics import CHAIN
from biohil.hil.runs.chain.blocks.detector import NO_BEATS, detect
from biohil.hil.runs.chain.blocks.running import BlockRun
from biohil.hil.runs.chain.blocks.stage import Processed
from biohil.hil.runs.chain.stage import Chain
from biohil.hil.runs.chain.stages.codec import Coded
from biohil.hil.runs.encoding import of_target
from biohil.signals.clinical.ec57 import BeatCounts

CORE_METRICS = ("block_cycles_per_s", "core_load_percent")


@dataclass
class BlockFindings:
    metrics: dict[str, Value] = field(default_factory=dict)
    figures: dict[str, Value] = field(
        default_factory=dict
    )  # as limits name them: filter.arm.cycles
    checks: list[Check] = field(default_factory=list)  # a scenario's limit replaces one
    bit_exactness: list[Check] = field(default_factory=list)
    unchecked: list[str] = field(default_factory=list)
    beats: dict[str, BeatCounts] = field(default_factory=dict)
    results: list[BlockResult] = field(default_factory=list)
    on_the_recorder: Sequence[BlockRun] = ()


def block_findings(chain: Chain) -> BlockFindings:
    found, detector = BlockFindings(), chain.plan.detector
    outputs = [output for output in chain.outputs.values() if isinstance(output, Processed)]
    runs = on_the_recorder = [output.run for output in outputs]
    if outputs:
        _add_clipping(found, outputs)
    if detector:
        detected = detect(chain, detector)
        found.metrics |= detected.metrics
        found.beats, runs = detected.beats, [*runs, detected.run]
        on_the_recorder = on_the_recorder if detector.after_decoder else runs
        if not detected.beats:
            found.unchecked.append(f"the detector's scores: {NO_BEATS.reason}")
        elif chain.plan.limits.keys().isdisjoint(detected.metrics):
            found.unchecked.append("the detector's scores: none of them has a limit")
    _add_analyses(found, runs)
    for run in runs:
        _add_targets(found, run)
    for run in on_the_recorder:
        found.unchecked += _not_run(chain, run)
    found.on_the_recorder = on_the_recorder
    _add_core(found, chain, on_the_recorder)
    return found


def _add_clipping(found: BlockFindings, outputs: Sequence[Processed]) -> None:
    worst = max(outputs, key=lambda output: output.clipped_percent)
    codec = worst.run.block.codec
    cause = f"{codec.name} reaches an end of its {codec.word_format}"
    found.metrics["block_clipped_percent"] = worst.clipped_percent
    found.checks.append(Check("block_clipped_percent", worst.clipped_percent, max=0, cause=cause))


def _add_analyses(found: BlockFindings, runs: Sequence[BlockRun]) -> None:
    """Of two filters, the worse counts."""
    by_name = defaultdict(list)
    for block, codec in ((run.block, run.block.codec) for run in runs):
        analysis = codec.block.analyse(codec.fmt, codec.params)
        for name, value in analysis.metrics.items():
            by_name[name].append(value)
        found.checks += [replace(c, metric=f"{block.name}.{c.metric}") for c in analysis.checks]
    for name, values in by_name.items():
        found.metrics[name] = worst_of(values, lowest=CHAIN[name].better == "higher")


def _add_targets(found: BlockFindings, run: BlockRun) -> None:
    found.results.append(result := run.result())
    for target, ran in result.targets.items():
        owner = f"{result.name}.{target}"
        figures, checks = of_target(owner, run.figures(target), run.target_checks(target))
        found.figures |= figures
        found.checks += checks
        exact = Check(f"{owner}.bit_exact", int(not ran.problem), min=1, cause=ran.problem or "")
        found.bit_exactness.append(exact)
        lines = run.comparisons[target][0].output.report.unchecked
        found.unchecked += [f"for {result.name}, {line}" for line in lines]


def _not_run(chain: Chain, run: BlockRun) -> Iterator[str]:
    for target in chain.plan.encoding.targets:
        if target.name not in run.comparisons:
            yield f"{run.block.name} on {target.name}: {run.block.key}.targets leaves that out"


def _add_core(found: BlockFindings, chain: Chain, runs: Sequence[BlockRun]) -> None:
    """The blocks and the encoder share one core, though each ran on an emulator of its own."""
    encoders = [ran for ran in chain.output(Coded).encoded.outputs if ran.target == "arm"]
    if not (runs and encoders):
        return
    parts = {run.block.name: run.figures("arm") if "arm" in run.comparisons else {} for run in runs}
    cycles, recording = _total(parts, "cycles"), chain.adc_recording
    if not isinstance(cycles, Undefined):
        cycles *= recording.rate_hz / recording.samples
    load = _total({**parts, "the encoder": encoders[0].report.figures}, "worst_block_percent")
    found.metrics |= dict(zip(CORE_METRICS, (cycles, load), strict=True))
    if isinstance(load, Undefined):
        found.unchecked.append(
            f"the deadline of the blocks and the encoder together: {load.reason}"
        )
    else:
        cause = "the blocks and the encoder together take more time than there is"
        found.checks.append(Check("core_load_percent", load, max=100, cause=cause))
    found.unchecked.append(
        "the memory of the blocks and the encoder together: each was built alone"
    )


def _total(parts: dict[str, Figures], figure: str) -> Value:
    for name in (name for name, figures in parts.items() if figure not in figures):
        return Undefined(f"arm gave no {figure} for {name}")
    return sum(float(figures[figure]) for figures in parts.values())
