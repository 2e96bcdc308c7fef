"""The mask layer: making one that matches the image, and marking holes in it without a brush."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import dask.array as da
import numpy as np
from napari.components import ViewerModel
from napari.layers import Image, Labels, Layer, Points, Shapes

from ... import masks
from ...layers.appearance import mask_look, placement
from ...layers.geometry import counts_by_index
from ...layers.layer_data import LARGE_PLANE, LARGE_STACK, grid, levels, on_grid, spread
from ...layers.paintable import Paintable
from ...solver.runtime import Progress
from ...stacks.source.array_like import computed, lazily
from ...values.block import marked
from . import ownership, viewport

LARGEST_EDIT = 10**6
"""Most pixels marked as one step that can be undone. napari takes a tenth of a second for it."""
FADED = 0.15
"""Opacity of the mask over healed pixels: enough to find it again with the eraser."""
_TOOLS = {Labels: "paint", Shapes: "add_polygon_lasso", Points: "add"}


def add_mask(viewer: ViewerModel, image: Image, holes: Any, **options: Any) -> Labels:
    """Add a mask layer that lies on the image, and belongs to it."""
    options = {"name": f"{image.name} mask", **mask_look(), **options}

    def make() -> Labels:
        labels = holes.view(np.uint8)
        labels = Paintable(labels) if isinstance(labels, da.Array) else labels
        mask = Labels(labels, **placement(image, ndim=holes.ndim), **options)
        mask.brush_size = int(np.clip(min(holes.shape[-2:]) // 30, 3, 40))
        ownership.claim(mask, image)
        return mask

    return viewport.add_layer(viewer, make, holes)


def is_too_large_for_planes(image: Image) -> bool:
    """Whether a mask with a plane for each of the image's would take too much memory."""
    return math.prod(grid(image)) > LARGE_STACK


def hand_over_brush(viewer: ViewerModel, mask: Any) -> None:
    if not mask.editable:
        raise ValueError("This mask cannot be painted on. Choose no mask, and Paint makes one.")
    mask.visible = True
    viewport.bring_to_top(viewer, mask)
    viewer.layers.selection.active = mask
    if isinstance(mask, Labels):
        mask.selected_label = mask.selected_label or 1
    mask.mode = next(tool for kind, tool in _TOOLS.items() if isinstance(mask, kind))


def is_in_hand(viewer: ViewerModel, mask: Layer | None) -> bool:
    """Whether the mouse would now draw on the mask."""
    return mask is not None and viewer.layers.selection.active is mask and mask.mode != "pan_zoom"


def is_blank(mask: Layer | None) -> bool:
    """Whether labels mark nothing, where that can be told without reading a file."""
    return isinstance(mask, Labels) and isinstance(mask.data, np.ndarray) and not mask.data.any()


def as_holes(data: Any, ndim: int) -> Any:
    """Return new booleans for a mask's array, whose further axis, if any, is colour."""
    picture = len(data.shape) > ndim
    if isinstance(data, np.ndarray):
        return data.copy() if data.dtype == bool and not picture else marked(data, picture)
    return marked(np.asarray(data), picture) if picture else lazily(data) != 0


def holes_of(mask: Layer, image: Image, axes: tuple[int, ...]) -> Any:
    """Return the holes that a layer marks, over the image's last axes."""
    data, ndim = on_grid("mask", mask, image, axes)
    spread("mask", data, ndim, grid(image), axes)
    return as_holes(data, ndim)


def grown_holes(
    mask: Layer, image: Image, pixels: int, axes: tuple[int, ...], periodic: tuple[int, ...] | None
) -> Any:
    """`periodic` axes count from the end."""
    holes = holes_of(mask, image, axes)
    own = tuple(axis - image.ndim for axis in axes if axis - image.ndim >= -holes.ndim)
    joined = [axis for axis in periodic or () if axis in own]
    return masks.grow(holes, pixels, axes=own, periodic=joined or None)


def holes_of_any_plane(mask: Layer, image: Image, axes: tuple[int, ...]) -> Any:
    """Return what is marked in any plane, in a shape that applies to every plane."""
    holes = holes_of(mask, image, axes)
    batch = tuple(k for k in range(holes.ndim) if k - holes.ndim + image.ndim not in axes)
    return holes.any(axis=batch, keepdims=True)


def reshaped(
    mask: Layer, image: Image, axes: tuple[int, ...], flat: bool, progress: Progress
) -> np.ndarray:
    """Return the holes as one plane for the whole stack, or as a plane for each."""
    holes = holes_of_any_plane(mask, image, axes) if flat else holes_of(mask, image, axes)
    holes = computed(holes, progress) if isinstance(holes, da.Array) else holes
    return holes.reshape(holes.shape[-2:]) if flat else np.broadcast_to(holes, grid(image)).copy()


@dataclass(frozen=True)
class Marks:
    """More holes: all `holes` of a new layer, if one is needed, and `indices` to paint in."""

    count: int | None
    indices: tuple[np.ndarray, ...] | None = None
    holes: Any = None


def merged(
    mask: Layer | None,
    image: Image,
    axes: tuple[int, ...],
    find: Callable[[], Any],
    may_write: bool,
    progress: Progress,
) -> Marks:
    """Return how to add the found holes to those of the mask."""
    old = False if mask is None else holes_of(mask, image, axes)
    holes = find() | old
    if isinstance(holes, da.Array):
        at_hand = isinstance(levels(image)[0], np.ndarray)
        if holes.size > (LARGE_STACK if at_hand else LARGE_PLANE):
            return Marks(None, holes=holes)
        holes = computed(holes, progress)
    new = holes & ~np.asarray(old)
    count = int(np.count_nonzero(new))
    if count > LARGEST_EDIT:
        return Marks(count, holes=holes)
    editable = isinstance(mask, Labels) and isinstance(mask.data, np.ndarray) and mask.editable
    if may_write and editable and counts_by_index(mask, image) and np.shape(old) == holes.shape:
        return Marks(count, np.nonzero(new))
    return Marks(count, np.nonzero(new), holes & ~new)


class MaskFade:
    """Borrows a mask's opacity. Under the brush, the mask always shows in full."""

    def __init__(self) -> None:
        self.mask: Labels | None = None
        self._full = 1.0

    def hold(self, mask: Labels) -> None:
        self.release()
        self.mask, self._full = mask, mask.opacity
        mask.events.labels_update.connect(self._on_brush)

    def fade(self, healed: bool) -> None:
        opacity = min(FADED, self._full) if healed else self._full
        if self.mask is not None and self.mask.opacity != opacity:
            self.mask.opacity = opacity

    def release(self) -> None:
        """Show the mask as it was."""
        if self.mask is not None:
            self.mask.events.labels_update.disconnect(self._on_brush)
            self.fade(False)
            self.mask = None

    def _on_brush(self, _event: Any) -> None:
        self.fade(False)
