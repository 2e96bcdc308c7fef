"""What a stack is, and the options `axes`, `time_axis` and `periodic` that follow from it."""

from enum import Enum
from itertools import combinations
from typing import Any

from napari.components import ViewerModel
from napari.layers import Image

from ...axis_roles import UNNAMED, with_roles
from ...layers.geometry import named_axes
from ...layers.layer_data import grid
from ...options import NO_AXIS, Options
from . import viewport

EDGES = {"x": "left and right", "y": "top and bottom", "z": "first and last plane"}
"""The pairs of ends that can meet, as the screen shows them."""


class Stack(Enum):
    """Whether a stack's planes inform each other, and which of them are repaired."""

    NAMED = "By its names"
    PLANES = "Separate planes"
    MOVIE = "A movie"
    VOLUME = "A volume"
    MOVIE_OF_VOLUMES = "A movie of volumes"
    THIS_PLANE = "This plane only"

    @property
    def has_time(self) -> bool:
        return self in (Stack.MOVIE, Stack.MOVIE_OF_VOLUMES)

    @property
    def has_depth(self) -> bool:
        return self in (Stack.VOLUME, Stack.MOVIE_OF_VOLUMES)

    @classmethod
    def having(cls, *, time: bool, depth: bool) -> "Stack":
        return ((cls.PLANES, cls.VOLUME), (cls.MOVIE, cls.MOVIE_OF_VOLUMES))[time][depth]

    @classmethod
    def of_options(cls, options: Options) -> "Stack":
        return cls.having(time=options.along_time, depth=len(options.axes or ()) == 3)


def _others(viewer: ViewerModel, image: Image) -> dict[int, str]:
    """Return each axis along which there are several planes, with the letter of its name."""
    plane, named = viewport.plane_axes(viewer, image), named_axes(image)
    return {
        axis: named[axis].letter
        for axis, side in enumerate(grid(image))
        if axis not in plane and side > 1
    }


def as_named(image: Image, options: Options | None = None) -> Stack:
    """Return what the names of the layer's axes say that it is, by the rule of every front end."""
    return Stack.of_options(with_roles(options or Options(), named_axes(image), grid(image)))


def numbered(options: Options, image: Image | None) -> Options:
    """Return options in which no axis goes by a name."""
    given = [*(options.axes or ()), *(options.periodic or ()), options.time_axis]
    if not any(isinstance(each, str) and each != NO_AXIS for each in given):
        return options
    if image is None:
        raise ValueError("These settings name axes. Open their image first.")
    return with_roles(options, named_axes(image), grid(image))


def possible(viewer: ViewerModel, image: Image | None) -> list[Stack]:
    """Return what the image could be, the default first. A single plane can be nothing but that."""
    if image is None or not (count := len(_others(viewer, image))):
        return [Stack.PLANES]
    fitting = [x for x in Stack if x.has_time + x.has_depth <= count]
    return fitting[1:] if as_named(image) is Stack.PLANES else fitting


def _time_and_depth(others: dict[int, str], stack: Stack) -> tuple[int | None, int | None]:
    """Go by the axes' names, then by napari's order, in which time is first and depth last."""
    free, found = dict(others), {}
    wanted = "T" * stack.has_time + "Z" * stack.has_depth
    for by_name in (True, False):
        for letter in wanted:
            named = [axis for axis in free if free[axis] == letter]
            unnamed = [axis for axis in free if free[axis] == UNNAMED]
            if letter not in found and (fitting := named if by_name else unnamed or list(free)):
                found[letter] = fitting[0 if letter == "T" else -1]
                del free[found[letter]]
    return found.get("T"), found.get("Z")


def axis_options(viewer: ViewerModel, image: Image, stack: Stack, edges: str) -> dict[str, Any]:
    """Return the options that name axes. `edges` holds a letter for each pair that meets."""
    others = _others(viewer, image)
    time, depth = _time_and_depth(others, as_named(image) if stack is Stack.NAMED else stack)
    down, across = viewport.screen_axes(viewer, image)
    spatial = {"x": across, "y": down} | ({} if depth is None else {"z": depth})
    joined = sorted(spatial[letter] - image.ndim for letter in edges if letter in spatial)
    periodic = NO_AXIS if edges == NO_AXIS else tuple(joined) or None
    if stack is Stack.NAMED:
        return {"periodic": periodic}
    no_time = NO_AXIS if "T" in others.values() else None
    return {
        "axes": tuple(sorted(spatial.values())),
        "time_axis": no_time if time is None else time - image.ndim,
        "periodic": periodic,
    }


def edges_of(options: Options, ndim: int) -> str:
    """Return the letters of the ends that meet, as an unrolled view shows the image."""
    if options.periodic == ():
        return NO_AXIS
    axes = sorted((axis % ndim for axis in options.axes or (-2, -1)), reverse=True)
    periodic = {axis % ndim for axis in options.periodic or ()}
    return "".join(letter for letter, axis in zip(EDGES, axes, strict=False) if axis in periodic)


def edge_choices(image: Image | None, stack: Stack) -> list[tuple[str, str]]:
    """Return each way in which ends can meet, as its text and its letters."""
    stack = as_named(image) if image and stack is Stack.NAMED else stack
    letters = list(EDGES)[: 2 + stack.has_depth]
    picks = [each for n in range(len(letters)) for each in combinations(letters, n + 1)]
    texts = ["; ".join(EDGES[letter] for letter in each).capitalize() for each in picks]
    goes_round = image is not None and any(axis.is_periodic for axis in named_axes(image))
    unsaid = [("Those of the longitude", ""), ("None", NO_AXIS)] if goes_round else [("None", "")]
    return [*unsaid, *zip(texts, map("".join, picks), strict=True)]
