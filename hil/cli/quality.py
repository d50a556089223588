"""The flags that choose a codec's quality."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated

import typer

from biohil.core.errors import InputError

if TYPE_CHECKING:
    from biohil.codec.quality import Quality

PRDN = typer.Option("--prdn", metavar="P", help="At most P % of error, with the mean removed.")
PRD = typer.Option("--prd", metavar="P", help="At most P % of error, on the codes as stored.")
CR = typer.Option("--cr", metavar="R", help="A compression ratio of at least R.")
MAX_ERROR = typer.Option(
    "--max-error", metavar="N", min=0, help="No sample off by more than N codes."
)

Prdn = Annotated[float | None, PRDN]
Prd = Annotated[float | None, PRD]
Cr = Annotated[float | None, CR]
MaxError = Annotated[int | None, MAX_ERROR]
Lossless = Annotated[bool, typer.Option("--lossless", help="Every sample exact.")]


def one_quality(
    prdn: float | None, prd: float | None, cr: float | None, max_error: int | None, lossless: bool
) -> "Quality | None":
    given = _by_flag([prdn], [prd], [cr], [max_error], lossless)
    if len(given) > 1:
        raise InputError(f"give one quality, not {' and '.join(flag for flag, _ in given)}")
    return given[0][1] if given else None


def all_qualities(*repeated: Sequence[float] | None, lossless: bool) -> "list[Quality]":
    """From the values of --prdn, --prd, --cr and --max-error, each of which may be repeated."""
    prdn, prd, cr, max_error = (values or () for values in repeated)
    return list(dict.fromkeys(q for _, q in _by_flag(prdn, prd, cr, max_error, lossless)))


def _by_flag(
    prdn: Sequence[float | None],
    prd: Sequence[float | None],
    cr: Sequence[float | None],
    max_error: Sequence[float | None],
    lossless: bool,
) -> "list[tuple[str, Quality]]":
    from biohil.codec.quality import LOSSLESS, Quality

    given = [("--lossless", LOSSLESS)] if lossless else []
    given += [("--max-error", Quality("max_error", n)) for n in max_error if n is not None]
    for metric, values in zip(("prdn", "prd", "cr"), (prdn, prd, cr), strict=True):
        for value in (value for value in values if value is not None):
            if not 0 < value < math.inf:
                raise InputError(f"--{metric}: must be a number above 0, not {value:g}")
            given.append((f"--{metric}", Quality(metric, value)))  # type: ignore[arg-type]
    return given
