"""Warnings that a job gives once, however many of its tasks have cause."""

import sys
import uuid
import warnings

from ..solver.runtime import cluster_worker

MOST = 20


class Notices:
    """On a dask cluster, a worker's copy passes its warnings on to the client."""

    def __init__(self) -> None:
        self._texts: dict[str, object] = {}
        self._topic = f"cyclic-inpaint-{uuid.uuid4().hex}"

    def add(self, text: str) -> None:
        if len(self._texts) >= MOST and text not in self._texts:
            text = "There are more warnings of these kinds, which are not listed."
        mine = object()
        if self._texts.setdefault(text, mine) is not mine:
            return
        if worker := cluster_worker():
            worker.log_event(self._topic, text)
            sys.modules["distributed"].warn(text)
        else:
            warnings.warn(text, stacklevel=2)

    def texts(self) -> list[str]:
        texts = list(self._texts)
        if "distributed" in sys.modules:
            try:
                client = sys.modules["distributed"].default_client()
            except ValueError:
                return texts
            texts += [text for _, text in client.get_events(self._topic)]
        return list(dict.fromkeys(texts))
