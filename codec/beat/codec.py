"""The reference encoder and decoder of `beat`. A frame holds a group of channels.

    payload = whether all state restarts here (1 bit), then the frame's blocks, all range-coded

Only a stream's last block may be short. A frame needs those before it, back to a restart.
"""

from dataclasses import replace

import numpy as np

from biohil.codec.beat import constants as c
from biohil.codec.beat.arithmetic import bytes_used
from biohil.codec.beat.blocks import Coding, Watcher, decode_block, encode_block
from biohil.codec.beat.samples import code_samples
from biohil.codec.beat.settings import KNOB, BeatSettings, beat_settings, lookahead
from biohil.codec.beat.state import Leads, State, fresh_blocks, fresh_leads, fresh_samples
from biohil.codec.format import range_coder
from biohil.codec.format.frames import FIRST_MODULUS, Frame, FrameDecoder, centred
from biohil.codec.protocol import DamagedError, NamedCodec, Params
from biohil.core.signals import Codes, Format


class Beat(NamedCodec):
    name = "beat"
    knob = KNOB
    framed = True

    def encoder(self, fmt: Format, params: Params) -> "BeatEncoder":
        self.require_bits(fmt, c.MAX_SAMPLE_BITS)
        return BeatEncoder(fmt, beat_settings(fmt, params))

    def decoder(self, fmt: Format, params: Params) -> "BeatDecoder":
        self.require_bits(fmt, c.MAX_SAMPLE_BITS)
        return BeatDecoder(fmt, beat_settings(fmt, params))


class _Group:
    def __init__(self, fmt: Format, settings: BeatSettings, channels: range) -> None:
        self._fmt, self._settings = replace(fmt, channels=len(channels)), settings
        self.channels, self.rows = channels, slice(channels.start, channels.stop)
        by_blocks = settings.by_blocks
        self.capacity = len(channels) * c.PAYLOAD_BYTES if by_blocks else c.SAMPLE_PAYLOAD_BYTES
        self.coder = range_coder.new_coder((c.CELL if by_blocks else c.SAMPLE_CELL)["all"])
        self.data = np.zeros(0, np.uint8)
        self.state: State = None
        self.leads: Leads = None

    @property
    def coding(self) -> Coding:
        return Coding(self.state, self.leads, self.coder, self.data)

    @property
    def is_full(self) -> bool:
        block_bytes = (self._fmt.bits + c.SPARE_BITS) * c.BLOCK // 8
        return self.capacity - bytes_used(self.coder) < len(self.channels) * block_bytes

    def code_restart(self, restart: bool) -> None:
        if not range_coder.code_raw(self.coder, self.data, 1, int(restart)):
            return
        self.coder[range_coder.FIRST_CELL :] = c.FRESH_CELL
        if self._settings.by_blocks:
            self.state = fresh_blocks(self._fmt, self._settings.version)
            self.leads = fresh_leads(len(self.channels))
        else:
            self.state = fresh_samples(self._fmt)

    def code_samples(self, block: Codes, max_error: int) -> None:
        code_samples(self.state, self.coder, self.data, block, self.channels.start, max_error)


def _groups(fmt: Format, settings: BeatSettings) -> list[_Group]:
    return [_Group(fmt, settings, channels) for channels in settings.groups(fmt.channels)]


