"""Packets, as `constants.py` draws them."""

import struct
import zlib
from collections.abc import Iterator
from dataclasses import dataclass

from biohil.digital.link.constants import END, ESCAPE, ESCAPED_END, ESCAPED_ESCAPE, MAX_BODY_BYTES

_HEAD = struct.Struct("<BI")
_CRC = struct.Struct("<I")
_END, _ESCAPE = bytes([END]), bytes([ESCAPE])
_END_PAIR, _ESCAPE_PAIR = bytes([ESCAPE, ESCAPED_END]), bytes([ESCAPE, ESCAPED_ESCAPE])

MAX_LINE_BYTES = 2 * (_HEAD.size + MAX_BODY_BYTES + _CRC.size) + 2  # if every byte is escaped


@dataclass(frozen=True)
class Packet:
    kind: int
    number: int
    body: bytes = b""

    def pack(self) -> bytes:
        plain = _HEAD.pack(self.kind, self.number) + self.body
        plain += _CRC.pack(zlib.crc32(plain))
        return _END + plain.replace(_ESCAPE, _ESCAPE_PAIR).replace(_END, _END_PAIR) + _END


class PacketReader:
    """Finds the intact packets in whatever arrives, and counts the bytes that are in none."""

    def __init__(self) -> None:
        self._rejected_bytes = 0
        self._pending = b""

    @property
    def stray_bytes(self) -> int:
        return self._rejected_bytes + len(self._pending)

    def push(self, data: bytes) -> Iterator[Packet]:
        *pieces, self._pending = (self._pending + data).split(_END)
        if len(self._pending) > MAX_LINE_BYTES:
            pieces.append(self._pending)
            self._pending = b""
        for piece in pieces:
            if packet := _unpack(piece):
                yield packet
            else:
                self._rejected_bytes += len(piece)


def _unpack(piece: bytes) -> Packet | None:
    plain = piece.replace(_END_PAIR, _END).replace(_ESCAPE_PAIR, _ESCAPE)
    covered, crc = plain[: -_CRC.size], plain[-_CRC.size :]
    if len(covered) < _HEAD.size or _CRC.pack(zlib.crc32(covered)) != crc:
        return None
    kind, number = _HEAD.unpack_from(covered)
    return Packet(kind, number, covered[_HEAD.size :])
