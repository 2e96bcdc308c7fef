"""The extremes of some blocks, and the large jumps in them: the evidence for a wrap."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from .block import Block

MIN_JUMP_SHARE = 0.2
"""Jumps under this share of a block's span are ignored. Less keeps many that cannot be wraps."""

MAX_JUMPS = 20_000
"""Jumps kept for each block and axis. They give shares to a percent, and more only cost time."""

NEIGHBOUR_GAP_PX = 4
"""Known pixels this close are neighbours. Across wider gaps, slopes would pass for wraps."""

SLOPE_BASELINE_PX = 16
"""The longest run for the slope beside a wide hole. More averages out noise, and misses bends."""

SPARSE_KNOWN_SHARE = 0.05
"""With less known, few neighbours share a row, so gaps first take the nearest value, slowly."""

MAX_LINES = 4096
"""About so many lines along each axis give a block's differences. More only take longer."""


@dataclass(frozen=True)
class Jumps:
    """Differences between known pixels that follow each other, next door or across a hole.

    Attributes
    ----------
    largest
        The largest jump, less what the slopes beside a hole explain of it.
    sizes
        Those of the large ones.
    slopes
        For each, the two changes that the slopes before and after it predict, in its direction.
        NaN where a slope is not known, or the gap is too wide to tell a wrap by it.
    """

    least: float
    most: float
    largest: float
    sizes: np.ndarray
    slopes: np.ndarray

    @property
    def span(self) -> float:
        return self.most - self.least

    def count(self, low: float, high: float) -> int:
        return int(np.count_nonzero((low <= self.sizes) & (self.sizes <= high)))


def differences(block: Block, order: int, period: float = 0) -> list[np.ndarray]:
    """Return the sizes of known pixels' differences along each axis, modulo any period."""
    found, values = [], block.real
    for axis, side in enumerate(values.shape):
        step = math.ceil(math.sqrt(values.size / side / MAX_LINES))
        index = tuple(slice(None, None, 1 if a == axis else step) for a in range(values.ndim))
        lines = np.where(block.known[index], values[index].astype(float), np.nan)
        steps = np.diff(lines, order, axis)
        steps = steps[np.isfinite(steps)]
        found.append(np.abs(steps - period * np.rint(steps / period) if period else steps))
    return found


def _lines(array: np.ndarray, axis: int, padding: float | bool) -> np.ndarray:
    """Return the lines along an axis end to end, with padding before and after each."""
    array = np.moveaxis(array, axis, -1)
    lines = np.full((*array.shape[:-1], array.shape[-1] + 2), padding, array.dtype)
    lines[..., 1:-1] = array
    return lines.reshape(-1, lines.shape[-1])


def _gaps(lines: np.ndarray, holes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the flat indices of the known pixels on either side of each gap."""
    known = ~np.isnan(lines.ravel())
    edges = np.flatnonzero(known[1:] != known[:-1])
    first, second = edges[1:-1:2], edges[2::2] + 1
    wanted = (second - first <= NEIGHBOUR_GAP_PX) | holes[first + 1] | holes[second - 1]
    wanted &= first // lines.shape[1] == second // lines.shape[1]
    return first[wanted], second[wanted]


def _slope(lines: np.ndarray, at: np.ndarray, way: int, gap: np.ndarray) -> np.ndarray:
    """Return the slope that leads to, or away from, these pixels."""
    x, place = lines.ravel(), at % lines.shape[1]
    room = place - 1 if way < 0 else lines.shape[1] - 2 - place
    far = way * np.minimum(gap // 2, room).clip(1, SLOPE_BASELINE_PX)
    slope = (x[at + far] - x[at]) / far
    return np.where(np.isnan(slope), (x[at + way] - x[at]) * way, slope)


def _along(
    lines: np.ndarray, holes: np.ndarray, threshold: float
) -> Iterator[tuple[float, np.ndarray, np.ndarray]]:
    """Yield the largest jump, the sizes and the slopes: between neighbours, then across gaps."""
    x = lines.ravel()
    steps = np.abs(x[1:] - x[:-1])
    beside = np.flatnonzero(steps > threshold)
    for first, second in (beside, beside + 1), _gaps(lines, holes):
        large = np.flatnonzero(np.abs(x[second] - x[first]) > threshold)
        large = large[:: len(large) // MAX_JUMPS + 1]
        first, second = first[large], second[large]
        change, gap = x[second] - x[first], second - first
        slopes = np.stack([_slope(lines, first, -1, gap), _slope(lines, second, 1, gap)])
        slopes *= gap * np.sign(change)
        explained = np.fmax.reduce(slopes, initial=0) * (gap > 1)
        sizes = np.abs(change) - explained
        slopes[:, gap > NEIGHBOUR_GAP_PX] = np.nan
        yield float(sizes.max(initial=0)), sizes, slopes
    yield float(np.fmax.reduce(steps, initial=0)), np.empty(0), np.empty((2, 0))


def find_jumps(blocks: Sequence[Block], without: Sequence[float] = ()) -> Jumps:
    """Survey the known pixels, except those that hold a value in `without`."""
    least, most = math.inf, -math.inf
    found = [(0.0, np.empty(0), np.empty((2, 0)))]
    for block in blocks:
        with np.errstate(over="ignore", invalid="ignore"):
            values = block.real.astype(np.promote_types(block.values.dtype, np.float32))
            known = block.known & ~np.isin(values, without) if without else block.known
            if not known.any():
                continue
            if values.ndim > 1 and known.mean() < SPARSE_KNOWN_SHARE:
                nearest = ndimage.distance_transform_edt(
                    ~known, return_distances=False, return_indices=True
                )
                values = values[tuple(nearest)]
            else:
                values[~known] = np.nan
            low, high = float(np.nanmin(values)), float(np.nanmax(values))
            least, most = min(least, low), max(most, high)
            for axis in range(values.ndim):
                holes = _lines(block.holes, axis, False).ravel()
                found += _along(_lines(values, axis, np.nan), holes, MIN_JUMP_SHARE * (high - low))
    largest, sizes, slopes = zip(*found, strict=True)
    return Jumps(least, most, max(largest), np.concatenate(sizes), np.concatenate(slopes, axis=1))
