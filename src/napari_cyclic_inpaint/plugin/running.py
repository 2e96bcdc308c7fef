"""The widget's Run: a repair that first makes sure that there is something to do."""

from typing import NamedTuple

import numpy as np

from ..api import TUNING_SHARE
from ..layers.arrays import cut
from ..layers.request import Request, Result
from ..progress import Steady
from ..solver.runtime import Progress

COUNTED = TUNING_SHARE + 0.05
"""Where the bar stands once the holes are counted."""


class Finished(NamedTuple):
    """A result, and the number of pixels filled where the image is in memory."""

    result: Result
    filled: int | None


def run(request: Request, progress: Progress) -> Finished:
    """Do the slow part of a repair. It touches no viewer, so any thread may call it."""
    request.freeze_mask()
    filling, mask = not request.recipe.noisy, request.mask_data
    if filling and isinstance(mask, np.ndarray) and not cut(mask, request.index).any():
        raise _nothing_to_fill(request)
    steady = Steady(progress)
    job, filled = request.prepare(steady.stage(0, TUNING_SHARE)), None
    if filling and request.in_memory:
        filled = job.count_holes(steady.stage(TUNING_SHARE, COUNTED))
        if not filled:
            raise _nothing_to_fill(request)
    return Finished(request.compute(job, steady.stage(COUNTED, 1)), filled)


def _nothing_to_fill(request: Request) -> ValueError:
    if request.mask is None:
        return ValueError("Nothing is painted, and no pixel is NaN or no-data. Press Paint.")
    where = "" if request.plane is None else " in this plane"
    return ValueError(
        f"Nothing is painted{where}. Paint over the damage, or choose no mask to fill the "
        "pixels that are NaN or no-data."
    )
