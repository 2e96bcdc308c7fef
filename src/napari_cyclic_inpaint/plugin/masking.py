"""The mask layer: making one that matches the image, and marking holes in it without a brush."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import dask.array as da
import numpy as np
from napari.components import ViewerModel
from napari.layers import Image, Labels, Layer

from .. import masks
from ..layers.appearance import mask_look, placement
from ..layers.layer_data import LARGE_PLANE, grid, levels, lined_up
from ..layers.layer_repair import computed, recorded
from ..solver.runtime import Progress
from ..stacks.array_like import lazily
from ..values.block import marked
from . import viewport
from .form import Form, MarkRule, number
from .slicing import add_lazy_layer

LARGE_STACK = 2**27
"""Most pixels of a stack that gets a mask of its own shape, at a byte each."""
LARGEST_EDIT = 10**6
"""Most pixels marked as one step that can be undone. napari takes a tenth of a second for it."""


def fits(mask: Layer, image: Image) -> bool:
    return grid(mask) == grid(image)[-mask.ndim :]


def add_mask(viewer: ViewerModel, image: Image, holes: Any) -> Labels:
    """Add a mask layer that lies on the image."""

    def make() -> Labels:
        place = placement(image, ndim=holes.ndim)
        return Labels(holes.view(np.uint8), name=f"{image.name} mask", **place, **mask_look())

    if isinstance(holes, np.ndarray):
        return viewer.add_layer(make())
    return add_lazy_layer(viewer, make)


def add_blank_mask(viewer: ViewerModel, image: Image, shared: bool) -> Labels:
    """Add an empty mask: of one plane for all if asked, or if the stack is large."""
    shape = grid(image)
    if shared or math.prod(shape) > LARGE_STACK:
        shape = shape[-2:]
    mask = add_mask(viewer, image, np.zeros(shape, bool))
    mask.brush_size = int(np.clip(min(shape[-2:]) // 30, 3, 40))
    return mask


def hand_over_brush(viewer: ViewerModel, mask: Layer) -> None:
    if not (isinstance(mask, Labels) and mask.editable):
        raise ValueError("This mask cannot be painted on. Choose no mask, and Paint makes one.")
    mask.visible = True
    viewport.bring_to_top(viewer, mask)
    viewer.layers.selection.active = mask
    mask.selected_label = mask.selected_label or 1
    mask.mode = "paint"


def found_holes(form: Form, axes: tuple[int, ...], colour: bool) -> Any:
    """Return the holes that the form's rule marks, lazily for a lazy layer."""
    image = form.image
    assert image is not None
    data = levels(image)[0]
    if form.rule is MarkRule.NODATA:
        return masks.from_nodata(data, form.nodata_value(), rgb=image.rgb)
    if form.rule is MarkRule.RESIDUES:
        if colour:
            raise ValueError("Residues belong to phase images. For colour, try Values below.")
        angles = lazily(data)[..., 0] if image.rgb else data
        return masks.from_residues(
            angles,
            value_range=form.value_range() or recorded(image, "value_range"),
            nodata=form.nodata_value(),
            axes=axes[-2:],
        )
    gauge = form.gauge or image
    lined_up("layer to threshold", gauge, grid(image), axes)
    values = masks.saturation(levels(gauge)[0]) if gauge.rgb else levels(gauge)[0]
    side = "below" if form.rule is MarkRule.BELOW else "above"
    return masks.from_threshold(values, **{side: number("The threshold", form.threshold)})


def holes_of(mask: Layer) -> Any:
    data = levels(mask)[0]
    picture = isinstance(mask, Image) and mask.rgb
    if isinstance(data, np.ndarray):
        return marked(data, picture)
    return marked(np.asarray(data), picture) if picture else lazily(data) != 0


def grown_holes(mask: Layer, image: Image, pixels: int, axes: tuple[int, ...]) -> Any:
    own = tuple(axis - image.ndim for axis in axes if axis - image.ndim >= -mask.ndim)
    return masks.grow(holes_of(mask), pixels, axes=own)


@dataclass(frozen=True)
class Marks:
    """More holes: indices to paint into the mask, or else all holes for a new layer."""

    count: int | None
    indices: tuple[np.ndarray, ...] | None = None
    holes: Any = None


def merged(mask: Layer | None, find: Callable[[], Any], progress: Progress) -> Marks:
    """Return how to add the found holes to those of the mask."""
    old = False if mask is None else holes_of(mask)
    holes = find() | old
    if isinstance(holes, da.Array):
        if holes.size > LARGE_PLANE:
            return Marks(None, holes=holes)
        holes = computed(holes, progress)
    new = holes & ~np.asarray(old)
    count = int(np.count_nonzero(new))
    editable = isinstance(mask, Labels) and isinstance(mask.data, np.ndarray) and mask.editable
    if editable and np.shape(old) == holes.shape and count <= LARGEST_EDIT:
        return Marks(count, indices=np.nonzero(new))
    return Marks(count, holes=holes)


def apply(viewer: ViewerModel, image: Image, mask: Labels | None, marks: Marks) -> Labels:
    """Paint the marks into the mask as one step to undo, or else add a layer in its stead."""
    if mask is not None and marks.indices is not None:
        mask.data_setitem(marks.indices, mask.selected_label or 1)
        return mask
    return add_mask(viewer, image, marks.holes)
