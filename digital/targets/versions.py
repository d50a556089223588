"""Firmware that was built before a codec's latest version is held to the version that it has."""

from collections.abc import Iterable

import numpy as np

from biohil.codec.protocol import EncodeJob, NamedCodec, Params
from biohil.codec.quality import ErrorKnob, free_knob
from biohil.core.errors import warn
from biohil.core.signals import Format
from biohil.digital.targets.board import BoardTarget
from biohil.digital.targets.protocol import Target


def agree_on_version(
    codec: NamedCodec, fmt: Format, params: Params, targets: Iterable[Target]
) -> Params:
    """`params`, with the first version added if one of the user's targets knows no other.

    Such a target is asked for the latest and gives the first one's bytes. One that merely gets the
    latest wrong gives neither, and goes on to fail.
    """
    knob = free_knob(codec, params)
    probe = knob.version_probe(params) if isinstance(knob, ErrorKnob) else None
    if probe is None:
        return params
    silence = [np.full((probe.samples, fmt.channels), fmt.zero, np.int32)]
    for target in (t for t in targets if t.files or isinstance(t, BoardTarget)):
        output = bytearray()
        target.run(EncodeJob(codec, fmt, probe.latest, silence), output.extend)
        if output == EncodeJob(codec, fmt, {**probe.latest, **probe.first}, silence).encoded():
            warn(
                f"target {target.name} has only the first version of {codec.name}, so that one is "
                "used; `biohil export firmware` writes the latest"
            )
            return {**params, **probe.first}
    return params
