"""Cuts a window around each group of holes, and packs small windows into sheets.

Model 1 only ever looks near holes, and on small arrays calls cost more than pixels.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from .primitives.grids import even_boxes, hole_groups, in_batches, reduce_cells
from .problem import PERIOD, Box, Problem
from .runtime import Runtime

SHEET_PIXELS = 50_000
"""A sheet of this size stays in cache, and several of them keep all cores busy."""

SPLIT_SIDE_BY_RANK_PX = {1: 100_000, 2: 300, 3: 120}
"""A large window of thin holes is split into some of this side. Smaller ones pay more for halos."""

THIN_WIDTHS_PX = (6, 12)
"""Holes are thin if none covers a cell of one of these sides. The least decides the halo."""

HALO_PER_WIDTH = 3
"""A split window's halo over the width of its holes. Less shows seams."""

MAX_HALO_SHARE = 0.25
"""With a halo of more than this share of the side, splitting costs more than it saves."""


@dataclass(frozen=True)
class HoleWindow:
    """A box of a problem, in which the holes of other groups are absent."""

    box: Box
    holes: np.ndarray


def _windows(holes: np.ndarray, margin: int) -> list[HoleWindow]:
    windows, area = [], 0
    for box, own in hole_groups(holes, PERIOD, -(-margin // PERIOD)):
        if (area := area + own.size) > holes.size:
            return [HoleWindow(tuple(slice(0, side) for side in holes.shape), holes)]
        windows.append(HoleWindow(box, own))
    return windows


def _split(window: HoleWindow, holes: np.ndarray, margin: int) -> list[HoleWindow]:
    """Cut up a large window whose holes are thin, for a solver whose reach is their width."""
    side = SPLIT_SIDE_BY_RANK_PX[holes.ndim]
    if window.holes.size <= 2 * side**holes.ndim:
        return [window]
    lost = holes[window.box]
    thin = (w for w in THIN_WIDTHS_PX if not reduce_cells(lost, w, np.logical_and).any())
    if (halo := margin + HALO_PER_WIDTH * next(thin, side)) > MAX_HALO_SHARE * side:
        return [window]
    parts, corner = [], np.array([s.start for s in window.box])
    for core in even_boxes(lost.shape, [max(1, round(n / side)) for n in lost.shape]):
        lows = [max(s.start - halo, 0) for s in core]
        highs = [min(s.stop + halo, n) for s, n in zip(core, lost.shape, strict=True)]
        pad = [(s.start - a, b - s.stop) for s, a, b in zip(core, lows, highs, strict=True)]
        if (own := np.pad(window.holes[core], pad)).any():
            parts.append(HoleWindow(tuple(map(slice, corner + lows, corner + highs)), own))
    return parts


def as_sheet(parts: Sequence[Problem]) -> tuple[Problem, list[Box]]:
    """Lay problems on shelves, at multiples of 6 and with gaps between them, and say where."""
    if len(parts) == 1:
        return parts[0], [tuple(map(slice, parts[0].holes.shape))]
    slots = [[(side // PERIOD + 1) * PERIOD for side in part.holes.shape] for part in parts]
    ndim = len(slots[0])
    area = sum(slot[0] * slot[-1] for slot in slots)
    width = max(math.isqrt(area), *(slot[-1] for slot in slots)) if ndim > 1 else math.inf
    boxes: list[Box] = []
    top = bottom = left = 0
    for part, slot in zip(parts, slots, strict=True):
        if left + slot[-1] > width:
            top, left = bottom, 0
        corner = (*(top, 0)[: ndim - 1], left)
        boxes.append(tuple(slice(c, c + n) for c, n in zip(corner, part.holes.shape, strict=True)))
        left, bottom = left + slot[-1], max(bottom, top + slot[0])
    shape = [max(box[axis].stop for box in boxes) for axis in range(ndim)]

    def sheet(name: str, dtype: type) -> np.ndarray:
        array: np.ndarray = np.zeros(shape, dtype)
        for part, box in zip(parts, boxes, strict=True):
            value = getattr(part, name)
            array[box] = 1 if value is None else value
        return array

    weighted = any(part.data_weights is not None for part in parts)
    return replace(
        parts[0],
        angles=sheet("angles", np.int32),
        known=sheet("known", bool),
        holes=sheet("holes", bool),
        data_weights=sheet("data_weights", np.float32) if weighted else None,
    ), boxes


def on_sheets(
    solve: Callable[[Problem, list[Box], Runtime], Iterable[np.ndarray]],
    problem: Problem,
    margin: int,
    runtime: Runtime,
    count: int = 1,
    splittable: bool = False,
) -> list[np.ndarray]:
    """Return `count` versions of the angles, with the holes as `solve` fills them on sheets.

    A `splittable` solver fills absent pixels like holes, and looks no further than their width.
    """
    windows = _windows(problem.holes, margin)
    if splittable:
        unknown = ~problem.known
        windows = [part for window in windows for part in _split(window, unknown, margin)]
    results = [problem.angles.copy() for _ in range(count)]
    windows.sort(key=lambda window: window.holes.shape)
    groups = [[window] for window in windows if window.holes.size > SHEET_PIXELS // 2]
    small = (window for window in windows if window.holes.size <= SHEET_PIXELS // 2)
    groups += in_batches(small, lambda window: window.holes.size, SHEET_PIXELS)

    def solve_sheet(group: list[HoleWindow], share: Runtime) -> None:
        sheet, places = as_sheet([replace(problem[each.box], holes=each.holes) for each in group])
        for result, angles in zip(results, solve(sheet, places, share), strict=True):
            for window, place in zip(group, places, strict=True):
                np.copyto(result[window.box], angles[place], where=window.holes)

    runtime.map(solve_sheet, groups, [sum(each.holes.size for each in group) for group in groups])
    return results
