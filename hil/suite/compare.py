"""Codecs against records against qualities, as jobs for the suite's workers."""

import itertools
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from biohil.codec.catalog import BUILT_IN
from biohil.codec.protocol import NamedCodec, Params
from biohil.codec.quality import LOSSLESS, ErrorKnob, Quality, effective_quality
from biohil.codec.recording import Recording
from biohil.codec.user import load_codec
from biohil.core.errors import InputError
from biohil.core.files import scratch_folder
from biohil.core.signals import Source, StartProgress
from biohil.hil.results.compare import Comparison, Entry, Row
from biohil.hil.results.run import RunResult
from biohil.hil.runs.compare import fill_row
from biohil.hil.runs.encoding import Encoding
from biohil.hil.runs.power import PowerModel
from biohil.hil.scenario.scenario import from_flags
from biohil.hil.scenario.settings import parse_params
from biohil.hil.suite.job import Job
from biohil.hil.suite.workers import Workers
from biohil.signals import as_codes
from biohil.signals.streams import store

PowerOf = Callable[[NamedCodec], PowerModel]

_CORE = "target.arm.core"
_BEFORE_A_PARAM = re.compile(r",(?=\s*\w+\s*=)")


def entries_for(
    labels: Sequence[str] | None, qualities: Sequence[Quality | None], shared: Params
) -> list[Entry]:

    entries = []
    for label in dict.fromkeys(labels or BUILT_IN):
        spec, *own = _BEFORE_A_PARAM.split(label)
        codec, params = load_codec(spec), {**shared, **parse_params(own)}
        for asked in qualities:
            # A codec that nobody named should not fail the run over what it was never built for.
            if labels or not asked or _suits(codec, asked):
                entries.append(Entry(label, spec, params, effective_quality(codec, asked, params)))
    return entries


def _suits(codec: NamedCodec, asked: Quality) -> bool:

    if asked == LOSSLESS:
        return codec.lossless or isinstance(codec.knob, ErrorKnob)
    return asked.metric != "cr" or codec.knob is not None


def power_from(settings: Mapping[str, Any]) -> PowerOf | None:
    if not settings:
        return None
    for key in (key for key in settings if key.split(".")[0] != "power" and key != _CORE):
        raise InputError(f"--set {key}: compare takes only the keys of [power], and {_CORE}")
    scenario = from_flags("compare", {"signal.sample": "ecg", "power": {}}, settings)
    power, arm = scenario.tables.power, scenario.tables.target.arm
    assert power
    return partial(power.resolve, arm, scenario.layers.search)


def compare_codecs(
    sources: Mapping[str, Source],
    entries: Sequence[Entry],
    processes: int,
    start: StartProgress,
    power: PowerOf | None = None,
) -> Comparison:
    """A row for each source and entry. One that fails says why, and stops no other."""
    with scratch_folder() as scratch:
        progress = start("signals", sum(source.samples for source in sources.values()))
        recordings = {
            name: store(as_codes(source), scratch / f"{number}.npy", progress)
            for number, (name, source) in enumerate(sources.items())
        }
        _refuse_hopeless(entries, recordings.values())
        tasks = list(itertools.product(recordings.items(), entries))
        jobs = [_job(number, *named, entry, power) for number, (named, entry) in enumerate(tasks)]
        progress, rows = start("codecs", len(jobs)), []
        for _, row in Workers(min(processes, len(jobs))).run(jobs, _in_scratch):
            assert isinstance(row, Row)
            rows.append(row)
            progress(1)
    return Comparison(entries, sorted(rows, key=lambda row: int(row.folder)))


def _refuse_hopeless(entries: Iterable[Entry], recordings: Iterable[Recording]) -> None:
    """A mistyped param should cost a line, not a whole run."""
    narrowest = min((recording.fmt for recording in recordings), key=lambda fmt: fmt.bits)
    for entry in entries:
        codec = load_codec(entry.spec)
        if entry.quality and entry.quality.metric != "cr" and not codec.decodes:
            raise InputError(f"{entry.label} has no decoder to measure {entry.target} with")
        Encoding(codec, entry.quality, entry.params).check(narrowest)


def _job(number: int, name: str, recording: Recording, entry: Entry, power: PowerOf | None) -> Job:
    channel = "+".join(channel.name for channel in recording.channels)
    label = Row(name, str(number), channel=channel, entry=entry, samples=recording.samples)
    model = power(load_codec(entry.spec)) if power else None
    return Job(label, partial(fill_row, label, recording, model), files=())


def _in_scratch(job: Job, work: Callable[[Path], RunResult]) -> RunResult:
    with scratch_folder() as scratch:
        return work(scratch)
