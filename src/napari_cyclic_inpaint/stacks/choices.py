"""What is chosen once for a whole stack, from its sample: the codec and the settings."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from ..recipe import COLOUR_SPACES, GREY, Recipe, ValueRange
from ..settings import Settings
from ..solver.runtime import Runtime
from ..values import codecs, ranges
from ..values.block import Block
from ..values.scales import Cyclic, Linear
from .notices import Notices
from .source import Source
from .worker import Method


def one_channel(blocks: Sequence[Block], source: Source) -> list[Block]:
    return [replace(b, values=b.values[..., 0]) if source.colour else b for b in blocks]


def choose_codec(
    source: Source, recipe: Recipe, blocks: Callable[[], list[Block]], notices: Notices
) -> tuple[codecs.Codec, ValueRange | None]:
    """Return the codec, and the range where one applies. The sample is read only if needed."""
    dtype, value_range = source.image.dtype, recipe.value_range
    if recipe.space in COLOUR_SPACES:
        white = codecs.white_level(blocks())
        return codecs.Colour(recipe.space, recipe.channels == "hue", white, recipe.nodata), None
    if dtype.kind == "c":
        if value_range == "linear":
            raise ValueError("A complex image's phase always wraps; leave out value_range.")
        return codecs.Complex(), None
    value_range = value_range or ranges.guess(one_channel(blocks(), source))
    codec: codecs.Codec
    if value_range == "linear":
        known = [block.values[block.known] for block in one_channel(blocks(), source)]
        codec = codecs.Straight(Linear.around(np.concatenate(known)).span, recipe.nodata)
    elif ranges.holds(dtype, value_range):
        codec = codecs.Angles(Cyclic(*value_range), recipe.nodata, notices.add)
    else:
        raise ValueError(
            f"An image of dtype {dtype} cannot hold every angle from "
            f"{value_range[0]:g} to {value_range[1]:g}. Check value_range, or convert the image."
        )
    return codecs.Grey(codec) if recipe.space == GREY else codec, value_range


def choose_settings(blocks, codec, spacing, noisy, runtime):
    return Settings(cycles=200), None


def settle(method: Method, blocks: list[Block], runtime: Runtime) -> Method:
    return method
