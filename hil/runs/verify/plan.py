"""What a verification is to run."""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from biohil.codec.blocks.adapter import BlockCodec
from biohil.codec.protocol import NamedCodec, Params
from biohil.core.errors import warn
from biohil.core.metrics import Limits
from biohil.core.signals import Format, Source, StartProgress, start_no_progress
from biohil.digital.targets.protocol import Target
from biohil.digital.verify.campaign import Campaign
from biohil.digital.verify.steering import STEERED_VECTORS, steer
from biohil.digital.verify.subjects.subject import Subject
from biohil.digital.verify.vectors import Record, Vector, Vectors
from biohil.signals.streams import holding_gaps

MAX_RECORD_SAMPLES = 1 << 22

_BOARD_SAMPLES = 21_600  # a minute at 360 Hz


@dataclass(frozen=True)
class VerifyPlan:
    codec: NamedCodec
    params: Params
    formats: tuple[Format, ...]  # the first gets every vector, the others the corners
    targets: tuple[Target, ...]
    records: Mapping[str, Source]  # of ADC codes, one channel each
    quick: bool = False
    seed: int = 1
    limits: Limits = field(default_factory=dict)
    lengths: tuple[int, ...] = ()  # of blocks, beside those that the reference shows

    @property
    def files(self) -> tuple[Path, ...]:
        designs = [path for target in self.targets for path in target.files]
        signals = [path for source in self.records.values() for path in source.files]
        return (*self.codec.files, *designs, *signals)

    @property
    def block(self) -> BlockCodec | None:
        return self.codec if isinstance(self.codec, BlockCodec) else None

    @property
    def tolerance(self) -> float | None:
        return self.block.tolerance if self.block else None

    @property
    def edges(self) -> list[int]:
        return self._main.edges

    @property
    def usual_params(self) -> Params:
        """With the codec's knob, if it is free, somewhere in its finer half."""
        return next(self._main.rough()).params

    def vectors(self, subject: Subject | None = None) -> list[Vector]:
        """A user's design gets more: its own numbers, and many ends of a stream."""
        main, records = self._main, self._records
        numbers = subject.constants() if subject else ()
        vectors = [*main.lengths(), *main.corners(), *main.numbers(numbers)]
        vectors += [*main.power_ups(), *main.handshakes(), *main.rough(), *main.resets()]
        vectors += [*main.backlog(), *main.excerpts(records), *main.other_modes(records)]
        if subject and subject.is_users and not self.block:
            vectors += main.endings()
        for fmt in self.formats[1:]:
            other = Vectors(self.codec, fmt, self.params, self.seed)
            vectors += [*other.corners(), *itertools.islice(other.rough(), 2)]
        return vectors if self.quick else [*vectors, *main.long(records)]

    def exercise(self, subject: Subject, start: StartProgress = start_no_progress) -> Campaign:
        """Every vector and then, for a user's design, those that its coverage asks for."""
        campaign, vectors = Campaign(subject), self.vectors(subject)
        if subject.name == "board":
            vectors = self._for_a_board(vectors, subject)
        with subject.expecting(vectors):
            campaign.run(vectors, start(subject.name, len(vectors)))
        if subject.is_users and not self.quick and not campaign.failed:
            seeds = [vector for vector in vectors if vector.group != "long"]
            progress = start(f"coverage of {subject.name}", len(seeds) + STEERED_VECTORS)
            steer(campaign, seeds, self.seed, progress)
        return campaign

    def _for_a_board(self, vectors: list[Vector], subject: Subject) -> list[Vector]:
        if not self.quick:
            subject.unchecked[f"board past {_BOARD_SAMPLES:,} samples: a serial line is slow"] = (
                None
            )
        return [
            replace(vector, codes=vector.codes[:_BOARD_SAMPLES])
            for vector in vectors
            if not vector.traffic.hold and vector.group != "power-up"  # no line can do those
        ]

    @cached_property
    def _main(self) -> Vectors:
        return Vectors(self.codec, self.formats[0], self.params, self.seed, self.lengths)

    @cached_property
    def _records(self) -> list[Record]:
        return [_record(name, source) for name, source in self.records.items()]


def _record(name: str, source: Source) -> Record:
    (channel,) = source.channels
    assert channel.bits is not None
    pieces, length = [], 0
    for chunk in holding_gaps(source):
        pieces.append(chunk.stored[:, 0].astype(np.int64) - channel.zero)
        if (length := length + len(chunk.stored)) > MAX_RECORD_SAMPLES:
            warn(f"{name}: only its first {MAX_RECORD_SAMPLES:,} samples are used")
            break
    return Record(name, np.concatenate(pieces)[:MAX_RECORD_SAMPLES], channel.bits)
