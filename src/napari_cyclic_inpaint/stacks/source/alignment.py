"""Which axes are spatial, and how a mask or weights line up with an image."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...errors import OptionError, ShapeError
from ...solver.problem import Box
from . import boxes
from .array_like import Held, Rolled, read


def spatial_axes(axes: tuple[int, ...] | None, ndim: int) -> tuple[int, ...]:
    """Return the axes counted from 0, in the order given. By default they are the last two."""
    given = axes or tuple(range(ndim)[-2:])
    found = tuple(axis % ndim for axis in given if axis in range(-ndim, ndim))
    if len(set(found)) < len(given):
        raise OptionError("axes", f"different axes among the image's {ndim}", given)
    return found


def periodic_axes(given: tuple[int, ...], ndim: int, spatial: tuple[int, ...]) -> tuple[bool, ...]:
    """Say of each of the `spatial` axes whether its ends meet."""
    if not all(axis in range(-ndim, ndim) and axis % ndim in spatial for axis in given):
        raise OptionError("periodic", f"among the spatial axes {spatial}", given)
    return tuple(axis in given or axis - ndim in given for axis in spatial)


def matching_axes(
    sides: Sequence[int],
    shape: Sequence[int],
    required: Sequence[int],
    candidates: Iterable[Sequence[int]],
) -> tuple[int, ...] | None:
    """Return the first candidate axes of an image along which an array of these sides fits.

    It must span the `required` axes. Along the others, a length of 1 applies to all.
    """
    for axes in candidates:
        if (
            len(axes) == len(set(axes)) == len(sides)
            and set(required) <= set(axes) <= set(range(len(shape)))
            and all(
                side == shape[axis] or (side == 1 and axis not in required)
                for axis, side in zip(axes, sides, strict=True)
            )
        ):
            return tuple(axes)
    return None


@dataclass(frozen=True)
class AlignedArray:
    """A mask or weights. `axes` are the image's axes to which its own correspond."""

    array: Any
    axes: tuple[int, ...]
    picture: bool

    @classmethod
    def of(
        cls, name: str, array: Any, shape: tuple[int, ...], spatial: tuple[int, ...], pictures: bool
    ) -> "AlignedArray":
        """Match the whole image, one plane, or the last axes; the others may have length 1.

        In a volume, a picture of one slice applies to every slice.
        """
        own, required = tuple(array.shape), spatial[-2:]
        for picture in (False, True) if pictures and own[-1] <= 4 else (False,):
            sides = own[:-1] if picture else own
            candidates = spatial, required, range(len(shape) - len(sides), len(shape))
            if (axes := matching_axes(sides, shape, required, candidates)) is not None:
                return cls(array, axes, picture)
        raise ShapeError(name, own, shape, tuple(shape[axis] for axis in spatial))

    def own_index(self, index: Box) -> Box:
        """Return the index of what goes with `image[index]`."""
        return tuple(
            index[axis] if side > 1 else slice(0, 1)
            for axis, side in zip(self.axes, self.array.shape, strict=False)
        )

    def holding(self, parts: boxes.Parts) -> "AlignedArray":
        """Return this array with what goes with some boxes of the image at hand."""
        own = [(self.own_index(index), values) for index, values in parts]
        # Along an axis of length 1, several of the image's boxes share one part.
        distinct = {boxes.corner(index): (index, values) for index, values in own}
        return replace(self, array=Held(self.array, list(distinct.values())))

    def rolled(self, axis: int, shift: int) -> "AlignedArray":
        """Return what goes with the image once that is rolled along one of its axes."""
        if axis not in self.axes or self.array.shape[own := self.axes.index(axis)] == 1:
            return self
        return replace(self, array=Rolled(self.array, own, shift))

    def read(self, index: Box, shape: tuple[int, ...]) -> np.ndarray:
        """Return what goes with `image[index]`, in this spatial shape."""
        own = self.own_index(index)
        part = read(self.array, own + (slice(None),) * self.picture)
        channels = part.shape[len(own) :]
        part = np.ma.filled(part, 0).reshape(-1, *shape[1:], *channels)
        return part if len(part) == shape[0] else part.repeat(shape[0], axis=0)
