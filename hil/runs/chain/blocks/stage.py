"""A block between the ADC and the encoder: its words are the next stage's codes."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from biohil.codec.recording import Gaps, Recording
from biohil.core.errors import InputError
from biohil.core.signals import spans
from biohil.core.tape import Tape
from biohil.hil.runs.chain.blocks.running import BlockRun, run_block
from biohil.hil.runs.chain.placed_block import PlacedBlock
from biohil.hil.runs.chain.stage import Chain, Output, Stage

_MOST_DRIFT_S = 2  # between the words' length and the codes': a filter's start or tail is shorter


@dataclass(frozen=True, kw_only=True)
class Processed(Output):
    run: BlockRun
    clipped_percent: float  # of the worst lead's words


def stage_of(block: PlacedBlock) -> Stage:
    return Stage(block.name, f"Block {block.codec.name}", partial(_run, block))


def _run(block: PlacedBlock, chain: Chain) -> Output:
    before, fmt = chain.recording, block.output_format
    if before.gains:
        raise InputError(
            f"{block.key}: a block cannot follow a [control] that switches the gain: nothing "
            "could undo a switch once it has been filtered"
        )
    width = len(before.channels)
    run = run_block(chain, block, [before.codes.lead(n) for n in range(width)], before.samples)
    words = (run.words(*span) for span in spans(0, _count(run, before), width))
    codes = Tape.of(chain.folder / f"{block.key.replace('.', '-')}.npy", np.int32, width, words)
    clipped = sum(np.isin(chunk, (fmt.lowest, fmt.highest)).sum(axis=0) for chunk in codes)
    chain.nominal = chain.nominal.then(block.nominal)
    return Processed(
        codes,
        f"After {block.codec.name}, codes",
        chain.referred(codes),
        _described(block, before, codes),
        run=run,
        clipped_percent=100 * float(np.max(clipped)) / codes.samples,
    )


def _count(run: BlockRun, before: Recording) -> int:
    block, counts = run.block, sorted(run.counts())
    due = before.samples * block.nominal.ratio
    drift_s = abs(counts[0] - due) / block.output_format.rate_hz
    if len(counts) > 1 or not counts[0] or drift_s > _MOST_DRIFT_S + abs(block.nominal.delay_s):
        raise InputError(
            f"{block.key}: {block.codec.name} gave {' or '.join(f'{n:,}' for n in counts)} words "
            f"for {before.samples:,} codes, where its rate calls for {round(due):,}"
        )
    return counts[0]


def _described(block: PlacedBlock, before: Recording, codes: Tape[np.int32]) -> Recording:
    """So that the stream's header says what a word stands for at the electrodes."""
    fmt, nominal = block.output_format, block.nominal
    channels = tuple(
        replace(
            channel,
            gain=float(f"{channel.gain * nominal.gain:.6g}"),
            baseline=round(channel.baseline * nominal.gain + nominal.offset),
            bits=fmt.bits,
            zero=fmt.zero,
        )
        for channel in before.channels
    )
    leads, firsts, counts = before.gaps.runs.T
    ends = np.rint(np.array([firsts, firsts + counts]) * float(nominal.ratio)).astype(np.int64)
    firsts, stops = ends.clip(max=codes.samples)
    gaps = Gaps(np.column_stack([leads, firsts, stops - firsts])[stops > firsts])
    return replace(before, channels=channels, rate_hz=fmt.rate_hz, codes=codes, gaps=gaps)
