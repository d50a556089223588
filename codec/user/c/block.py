"""A C file as a block: the three functions of `biohil.h`, which emit words in place of bytes."""

from pathlib import Path

import numpy as np

from biohil.codec.blocks.protocol import Block, Running, WordFormat, Words
from biohil.codec.protocol import Encoder, Params
from biohil.codec.user.c.codec import CCodec
from biohil.core.errors import InputError, blaming
from biohil.core.signals import Codes, Format


class CBlock(Block):
    def __init__(self, path: Path, timeout_s: float | None = None) -> None:
        self._code = code = CCodec(path, timeout_s)
        code.may_be_silent = True
        if code.block is None:
            raise InputError(
                f"{code.name} is not a block: it must define biohil_block, and give its words with "
                "biohil_emit_word; see biohil.h, which `biohil export firmware` writes"
            )
        self._declared = code.block
        self.name, self.files, self.c_source = code.name, code.files, code.source

    def start(self, fmt: Format, params: Params) -> Running:
        bits, signed, events = self._declared
        with blaming(f"{self.name}: biohil_block"):
            sign = bool(signed) if bits else None
            word_format = WordFormat.declared(fmt, bits or None, sign, bool(events))
        return _Running(self.name, self._code.encoder(fmt, params), word_format)


class _Running:
    def __init__(self, name: str, encoder: Encoder, word_format: WordFormat) -> None:
        self._name, self._encoder, self.word_format = name, encoder, word_format

    def push(self, codes: Codes) -> Words:
        return self._words(self._encoder.push(codes))

    def finish(self) -> Words:
        return self._words(self._encoder.finish())

    def _words(self, data: bytes) -> Words:
        dtype = self.word_format.dtype
        if len(data) % dtype.itemsize:
            raise InputError(
                f"{self._name} emitted part of a word: each takes {dtype.itemsize} bytes"
            )
        return np.frombuffer(data, dtype)
