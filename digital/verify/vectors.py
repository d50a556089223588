"""The inputs of a verification, from the plainest to the longest."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal, Self

import numpy as np

from biohil.codec.blocks.adapter import BlockCodec
from biohil.codec.blocks.probing import loudest_inputs
from biohil.codec.protocol import EncodeJob, NamedCodec, Params
from biohil.codec.quality import ErrorKnob, free_knob
from biohil.codec.stages import Stages, stages_of
from biohil.core.seeds import generator
from biohil.core.signals import Codes, Format
from biohil.digital.hdl_tools.benches.job import CALM, PowerUp, Traffic
from biohil.digital.verify import patterns
from biohil.digital.verify.edges import PROBE_SAMPLES, Block, learn_blocks
from biohil.digital.verify.patterns import Levels

Group = Literal[
    "length", "corner", "random", "handshake", "power-up", "reset", "record", "long", "steered"
]

EXCERPT_SAMPLES = 3200  # of a record, in a simulator that sees X: the store wraps within them

_BLOCK_SIZES = (2, 4, 8, 16, 32, 64, 128, 256, 512, 1024)  # of buffers that no reference shows
_TRAFFIC = ((0, 0.5), (0.5, 0), (0.3, 0.3), (0.1, 0.9), (0.9, 0.1), (0.5, 0.7))  # gaps, stalls
_RESETS = 8
_ENDINGS = 40
_LONG_SAMPLES = 70_000  # past what a 16-bit counter holds
_STALL_CLOCKS = 5000
_LONG_STALL_CLOCKS = 1_100_000  # past what a 20-bit timer holds
_MOST_CODES = 1 << 16  # of a format that gets every one


@dataclass(frozen=True)
class Vector:
    name: str
    group: Group
    fmt: Format
    codes: Codes
    params: Params
    traffic: Traffic = CALM
    fast: bool = False  # RTL runs it in Verilator

    def first(self, samples: int) -> Self:
        return replace(self, codes=self.codes[:samples])

    def with_traffic(self, **changes: Any) -> Self:
        return replace(self, traffic=replace(self.traffic, **changes))

    def job(self, codec: NamedCodec) -> EncodeJob:
        return EncodeJob(codec, self.fmt, self.params, [self.codes])

    def stages(self, codec: NamedCodec) -> Stages:
        return stages_of(codec)(self.fmt, self.params, self.codes)


@dataclass(frozen=True)
class Record:
    """One channel of a real signal, less its zero."""

    name: str
    levels: Levels
    bits: int


class Vectors:
    """All for one format. Unless `params` fix the codec's knob, they turn it from end to end."""

    def __init__(
        self, codec: NamedCodec, fmt: Format, params: Params, seed: int, lengths: Sequence[int] = ()
    ) -> None:
        self._codec, self._fmt, self._params, self._seed = codec, fmt, params, seed
        self._given = lengths

    @cached_property
    def _blocks(self) -> list[Block]:
        probe = self._noise("", "length", PROBE_SAMPLES)
        learnt = learn_blocks(self._codec, self._fmt, probe.params, probe.codes)
        return [*learnt, *(Block(length, 2 * length) for length in self._given)]

    @property
    def edges(self) -> list[int]:
        """The lengths at which a block ends: those given, and those that the reference shows."""
        return sorted({edge for block in self._blocks for edge in block})

    @property
    def _early_edges(self) -> list[int]:
        """Those that are worth a simulator which sees X."""
        return [edge for edge in self.edges if edge in self._firsts or edge <= _BLOCK_SIZES[-1]]

    @property
    def _firsts(self) -> set[int]:
        return {block.first for block in self._blocks if block.first <= PROBE_SAMPLES}

    def lengths(self) -> Iterator[Vector]:
        vectors = {n: self._restless(_samples(n), "length", n) for n in _around(_BLOCK_SIZES)}
        vectors |= {n: self._noise(_samples(n), "length", n) for n in _around(self._early_edges)}
        return (vectors[samples] for samples in sorted(vectors))

    def corners(self) -> Iterator[Vector]:
        corners = patterns.corners(self._fmt.bits, generator(self._seed, "corners"))
        for name, levels in corners.items():
            yield self._vector(name, "corner", levels)
        if free_knob(self._codec, self._params):
            for coarseness in (0.25, 0.5, 0.75, 1):
                name = f"full-scale steps, {coarseness:.0%} of the way to the coarsest"
                yield self._vector(name, "corner", corners["full-scale steps"], coarseness)
        for name, levels in stages_of(self._codec).corners(self._fmt).items():
            yield self._vector(name, "corner", levels)
        if isinstance(self._codec, BlockCodec):
            for name, levels in loudest_inputs(self._codec).items():
                yield self._vector(name, "corner", levels)

    def numbers(self, numbers: Collection[int]) -> Iterator[Vector]:
        if len(levels := patterns.around(numbers, self._fmt.bits, self._fmt.zero)):
            yield self._vector("the design's own numbers, as codes and as steps", "corner", levels)

    def backlog(self) -> Iterator[Vector]:
        """Enough codes, and few enough bytes taken, to fill any buffer on the way."""
        traffic = Traffic(0, 0.9, seed=self._seed)
        yield self._noise("full-scale noise against back-pressure", "random", 2200, traffic)

    def handshakes(self) -> Iterator[Vector]:
        """A sink that waits for `out_valid` stalls every word, so also each one at an edge."""
        for samples, hold in ((3, 1), (self._past_a_block, 1), (40, _STALL_CLOCKS)):
            name = f"{_samples(samples)}, to a sink that waits for out_valid"
            name += f" and {hold:,} clocks more" * (hold > 1)
            yield self._restless(name, "handshake", samples, Traffic(seed=self._seed, hold=hold))

    def endings(self) -> Iterator[Vector]:
        """A packer's flush has a path for each count of bits that are left, and each may stall."""
        traffic = Traffic(seed=self._seed, hold=1)
        for number in range(_ENDINGS):
            name = f"short stream {number + 1}, to a sink that waits for out_valid"
            yield self._restless(name, "handshake", number % 8 + 1, traffic)

    def power_ups(self) -> Iterator[Vector]:
        fills: tuple[tuple[PowerUp, int], ...] = (
            *(("ones", self._past_a_block), ("zeros", self._past_a_block)),
            *(("random", 40),) * 4,
        )
        for number, (fill, samples) in enumerate(fills):
            traffic = Traffic(seed=self._seed + number, power_up=fill)
            name = f"power-up {number + 1}, with {fill} in unset bits"
            yield self._restless(name, "power-up", samples, traffic)

    def rough(self) -> Iterator[Vector]:
        for number, (gaps, stalls) in enumerate(_TRAFFIC):
            name = f"random, with {gaps:.0%} gaps and {stalls:.0%} stalls"
            traffic = Traffic(gaps, stalls, seed=self._seed + number)
            yield self._restless(name, "random", 400, traffic)

    def resets(self) -> Iterator[Vector]:
        for number in range(1, _RESETS + 1):
            traffic = Traffic(0.2, 0.3, number / _RESETS - 0.06, self._seed + number)
            name = f"random, after a reset {traffic.reset_at:.0%} through another stream"
            yield self._restless(name, "reset", 70, traffic)
        # Only a stream that ends a block shows the block's counter.
        for reset_at, earlier in ((1, "a whole stream"), (0.37, "part of another stream")):
            traffic = Traffic(reset_at=reset_at, seed=self._seed)
            yield self._restless(f"random, after {earlier}", "reset", self._past_a_block, traffic)

    def other_modes(self, records: Sequence[Record]) -> Iterator[Vector]:
        """Those that a quality can choose, in which a codec runs other code."""
        knob = free_knob(self._codec, self._params)
        for name, value in knob.other_modes(self._params) if isinstance(knob, ErrorKnob) else ():
            made = Vectors(self._codec, self._fmt, {**self._params, name: value}, self._seed)
            for vector in (*made.corners(), *made.excerpts(records)):
                yield replace(vector, name=f"{vector.name}, {name} {value}")

    def excerpts(self, records: Sequence[Record]) -> Iterator[Vector]:
        for record in records:
            yield self._vector(record.name, "record", self._fitted(record)[:EXCERPT_SAMPLES], 0.2)

    def long(self, records: Sequence[Record]) -> Iterator[Vector]:
        for samples in _around(set(self.edges) - set(self._early_edges)):
            yield self._noise(_samples(samples), "long", samples)
        stall = Traffic(seed=self._seed, hold=_LONG_STALL_CLOCKS)
        yield self._noise(f"a stall of {stall.hold:,} clocks", "long", self._past_a_block, stall)
        if (codes := 1 << self._fmt.bits) <= _MOST_CODES:
            levels = generator(self._seed, "every code").permutation(codes) - codes // 2
            yield self._vector("every code, in random order", "long", levels)
        yield self._vector("jumps from rest", "long", patterns.jumps_from_rest(self._fmt.bits))
        yield self._restless("random, long", "long", _LONG_SAMPLES)
        yield self._vector("silence, long", "long", np.zeros(_LONG_SAMPLES, np.int64))
        for record in records:
            if len(record.levels) > EXCERPT_SAMPLES:
                yield self._vector(f"{record.name}, whole", "long", self._fitted(record), 0.2)

    @property
    def _past_a_block(self) -> int:
        """A length that ends the longest block once, and starts another."""
        return max(self._firsts, default=0) + 70

    def _noise(self, name: str, group: Group, samples: int, traffic: Traffic = CALM) -> Vector:
        """At full scale. A shorter one is the start of a longer one, so the edges hold for each."""
        half = 1 << (self._fmt.bits - 1)
        levels = generator(self._seed, "noise").integers(-half, half, max(samples, PROBE_SAMPLES))
        return self._vector(name, group, levels, 0, traffic).first(samples)

    def _fitted(self, record: Record) -> Levels:
        shift = self._fmt.bits - record.bits
        return record.levels << shift if shift > 0 else record.levels >> -shift

    def _restless(self, name: str, group: Group, samples: int, traffic: Traffic = CALM) -> Vector:
        random = generator(self._seed, name)
        levels = patterns.restless(self._fmt.bits, samples, random)
        return self._vector(name, group, levels, random.uniform(0, 0.5), traffic)

    def _vector(
        self,
        name: str,
        group: Group,
        levels: Levels,
        coarseness: float = 0,
        traffic: Traffic = CALM,
    ) -> Vector:
        """Later channels are delayed, and every other one mirrored, so that no two are alike."""
        fmt, params = self._fmt, self._params
        columns = [np.roll(~levels if n % 2 else levels, 7 * n) for n in range(fmt.channels)]
        if knob := free_knob(self._codec, params):
            setting = round(knob.finest * (knob.coarsest / knob.finest) ** coarseness)
            params = {**params, knob.name: setting}
        codes = (np.stack(columns, axis=1) + fmt.zero).astype(np.int32)
        return Vector(name, group, fmt, codes, params, traffic, fast=group == "long")


def _around(lengths: Collection[int]) -> list[int]:
    return sorted({length + step for length in lengths for step in (-1, 0, 1)} - {0})


def _samples(count: int) -> str:
    return f"{count:,} samples" if count > 1 else "1 sample"
