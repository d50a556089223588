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


def all_qualities(*repeated: Sequence[float] | None, lossless: bool) -> "list[Quality]":
    """From the values of --prdn, --prd, --cr and --max-error, each of which may be repeated."""
    from biohil.codec.quality import LOSSLESS, Quality

    prdn, prd, cr, max_error = (values or () for values in repeated)
    given = [LOSSLESS] if lossless else []
    given += [Quality("max_error", n) for n in max_error]
    for metric, values in zip(("prdn", "prd", "cr"), (prdn, prd, cr), strict=True):
        for value in values:
            if not 0 < value < math.inf:
                raise InputError(f"--{metric}: must be a number above 0, not {value:g}")
            given.append(Quality(metric, value))  # type: ignore[arg-type]
    return list(dict.fromkeys(given))
