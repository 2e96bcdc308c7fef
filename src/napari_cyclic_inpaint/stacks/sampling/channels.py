"""What an image's channels hold: grey, colour, or an angle beside other quantities."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...axis_roles import UNNAMED, Axis, names_an_angle, with_roles
from ...errors import Advice, ChannelError, InputError, OptionName
from ...options import GREY, Options, ValueRange
from ...solver.problem import neighbours
from ...values.block import Block, known_values
from ...values.colour import looks_like_colour
from ...values.ranges import Range, period_of
from ...values.rgb_codecs import equal_channels
from ...values.wrap_detection import MIN_WRAP_PERIODS, clear_range
from ..source.array_like import as_array
from ..source.labelled import axes_of
from ..source.planes import Source
from .sample import sample

MIN_SIGNED_DEPTH = 0.25
"""Values are signed, and so no colours, if they reach this share of their top below 0. Less would
doubt a picture with noise or ringing in its shadows."""

MIN_SIGNED_SHARE = 0.01
"""The share of a channel's pixels that must lie so deep. Less would let stray pixels decide."""

MIN_HUE_WRAPS = 16
"""A first channel that jumps from end to end fewer times may only have sharp edges."""

MIN_HUE_LEVELS = 16
"""It must also have more levels than this."""

MAX_STEP_AT_WRAP = 0.25
"""Saturation and value step by this share at most where hue wraps. Less misses textures."""

MAX_OVERSHOOT_PERIODS = 0.5
"""An angle passes its given range by this much at most. More would take amplitudes for angles."""

MIN_ANGLE_SPAN_PERIODS = 0.25
"""Beside a channel that wraps, one that spans less may be no angle. More asks more often."""


def _triples(image: Any, mask: Any) -> list[Block]:
    return sample(Source.of(image, mask, None, Options(space=GREY, keep_outside=False)))


def is_grey(image: Any, mask: Any = None) -> bool:
    """Tell from a sample whether an RGB(A) image has three equal channels."""
    return all(map(equal_channels, _triples(image, mask)))


def is_signed(image: Any, mask: Any = None) -> bool:
    """Tell from a sample whether a last axis of three or four holds values well below 0."""
    return image.dtype.kind in "if" and _are_signed(_triples(image, mask))


def _are_signed(blocks: list[Block]) -> bool:
    values = np.concatenate([block.values[block.known][:, :3] for block in blocks])
    limit = -MIN_SIGNED_DEPTH * float(values.max(initial=0))
    return bool(values.size and (values < limit).mean(axis=0).max() > MIN_SIGNED_SHARE)


def _wraps_first_alone(block: Block) -> bool:
    """Tell whether the first channel jumps from end to end where the other two carry on."""
    first, wraps, smooth = block.values[..., 0].astype(np.float32), 0, 0
    if not block.known.any():
        return False
    span = np.ptp(first[block.known])
    scale = np.abs(block.values[block.known][:, 1:3]).max(axis=0).astype(float)
    for here, there in map(neighbours, range(first.ndim)):
        jumps = np.abs(first[here] - first[there]) > MIN_WRAP_PERIODS * span
        jumps &= block.known[here] & block.known[there]
        others = (
            block.values[here][jumps][:, 1:3].astype(float) - block.values[there][jumps][:, 1:3]
        )
        wraps += len(others)
        smooth += int((np.abs(others) <= MAX_STEP_AT_WRAP * scale).all(axis=1).sum())
    if wraps < MIN_HUE_WRAPS or smooth < wraps / 2:
        return False
    # Red that is merely switched on and off, as in a drawing, has no values in between.
    return len(np.unique(first[block.known])) > MIN_HUE_LEVELS


def refuse_other_triples(blocks: list[Block]) -> None:
    """Refuse three channels that nothing calls RGB, and whose values speak against it."""
    if blocks[0].values.dtype.kind != "u" and _are_signed(blocks):
        raise InputError(
            "The three channels have values far below 0, and so are no colours. If they are planes "
            "of angles, name the spatial ",
            OptionName("axes"),
            ". If they are H, S and V, ",
            Advice("stored", "hsv"),
            ".",
        )
    if any(map(_wraps_first_alone, blocks)):
        raise InputError(
            "The first of the three channels wraps, as a hue does. If they are H, S and V, ",
            Advice("stored", "hsv"),
            ". If they are red, green and blue, ",
            Advice("stored", "rgb"),
            ".",
        )


