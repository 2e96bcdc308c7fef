"""Masks of the damage that nobody has marked."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..analysis.damage.search import as_surface, damage, linear_scale
from ..analysis.damage.shared_damage import faint_specks
from ..analysis.surface import Surface
from ..errors import InputError, OptionName
from ..options import COLOUR_SPACES, Options, ValueRange
from ..solver.primitives.planes import finest_axes
from ..solver.primitives.residues import residue_squares
from ..solver.problem import Box
from ..solver.runtime import Runtime
from ..stacks.sampling.channels import options_for_planes
from ..stacks.sampling.codec_choice import sampled_range
from ..stacks.sampling.sample import sample
from ..stacks.source import boxes
from ..stacks.source.planes import Plane, Source
from ..stacks.tiles.tile_map import WindowMap, map_tiles
from ..validation import checked_choice, checked_number
from ..values.block import Block
from ..values.ranges import period_of
from ..values.scales import Cyclic
from ..values.wrap_detection import clear_range
from .blockwise import by_names, checked_input

MAX_SENSITIVITY = 10
"""Higher values are refused, since they would mark plain noise."""

AVERAGED_FRAMES = 128
"""With `shared`, the most frames that are averaged. More show fainter dust, and take longer."""

SEARCHED_FRAMES = 7
"""With `shared`, the frames that are searched one by one and then vote. Each costs a search."""


@by_names
def find_damage(
    image: Any,
    *,
    value_range: ValueRange | None = None,
    nodata: float | None = None,
    axes: Sequence[int] | None = None,
    sensitivity: float = 1,
    shared: bool = False,
) -> Any:
    """Mark patches without signal, stuck or saturated patches, hot pixels and slipped lines.

    True edges, dense fringes and plain noise are left alone. NaN and `nodata` are marked too,
    so that the result serves as the one mask.

    Parameters
    ----------
    image : array
        Angles, complex or linear values; not colour.
    value_range : (low, high) or "linear", optional
        One period. By default it is told from the image.
    nodata : number, optional
        The value that marks a missing pixel.
    axes : (int, int), optional
        The axes of a plane; by default the last two. A volume is searched slice by slice.
    sensitivity : float
        From 0.1 to 10. Above 1, fainter damage is found, and more that is none.
    shared : bool
        Find what stays put in a stack while the specimen moves, such as dust on the camera,
        even where it is too faint to see in one frame.

    Returns
    -------
    array of bool
        The image's shape, or with `shared` that of one plane.

    Examples
    --------
    >>> import numpy as np
    >>> degrees = np.add.outer(np.arange(40) * 20.0, np.arange(40) * 7.0) % 360
    >>> degrees[12, 30] = 200
    >>> np.argwhere(find_damage(degrees)).tolist()
    [[12, 30]]
    """
    options = options_for_planes(Options(value_range=value_range, nodata=nodata, axes=axes), image)
    sensitivity = checked_number("sensitivity", sensitivity, positive=True, most=MAX_SENSITIVITY)
    source = in_planes(Source.of(image, None, None, options), options)
    ends = damage_range(source, options)
    if checked_choice("shared", shared, (False, True)):
        search = _SharedDamage(source, period_of(ends), sensitivity)
        return map_tiles(search, ("shared", ends, sensitivity, source.nodata), Runtime(), bool)
    return damage_map(source, ends, sensitivity, with_holes=True).run(Runtime())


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
    source = Source.alone(checked_input(image), axes=axes, nodata=nodata)
    if len(source.axes) != 2:
        raise ValueError(f"Residues need the two axes of a plane; got {source.axes}.")
    if (ends := Options(value_range=value_range).value_range) == "linear":
        raise ValueError("Values that are not cyclic have no residues. Choose a range.")
    scale = Cyclic(*(ends if ends and source.image.dtype.kind != "c" else sampled_range(source)))
    return WindowMap(source, partial(_residues, scale), bool, ("residues", scale), 1).run(Runtime())


def _residues(scale: Cyclic, block: Block) -> np.ndarray:
    return residue_squares(scale.encode(block.real, block.known), block.known, (0, 1))


def in_planes(source: Source, options: Options) -> Source:
    """Return a source as the planes in which damage is looked for, if it has any."""
    if options.space in COLOUR_SPACES:
        raise InputError(
            "Damage is found in phase and other single values, not in colour. "
            "Paint the mask, or mark it by its colour."
        )
    if len(source.axes) < 2:
        raise InputError("Damage is found in planes, so two ", OptionName("axes"), " are needed.")
    axes = tuple(source.axes[k] for k in sorted(finest_axes(source.spacing)))
    return replace(source, axes=axes, spacing=(1, 1))


def damage_range(
    source: Source,
    options: Options,
    unit: str | None = None,
    without_damage: Callable[[], Source] | None = None,
) -> ValueRange:
    """Return the range in which to look for damage.

    Where it is unclear, the damage itself is the likely cause. The range is then looked for again
    in `without_damage()`, which masks what a search of linear values finds. If that does not tell
    either, the values count as linear, and wraps pass for true edges.
    """
    if options.value_range and source.image.dtype.kind != "c":
        return options.value_range
    if ends := clear_range(sample(source), unit):
        return ends
    return damage_range(without_damage(), options, unit) if without_damage else "linear"


def _found(block: Block, period: float, sensitivity: float, with_holes: bool) -> np.ndarray:
    values = block.real
    scale = math.tau / period if period else linear_scale(values, block.known)
    marked = damage(as_surface(values, block.known, scale, bool(period)), sensitivity) & block.known
    return marked | block.holes if with_holes else marked


def damage_map(source: Source, ends: ValueRange, sensitivity: float, with_holes: bool) -> WindowMap:
    find = partial(_found, period=period_of(ends), sensitivity=sensitivity, with_holes=with_holes)
    return WindowMap(source, find, bool, ("damage", ends, sensitivity, with_holes))


class _SharedDamage:
    """The damage that the planes of `stack` share. `source` is one plane, to be cut into tiles."""

    def __init__(self, stack: Source, period: float, sensitivity: float) -> None:
        if stack.plane_count < 2:
            raise InputError("Damage that frames share needs a stack, and this is one plane.")
        self.stack, self.period, self.sensitivity = stack, period, sensitivity
        image = checked_input(stack.image)
        first = tuple(slice(None) if axis in stack.axes else 0 for axis in range(image.ndim))
        self.source = Source.alone(image[first])

    def _frames(self, most: int) -> np.ndarray:
        count = self.stack.plane_count
        return np.linspace(0, count - 1, min(count, most)).astype(int)

    def _blocks(self, frames: np.ndarray, window: Box) -> Iterator[Block]:
        for frame in frames:
            plane = tuple(map(int, np.unravel_index(frame, self.stack.batch_shape)))
            yield self.stack.block(plane, window)

    def values(self, plane: Plane, box: Box, runtime: Runtime) -> np.ndarray:
        window, period = self.stack.tiling.window(box), self.period
        votes, voters = np.zeros(boxes.sides(window), np.uint8), self._frames(SEARCHED_FRAMES)
        scale = math.tau / period if period else 0.0
        for block in self._blocks(voters, window):
            votes += _found(block, period, self.sensitivity, with_holes=True)
            scale = scale or linear_scale(block.real, block.known)
        marked = votes > len(voters) / 2

        def surfaces(frames: np.ndarray) -> Iterator[Surface]:
            for block in self._blocks(frames, window):
                yield as_surface(block.real, block.known, scale, bool(period))

        if min(marked.shape) >= 3:
            halves = map(surfaces, np.array_split(self._frames(AVERAGED_FRAMES), 2))
            marked |= faint_specks(list(halves), marked, self.sensitivity)
        return marked[boxes.within(box, window)]
