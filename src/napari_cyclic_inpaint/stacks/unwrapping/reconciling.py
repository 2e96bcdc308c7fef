"""Puts the parts of all of a plane's tiles on one turn.

The evidence counts in this order: sure pixels that meet across a seam, then the frame before, then
each tile's own guess across noise and gaps. The two ends of a periodic axis are one more seam.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ...solver.unwrap.merging import Links, merge
from ...solver.unwrap.parts import medians, tally
from ...solver.unwrap.window import UNSURE_LEVELS
from .tiles import Face, Summary, weak_votes


@dataclass(frozen=True)
class Reconciled:
    """The turns to add to each tile's parts, and how many of the pixels with signal are a guess."""

    offsets: list[np.ndarray]
    signal_px: int
    guessed_px: int


def reconcile(
    tiles: Sequence[Summary], grid: tuple[int, ...], periodic: tuple[bool, ...]
) -> Reconciled:
    """Reconcile tiles that lie in a grid of this shape, in C order."""
    starts = np.cumsum([0, *(len(tile.sure_px) for tile in tiles)])
    count, sure, weak = int(starts[-1]), [], []
    for start, tile in zip(starts, tiles, strict=False):
        first, second, *rest = tile.guesses
        weak.append(Links(first + start, second + start, *rest))
    for axis, low, high in _seams(grid, periodic):
        a, b = tiles[low].faces[axis][1], tiles[high].faces[axis][0]
        links, is_sure = _across(a, b, starts[low], starts[high]), a.is_sure & b.is_sure
        sure.append(links.where(is_sure))
        weak.append(links.where(~is_sure).tallied())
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
    in_time = _to_frame_before(summed("rise", offsets * rise_px), summed("rise_px"))
    # The frame before is one more region, the last.
    groups, offsets = np.append(groups, count), np.append(offsets, 0)
    roots, shifts = merge(count + 1, in_time)
    groups, offsets = roots[groups], offsets + shifts[groups]
    _, shifts = merge(count + 1, Links.joined(weak).between(groups, offsets))
    offsets += shifts[groups]
    if len(in_time.first):
        offsets -= offsets[-1]
    else:  # The middle turn of the plane keeps its values.
        rows = [tile.added + np.c_[[starts[k], 0, 0]] for k, tile in enumerate(tiles)]
        parts, added, pixels = np.concatenate(rows, axis=1)
        offsets -= medians(tally(np.zeros_like(parts), added + offsets[parts], pixels), 1)
    return Reconciled(np.split(offsets[:-1], starts[1:-1]), signal_px, guessed_px)


def _seams(grid: tuple[int, ...], periodic: tuple[bool, ...]) -> Iterator[tuple[int, int, int]]:
    """Yield an axis, and the numbers of a tile and of the next along it."""
    numbers = np.arange(math.prod(grid)).reshape(grid)
    for axis, side in enumerate(grid):
        lows = np.arange(side if periodic[axis] else side - 1)
        pairs = (numbers.take(each, axis, mode="wrap").flat for each in (lows, lows + 1))
        yield from ((axis, low, high) for low, high in zip(*pairs, strict=True))


def _across(low: Face, high: Face, low_start: int, high_start: int) -> Links:
    turns = np.rint(low.surface - high.surface).astype(np.int64)
    votes = weak_votes(low.has_signal, high.has_signal)
    return Links(low.parts + low_start, high.parts + high_start, turns, votes)


def _to_frame_before(rise: np.ndarray, rise_px: np.ndarray) -> Links:
    """Link each group to the frame before, so that all rise by about as much as the largest.

    Rounding each to the frame before would part them when the whole frame rises by half a turn.
    """
    groups, largest = np.flatnonzero(rise_px), rise_px.argmax()
    means = rise / np.maximum(rise_px, 1)
    turns = np.rint(means[largest] - np.rint(means[largest]) - means[groups]).astype(np.int64)
    return Links(np.full_like(groups, len(rise)), groups, turns, rise_px[groups])
