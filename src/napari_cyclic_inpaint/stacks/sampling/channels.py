"""Telling grey from colour, in an array whose last axis may be either."""

from dataclasses import replace
from typing import Any

from ...errors import InputError
from ...options import GREY, Options
from ...values.colour import looks_like_colour
from ...values.rgb_codecs import equal_channels
from ..source.array_like import as_array
from ..source.planes import Source
from .sample import sample


def is_grey(image: Any, mask: Any = None) -> bool:
    """Tell from a sample whether an RGB(A) image has three equal channels."""
    return all(map(equal_channels, sample(Source.of(image, mask, None, Options(space=GREY)))))


def options_for(arguments: dict[str, Any], colour: str | None = None, **fixed: Any) -> Options:
    """Return the options among a public function's arguments.

    Colour is never taken for a spatial axis: three equal channels are one. Others are taken in
    the space `colour`, or refused.
    """
    options = Options.among(arguments, **fixed)
    image = as_array("image", arguments["image"], "iufc")
    if options.space or options.axes or not looks_like_colour(image.shape):
        return options
    if image.dtype.kind != "c" and is_grey(image, arguments.get("mask")):
        return replace(options, space=GREY)
    if colour and image.dtype.kind != "c":
        return replace(options, space=colour)
    raise InputError(
        f"An image of shape {image.shape} looks like colour. Use inpaint_rgb or denoise_rgb, "
        "or name the spatial axes with axes=."
    )
