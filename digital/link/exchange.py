"""One request at a time, repeated until its reply comes. That is all the flow control there is."""

import secrets
from collections import deque
from collections.abc import Collection
from typing import Protocol

from biohil.core.errors import ToolError
from biohil.digital.link.constants import BITS_PER_BYTE, MessageKind
from biohil.digital.link.packets import MAX_LINE_BYTES, Packet, PacketReader

ATTEMPTS = 16

_TURNAROUND_S = 0.2  # for the board's work and a USB adapter's delay
_NUMBERS = 1 << 32


class LinkError(ToolError):
    """The board cannot be reached, or has stopped making sense."""


class Transport(Protocol):
    @property
    def name(self) -> str: ...

    @property
    def baud(self) -> float: ...

    def now_s(self) -> float: ...

    def write(self, data: bytes) -> None: ...

    def read(self, timeout_s: float) -> bytes:
        """Whatever has arrived, as soon as anything has."""


class Exchange:
    def __init__(self, line: Transport) -> None:
        self.line = line
        self.retries = 0
        self.data: deque[Packet] = deque()  # DATA packets, which come unasked
        self.patience_s = _TURNAROUND_S + MAX_LINE_BYTES * BITS_PER_BYTE / line.baud
        self._reader = PacketReader()
        self._arrived: deque[Packet] = deque()
        self._greeted = False
        self._echoes = 0
        self._number = secrets.randbits(31)  # so that no reply to an earlier host passes for ours

    @property
    def stray_bytes(self) -> int:
        return self._reader.stray_bytes

    def ask(self, kind: MessageKind, body: bytes, replies: Collection[MessageKind]) -> Packet:
        """A repeat has the same number, so the board answers it again and does nothing twice."""
        if kind != MessageKind.REPORT:  # which changes nothing, and may be sent at any time
            self._number = (self._number + 1) % _NUMBERS
        stray_before = self.stray_bytes
        for attempt in range(ATTEMPTS):
            self.retries += attempt > 0
            self.line.write(Packet(kind, self._number, body).pack())
            deadline_s = self.line.now_s() + self.patience_s
            while packet := self.receive(deadline_s):
                if packet.kind == MessageKind.DATA:
                    self.data.append(packet)
                elif packet.kind in replies and packet.number == self._number:
                    self._greeted = True
                    return packet
        raise self._unanswered(self.stray_bytes - stray_before)

    def receive(self, deadline_s: float) -> Packet | None:
        """The next packet that is not a late reply; None at the deadline."""
        while self._arrived or (left_s := deadline_s - self.line.now_s()) > 0:
            if not self._arrived:
                self._arrived.extend(self._reader.push(self.line.read(left_s)))
                continue
            packet = self._arrived.popleft()
            if packet.kind == MessageKind.RESET and self._greeted:
                raise LinkError(f"{self.line.name}: the board was reset")
            if packet.kind <= MessageKind.REPORT:
                self._echoes += 1
            elif packet.kind == MessageKind.DATA or packet.number == self._number:
                return packet
        return None

    def _unanswered(self, stray_bytes: int) -> LinkError:
        name, waited = self.line.name, f"{ATTEMPTS * self.patience_s:.0f} s"
        if self._greeted:
            cause = "the line is too noisy" if stray_bytes else "the board fell silent"
            return LinkError(f"{name}: {cause}: no reply in {ATTEMPTS} attempts over {waited}")
        if self._echoes:
            return LinkError(
                f"{name}: the host hears only its own requests: the line is looped back"
            )
        if stray_bytes:
            return LinkError(
                f"{name}: {stray_bytes:,} bytes came in {waited}, but no packet: the baud rate "
                f"may not be {self.line.baud:,.0f}, or the board runs other firmware"
            )
        return LinkError(
            f"{name}: the board is silent: no reply in {waited} at {self.line.baud:,.0f} baud; "
            "check its power, wiring, firmware and baud rate, and target.board.dtr_rts"
        )
