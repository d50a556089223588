"""NumPy arrays."""

from pathlib import Path

import numpy as np

from biohil.core.signals import Source
from biohil.core.tape import Tape


def write_npy(path: Path, source: Source) -> None:
    tape = Tape(path, np.int32, len(source.channels))
    for chunk in source.chunks():
        tape.append(np.where(chunk.missing, np.iinfo(np.int32).min, chunk.stored))
