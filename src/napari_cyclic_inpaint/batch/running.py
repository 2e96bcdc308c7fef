"""Running every task, whatever becomes of the others."""

import math
import threading
from concurrent.futures import CancelledError, ThreadPoolExecutor, wait
from contextlib import nullcontext
from typing import Any, Protocol

from dask.system import CPU_COUNT

from .repair import Repairer
from .results import FileResult
from .tasks import BatchOptions, Task, as_movies

_FILES_AT_ONCE = min(CPU_COUNT, 8)
"""A small file cannot keep the cores busy alone. More threads would queue for the interpreter."""
_SMALL_FILE_VALUES = 2**21


class Listener(Protocol):
    """Hears how the files fare. It is called from several threads at once."""

    def advance(self, task: Task, stage: str, done: float) -> None:
        """Hear what is being done to a file, and the fraction of that file that is done."""

    def succeeded(self, task: Task, file_result: FileResult) -> None:
        """Hear that a file's result stands."""

    def failed(self, task: Task, error: Exception) -> None:
        """Hear why a file has no result."""


def run(
    tasks: list[Task],
    batch_options: BatchOptions,
    listener: Listener,
    *,
    stop: threading.Event | None = None,
    client: Any = None,
) -> bool:
    """Repair the files, on threads or through a dask `client`. Return whether all succeeded.

    Setting `stop` cancels the run, which then raises `CancelledError`. Finished results stay,
    and a new run does the rest. The event is set when the run ends, however it does.
    """
    repairer = Repairer(batch_options, client)
    if batch_options.provenance.files_are_frames:
        tasks = as_movies(tasks)
    large_file, stop = threading.Lock(), stop or threading.Event()

    def attempt(task: Task) -> bool:
        def tell(stage: str, done: float) -> None:
            if stop.is_set():
                raise CancelledError
            listener.advance(task, stage, done)

        try:
            tell("checking", 0)
            if task.fault:
                raise ValueError(task.fault)
            images = repairer.open(task)
            is_large = max(math.prod(image.shape) for image in images) > _SMALL_FILE_VALUES
            with large_file if is_large else nullcontext():
                file_result = repairer.repair(task, images, tell)
        except Exception as error:
            if stop.is_set():
                raise CancelledError from error
            listener.failed(task, error)
            return False
        listener.succeeded(task, file_result)
        return True

    pool = ThreadPoolExecutor(_FILES_AT_ONCE)
    try:
        futures = [pool.submit(attempt, task) for task in tasks]
        for future in futures:
            while wait([future], timeout=0.2).not_done:
                pass  # On Windows, a wait with no end misses Ctrl-C.
        return all(future.result() for future in futures)
    finally:
        stop.set()
        pool.shutdown(cancel_futures=True)
