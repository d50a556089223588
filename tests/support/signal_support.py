"""Small signals, and whole readings of them."""

import warnings
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from biohil.core.errors import InputWarning
from biohil.hil.scenario.discovery import FileSearch
from biohil.hil.scenario.sections.signal import SignalSection
from biohil.signals import annotations_of
from biohil.signals.file import InMemory, Track
from biohil.signals.opening import open_tracks


def stored(source):
    """Samples x channels, with NaN where one is missing."""
    chunks = list(source.chunks())
    lengths = [len(chunk.stored) for chunk in chunks]
    assert [chunk.first for chunk in chunks] == [sum(lengths[:n]) for n in range(len(chunks))]
    assert sum(lengths) == source.samples
    assert all(np.isfinite(chunk.stored).all() for chunk in chunks)
    return np.vstack([np.where(chunk.missing, np.nan, chunk.stored) for chunk in chunks])


def physical(source):
    channels = source.channels
    return (stored(source) - [c.baseline for c in channels]) / [c.gain for c in channels]


def beats(source):
    known = annotations_of(source)
    return known and known.beats_at(source.rate_hz)


def source_of(values, channels, rate_hz):
    tracks = tuple(Track(channel, rate_hz, len(values)) for channel in channels)
    file = InMemory(Path("memory"), (), tracks, tuple(np.asarray(values, dtype=float).T))
    return open_tracks(file, None, None, None, None)


def resolve(seed=1, **keys):
    return SignalSection(**keys).resolve(FileSearch(), seed)


@contextmanager
def noted():
    """Yield a function that gives the warnings so far, as one text."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", InputWarning)
        yield lambda: "\n".join(
            str(w.message) for w in caught if isinstance(w.message, InputWarning)
        )
