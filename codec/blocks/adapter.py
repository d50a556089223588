"""A block as a codec, so that every target and all of `verify` can take it."""

from functools import cached_property

import numpy as np

from biohil.codec.blocks.protocol import Block, Words
from biohil.codec.protocol import Decoder, EncodeJob, Encoder, NamedCodec, Params
from biohil.core.errors import InputError
from biohil.core.signals import Codes, Format

MAX_WORDS_PER_CODE = 2
_SPARE_WORDS = 8192  # such as a filter's tail
_PROBE_SAMPLES = 1024


class OverflowingError(InputError):
    """A block gave a word that its declared bits do not hold."""


class BlockCodec(NamedCodec):
    """A block with its format and params. Its bytes are its words, one after another.

    With a `tolerance` the block is a model: it may give floats, and a target's words need only
    come that near to them.
    """

    decodes = False
    may_be_silent = True

    def __init__(
        self, block: Block, fmt: Format, params: Params, tolerance: float | None = None
    ) -> None:
        self.name, self.files = block.name, block.files
        self.block, self.fmt, self.params, self.tolerance = block, fmt, params, tolerance
        self.word_format = block.start(fmt, params).word_format
        self.target_params = block.target_params(fmt, params)
        self.reference_dtype = self.word_format.dtype if tolerance is None else np.dtype("<f8")

    @cached_property
    def keeps_pace(self) -> bool:
        """Whether it gives a word for every code, as a filter does and a decimator does not."""
        codes = np.full((_PROBE_SAMPLES, self.fmt.channels), self.fmt.zero, np.int32)
        return not self.word_format.events and len(self.words(codes)) >= codes.size

    def words(self, codes: Codes) -> Words:
        """The reference's, for one whole stream."""
        output = EncodeJob(self, self.fmt, self.target_params, [codes]).encoded()
        return np.frombuffer(output, self.reference_dtype)

    def encoder(self, fmt: Format, params: Params) -> Encoder:
        """`params` are the targets'. The block itself starts from those that they were made of."""
        return _Encoder(self, fmt)

    def decoder(self, fmt: Format, params: Params) -> Decoder:
        raise InputError(f"{self.name} is a block, and has no decoder")


class _Encoder:
    def __init__(self, codec: BlockCodec, fmt: Format) -> None:
        self._codec, self._running = codec, codec.block.start(fmt, codec.params)
        self._codes = self._words = 0

    def push(self, codes: Codes) -> bytes:
        self._codes += codes.size
        return self._packed(self._running.push(codes))

    def finish(self) -> bytes:
        return self._packed(self._running.finish())

    def _packed(self, words: Words) -> bytes:
        codec = self._codec
        self._require(words, np.isfinite(words), "which is no number")
        if codec.tolerance is None:
            form = codec.word_format
            advice = "only `verify --tolerance` takes a floating-point model"
            self._require(words, words == np.rint(words), f"which is not whole: {advice}")
            fits = (words >= form.lowest) & (words <= form.highest)
            self._require(
                words, fits, f"beyond its {form}: declare its bits and its sign", OverflowingError
            )
        self._words += len(words)
        if self._words > MAX_WORDS_PER_CODE * self._codes + _SPARE_WORDS:
            raise InputError(
                f"{codec.name} gave too much: {self._words:,} words for {self._codes:,} codes"
            )
        return words.astype(codec.reference_dtype).tobytes()

    def _require(
        self, words: Words, holds: Words, otherwise: str, error: type[InputError] = InputError
    ) -> None:
        if not holds.all():
            at = int(np.argmin(holds))
            raise error(
                f"{self._codec.name} gave {words[at]} as word {self._words + at:,}, {otherwise}"
            )
