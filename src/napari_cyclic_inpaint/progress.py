"""What a caller's progress function may rely on, whatever the threads beneath it do."""

import threading

from .solver.runtime import Progress, Runtime

ALMOST = 0.999


class MonotonicProgress:
    """Calls never overlap, fractions never fall, and 1 comes once, at the end.

    Once the function has raised, every thread that reports gets that exception.
    """

    def __init__(self, progress: Progress | None) -> None:
        self._runtime, self._lock = Runtime(progress=progress), threading.Lock()
        self._done = 0.0
        self._raised: BaseException | None = None

    def _report(self, fraction: float) -> None:
        with self._lock:
            if self._raised is not None:
                raise self._raised
            self._done = max(self._done, min(fraction, ALMOST))
            try:
                self._runtime.report(self._done)
            except BaseException as error:
                self._raised = error
                raise

    def span(self, begin: float, end: float) -> Progress | None:
        """Return the progress function for this part of the work."""
        if self._runtime.progress is None:
            return None
        return Runtime(progress=self._report).span(begin, end).report

    def finish(self) -> None:
        self._runtime.report(1)
