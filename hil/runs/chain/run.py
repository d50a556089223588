"""The chain itself.

signal -> body, front-end -> ADC -> blocks -> encoder, decoder -> link -> metrics -> verdict
                                       |          |
                the same codes go to every target, and their bytes must be equal
"""

from pathlib import Path

from biohil.core.files import scratch_folder
from biohil.core.signals import StartProgress, start_no_progress
from biohil.hil.results.chain import ChainResult
from biohil.hil.runs.chain.blocks.stage import stage_of
from biohil.hil.runs.chain.checks import judge
from biohil.hil.runs.chain.measures import measure
from biohil.hil.runs.chain.plan import Plan
from biohil.hil.runs.chain.result import build_result
from biohil.hil.runs.chain.stage import Chain, Stage
from biohil.hil.runs.chain.stages import adc, codec, front_end, link, signal

STAGES = [signal.STAGE, front_end.STAGE, adc.STAGE, codec.STAGE, link.STAGE]


def stages_of(plan: Plan) -> list[Stage]:
    """With the plan's blocks just before the encoder."""
    at = STAGES.index(codec.STAGE)
    return [*STAGES[:at], *map(stage_of, plan.blocks), *STAGES[at:]]


def run_chain(plan: Plan, folder: Path, start: StartProgress = start_no_progress) -> ChainResult:
    """Run one plan, leaving each stage's output in `folder`."""
    plan.encoding.prepare(plan.encoder_fmt)
    for each in plan.all_blocks:
        each.prepare()
    with scratch_folder() as scratch:
        chain = Chain(plan, folder, scratch, start)
        for stage in stages_of(plan):
            chain.run(stage)
        measured = measure(chain)
        checks = judge(chain, measured)
        return build_result(chain, measured, checks)
