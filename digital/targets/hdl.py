"""Target `hdl`: an encoder in RTL, ours or a user's, in a simulator."""

from dataclasses import dataclass, replace
from pathlib import Path

from biohil.codec.blocks.adapter import BlockCodec
from biohil.codec.protocol import EncodeJob, NamedCodec, Sink
from biohil.core.errors import InputError, warn
from biohil.core.signals import Format, Progress, no_progress
from biohil.core.tools import VERILATOR
from biohil.digital.hdl_tools.design import Design, Words
from biohil.digital.hdl_tools.generate import built_in_encoder
from biohil.digital.hdl_tools.testbench import HdlTestbench, Simulator
from biohil.digital.report import TargetReport


@dataclass(frozen=True)
class HdlTarget:
    design: Design | None = None  # None for our own encoder of the codec
    simulator: Simulator = "auto"
    name = "hdl"
    figures = ("cycles_per_sample",)

    @property
    def files(self) -> tuple[Path, ...]:
        return self.design.files if self.design else ()

    def testbench(
        self, codec: NamedCodec, fmt: Format, vcd: Path | None = None, cover: bool = False
    ) -> HdlTestbench:
        design = self.design or built_in_encoder(codec, fmt)
        if isinstance(codec, BlockCodec):
            design = _giving_words(design, codec)
        return HdlTestbench(design, vcd, cover)

    def prepare(self, codec: NamedCodec, fmt: Format) -> None:
        if self.simulator == "verilator":
            VERILATOR.require()
        with self.testbench(codec, fmt) as bench:
            bench.require_fit(fmt)
            for assumed in bench.assumptions():
                warn(f"{bench.module.name}: {assumed}")

    def run(self, job: EncodeJob, sink: Sink, progress: Progress = no_progress) -> TargetReport:
        with self.testbench(job.codec, job.fmt) as bench:
            return bench.run(job.fmt, job.params, job.codes, sink, progress, self.simulator)


def _giving_words(design: Design, codec: BlockCodec) -> Design:
    """`out_data` has the block's sign. A stream that may end on no word cannot mark its last."""
    words: Words = "signed" if codec.word_format.signed else "unsigned"
    if design.words not in (None, words):
        raise InputError(f"target.hdl.words: {codec.name} gives {codec.word_format}; leave it out")
    ports = design.ports if codec.keeps_pace else {"out_last": "", **design.ports}
    size = codec.word_format.dtype.itemsize
    return replace(design, ports=ports, words=words, word_bytes=size)
