"""What a reference owes before anything is compared with it."""

from collections.abc import Iterator, Sequence

import numpy as np

from biohil.codec.protocol import NamedCodec
from biohil.codec.roundtrip import encode_codes
from biohil.core.checks import Check
from biohil.core.errors import InputError
from biohil.digital.verify.campaign import reference_bytes
from biohil.digital.verify.vectors import Vector

_CUTS = (1, 2, 33, 290)


def check_reference(codec: NamedCodec, vectors: Sequence[Vector]) -> Iterator[Check]:
    outputs = [reference_bytes(codec, vector) for vector in vectors]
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


def _in_pieces(codec: NamedCodec, vector: Vector, whole: bytes) -> str:
    output = bytearray()
    pieces = [piece for piece in np.split(vector.codes, _CUTS) if len(piece)]
    encode_codes(codec, vector.fmt, vector.params, pieces, output.extend)
    return "" if output == whole else "the same codes, pushed in pieces, gave other bytes"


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
