"""The chain itself.

signal -> body, electrodes, mains -> front-end -> ADC -> encoder -> link -> decoder -> verdict
                                                           |
                      the same codes go to every target, and their bytes must be equal
"""

import shutil
import tempfile
import time
from collections import ChainMap
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from biohil.codec.roundtrip import measure
from biohil.core.checks import Check, number_or_none
from biohil.core.signals import StartProgress, start_no_progress
from biohil.hil.chain import judge
from biohil.hil.chain.acquire import FILES, Acquired, digitise, take_codes
from biohil.hil.chain.decimation import decimator_checks
from biohil.hil.chain.fidelity import REFERENCE_HZ, Transfer
from biohil.hil.chain.leads import SimulatedLead, simulate_leads
from biohil.hil.chain.link import Carried, carry
from biohil.hil.chain.metrics import assess
from biohil.hil.chain.plan import Plan
from biohil.hil.chain.stages import fingerprints
from biohil.hil.coding import leads_json
from biohil.hil.control.findings import LINES_FILE, Lines
from biohil.hil.result import RunResult

_FILES = {
    **FILES,
    "control": LINES_FILE,
    "stream": "stream.bhs",
    "received": "received.bhs",
    "decoded": "decoded.npy",
}


def run_chain(plan: Plan, folder: Path, start: StartProgress = start_no_progress) -> RunResult:
    """Run one plan, leaving each stage's output in `folder`."""
    source, analog, encoding = plan.source, plan.analog, plan.encoding
    stream, decoded = folder / _FILES["stream"], folder / _FILES["decoded"]
    seconds: dict[str, float] = {}
    leads: list[SimulatedLead] = []
    transfer = Transfer()
    lines: Lines | None = None
    in_rtl: list[Check] = []

    encoding.prepare(plan.fmt)
    if plan.acquisition:
        plan.acquisition.prepare(encoding.codec, plan.fmt)
    if analog is None:
        acquired = take_codes(source, folder, start)
    else:
        with tempfile.TemporaryDirectory(prefix="biohil-") as scratch:
            with _timing(seconds, "front_end"):
                leads = simulate_leads(source, analog, plan.seed, Path(scratch), start)
            if control := analog.control:
                lines = Lines(control, [lead.lines for lead in leads if lead.lines], folder)
                after_reset = control.holding(analog.front_end, lines.after_reset)
                plan = replace(plan, analog=(analog := replace(analog, front_end=after_reset)))
            transfer = Transfer.of(analog.response, REFERENCE_HZ[plan.kind], analog.adc.delay_s)
            gains = lines.gain_changes(analog, REFERENCE_HZ[plan.kind]) if lines else None
            acquired = digitise(source, leads, analog, transfer, gains, plan.seed, folder)
            in_rtl += decimator_checks(plan, leads, acquired.recording.codes)
            in_rtl += lines.checks(acquired.recording) if lines else ()
    encoded = encoding.encode(acquired.recording, stream, start, keep=folder)
    with _timing(seconds, "metrics"), tempfile.TemporaryDirectory(prefix="biohil-") as scratch:
        measured = measure(stream, acquired.recording, encoding.codec, decoded)
        carried = Carried()
        if plan.link:
            received = folder / _FILES["received"]
            carried = carry(plan.link, plan.seed, stream, encoding.codec, received, Path(scratch))
        findings = assess(plan, acquired, measured, transfer, carried)
        if carried.reception and encoding.codec.decodes:
            shutil.copyfile(carried.reception.codes.path, decoded)
    checks = judge.checks(plan, acquired, encoded, findings) + in_rtl

    files = _FILES | {target.name: f"{target.name}.bin" for target in encoding.targets}
    result = RunResult(
        checks=tuple(checks),
        metrics=findings.metrics,
        unchecked=tuple(judge.unchecked(plan, leads, checks)),
        details={
            **_front_end_json(plan, acquired, leads, transfer),
            "codec": encoding.codec.name,
            "params": dict(encoded.params),
            "budget": {stage: number_or_none(value) for stage, value in findings.budget.items()},
            "leads": leads_json(acquired.recording, findings.leads),
            **carried.details,
            **({"control": lines.as_json()} if lines else {}),
            "targets": encoded.targets_json(),
            "stages": fingerprints(acquired, encoded, measured),
        },
        files={role: name for role, name in files.items() if (folder / name).exists()},
        seconds=seconds | {output.target: output.report.seconds for output in encoded.outputs},
        versions=ChainMap(
            *(lead.versions for lead in leads),
            *(dict(output.report.versions) for output in encoded.outputs),
        ),
    )
    if plan.acquisition and acquired.volts:
        from biohil.hil.board.judge import with_capture

        return with_capture(result, plan, acquired.volts.clean, transfer, folder, start)
    return result


def _front_end_json(
    plan: Plan, acquired: Acquired, leads: list[SimulatedLead], transfer: Transfer
) -> dict[str, Any]:
    recording = acquired.recording
    by_part = [clipping.percent_by_part for clipping in acquired.clipping]
    common = {
        "samples": recording.samples,
        "rate_hz": recording.rate_hz,
        "bits": recording.fmt.bits,
        "clipping": {part: max(lead[part] for lead in by_part) for part in by_part[0]},
    }
    if plan.analog is None:
        return common | {"circuit": "none", "engine": None}
    return common | {
        "circuit": plan.analog.front_end.name,
        "engine": "+".join(dict.fromkeys(lead.engine for lead in leads)),
        "engine_why": "; ".join(dict.fromkeys(lead.why for lead in leads)),
        "from_cache": all(lead.from_cache for lead in leads),
        "lsb_v": plan.analog.adc.lsb_v,
        "range_v": list(plan.analog.adc.range_v),
        "gain": transfer.gain,
        "delay_s": transfer.delay_s,
    }


@contextmanager
def _timing(seconds: dict[str, float], stage: str) -> Iterator[None]:
    started = time.perf_counter()
    yield
    seconds[stage] = time.perf_counter() - started
