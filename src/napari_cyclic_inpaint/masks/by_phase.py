"""Masks from the phase around each pixel."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from ..options import Options
from ..solver.primitives.residues import residue_squares
from ..solver.runtime import Runtime
from ..stacks.sampling.codec_choice import sampled_range
from ..stacks.source.planes import Source
from ..stacks.tiles.tile_map import WindowMap
from ..values.block import Block
from ..values.scales import Cyclic
from .blockwise import by_names, checked_input, sorted_axes


@by_names
def from_residues(
    image: Any,
    *,
    value_range: tuple[float, float] | None = None,
    nodata: float | None = None,
    axes: Sequence[int] | None = None,
) -> Any:
    """Mark each square of four pixels around which the phase makes a whole turn.

    Such residues come from noise and defects, and they are what defeats phase unwrapping.

    Parameters
    ----------
    image : array
        Angles, or complex values.
    value_range : (float, float), optional
        One period. It is guessed by default.
    nodata : float, optional
        Squares that hold this value, or NaN, are not judged.
    axes : (int, int), optional
        The axes of a plane; by default the last two.

    Returns
    -------
    array of bool
        The image's shape.

    Examples
    --------
    >>> degrees = [[0, 90, 90], [270, 180, 180]]
    >>> from_residues(degrees, value_range=(0, 360)).tolist()
    [[True, True, False], [True, True, False]]
    """
    image, options = checked_input(image), Options(value_range=value_range, nodata=nodata)
    plane = sorted_axes(axes, image.ndim)
    if len(plane) != 2:
        raise ValueError(f"Residues need the two axes of a plane; got {plane}.")
    if options.value_range == "linear":
        raise ValueError("Values that are not cyclic have no residues. Choose a range.")
    source = Source.bare(image, plane, options.nodata)
    given = None if image.dtype.kind == "c" else options.value_range
    low, high = given or sampled_range(source)
    find = partial(_residues, scale=Cyclic(low, high))
    return WindowMap(source, find, bool, ("residues", low, high), halo=1).run(Runtime())


def _residues(block: Block, scale: Cyclic) -> np.ndarray:
    values = np.angle(block.values) if block.values.dtype.kind == "c" else block.values
    return residue_squares(scale.encode(values, block.known), block.known, (0, 1))
