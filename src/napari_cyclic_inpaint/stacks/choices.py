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
from ..values import codecs, pictures, ranges
from ..values.block import MOST_TRUST, Block
from ..values.scales import Cyclic, Linear
from .method import Method
from .notices import Notices
from .sample import patches
from .source import Source


def one_channel(blocks: Sequence[Block], source: Source) -> list[Block]:
    return [replace(b, values=b.values[..., 0]) if source.colour else b for b in blocks]


def choose_codec(
    source: Source, recipe: Recipe, blocks: Callable[[], list[Block]], notices: Notices
) -> tuple[codecs.Codec, ValueRange | None]:
    """Return the codec, and the range where one applies. The sample is read only if needed."""
    dtype, value_range = source.image.dtype, recipe.value_range
    if recipe.space in COLOUR_SPACES:
        white = pictures.white_level(blocks())
        hue_only = recipe.channels == "hue"
        return pictures.Colour(recipe.space, hue_only, recipe.noisy, white, recipe.nodata), None
    if dtype.kind == "c":
        if value_range == "linear":
            raise ValueError("A complex image's phase always wraps; leave out value_range.")
        return codecs.Complex(recipe.nodata), None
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
    return pictures.Grey(codec) if recipe.space == GREY else codec, value_range


def _problems(
    blocks: list[Block], codec: codecs.Codec, spacing: tuple[float, ...]
) -> tuple[list[Problem], float]:
    """Return the sample's patches as problems, and the size of a radian in the image's unit."""
    encoded = [codec.encode(patch, spacing) for patch in patches(blocks)]
    problems = [problem for each in encoded for problem in each.problems[: each.measured]]
    unit = encoded[0].unit if encoded else 1
    return [problem for problem in problems if problem.known.any()], unit


def _trust(problem: Problem) -> np.ndarray:
    return np.ones(problem.known.shape, np.float32) if problem.trust is None else problem.trust


def _typical_trust(problems: list[Problem]) -> float:
    """Return the trust of a well-trusted pixel."""
    trusts = [_trust(problem)[problem.known] for problem in problems]
    return max(float(np.quantile(np.concatenate(trusts), 0.9)), 1 / MOST_TRUST)


def _at_trust(settings: Settings, trust: float) -> Settings:
    """Return settings that take the same steps with a data term `trust` times as heavy."""
    names = ("alpha", "beta", "gamma", "noise")
    scaled = {name: np.multiply(getattr(settings, name), trust).tolist() for name in names}
    return replace(settings, step=settings.step / trust, **scaled)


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
    # The candidates are made for a trust near 1, and weights come in any unit.
    typical = _typical_trust(problems) if noisy else 1
    if typical != 1:
        problems = [replace(p, trust=_trust(p) / typical) for p in problems]
    with occupied():
        settings, error = (tune_noise if noisy else tune_fill)(problems, runtime)
    return _at_trust(settings, typical), None if error is None else error * unit


def settle(method: Method, blocks: list[Block], runtime: Runtime) -> Method:
    """Turn `tol` into a number of cycles, which then holds for every tile and thread alike."""
    problems, _ = _problems(blocks, method.codec, method.spacing)
    problems = [p for p in problems if method.noisy or p.holes.any()]
    counts = []
    for index, problem in enumerate(problems):
        problem = replace(problem, gain=problem.gain * method.strength)
        stage = runtime.part(index, len(problems))
        counts.append(cycles_needed(problem, method.settings, method.noisy, stage))
    cycles = max(counts, default=method.settings.cycles)
    return replace(method, settings=replace(method.settings, cycles=cycles))
