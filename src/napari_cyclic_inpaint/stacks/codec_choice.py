"""Chooses the codec, once for a whole stack, from its sample."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from ..errors import InputError, OptionName
from ..options import COLOUR_SPACES, GREY, Options, ValueRange
from ..values import codecs, ranges, rgb_codecs
from ..values.block import Block
from ..values.scales import Cyclic, Linear
from .notices import Notices
from .source import Source


def one_channel(blocks: Sequence[Block], source: Source) -> list[Block]:
    return [replace(b, values=b.values[..., 0]) if source.colour else b for b in blocks]


def choose_codec(
    source: Source, options: Options, blocks: Callable[[], list[Block]], notices: Notices
) -> tuple[codecs.Codec, ValueRange | None]:
    """Return the codec, and the range where one applies. The sample is read only if needed."""
    dtype, value_range = source.image.dtype, options.value_range
    if options.space in COLOUR_SPACES:
        white = rgb_codecs.white_level(blocks())
        hue_only = options.channels == "hue"
        return rgb_codecs.ColourCodec(
            options.space, hue_only, options.noisy, white, options.nodata
        ), None
    if dtype.kind == "c":
        if value_range == "linear":
            raise InputError(
                "A complex image's phase always wraps; leave out ", OptionName("value_range"), "."
            )
        return codecs.ComplexCodec(options.nodata), None
    value_range = value_range or ranges.guess(one_channel(blocks(), source))
    codec: codecs.Codec
    if value_range == "linear":
        known = [block.values[block.known] for block in one_channel(blocks(), source)]
        codec = codecs.LinearCodec(Linear.around(np.concatenate(known)).span, options.nodata)
    elif ranges.holds(dtype, value_range):
        codec = codecs.CyclicCodec(Cyclic(*value_range), options.nodata, notices.add)
    else:
        raise InputError(
            f"An image of dtype {dtype} cannot hold every angle from "
            f"{value_range[0]:g} to {value_range[1]:g}. Check ",
            OptionName("value_range"),
            ", or convert the image.",
        )
    return rgb_codecs.GreyCodec(codec) if options.space == GREY else codec, value_range
