"""What is chosen once for a whole stack, from its sample: the codec and the settings."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from ..recipe import COLOUR_SPACES, GREY, Recipe, ValueRange
from ..settings import Settings
from ..solver.problem import Problem
from ..solver.runtime import Runtime, occupied
from ..solver.solve import cycles_needed
from ..solver.tune_fill import UNTUNED, tune_fill
from ..solver.tune_noise import tune_noise
from ..values import codecs, ranges
from ..values.block import Block
from ..values.scales import Cyclic, Linear
from .notices import Notices
from .sample import patches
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


def _problems(
    blocks: list[Block], codec: codecs.Codec, spacing: tuple[float, ...]
) -> tuple[list[Problem], float]:
    """Return the sample's patches as problems, and the size of a radian in the image's unit."""
    encoded = [codec.encode(patch, spacing) for patch in patches(blocks)]
    problems = [problem for each in encoded for problem in each.problems[: each.measured]]
    return [problem for problem in problems if problem.known.any()], encoded[
        0
    ].unit if encoded else 1


def choose_settings(
    blocks: list[Block],
    codec: codecs.Codec,
    spacing: tuple[float, ...],
    noisy: bool,
    runtime: Runtime,
) -> tuple[Settings, float | None]:
    """Tune on the sample. Return the settings, and their error in the image's unit."""
    problems, unit = _problems(blocks, codec, spacing)
    if not problems:
        return UNTUNED, None
    with occupied():
        settings, error = (tune_noise if noisy else tune_fill)(problems, runtime)
    return settings, None if error is None else error * unit


def settle(method: Method, blocks: list[Block], runtime: Runtime) -> Method:
    """Turn `tol` into a number of cycles, which then holds for every tile and thread alike."""
    problems, _ = _problems(blocks, method.codec, method.spacing)
    counts = [
        cycles_needed(replace(each, gain=method.strength), method.settings, method.noisy, runtime)
        for each in problems
        if method.noisy or each.holes.any()
    ]
    cycles = max(counts, default=method.settings.cycles)
    return replace(method, settings=replace(method.settings, cycles=cycles))
