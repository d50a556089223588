"""A block as a run needs it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from biohil.codec.blocks.adapter import BlockCodec
from biohil.codec.blocks.nominal import Nominal
from biohil.core.errors import blaming
from biohil.core.signals import Format
from biohil.digital.targets.protocol import Target


@dataclass(frozen=True)
class PlacedBlock:
    """Each lead goes through a copy of its own, so `codec` takes one channel."""

    name: str  # in the budget, in checks and in limits
    key: str  # of its table
    codec: BlockCodec
    targets: Mapping[str, Target]  # those of the run that it has an implementation for
    nominal: Nominal
    firmware: Target | None  # for [power] to count its cycles on, even if arm is no target

    def alone(self) -> "PlacedBlock":
        """On the reference only."""
        return replace(self, targets={})

    def prepare(self) -> None:
        with blaming(self.key):
            for target in self.targets.values():
                target.prepare(self.codec, self.codec.fmt)

    @property
    def files(self) -> tuple[Path, ...]:
        designs = (
            path
            for target in (*self.targets.values(), self.firmware)
            if target
            for path in target.files
        )
        return (*self.codec.files, *designs)

    @property
    def output_format(self) -> Format:
        fmt, words = self.codec.fmt, self.codec.word_format
        if self.codec.files:  # our own keeps to the range of its codes, whatever their zero
            fmt = replace(fmt, bits=words.bits, zero=(words.lowest + words.highest + 1) // 2)
        return replace(fmt, rate_hz=float(fmt.rate_hz * self.nominal.ratio))


@dataclass(frozen=True)
class Detector:
    block: PlacedBlock  # whose nominal delay is how late it reports a beat
    lead: int
    after_decoder: bool  # and so not on the recorder
