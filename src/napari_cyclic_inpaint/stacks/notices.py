"""Warnings that a job gives once, however many of its tasks have cause."""

import pickle
import sys
import uuid
import warnings
from contextlib import suppress

from ..errors import Message, Part
from ..solver.threads import cluster_worker

MAX_NOTICES = 20
"""Different warnings that a job lists. More would bury the first under one for each plane."""


class Notices:
    """On a dask cluster, a worker's copy passes its warnings on to the client.

    `quiet` ones are only collected, for a front end that shows them itself.
    """

    def __init__(self, quiet: bool = False) -> None:
        self._quiet = quiet
        self._given: dict[Message, object] = {}
        self._topic = f"cyclic-inpaint-{uuid.uuid4().hex}"

    @property
    def token(self) -> str | None:
        """What sets a lazy result apart. Chunks cached for a quiet twin would hide its warnings."""
        return self._topic if self._quiet else None

    def add(self, *parts: Part) -> None:
        message, mine = Message(*parts), object()
        if len(self._given) >= MAX_NOTICES and message not in self._given:
            message = Message("There are more warnings of these kinds, which are not listed.")
        if self._given.setdefault(message, mine) is not mine:
            return
        if worker := cluster_worker():
            worker.log_event(self._topic, pickle.dumps(message))
            if not self._quiet:
                sys.modules["distributed"].warn(str(message))
        elif not self._quiet:
            warnings.warn(str(message), stacklevel=2)

    def messages(self) -> list[Message]:
        messages = list(self._given)
        if "distributed" in sys.modules:
            with suppress(ValueError):  # There is no client.
                events = sys.modules["distributed"].default_client().get_events(self._topic)
                messages += [pickle.loads(event) for _, event in events]
        return list(dict.fromkeys(messages))