class BeatEncoder:
    watcher = Watcher()

    def __init__(self, fmt: Format, settings: BeatSettings) -> None:
        self._fmt, self._settings = fmt, settings
        self._groups = _groups(fmt, settings)
        self._aims = [settings.aim(channel) for channel in range(fmt.channels)]
        self._span = c.BLOCK + lookahead(fmt, settings.by_blocks)
        self._pending = np.empty((0, fmt.channels), np.int32)
        self._first = 0  # the open frame's first sample
        self._count = 0  # and how many it holds
        self._earlier = 0  # as many as the frame before it held, or 0 after a restart
        self._age = 0  # in blocks since the restart

    def push(self, codes: Codes) -> bytes:
        self._pending = np.concatenate([self._pending, centred(codes, self._fmt)])
        return self._drain(shortest=self._span)

    def finish(self) -> bytes:
        return self._drain(shortest=1) + self._close_frame()

    def _drain(self, shortest: int) -> bytes:
        frames = []
        while len(self._pending) >= shortest:
            self._encode(self._pending[: self._span].T.copy())
            self._pending = self._pending[c.BLOCK :]
            if self._frame_is_due():
                frames.append(self._close_frame())
        return b"".join(frames)

    def _encode(self, span: Codes) -> None:
        max_error = self._settings.max_error
        if self._age == 0:
            self._earlier = 0
        for group in self._groups:
            if not self._count:
                group.data = range_coder.start_writing(group.coder, group.capacity)
                group.code_restart(self._age == 0)
            if max_error is None:
                encode_block(group.coding, span[group.rows], self._aims[group.rows], self.watcher)
            else:
                group.code_samples(span, max_error)
            self.watcher.coded(group.coding)
        self._count += min(span.shape[1], c.BLOCK)
        self._age = (self._age + 1) % self._settings.restart_blocks

    def _frame_is_due(self) -> bool:
        return (
            self._age == 0
            or self._count == self._settings.frame_blocks * c.BLOCK
            or any(group.is_full for group in self._groups)
        )

    def _close_frame(self) -> bytes:
        """A frame with a restart is never short, so that it can be found after damage."""
        first, count = self._first, self._count
        follows = self._settings.version > 1 and len(self._groups) == 1 and count == self._earlier
        self._first, self._count, self._earlier = first + count, 0, count
        frames = (
            Frame(g.channels.start, first, count, range_coder.finish_writing(g.coder, g.data))
            for g in (self._groups if count else ())
        )
        return b"".join((frame.shortened() if follows else frame).pack() for frame in frames)


class BeatDecoder(FrameDecoder):
    def __init__(self, fmt: Format, settings: BeatSettings) -> None:
        super().__init__(fmt, self._decode)
        self.lag = lookahead(fmt, settings.by_blocks)
        self._fmt, self._settings = fmt, settings
        self._groups = {group.channels.start: group for group in _groups(fmt, settings)}
        self._reached = [0] * fmt.channels
        self._stretch = (0, 0)  # the first sample and the count of the latest frames
        self._blocks: list[Codes] = []  # their codes: channels x samples, block by block

    def salvage(self, frame: Frame) -> Codes:
        """After a lost frame a group resumes at its next restart, as do those it predicts."""
        needed = [] if self._settings.by_blocks else self._reached[: frame.channel]
        if any(reached != _end(frame) for reached in needed):
            raise DamagedError("it needs an earlier channel's frame, which is missing")
        return self._decode(frame)

    def _decode(self, frame: Frame) -> Codes:
        if frame.count > self._settings.frame_blocks * c.BLOCK:
            raise DamagedError(f"it cannot hold {frame.count} samples")
        if frame.channel not in self._groups:
            raise DamagedError(f"no frame starts at channel {frame.channel}")
        group, max_error = self._groups[frame.channel], self._settings.max_error
        if frame.first != self._reached[frame.channel]:
            group.state = None
        group.data = range_coder.start_reading(group.coder, frame.payload)
        group.code_restart(False)
        if group.state is None:
            raise DamagedError("it needs an earlier frame, which is missing")
        for block in self._blocks_of(frame):
            if max_error is None:
                block[group.rows] = decode_block(group.coding)[:, : block.shape[1]]
            else:
                group.code_samples(block, max_error)
        if len(frame.payload) > bytes_used(group.coder) + 1:
            raise DamagedError("it is longer than its codes")
        self._reached[frame.channel] = _end(frame)
        rows: Codes = np.concatenate([block[group.rows] for block in self._blocks], axis=1)
        return (rows.T if len(rows) > 1 else rows[0]) + np.int32(self._fmt.zero)

    def _blocks_of(self, frame: Frame) -> list[Codes]:
        if self._stretch != (frame.first, frame.count):
            self._stretch = (frame.first, frame.count)
            sizes = [min(frame.count - first, c.BLOCK) for first in range(0, frame.count, c.BLOCK)]
            self._blocks = [np.zeros((self._fmt.channels, size), np.int32) for size in sizes]
        return self._blocks


def _end(frame: Frame) -> int:
    return (frame.first + frame.count) % FIRST_MODULUS
