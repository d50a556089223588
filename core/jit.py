"""numba's compiler, with a cache that cannot go stale."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from biohil.core.cache import cache_folder, source_key

Function = TypeVar("Function", bound=Callable[..., Any])


def jit(function: Function) -> Function:
    """Compile on first use, and keep the result until any file of the same top folder changes.

    numba alone watches only the function's own file, and would go on using the old value of a
    constant or a callee from another.
    """
    top_folder = function.__module__.split(".")[1]
    users_setting = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(cache_folder() / "numba" / source_key(top_folder))
    try:
        return cast(Function, numba.njit(cache=True, nogil=True)(function))
    finally:
        numba.config.CACHE_DIR = users_setting
