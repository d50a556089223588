"""A block's words against its reference's: equal, or within a model's tolerance."""

import itertools
from dataclasses import dataclass
from typing import Any, BinaryIO

import numpy as np

from biohil.codec.blocks.adapter import BlockCodec
from biohil.codec.blocks.protocol import Words

ERROR_FIGURES = ("max_error", "rms_error", "mean_error")

_WORDS_AT_ONCE = 1 << 14


@dataclass(frozen=True)
class WordMismatch:
    word: int  # within the block's output, from 0
    expected: float | None  # None past the end
    actual: int | None
    channels: int
    events: bool
    tolerance: float | None
    previous: float  # the last word that was right

    @property
    def sample(self) -> int:
        """Of the output or, where two events differ, the earlier one's of the input."""
        if self.events:
            indices = [at for at in (self.expected, self.actual) if at is not None]
            not_wrapped = [at for at in indices if at > self.previous]
            return round(min(not_wrapped or indices))
        return self.word // self.channels

    def __str__(self) -> str:
        place, prefix, end = f"sample {self.sample}", "", "the end of the output"
        if self.events:
            place, prefix, end = f"{place} (event {self.word})", "sample ", "no more events"
        elif self.channels > 1:
            place += f" of channel {self.word % self.channels}"
        got, due = (
            end if value is None else f"{prefix}{round(value, 4)}"
            for value in (self.actual, self.expected)
        )
        within = "" if None in (self.tolerance, self.expected) else f" ± {self.tolerance:g}"
        return f"at {place}: got {got}, expected {due}{within}"

    def as_json(self) -> dict[str, Any]:
        place = {"event": self.word} if self.events else {"channel": self.word % self.channels}
        values = {"expected": self.expected, "actual": self.actual}
        return {"sample": self.sample, **place, "word": self.word, **values}


def first_word_mismatch(
    codec: BlockCodec, expected: BinaryIO, actual: BinaryIO
) -> WordMismatch | None:
    sizes = codec.reference_dtype.itemsize, codec.word_format.dtype.itemsize
    previous = -1
    for first in itertools.count(0, _WORDS_AT_ONCE):
        data = expected.read(_WORDS_AT_ONCE * sizes[0]), actual.read(_WORDS_AT_ONCE * sizes[1])
        if not any(data):
            break
        ours, theirs = words_of(codec, *data)
        both = min(len(ours), len(theirs))
        if codec.tolerance is None:
            wrong = ours[:both] != theirs[:both]
        else:
            wrong = np.abs(ours[:both] - theirs[:both]) > codec.tolerance
        if wrong.any() or len(ours) != len(theirs) or len(data[1]) % sizes[1]:
            at = int(np.argmax(wrong)) if wrong.any() else both
            due, got = (side[at].item() if at < len(side) else None for side in (ours, theirs))
            if due is None and got is None:  # part of a word
                got = int.from_bytes(data[1][at * sizes[1] :], "little")
            form = codec.fmt.channels, codec.word_format.events, codec.tolerance
            return WordMismatch(first + at, due, got, *form, ours[at - 1] if at else previous)
        previous = ours[-1]
    return None


def words_of(codec: BlockCodec, expected: bytes, actual: bytes) -> tuple[Words, Words]:
    """The reference's and a target's."""
    dtype = codec.word_format.dtype
    whole = len(actual) // dtype.itemsize
    return np.frombuffer(expected, codec.reference_dtype), np.frombuffer(actual, dtype, whole)


def error_figures(codec: BlockCodec, expected: bytes, actual: bytes) -> dict[str, float]:
    """Against a model, in units of a word's last bit."""
    ours, theirs = words_of(codec, expected, actual)
    if codec.tolerance is None or not (both := min(len(ours), len(theirs))):
        return {}
    errors = theirs[:both] - ours[:both]
    figures = np.abs(errors).max(), np.sqrt(np.square(errors).mean()), errors.mean()
    return dict(zip(ERROR_FIGURES, map(float, figures), strict=True))
