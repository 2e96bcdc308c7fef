"""Masks from a colour, such as that of a pen's ink."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from ..analysis import ink
from ..errors import InputError, OptionError
from ..options import COLOUR_SPACES
from ..solver.runtime import Runtime
from ..stacks.sampling.sample import spread_tiles
from ..stacks.source.planes import Source
from ..stacks.tiles.tile_map import WindowMap
from ..validation import checked_number
from ..values.block import Block
from ..values.colour import to_hsv
from ..values.rgb_codecs import WHITE_OVERSHOOT, white_level
from .blockwise import by_names, by_pixel, checked_colours

MIN_HUE_SATURATION = 0.05
"""A paler colour has no hue to go by. Lower values accept hues that are mostly 8-bit noise."""

INK_SATURATION_SHARE = 1 / 3
"""Pixels with this share of the ink's saturation count. Less takes in faint rims, and greys."""

SEARCHED_TILES = 64
"""Planes or tiles in which the colour is looked for. More find rarer ink, and read more."""


@by_names
def from_colour(image: Any, colour: Sequence[float], tolerance: float | None = None) -> Any:
    """Mark ink of about one colour, such as a pen's stroke with its faint rim, or white text.

    Parameters
    ----------
    image : array
        Colours along the last axis, in any dtype.
    colour : (red, green, blue)
        A pixel of the ink, or better the median of a few.
    tolerance : float, optional
        By default, the image itself shows what is ink. With a number, every pixel is marked whose
        hue differs by at most so many degrees, unless it has under a third of the saturation.

    Returns
    -------
    array of bool
        The image's shape, without the colour axis.

    Examples
    --------
    >>> from_colour([[200, 0, 30], [200, 30, 0], [0, 200, 0]], (255, 0, 0), 15).tolist()
    [True, True, False]
    """
    if np.shape(colour) not in ((3,), (4,)):
        raise OptionError("colour", "red, green and blue", colour)
    rgb = np.array([checked_number("colour", each) for each in np.asarray(colour)[:3].tolist()])
    if tolerance is None:
        return _ink(Source.alone(image, space=COLOUR_SPACES[0]), rgb)
    turns = checked_number("tolerance", tolerance, most=180) / 360
    hue, vividness, _ = map(float, to_hsv(rgb))
    if vividness < MIN_HUE_SATURATION:
        raise InputError("That colour is too grey to have a hue. Leave out the tolerance.")
    find = partial(_of_hue, hue=hue, turns=turns, least=vividness * INK_SATURATION_SHARE)
    return by_pixel(find, checked_colours(image)[..., :3], bool, rgb=True)


def _of_hue(block: np.ndarray, hue: float, turns: float, least: float) -> np.ndarray:
    hues, saturations, _ = to_hsv(np.asarray(block, np.float32))
    return (np.abs((hues - hue + 0.5) % 1 - 0.5) <= turns + 1e-6) & (saturations >= least)


def _ink(source: Source, colour: np.ndarray) -> Any:
    """Fit the ink in the first tile that has the colour, or else the likest, and mark it in all."""
    best: tuple[float, Block, float, np.ndarray] | None = None
    for place in spread_tiles(source, SEARCHED_TILES):
        block = source.block(*place)
        white = white_level([block])
        light = colour / (white if colour.max() <= WHITE_OVERSHOOT * white else 255)
        distance = ink.nearest_distance(block, white, light)
        if best is None or distance < best[0]:
            best = distance, block, white, light
        if distance <= ink.SEED_DISTANCE:
            break
    if best is None or best[0] > ink.MAX_COLOUR_DISTANCE:
        raise InputError("No pixel has about that colour. Take it from a pixel of the ink.")
    return WindowMap(source, ink.fitted(*best[1:]), bool, ("ink", colour.tolist())).run(Runtime())
