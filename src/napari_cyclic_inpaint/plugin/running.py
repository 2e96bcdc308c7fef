"""The widget's Run: a repair that first makes sure that there is something to do."""

from typing import NamedTuple

import numpy as np

from ..api import TUNING_SHARE
from ..layers.layer_data import cut
from ..layers.layer_repair import LayerRepair, LayerResult
from ..progress import MonotonicProgress
from ..solver.runtime import Progress

COUNTED = TUNING_SHARE + 0.05
"""Where the bar stands once the holes are counted."""


class Finished(NamedTuple):
    """A result, and the number of pixels filled where the image is in memory."""

    result: LayerResult
    filled: int | None


def run(repair: LayerRepair, progress: Progress) -> Finished:
    """Do the slow part of a repair. It touches no viewer, so any thread may call it."""
    repair.freeze_mask()
    filling, mask = not repair.options.noisy, repair.mask_data
    if filling and isinstance(mask, np.ndarray) and not cut(mask, repair.index).any():
        raise _nothing_to_fill(repair)
    monotonic = MonotonicProgress(progress)
    job, filled = repair.prepare(monotonic.stage(0, TUNING_SHARE)), None
    if filling and repair.in_memory:
        filled = job.count_holes(monotonic.stage(TUNING_SHARE, COUNTED))
        if not filled:
            raise _nothing_to_fill(repair)
    return Finished(repair.compute(job, monotonic.stage(COUNTED, 1)), filled)


def _nothing_to_fill(repair: LayerRepair) -> ValueError:
    if repair.mask is None:
        return ValueError("Nothing is painted, and no pixel is NaN or no-data. Press Paint.")
    where = "" if repair.plane is None else " in this plane"
    return ValueError(
        f"Nothing is painted{where}. Paint over the damage, or choose no mask to fill the "
        "pixels that are NaN or no-data."
    )
