"""The two ways a command can fail before it has a verdict, and the one way it can warn."""

import difflib
import warnings
from collections.abc import Iterable


class BiohilError(Exception):
    """A failure whose message is one line, fit to show without a traceback."""

    exit_status: int


class InputError(BiohilError):
    """The user's file or option is wrong. The message names the file, the place and the cause."""

    exit_status = 2


class ToolError(BiohilError):
    """A simulator, compiler or target is missing, or failed to give a result."""

    exit_status = 3


class InputWarning(UserWarning):
    """The input was usable, but something was assumed or is missing from it."""


def warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=2)


def suggest(word: str, choices: Iterable[str]) -> str:
    """The end of a message about an unknown name: the nearest choice, or else all of them."""
    by_folded = {choice.casefold(): choice for choice in choices}
    nearest = difflib.get_close_matches(word.casefold(), by_folded, n=1)
    if nearest:
        return f"did you mean {by_folded[nearest[0]]!r}?"
    return f"choose from {', '.join(by_folded.values())}" if by_folded else "there are none"
