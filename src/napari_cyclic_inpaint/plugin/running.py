"""The widget's Run: a repair that first makes sure that there is something to do."""

from typing import NamedTuple

import numpy as np

from ..layers.arrays import cut
from ..layers.request import Request, Result
from .worker import Progress

PREPARED, COUNTED = 0.3, 0.35
"""Where the bar stands after tuning, and after counting the holes."""


class Finished(NamedTuple):
    """A result, and the number of pixels filled where the image is in memory."""

    result: Result
    filled: int | None


def _stage(progress: Progress, begin: float, end: float) -> Progress:
    return lambda fraction: progress(begin + (end - begin) * fraction)


def run(request: Request, progress: Progress) -> Finished:
    """Do the slow part of a repair. It touches no viewer, so any thread may call it."""
    request.freeze_mask()
    filling, mask = not request.recipe.noisy, request.mask_data
    if filling and isinstance(mask, np.ndarray) and not cut(mask, request.index).any():
        raise _nothing_to_fill(request)
    job, filled = request.prepare(_stage(progress, 0, PREPARED)), None
    if filling and (isinstance(request.image_levels[0], np.ndarray) or request.plane is not None):
        filled = job.count_holes(_stage(progress, PREPARED, COUNTED))
        if not filled:
            raise _nothing_to_fill(request)
    return Finished(request.compute(job, _stage(progress, COUNTED, 1)), filled)


def _nothing_to_fill(request: Request) -> ValueError:
    if request.mask is None:
        return ValueError("Nothing is painted, and no pixel is NaN or no-data. Press Paint.")
    where = "" if request.plane is None else " in this plane"
    return ValueError(
        f"Nothing is painted{where}. Paint over the damage, or choose no mask to fill the "
        "pixels that are NaN or no-data."
    )
