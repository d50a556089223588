"""The functions that `import biohil` offers. Results are the documents that `--json` prints."""

import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from os import PathLike, fspath
from pathlib import Path
from typing import Any

import numpy as np

from biohil.codec.user import load_codec
from biohil.core.errors import InputError
from biohil.core.signals import Codes, Floats, Source
from biohil.hil.results.run import FORMAT, RunResult
from biohil.hil.runs.encoding import Encoding, encode_source
from biohil.hil.scenario import scenario as scenarios
from biohil.hil.suite.runner import run_suite
from biohil.hil.suite.verdict_files import withdraw_results
from biohil.signals import Overrides, open_signal, write_signal
from biohil.signals.streams import StreamSource

File = str | PathLike[str]


@dataclass(frozen=True)
class LoadedScenario:
    _runs: tuple[scenarios.Scenario, ...]


def load_scenario(
    path: File | None = None, settings: Mapping[str, Any] | None = None
) -> LoadedScenario:
    """Read and validate a scenario file, or the demo. `settings` are `--set`'s keys and values."""
    file = scenarios.DEMO if path is None else Path(path)
    return LoadedScenario(tuple(scenarios.load(file, file.stem, settings or {})))


def run_scenario(scenario: LoadedScenario | File, out: File | None = None) -> dict[str, Any]:
    """Run it, and return what `result.json` holds. Files and the report are kept only in `out`.

    A failed check is a verdict. A scenario that cannot run raises `InputError` or `ToolError`.
    """
    with _leaving_no_old_verdict(out):
        runs = (scenario if isinstance(scenario, LoadedScenario) else load_scenario(scenario))._runs
    with tempfile.TemporaryDirectory(prefix="biohil-") as scratch:
        outcome = run_suite(runs, Path(scratch if out is None else out), publish=out is not None)
    for run in outcome.runs:
        run.raise_for_error()
    return outcome.as_json()


@contextmanager
def _leaving_no_old_verdict(out: File | None) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        if out is not None:
            withdraw_results(Path(out), RunResult("scenario").failing(error))
        raise


def bench(
    circuit: File,
    *,
    profile: File | list[File] | None = None,
    settings: Mapping[str, Any] | None = None,
    out: File | None = None,
) -> dict[str, Any]:
    """Measure a built-in circuit or a netlist, as `biohil bench` does."""
    names = [fspath(p) for p in (profile if isinstance(profile, list) else [profile]) if p]
    named = {"front_end.circuit": fspath(circuit), "bench.profile": names or None}
    with _leaving_no_old_verdict(out):
        scenario = scenarios.from_flags(Path(circuit).name, {"bench": {}, **named}, settings or {})
    (run,) = run_scenario(LoadedScenario((scenario,)), out)["runs"]
    return {"format": FORMAT, **run}


@dataclass(frozen=True)
class Signal:
    values: Floats  # samples x channels, each in its unit; NaN where a sample is missing
    rate_hz: float
    names: tuple[str, ...]
    units: tuple[str, ...]


def signal_of(source: Source) -> Signal:
    parts = [np.where(c.missing, np.nan, c.physical(source.channels)) for c in source.chunks()]
    names, units = zip(*((channel.name, channel.unit) for channel in source.channels), strict=True)
    return Signal(np.concatenate(parts), source.rate_hz, names, units)


def read_signal(
    path: File,
    *,
    channels: Sequence[str | int] | None = None,
    rate_hz: float | None = None,
    unit: str | None = None,
    layout: str | None = None,
) -> Signal:
    """Read a whole signal file or stream into memory."""
    overrides = Overrides(layout)
    source = open_signal(
        Path(path), channels=channels, rate_hz=rate_hz, unit=unit, overrides=overrides
    )
    return signal_of(source)


def encode(
    path: File,
    stream: File,
    *,
    codec: str | None = None,
    prdn: float | None = None,
    worst_prdn: float | None = None,
    prd: float | None = None,
    cr: float | None = None,
    max_error: int | None = None,
    lossless: bool = False,
    params: Mapping[str, int | float | str] | None = None,
    channels: Sequence[str | int] | None = None,
    rate_hz: float | None = None,
    unit: str | None = None,
    lsb: float | None = None,
) -> dict[str, Any]:
    """Compress a signal file into a `.bhs` stream, as `biohil encode` does."""
    asked = {"prdn": prdn, "worst_prdn": worst_prdn, "prd": prd, "cr": cr, "max_error": max_error}
    encoding = Encoding.chosen(codec, params or {}, lossless, **asked)
    source = open_signal(Path(path), channels=channels, rate_hz=rate_hz, unit=unit, lsb=lsb)
    return encode_source(source, Path(stream), encoding)


def decode(stream: File, *, codec: str | None = None) -> Codes:
    """A stream's integer codes, samples x channels, with the lowest int32 where one is missing."""
    source = StreamSource(Path(stream), load_codec(codec) if codec else None)
    with tempfile.TemporaryDirectory(prefix="biohil-") as scratch:
        write_signal(path := Path(scratch, "codes.npy"), source)
        codes: Codes = np.load(path)
    return codes
