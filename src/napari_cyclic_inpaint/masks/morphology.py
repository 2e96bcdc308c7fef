"""Masks from the shapes in another mask."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from ..solver.runtime import Runtime
from ..stacks.source.planes import Source
from ..stacks.tiles.tile_map import WindowMap
from ..validation import checked_number
from ..values.block import Block, grown
from .blockwise import by_names, checked_input, joined_axes, sorted_axes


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
    spatial, inner = sorted_axes(axes, mask.ndim), [slice(None)] * mask.ndim
    for axis in joined_axes(periodic, mask.ndim, spatial):
        side = mask.shape[axis]
        rim = min(int(pixels), side // 2)
        mask = np.take(mask, np.arange(-rim, side + rim) % side, axis)
        inner[axis] = slice(rim, rim + side)
    source, widen = Source.bare(mask, spatial), partial(_grown, pixels=pixels)
    widened = WindowMap(source, widen, bool, ("grow", pixels), int(pixels)).run(Runtime())
    return widened[tuple(inner)]


def _grown(block: Block, pixels: float) -> np.ndarray:
    return grown(block.values != 0, pixels)
