"""Masks from the shapes in another mask."""

import itertools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse.csgraph import connected_components

from ..solver.problem import Box
from ..solver.runtime import Runtime
from ..stacks.source.memo import Memo
from ..stacks.source.planes import Plane, Source
from ..stacks.tiles.tile_map import WindowMap, map_tiles
from ..validation import checked_number
from ..values.block import Block, grown
from .blockwise import by_names, checked_input

Faces = dict[tuple[int, int], np.ndarray]
"""The labels on a tile's first (0) and last (-1) slice along each axis."""


@by_names
def grow(
    mask: Any,
    pixels: float = 1,
    *,
    axes: Sequence[int] | None = None,
    periodic: int | Sequence[int] | None = None,
) -> Any:
    """Widen every hole, to take in the blurred rim of a speck or scratch.

    Parameters
    ----------
    mask : array
        Nonzero marks a hole.
    pixels : float
        Pixels up to this Euclidean distance from a hole join it.
    axes : sequence of int, optional
        The axes along which holes grow; by default the last two.
    periodic : int or sequence of int, optional
        Those of `axes` whose last pixel lies next to their first. Holes grow across those ends.

    Returns
    -------
    array of bool
        The mask's shape.

    Examples
    --------
    >>> grow([[0, 0, 0], [0, 1, 0], [0, 0, 0]]).astype(int).tolist()
    [[0, 1, 0], [1, 1, 1], [0, 1, 0]]
    """
    mask, pixels = checked_input(mask), checked_number("pixels", pixels)
    source, inner = Source.alone(mask, axes=axes, periodic=periodic), [slice(None)] * mask.ndim
    for axis in itertools.compress(source.axes, source.periodic):
        side = mask.shape[axis]
        rim = min(int(pixels), side // 2)
        mask = np.take(mask, np.arange(-rim, side + rim) % side, axis)
        inner[axis] = slice(rim, rim + side)
    source, widen = Source.alone(mask, axes=axes), partial(_grown, pixels=pixels)
    widened = WindowMap(source, widen, bool, ("grow", pixels), int(pixels)).run(Runtime())
    return widened[tuple(inner)]


def _grown(block: Block, pixels: float) -> np.ndarray:
    return grown(block.values != 0, pixels)


@by_names
def enclosed(
    mask: Any, *, axes: Sequence[int] | None = None, periodic: int | Sequence[int] | None = None
) -> Any:
    """Keep the holes that do not reach the image's border, such as dropouts in an aperture.

    Parameters
    ----------
    mask : array
        Nonzero marks a hole. Holes that touch only at a corner are two.
    axes : sequence of int, optional
        The axes of a plane or volume; by default the last two.
    periodic : int or sequence of int, optional
        Those of `axes` whose last pixel lies next to their first. Their ends are no border.

    Returns
    -------
    array of bool
        The mask's shape.

    Examples
    --------
    >>> enclosed([[1, 0, 0, 0], [1, 0, 1, 0], [1, 0, 0, 0]]).astype(int).tolist()
    [[0, 0, 0, 0], [0, 0, 1, 0], [0, 0, 0, 0]]
    """
    source = Source.alone(checked_input(mask), axes=axes, periodic=periodic)
    return map_tiles(_Enclosed(source), ("enclosed", source.periodic), Runtime(), bool)


def _faces(labels: np.ndarray, shape: tuple[int, ...]) -> Faces:
    # An axis of one pixel has no border of its own, or a slice would enclose nothing.
    axes = [axis for axis, side in enumerate(shape) if side > 1]
    return {(axis, end): labels.take(end, axis).ravel() for axis in axes for end in (0, -1)}


@dataclass
class _Enclosed:
    """Labels a tile twice: for its faces, and for its pixels once the plane is joined up."""

    source: Source
    planes: Memo = field(default_factory=Memo)

    def _labels(self, plane: Plane, tile: Box) -> np.ndarray:
        return ndimage.label(np.asarray(self.source.values(plane, tile)) != 0)[0]

    def values(self, plane: Plane, box: Box, runtime: Runtime) -> np.ndarray:
        labels, tiling = self._labels(plane, box), self.source.tiling
        if tiling.tiled:
            tiles = (self._labels(plane, tile) for tile in tiling.tiles())
            outside = self.planes.get(plane, partial(self._outside, tiles))
        else:
            outside = self._outside([labels])
        kept = np.ones(labels.max() + 1, bool)
        kept[0] = kept[outside[tiling.tiles().index(box)]] = False
        return kept[labels]

    def _outside(self, tiles: Iterable[np.ndarray]) -> list[np.ndarray]:
        """Join the labels of a plane's tiles. Return those of each that reach the border."""
        tiling, faces, starts = self.source.tiling, [], [0]
        for labels in tiles:  # Node 0 is the border, and each tile's labels follow its start.
            faces.append(_faces(labels, tiling.shape))
            starts.append(starts[-1] + int(labels.max()))
        counts = [len(tiling.cuts(axis)) for axis in range(len(tiling.shape))]
        numbers, pairs = np.arange(len(faces)).reshape(counts), [np.zeros((2, 1), int)]
        for place, own in np.ndenumerate(numbers):
            for (axis, end), face in faces[own].items():
                at, joined, others = place[axis] + (1 if end else -1), face > 0, 0 * face
                if 0 <= at < counts[axis] or self.source.periodic[axis]:
                    beside = numbers[(*place[:axis], at % counts[axis], *place[axis + 1 :])]
                    others = faces[beside][axis, -1 - end]
                    joined, others = joined & (others > 0), others + starts[beside]
                pairs.append(np.unique([face[joined] + starts[own], others[joined]], axis=1))
        first, second = np.concatenate(pairs, axis=1)
        links = sparse.coo_array((np.ones(len(first)), (first, second)), (starts[-1] + 1,) * 2)
        _, parts = connected_components(links, directed=False)
        return [np.flatnonzero(each == parts[0]) + 1 for each in np.split(parts[1:], starts[1:-1])]
