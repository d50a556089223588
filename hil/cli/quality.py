"""The flags that choose a codec's quality."""

import math
from typing import TYPE_CHECKING, Annotated

import typer

from biohil.core.errors import InputError

if TYPE_CHECKING:
    from biohil.codec.quality import Quality

Prdn = Annotated[
    float | None,
    typer.Option("--prdn", metavar="P", help="At most P % of error, with the mean removed."),
]
Prd = Annotated[
    float | None,
    typer.Option("--prd", metavar="P", help="At most P % of error, on the codes as stored."),
]
Cr = Annotated[
    float | None, typer.Option("--cr", metavar="R", help="A compression ratio of at least R.")
]
MaxError = Annotated[
    int | None,
    typer.Option("--max-error", metavar="N", min=0, help="No sample off by more than N codes."),
]
Lossless = Annotated[bool, typer.Option("--lossless", help="Every sample exact.")]


def one_quality(
    prdn: float | None, prd: float | None, cr: float | None, max_error: int | None, lossless: bool
) -> "Quality | None":
    from biohil.codec.quality import LOSSLESS, Quality

    given = {"--lossless": LOSSLESS} if lossless else {}
    if max_error is not None:
        given["--max-error"] = Quality("max_error", max_error)
    for metric, value in zip(("prdn", "prd", "cr"), (prdn, prd, cr), strict=True):
        if value is not None:
            if not 0 < value < math.inf:
                raise InputError(f"--{metric}: must be a number above 0, not {value:g}")
            given[f"--{metric}"] = Quality(metric, value)  # type: ignore[arg-type]
    if len(given) > 1:
        raise InputError(f"give one quality, not {' and '.join(given)}")
    return next(iter(given.values()), None)
