"""What a run of the command sets up around its batch: quiet libraries, and a cluster."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from .report import say

_CONNECT_SECONDS = 10


@contextmanager
def quietly() -> Iterator[None]:
    """Silence the libraries: what the user needs to know is in each file's notices."""
    loggers = {each: each.disabled for each in map(logging.getLogger, ("tifffile", "roifile"))}
    for logger in loggers:
        logger.disabled = True
    try:
        # Appended, so that whoever has made deprecations errors, as the tests do, still gets them.
        with warnings.catch_warnings(action="ignore", append=True):
            warnings.simplefilter("ignore", UserWarning)
            warnings.simplefilter("ignore", RuntimeWarning)
            yield
    finally:
        for logger, was_disabled in loggers.items():
            logger.disabled = was_disabled


@contextmanager
def cluster(address: str | None) -> Iterator[Any]:
    """Yield a client of the dask scheduler at this address, or `None` without one."""
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise ValueError("--scheduler needs dask.distributed: pip install distributed.") from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS)
    except (OSError, ValueError) as error:
        raise ValueError(
            f"No dask scheduler answers at {address}. Check the address, or leave --scheduler "
            "out to use this computer."
        ) from error
    with client:
        if not client.nthreads():
            say("The cluster has no workers yet. Waiting for them.", "yellow", error=True)
        yield client
