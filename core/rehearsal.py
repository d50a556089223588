"""Compiled code that trusts a file can crash on a damaged one, so a fork tries it first."""

import faulthandler
import os
import signal
import warnings
from collections.abc import Callable


def crashes(function: Callable[[], object]) -> bool:
    """Its result and any exception are dropped: the caller gets those by calling it again."""
    with warnings.catch_warnings(action="ignore"):
        if not (child := os.fork()):
            try:
                faulthandler.disable()
                function()
            finally:
                os._exit(0)
    try:
        return os.WIFSIGNALED(os.waitpid(child, 0)[1])
    except KeyboardInterrupt:
        os.kill(child, signal.SIGKILL)
        raise
