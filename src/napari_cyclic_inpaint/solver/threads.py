"""Sharing the cores among solves that run side by side."""

import os
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from functools import cache
from typing import Any

_busy: set[int] = set()


def cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@contextmanager
def holding_core(held: bool = True) -> Iterator[None]:
    """Count this thread as busy, so that solves side by side share the cores.

    With `held` false, give up its core while it waits for another thread.
    """
    thread = threading.get_ident()
    was_held = thread in _busy
    (_busy.add if held else _busy.discard)(thread)
    try:
        yield
    finally:
        (_busy.add if was_held else _busy.discard)(thread)


def cluster_worker() -> Any:
    """Return the dask.distributed worker that runs this thread's task, if there is one."""
    try:
        return sys.modules["distributed.worker"].get_worker()
    except (KeyError, AttributeError, ValueError):
        return None


def free_threads() -> int:
    """Return how many threads one solve may use now. No result depends on it."""
    if cluster_worker():
        return 1  # The cluster has already shared out the cores.
    return max(1, cores() // len(_busy | {threading.get_ident()}))


@cache
def _pool(_process: int) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(cores(), "cyclic-inpaint")


def thread_map(function: Callable[..., Any], items: Sequence[Any]) -> list[Any]:
    """Call a function on each item, on free threads and this one, and keep the order."""
    threads = min(len(items), free_threads())
    if threads <= 1:
        return [function(item) for item in items]
    results: list[Any] = [None] * len(items)
    todo = deque([*enumerate(items), *[None] * threads])  # Each thread ends at a None.

    @holding_core()
    def work() -> None:
        try:
            for index, item in iter(todo.popleft, None):
                results[index] = function(item)
        except BaseException:
            todo.extendleft([None] * threads)
            raise

    # Keyed by process, since a forked child inherits the pool but not its threads.
    helpers = [_pool(os.getpid()).submit(work) for _ in range(threads - 1)]
    try:
        work()
    finally:
        # A helper that never started may be queued behind this very thread.
        started = [helper for helper in helpers if not helper.cancel()]
        while wait(started, timeout=0.2).not_done:
            pass  # On Windows, a wait with no end misses Ctrl-C.
    for helper in started:
        helper.result()
    return results
