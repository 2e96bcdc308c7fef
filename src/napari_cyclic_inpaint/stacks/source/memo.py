"""Values that many tasks need, and that are computed once."""

import math
import threading
from collections.abc import Callable, Hashable
from contextlib import nullcontext
from typing import Any

from ...solver.threads import cluster_worker


class Memo:
    """Any thread may ask. It starts afresh once it holds the `most` values.

    Another process gets an empty one, unless it was made with a dictionary of `shared` values.
    """

    def __init__(self, most: float = math.inf, shared: dict[Hashable, Any] | None = None) -> None:
        self._most, self._is_shared, self._done = most, shared is not None, shared or {}
        self._locks: dict[Hashable, threading.Lock] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return Memo, (self._most, dict(self._done) if self._is_shared else None)

    def get(self, key: Hashable, compute: Callable[[], Any]) -> Any:
        # On a cluster, a read may need the very thread that would wait here.
        with nullcontext() if cluster_worker() else self._locks.setdefault(key, threading.Lock()):
            if (found := self._done.get(key)) is None:
                if len(self._done) >= self._most:
                    self._done, self._locks = {}, {}
                found = self._done[key] = compute()
        return found
