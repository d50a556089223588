"""How many samples late a block's RTL gives each word, where no `out_valid` says so."""

from dataclasses import replace

import numpy as np

from biohil.codec.blocks.adapter import BlockCodec
from biohil.codec.protocol import EncodeJob
from biohil.core.errors import InputError, warn
from biohil.core.seeds import generator
from biohil.digital.targets.hdl import HdlTarget

_LONGEST = 128
_COMPARED = 128


def with_latency(target: HdlTarget, codec: BlockCodec) -> HdlTarget:
    """The one at which its words come nearest to the reference's, unless the user has given it."""
    if (design := target.design) is None:
        return target
    with target.testbench(codec, codec.fmt) as bench:
        name, has_valid = bench.module.name, "out_valid" in bench.roles
    if not (has_valid or codec.keeps_pace):
        raise InputError(f"{name} needs an out_valid, as {codec.name} gives no word for some codes")
    if has_valid or design.latency is not None:
        return target
    latest = replace(target, design=replace(design, latency=_LONGEST))
    if (latency := _nearest(latest, codec)) is None:
        return latest  # it will meet the same fault again, and that is a result
    warn(
        f"{name} has no out_valid, so out_data is read as each code is taken; its words fit best "
        f"with a latency of {latency} (see target.hdl.latency)"
    )
    return replace(target, design=replace(design, latency=latency))


def _nearest(latest: HdlTarget, codec: BlockCodec) -> int | None:
    fmt, output = codec.fmt, bytearray()
    loudness, shape = 1 << (fmt.bits - 3), (_LONGEST + _COMPARED, fmt.channels)
    codes = generator(1, "latency").integers(-loudness, loudness, shape, np.int32) + fmt.zero
    if latest.run(EncodeJob(codec, fmt, codec.target_params, [codes]), output.extend).fault:
        return None
    actual = np.frombuffer(output, codec.word_format.dtype)[:_COMPARED].astype(np.float64)
    expected = codec.words(codes)
    misfits = [
        np.abs(expected[_LONGEST - latency :][: len(actual)] - actual).sum()
        for latency in range(_LONGEST + 1)
    ]
    return int(np.argmin(misfits))
