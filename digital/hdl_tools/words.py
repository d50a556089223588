"""How the words on a design's `out_data` become the bytes that are compared."""

from dataclasses import dataclass

import numpy as np

from biohil.digital.hdl_tools.design import ByteOrder, Words


@dataclass(frozen=True)
class WordLayout:
    bits: int
    byte_order: ByteOrder
    words: Words
    word_bytes: int | None = None  # of a block, whose words all become this wide, low byte first

    @property
    def lanes(self) -> int:
        """The bytes that a bench writes for a word, with zeros above its top bit."""
        return -(-self.bits // 8)

    def to_bytes(self, written: bytes) -> bytes:
        """Of words as a bench wrote them. Only a stream's last piece may end within a byte."""
        if self.word_bytes:
            return self._widened(written, self.word_bytes)
        spare = 8 * self.lanes - self.bits
        if not spare or self.words == "unsigned":
            return written
        order = self.byte_order
        bits = np.unpackbits(np.frombuffer(written, np.uint8), bitorder=order)
        words = bits.reshape(-1, 8 * self.lanes)
        top_first = words if order == "big" else words[:, ::-1]
        if self.words == "signed":
            top_first[:, :spare] = top_first[:, [spare]]
        else:
            words = words[:, spare:] if order == "big" else words[:, :-spare]
        return np.packbits(words, bitorder=order).tobytes()

    def _widened(self, written: bytes, size: int) -> bytes:
        """What `out_keep` has left of a last word stays as it is, to show as a mismatch."""
        count = len(written) // self.lanes
        lanes = np.frombuffer(written, np.uint8, count * self.lanes).reshape(count, self.lanes)
        padded = np.zeros((count, 8), np.uint8)
        padded[:, : self.lanes] = lanes if self.byte_order == "little" else lanes[:, ::-1]
        spare = 64 - self.bits
        words = padded.view("<i8" if self.words == "signed" else "<u8") << spare >> spare
        return bytes(words.view(np.uint8)[:, :size]) + written[lanes.size :]

    def __str__(self) -> str:
        unit = "bit" if self.words == "packed" and self.bits % 8 else "byte"
        first = f"{'high' if self.byte_order == 'big' else 'low'} {unit} first"
        if unit == "bit":
            return f"{self.bits}-bit words are packed, {first}"
        size = f"{self.lanes} bytes, {first}" if self.lanes > 1 else "a byte"
        if not self.bits % 8:
            return f"each word is {size}"
        return f"each {self.bits}-bit word is extended, {self.words}, to {size}"
