"""What the benchmarks of `beat` share: the records, and one of them through a real stream."""

import functools
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from codec_tables import headers

from biohil.codec.catalog import built_in
from biohil.codec.quality import Quality, require_quality, tune
from biohil.codec.roundtrip import encode_to_file, measure
from biohil.hil.scenario.discovery import data_folders
from biohil.signals import open_signal
from biohil.signals.base import excerpt
from biohil.signals.streams import store

PAGE = "codec/beat.md"
PRDN_5 = Quality("prdn", 5)
FIGURES = ("Mean `cr`", "Median", "Bits a sample")

TUNED_S = 360  # of any record, these first seconds may have been tuned on


@dataclass(frozen=True)
class Part:
    """Some of a record's leads, from `start_s` to its end."""

    header: Path
    channels: tuple[int, ...] = (0,)
    start_s: float = 0


@dataclass(frozen=True)
class Outcome:
    bytes: int
    values: int
    metrics: dict

    @property
    def bits(self) -> float:
        return 8 * self.bytes / self.values


def whole_records(channels: tuple[int, ...] = (0,)) -> list[Part]:
    return [Part(header, channels) for header in headers("mitdb/*")]


def unseen_records(channels: tuple[int, ...] = (0,)) -> list[Part]:
    """What no constant was tuned on, which leaves out every fourth record, and 208."""
    records = headers("mitdb/*")
    unseen = (path for path in records if path not in records[::4] and path.stem != "208")
    return [Part(header, channels, TUNED_S) for header in unseen]


def optional_records(pattern: str, channels: tuple[int, ...]) -> list[Part]:
    """Those of a database that the test data need not include."""
    found = [path for folder in data_folders() for path in folder.glob(f"{pattern}.hea")]
    if not found:
        print(f"no record {pattern} in the folders of BIOHIL_DATA, so its table stays as it is")
    return [Part(header, channels) for header in sorted(found)]


def round_trip(
    part: Part, quality: Quality, codec_name: str = "beat", **params: int
) -> tuple[Outcome, np.ndarray, np.ndarray]:
    """Also the codes, and their decoded copy."""
    with tempfile.TemporaryDirectory() as folder:
        codec, stream = built_in(codec_name), Path(folder, "stream.bhs")
        source = excerpt(open_signal(part.header, channels=list(part.channels)), part.start_s, None)
        recording = store(source, Path(folder, "codes.npy"))
        tuned = tune(recording, codec, quality, params, keep=stream)
        if not stream.exists():
            encode_to_file(stream, recording, codec, tuned)
        trip = measure(stream, recording, codec, Path(folder, "copy.npy"))
        require_quality(codec, quality, trip)
        codes = recording.codes.read()
        return Outcome(stream.stat().st_size, codes.size, trip.metrics), codes, trip.decoded.read()


@functools.cache
def coded(part: Part, quality: Quality, codec_name: str = "beat", **params: int) -> Outcome:
    return round_trip(part, quality, codec_name, **params)[0]


def figures(outcomes: Sequence[Outcome]) -> tuple[float, float, str]:
    """For the columns `FIGURES`."""
    ratios = [outcome.metrics["cr"] for outcome in outcomes]
    bits = np.mean([outcome.bits for outcome in outcomes])
    return float(np.mean(ratios)), float(np.median(ratios)), f"{bits:.3f}"


def mean(outcomes: Sequence[Outcome], metric: str) -> float:
    return float(np.mean([outcome.metrics[metric] for outcome in outcomes]))
