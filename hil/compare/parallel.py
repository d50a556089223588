"""Independent calls on several cores, in workers that never outlive their caller."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from multiprocessing.connection import Connection
from typing import Any, TypeVar

from biohil.core.errors import ToolError
from biohil.core.signals import Progress

Result = TypeVar("Result")


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def in_parallel(
    function: Callable[..., Result], tasks: Sequence[tuple[Any, ...]], jobs: int, progress: Progress
) -> list[Result]:
    """`function(*task)` for each task, in their order. One job runs in this process."""
    if min(jobs, len(tasks)) <= 1:
        results = []
        for task in tasks:
            results.append(function(*task))
            progress(1)
        return results

    context = multiprocessing.get_context("spawn")
    their_end, lifeline = context.Pipe(duplex=False)
    pool = ProcessPoolExecutor(min(jobs, len(tasks)), context, _hold, (their_end,))
    try:
        futures = [pool.submit(function, *task) for task in tasks]
        for future in as_completed(futures):
            future.result()
            progress(1)
        pool.shutdown()
        return [future.result() for future in futures]
    except BrokenProcessPool:
        raise ToolError("a worker died, perhaps short of memory; try fewer --jobs") from None
    finally:
        lifeline.close()
        pool.shutdown(cancel_futures=True)


def _hold(lifeline: Connection) -> None:
    """End this worker as soon as the caller lets go, as it does even when it is killed."""

    def watch() -> None:
        lifeline.poll(None)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()
