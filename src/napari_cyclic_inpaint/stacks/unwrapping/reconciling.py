"""Puts the parts of all of a plane's tiles on one turn.

The evidence counts in this order: sure pixels that meet across a seam, then the earlier frames,
then each tile's guess across noise and gaps. The two ends of a periodic axis are one more seam.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ...solver.unwrap.merging import Links, merge
from ...solver.unwrap.parts import medians, tally
from ...solver.unwrap.window import UNSURE_LEVELS
from .tiles import Summary, weak_votes

LOST_SHARE = 0.1
"""A frame is lost if less of what was sure still is. Pure noise has a few sure spots by chance."""


@dataclass(frozen=True)
class Reconciled:
    """The turns to add to each tile's parts, and how many of the pixels with signal are a guess.

    `height` is that of a frame over the earlier ones in turns, or None if it is lost or the first.
    """

    offsets: list[np.ndarray]
    signal_px: int
    guessed_px: int
    height: float | None


def reconcile(
    tiles: Sequence[Summary], grid: tuple[int, ...], periodic: tuple[bool, ...], expected: float
) -> Reconciled:
    """Reconcile tiles in a grid of this shape, in C order, near to an `expected` height."""
    starts = np.cumsum([0, *(len(tile.sure_px) for tile in tiles)])
    count, placed = int(starts[-1]), list(zip(starts, tiles, strict=False))
    sure = [tile.bridges.renumbered(start) for start, tile in placed]
    weak = [tile.guesses.renumbered(start) for start, tile in placed]
    for axis, low, high in _seams(grid, periodic):
        a, b = tiles[low].faces[axis][1], tiles[high].faces[axis][0]
        turns, is_sure = np.rint(a.surface - b.surface).astype(np.int64), a.is_sure & b.is_sure
        votes = weak_votes(a.has_signal, b.has_signal)
        across = Links(a.parts + starts[low], b.parts + starts[high], turns, votes)
        sure.append(across.where(is_sure))
        weak.append(across.where(~is_sure).tallied())
    seams = Links.joined(sure)
    groups, offsets = merge(count, seams)

    def summed(name: str, extra: np.ndarray | float = 0) -> np.ndarray:
        each = np.concatenate([getattr(tile, name) for tile in tiles])
        return np.bincount(groups, each + extra, count)

    signal_px = sum(tile.signal_px for tile in tiles)
    # A seam that no offset mends is a cut, and makes as many pixels unsure as any other.
    torn_px = np.count_nonzero(seams.between(groups, offsets).turns) * 2**UNSURE_LEVELS
    guessed_px = min(signal_px, signal_px - int(summed("sure_px").max()) + int(torn_px))

    rise_px = np.concatenate([tile.rise_px for tile in tiles])
    in_time, height = _to_earlier(summed("rise", offsets * rise_px), summed("rise_px"), expected)
    is_lost = rise_px.sum() < max(1, LOST_SHARE * sum(tile.comparable_px for tile in tiles))
    # The earlier frames are one more region, the last.
    groups, offsets = np.append(groups, count), np.append(offsets, np.int64(0))
    roots, shifts = merge(count + 1, in_time)
    groups, offsets = roots[groups], offsets + shifts[groups]
    _, shifts = merge(count + 1, Links.joined(weak).between(groups, offsets))
    offsets += shifts[groups]
    if len(in_time.first):
        offsets -= offsets[-1]
    else:  # The middle turn of the plane keeps its values.
        rows = [tile.added + np.c_[[start, 0, 0]] for start, tile in placed]
        parts, added, pixels = np.concatenate(rows, axis=1)
        offsets -= medians(tally(np.zeros_like(parts), added + offsets[parts], pixels), 1)
    by_tile = np.split(offsets[:-1], starts[1:-1])
    return Reconciled(by_tile, signal_px, guessed_px, None if is_lost else height)


def _seams(grid: tuple[int, ...], periodic: tuple[bool, ...]) -> Iterator[tuple[int, int, int]]:
    """Yield an axis, and the numbers of a tile and of the next along it."""
    numbers = np.arange(math.prod(grid)).reshape(grid)
    for axis, side in enumerate(grid):
        lows = np.arange(side if periodic[axis] else side - 1)
        pairs = (numbers.take(each, axis, mode="wrap").flat for each in (lows, lows + 1))
        yield from ((axis, low, high) for low, high in zip(*pairs, strict=True))


def _to_earlier(rise: np.ndarray, rise_px: np.ndarray, expected: float) -> tuple[Links, float]:
    """Link each group to the earlier frames at about the height of the largest, and return that.

    Rounding each group by itself would part them when the whole frame rises by half a turn.
    """
    groups, means = np.flatnonzero(rise_px), rise / np.where(rise_px > 0, rise_px, 1)
    height = expected + math.remainder(means[rise_px.argmax()] - expected, 1)
    turns = np.rint(height - means[groups]).astype(np.int64)
    return Links(np.full_like(groups, len(rise)), groups, turns, rise_px[groups]), height
