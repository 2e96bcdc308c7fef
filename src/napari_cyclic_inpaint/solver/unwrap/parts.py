"""Parts: the regions of a window within which turns are sure. Between them, they are a guess."""

import numpy as np
from scipy import ndimage

from ..primitives.morphology import dilated
from .merging import run_starts

BRIDGE_PX = 8
"""A fill is trusted this far from measured pixels, and so joins the shores of twice that width."""

SMALLEST_PART_PX = 64
"""Smaller regions turn up in pure noise by chance, and count as noise."""

BATCH_PIXELS = 2**20
"""Pixels that are tallied at once. In noise that takes 30 bytes for each."""


def parts(sound: np.ndarray, filled: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Number every pixel by the nearest part, from 0. Also return the sound pixels in a part."""
    one = np.zeros(sound.shape, np.int32)
    if sound.all() or not sound.any():
        return one, sound
    labels, count = ndimage.label(sound | (filled & dilated(sound, BRIDGE_PX)))
    sizes = np.bincount(labels[sound], minlength=count + 1)
    is_kept = sizes >= min(SMALLEST_PART_PX, int(sizes.max()))
    inside = is_kept[labels]
    if np.count_nonzero(is_kept) == 1:
        return one, sound & inside
    nearest = ndimage.distance_transform_edt(~inside, return_distances=False, return_indices=True)
    numbers = np.cumsum(is_kept, dtype=np.int32) - 1
    return numbers[labels[tuple(nearest)]], sound & inside


def tally(numbers: np.ndarray, turns: np.ndarray, counts: np.ndarray | None = None) -> np.ndarray:
    """Return three sorted rows: a part's number, a turn, and how many pixels have both."""
    if counts is None and len(turns) > BATCH_PIXELS:
        pieces = (np.array_split(each, len(turns) // BATCH_PIXELS + 1) for each in (numbers, turns))
        return tally(*np.hstack(list(map(tally, *pieces))))
    if counts is None:  # Neighbours mostly agree, and are counted without sorting.
        starts = run_starts(numbers, turns)
        return tally(numbers[starts], turns[starts], np.diff(starts, append=len(turns)))
    order = np.lexsort((turns, numbers))
    starts = run_starts(numbers[order], turns[order])
    firsts = order[starts]
    return np.array([numbers[firsts], turns[firsts], np.add.reduceat(counts[order], starts)])


def medians(tallied: np.ndarray, count: int) -> np.ndarray:
    """Return the lower median turn of each of so many parts, or 0 for one without pixels."""
    numbers, turns, counts = tallied
    totals, result = np.bincount(numbers, counts, count), np.zeros(count, np.int64)
    middles = np.searchsorted(np.cumsum(counts), np.cumsum(totals) - totals / 2)
    result[totals > 0] = turns[middles[totals > 0]]
    return result