def with_colour_axis(options: Options, image: Any, mask: Any, space: str | None = None) -> Options:
    """Say in an array's options what a last axis of three or four values holds.

    Three equal channels are one, and signed ones are planes of angles. Colour is taken in this
    `space`, or refused. Unless `axes` say so, none of them is ever a spatial axis.
    """
    array, last = as_array("image", image, "iufc"), (axes_of(image) or [None])[-1]
    is_named = last is not None and last.letter not in (UNNAMED, "C")
    if options.space or options.axes or is_named or not looks_like_colour(array.shape):
        return options
    if array.dtype.kind != "c" and is_grey(image, mask):
        return replace(options, space=GREY)
    if array.dtype.kind != "c" and is_signed(image, mask):
        return replace(options, axes=(-3, -2))
    if space and array.dtype.kind != "c":
        return replace(options, space=space)
    raise InputError(
        f"An image of shape {array.shape} looks like colour. Use inpaint_rgb or inpaint_hsv, "
        "their twins for denoising, or name the spatial axes with axes=."
    )


def options_for_planes(options: Options, image: Any, mask: Any = None) -> Options:
    """Return the options with which a public function looks at an array's planes."""
    options, shape = with_colour_axis(options, image, mask), as_array("image", image, "iufc").shape
    shape = shape[: -1 if options.space else None]
    axes = (axes_of(image) or [Axis()] * len(shape))[: len(shape)]
    return with_roles(options, axes, shape, z_is_depth=False)


def _channel_sample(source: Source, axis: int, channel: int) -> list[Block]:
    """Return the sample of one channel."""
    shape = (*source.shape[:axis], 1, *source.shape[axis + 1 :])
    first = source.rolled((-channel,), (axis,))
    return sample(replace(first, shape=shape, weights=None, time_axis=None))


def _angles_by_value(
    samples: dict[int, list[Block]], given: Range | None, unit: str | None
) -> tuple[list[int], bool]:
    """Return the channels whose values fit an angle, and whether the others clearly do not."""
    wraps = {k: ends for k, blocks in samples.items() if (ends := clear_range(blocks, unit))}
    if given is None and len(set(wraps.values())) != 1:
        return list(wraps or samples), not wraps
    low, high = ends = given or next(iter(wraps.values()))
    slack, fitting, narrow = MAX_OVERSHOOT_PERIODS * period_of(ends), [], []
    for k, blocks in samples.items():
        least, most = np.percentile(known_values(blocks).astype(float), (1, 99))
        if low - slack <= least and most <= high + slack:
            fitting.append(k)
            is_narrow = most - least < MIN_ANGLE_SPAN_PERIODS * period_of(ends)
            narrow += [k] if is_narrow and wraps and k not in wraps else []
    return [k for k in fitting if k not in narrow] or list(samples), not narrow


def check_channels(
    source: Source, axis: int, names: Sequence[str], ends: ValueRange | None, unit: str | None
) -> None:
    """Refuse channels of which only some are angles, by their names or else by their values."""
    count = source.shape[axis]
    if count == 1 or axis in source.axes or ends == "linear" or source.image.dtype.kind == "c":
        return
    angles, is_clear = [k for k, name in enumerate(names) if names_an_angle(name)], True
    if not angles:
        samples = {k: _channel_sample(source, axis, k) for k in range(count)}
        samples = {k: blocks for k, blocks in samples.items() if blocks[0].known.any()}
        angles, is_clear = _angles_by_value(samples, ends, unit)
        count = len(samples)
    if len(angles) < count or not is_clear:
        listed = [repr(names[k]) if k < len(names) else f"channel {k}" for k in angles]
        raise ChannelError(listed, angles[0] if is_clear and len(angles) == 1 else None)
