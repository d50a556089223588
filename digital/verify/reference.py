"""What a reference owes before anything is compared with it, and what the vectors do to it."""

from collections.abc import Iterator, Sequence

import numpy as np

from biohil.codec.blocks.adapter import BlockCodec
from biohil.codec.protocol import EncodeJob, NamedCodec
from biohil.codec.stages import Coverage
from biohil.core.checks import Check
from biohil.core.errors import InputError
from biohil.digital.verify.vectors import Vector

_CUTS = (1, 2, 33, 290)
_FLOAT_SLACK = 1e-3  # of a last bit: a model may sum in another order for another length


def check_reference(codec: NamedCodec, vectors: Sequence[Vector]) -> Iterator[Check]:
    outputs = [vector.job(codec).encoded() for vector in vectors]
    yield Check("reference.bytes", sum(map(len, outputs)), min=1, cause="it emitted nothing")
    tests = {"repeatable": _in_pieces} | ({"decodes": _decoded} if codec.decodes else {})
    for name, test in tests.items():
        problems = (
            f"{vector.name}: {problem}"
            for vector, output in zip(vectors, outputs, strict=True)
            if (problem := test(codec, vector, output))
        )
        cause = next(problems, "")
        yield Check(f"reference.{name}", int(not cause), min=1, cause=cause)


def measure_coverage(codec: NamedCodec, vectors: Sequence[Vector]) -> Coverage:
    coverage = Coverage()
    for vector in vectors:
        vector.stages(codec).cover(coverage)
        if isinstance(codec, BlockCodec):
            _cover_block(codec, vector, coverage)
    return coverage


def _cover_block(codec: BlockCodec, vector: Vector, coverage: Coverage) -> None:
    inner = codec.block.inner_widths(vector.fmt, codec.params, vector.codes)
    for name, (peak, bits) in inner.items():
        coverage.fill(name, peak, bits)
    words, form = codec.words(vector.codes).astype(np.int64), codec.word_format
    coverage.fill("words", words, form.bits, form.signed)


def _in_pieces(codec: NamedCodec, vector: Vector, whole: bytes) -> str:
    pieces = [piece for piece in np.split(vector.codes, _CUTS) if len(piece)]
    output = EncodeJob(codec, vector.fmt, vector.params, pieces).encoded()
    if isinstance(codec, BlockCodec) and codec.tolerance is not None and len(output) == len(whole):
        apart = np.abs(np.frombuffer(output) - np.frombuffer(whole)).max(initial=0)
        return f"with split input, the model differs by {apart:.3g}" if apart > _FLOAT_SLACK else ""
    return (
        "" if output == whole else "the same codes, split among several calls, gave different bytes"
    )


def _decoded(codec: NamedCodec, vector: Vector, output: bytes) -> str:
    decoder = codec.decoder(vector.fmt, vector.params)
    try:
        codes = np.concatenate([decoder.push(output), decoder.finish()])
    except InputError as error:
        return str(error)
    if len(codes) != len(vector.codes):
        return f"{len(vector.codes):,} samples decode to {len(codes):,}"
    if codec.lossless and (wrong := np.argwhere(codes != vector.codes)).size:
        at = tuple(wrong[0])
        return f"sample {at[0]} decodes to {codes[at]}, not {vector.codes[at]}"
    return ""
