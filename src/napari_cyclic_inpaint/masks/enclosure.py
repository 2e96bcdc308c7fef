"""The holes that lie inside a specimen, and not around it."""

import math
import zlib
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse.csgraph import connected_components

from ..stacks.source import boxes
from ..stacks.source.tiling import Tiling
from .blockwise import by_names, checked_input, joined_axes, sorted_axes

Bits = tuple[bytes, tuple[int, ...]]
"""A compressed tile and its shape: all of a plane's tiles wait for their holes to be joined."""

Faces = dict[tuple[int, int], np.ndarray]
"""The labels on a tile's first (0) and last (-1) slice along each spatial axis."""

Rings = dict[int, int]
"""The axes whose ends meet, each with its number of tiles."""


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
    import dask.array as da

    mask = checked_input(mask)
    spatial = sorted_axes(axes, mask.ndim)
    tiling = Tiling(tuple(mask.shape[axis] for axis in spatial))
    sides = {axis: boxes.sides(tuple(tiling.cuts(k))) for k, axis in enumerate(spatial)}
    chunks = tuple(sides.get(axis, 1) for axis in range(mask.ndim))
    in_memory = isinstance(mask, np.ndarray)
    tiles = da.from_array(mask, chunks, name=False) if in_memory else mask.rechunk(chunks)
    rings = {axis: tiles.numblocks[axis] for axis in joined_axes(periodic, mask.ndim, spatial)}
    # An axis of one pixel has no border of its own, or a slice would enclose nothing.
    spatial = tuple(axis for axis in spatial if mask.shape[axis] > 1)
    if tiling.tiled:
        result = _across_tiles(tiles, spatial, rings)
    else:
        result = tiles.map_blocks(_in_plane, spatial, rings, meta=np.empty((0,) * mask.ndim, bool))
    return result.compute(scheduler="threads") if in_memory else result


def _labels(tile: np.ndarray) -> np.ndarray:
    return ndimage.label(np.asarray(tile) != 0)[0]


def _faces(labels: np.ndarray, axes: tuple[int, ...]) -> Faces:
    return {(axis, end): labels.take(end, axis).ravel() for axis in axes for end in (0, -1)}


def _without(labels: np.ndarray, outside: np.ndarray) -> np.ndarray:
    kept = np.ones(labels.max() + 1, bool)
    kept[0] = kept[outside] = False
    return kept[labels]


def _in_plane(plane: np.ndarray, axes: tuple[int, ...], rings: Rings) -> np.ndarray:
    labels, place = _labels(plane), (0,) * plane.ndim
    outside = _outside([place], rings, _faces(labels, axes))[place] if axes else np.zeros(0, int)
    return _without(labels, outside)


def _packed(tile: np.ndarray) -> Bits:
    return zlib.compress(np.packbits(np.asarray(tile) != 0).tobytes(), 1), tile.shape


def _unpacked(bits: Bits) -> np.ndarray:
    flat = np.unpackbits(np.frombuffer(zlib.decompress(bits[0]), np.uint8))
    return flat[: math.prod(bits[1])].reshape(bits[1])


def _faces_of(tile: Bits, axes: tuple[int, ...]) -> Faces:
    return _faces(_labels(_unpacked(tile)), axes)


def _outside(
    places: list[tuple[int, ...]], rings: Rings, *faces: Faces
) -> dict[tuple[int, ...], np.ndarray]:
    """Join a plane's holes across its tiles. Return each tile's labels that reach the border."""
    ends = np.cumsum([1] + [max(face.max() for face in each.values()) for each in faces])
    # Node 0 is the border, and the labels of each tile follow from its offset on.
    offsets, tiles = (
        dict(zip(places, ends - 1, strict=False)),
        dict(zip(places, faces, strict=True)),
    )
    pairs = []
    for place, own in tiles.items():
        for (axis, end), face in own.items():
            at = place[axis] + (1 if end else -1)
            beside = (*place[:axis], at % rings[axis] if axis in rings else at, *place[axis + 1 :])
            joined, others = face > 0, np.zeros_like(face)
            if beside in tiles:
                others = tiles[beside][axis, -1 - end]
                joined, others = joined & (others > 0), others + offsets[beside]
            pairs.append(np.unique([face[joined] + offsets[place], others[joined]], axis=1))
    first, second = np.concatenate(pairs, axis=1)
    links = sparse.coo_array((np.ones(len(first)), (first, second)), (ends[-1],) * 2)
    _, parts = connected_components(links, directed=False)
    return {
        place: np.flatnonzero(parts[low:high] == parts[0]) + 1
        for place, low, high in zip(places, ends[:-1], ends[1:], strict=True)
    }


def _in_tile(tile: Bits, outside: np.ndarray) -> np.ndarray:
    return _without(_labels(_unpacked(tile)), outside)


def _across_tiles(tiles: Any, axes: tuple[int, ...], rings: Rings) -> Any:
    """Label each tile twice: for its faces, and for its pixels once the plane is joined up."""
    import dask
    import dask.array as da

    blocks = tiles.to_delayed(optimize_graph=False)
    planes: dict[tuple[int, ...], list[tuple[int, ...]]] = {}
    for place in np.ndindex(blocks.shape):
        planes.setdefault(tuple(k for a, k in enumerate(place) if a not in axes), []).append(place)
    result = np.empty(blocks.shape, object)
    for places in planes.values():
        packed = [dask.delayed(_packed, pure=True)(blocks[place]) for place in places]
        faces = [dask.delayed(_faces_of, pure=True)(each, axes) for each in packed]
        outside = dask.delayed(_outside, pure=True)(places, rings, *faces)
        for place, tile in zip(places, packed, strict=True):
            shape = [sides[k] for sides, k in zip(tiles.chunks, place, strict=True)]
            kept = dask.delayed(_in_tile, pure=True)(tile, outside[place])
            result[place] = da.from_delayed(kept, tuple(shape), bool)
    return da.block(result.tolist())
