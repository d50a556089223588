"""A signal file into a stream and back, with no circuit in between."""

import shutil
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from biohil.codec.format.stream import write_stream
from biohil.codec.protocol import EncodeJob, NamedCodec, Params
from biohil.codec.quality import (
    TRIALS,
    Quality,
    effective_quality,
    finest_params,
    one_quality,
    require_quality,
    tune,
)
from biohil.codec.recording import Recording
from biohil.codec.roundtrip import measure
from biohil.codec.user import load_codec
from biohil.core.checks import Check, Value
from biohil.core.errors import InputError, blaming
from biohil.core.files import scratch_folder, staged_file
from biohil.core.signals import Format, Source, StartProgress, start_no_progress
from biohil.digital.targets.compare import ByteComparison, TargetOutput, capture, compare
from biohil.digital.targets.protocol import Target
from biohil.digital.targets.reference import ReferenceTarget
from biohil.digital.targets.versions import agree_on_version
from biohil.hil.results.chain import LeadResult, TargetResult
from biohil.hil.results.run import metrics_json
from biohil.signals import as_codes
from biohil.signals.streams import store

_COPY_BYTES = 1 << 20


@dataclass(frozen=True)
class Encoding:
    """A codec, what it should achieve, and where it should run beside the reference."""

    codec: NamedCodec
    quality: Quality | None
    params: Params
    targets: tuple[Target, ...] = ()

    @classmethod
    def chosen(
        cls, codec_name: str | None, params: Params, lossless: bool, **quality: float | None
    ) -> "Encoding":
        """From the options of `encode`."""
        asked = one_quality(lossless, **quality)
        codec = load_codec(codec_name or ("rice" if lossless else "hybrid"))
        return cls(codec, effective_quality(codec, asked, params), params)

    def check(self, fmt: Format) -> None:
        """Refuse now the format or params that the codec would refuse after the slow stages."""
        self.codec.encoder(fmt, {**self.params, **finest_params(self.codec, self.quality)})

    def prepare(self, fmt: Format) -> None:
        self.check(fmt)
        for target in self.targets:
            target.prepare(self.codec, fmt)

    def agreed_with(self, targets: Iterable[Target], fmt: Format) -> "Encoding":
        """A quality chooses the codec's latest version, unless one of these targets lacks it."""
        if self.quality is None or self.quality.metric == "max_error":
            return self
        return replace(self, params=agree_on_version(self.codec, fmt, self.params, targets))

    def encode(
        self, recording: Recording, stream: Path, start: StartProgress, keep: Path | None = None
    ) -> "Encoded":
        """Settle the params, write the reference's stream, and compare each target with it.

        The bytes of a target that is not bit-exact stay in the folder `keep`, as `TARGET.bin`.
        """
        codec, params = self.codec, self.params
        if self.quality and codec.knob:
            params = self.agreed_with(self.targets, recording.fmt).params
            params = tune(recording, codec, self.quality, params, start("quality search", TRIALS))
        job = EncodeJob(codec, recording.fmt, params, recording.codes)
        with scratch_folder() as scratch:

            def run(target: Target) -> TargetOutput:
                progress = start(target.name, recording.samples)
                return capture(target, job, scratch / target.name, progress)

            reference = run(ReferenceTarget())
            with (
                write_stream(stream, recording, codec, params) as sink,
                reference.path.open("rb") as body,
            ):
                while data := body.read(_COPY_BYTES):
                    sink(data)
            comparisons = [compare(codec, reference, run(target)) for target in self.targets]
            for output in (c.output for c in comparisons if keep and not c.bit_exact):
                shutil.copyfile(output.path, f"{keep}/{output.target}.bin")
        return Encoded(params, reference, comparisons)


@dataclass(frozen=True)
class Encoded:
    params: Params
    reference: TargetOutput
    comparisons: list[ByteComparison]

    @property
    def outputs(self) -> list[TargetOutput]:
        return [self.reference, *(comparison.output for comparison in self.comparisons)]

    def target_results(self) -> dict[str, TargetResult]:
        results = {
            ran.target: TargetResult(ran.sha256, ran.report.samples, ran.report.figures)
            for ran in self.outputs
        }
        for compared in self.comparisons:
            results[compared.output.target] = replace(
                results[compared.output.target],
                bit_exact=compared.bit_exact,
                problem=compared.problem or None,
                first_mismatch=compared.mismatch.as_json() if compared.mismatch else None,
            )
        return results


def of_target(
    target: str, figures: Mapping[str, float | str], checks: Iterable[Check]
) -> tuple[dict[str, Value], list[Check]]:
    """A target's figures and checks, under the names that limits know them by."""
    numbers = {name: value for name, value in figures.items() if not isinstance(value, str)}
    return {f"{target}.{name}": value for name, value in numbers.items()}, [
        replace(check, metric=f"{target}.{check.metric.removeprefix(target + '.')}")
        for check in checks
    ]


def encode_source(
    source: Source, stream: Path, encoding: Encoding, start: StartProgress = start_no_progress
) -> dict[str, Any]:
    """Write `stream`, unless a target differs from the reference, and describe the outcome."""
    refuse_overwriting(stream, source)
    source = as_codes(source)
    encoding.prepare(Format.covering(source.channels, source.rate_hz))
    with scratch_folder() as scratch, staged_file(stream) as draft:
        recording = store(source, scratch / "codes.npy", start("signal", source.samples))
        encoded = encoding.encode(recording, draft, start)
        measured = measure(draft, recording, encoding.codec, scratch / "decoded.npy")
        with blaming(source.files[0] if source.files else stream):
            require_quality(encoding.codec, encoding.quality, measured)
        size = draft.stat().st_size
        if not (exact := all(comparison.bit_exact for comparison in encoded.comparisons)):
            draft.unlink()
    return {
        "verdict": "pass" if exact else "fail",
        "codec": encoding.codec.name,
        "params": dict(encoded.params),
        "samples": recording.samples,
        "bytes": size,
        **metrics_json(measured.metrics),
        "leads": [
            LeadResult(channel.name, lead).as_json()
            for channel, lead in zip(recording.channels, measured.leads, strict=True)
        ],
        "targets": {name: ran.as_json() for name, ran in encoded.target_results().items()},
    }


def refuse_overwriting(output: Path, source: Source) -> None:
    if output.exists() and any(output.samefile(path) for path in source.files):
        raise InputError(f"{output}: this is the input; choose another name for the output")
