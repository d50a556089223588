"""The chain itself.

signal -> body, electrodes, mains -> front-end -> ADC -> encoder -> link -> decoder -> verdict
                                                           |
                      the same codes go to every target, and their bytes must be equal
"""

import shutil
import tempfile
from pathlib import Path

from biohil.codec.roundtrip import measure
from biohil.core.signals import StartProgress, start_no_progress
from biohil.hil.chain.measures.metrics import assess
from biohil.hil.chain.plan import Plan
from biohil.hil.chain.stages.acquire import acquire
from biohil.hil.chain.stages.link import Carried, carry
from biohil.hil.chain.verdict import FILES, conclude
from biohil.hil.result import RunResult


def run_chain(plan: Plan, folder: Path, start: StartProgress = start_no_progress) -> RunResult:
    """Run one plan, leaving each stage's output in `folder`."""
    encoding, codec = plan.encoding, plan.encoding.codec
    stream, received, decoded = (folder / FILES[role] for role in ("stream", "received", "decoded"))
    encoding.prepare(plan.fmt)
    if plan.acquisition:
        plan.acquisition.prepare(codec, plan.fmt)

    with tempfile.TemporaryDirectory(prefix="biohil-") as scratch:
        acquired = acquire(plan, folder, start)
        encoded = encoding.encode(acquired.recording, stream, start, keep=folder)
        carried = Carried()
        if plan.link:
            carried = carry(plan.link, plan.seed, stream, codec, received, Path(scratch))
        measured = measure(stream, acquired.recording, codec, decoded)
        findings = assess(plan, acquired, measured, carried)
        if carried.reception and codec.decodes:
            shutil.copyfile(carried.reception.codes.path, decoded)
    result = conclude(plan, acquired, encoded, carried, measured, findings, folder)

    if plan.acquisition and acquired.volts:
        from biohil.hil.board.judge import with_capture

        return with_capture(result, plan, acquired.volts.clean, acquired.transfer, folder, start)
    return result
