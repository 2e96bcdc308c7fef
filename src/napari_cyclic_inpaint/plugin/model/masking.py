"""The mask layer: making one, and marking in it what a rule, a search, a click or a file finds."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import dask.array as da
import numpy as np
from napari.components import ViewerModel
from napari.layers import Image, Labels, Layer, Points, Shapes

from ... import masks
from ...files.formats.table import PNG
from ...files.image import bare_image
from ...files.masks.marks import without_nodata
from ...files.opening import format_in, open_image, open_mask
from ...layers.appearance import mask_look, placement
from ...layers.geometry import counts_by_index
from ...layers.layer_data import LARGE_PLANE, LARGE_STACK, grid, levels, on_grid, spread
from ...layers.layer_metadata import recorded, stated
from ...layers.paintable import Paintable
from ...masks.by_damage import damage_range
from ...options import Options
from ...solver.runtime import Progress
from ...stacks.source.array_like import computed, lazily, read
from ...stacks.source.planes import Source
from ...values.block import marked
from . import ownership, viewport
from .form import Form, MarkRule, number
from .state import inspect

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


def found_holes(form: Form, axes: tuple[int, ...]) -> Any:
    """Return the holes that the form's rule marks, lazily for a lazy layer."""
    image = form.image
    assert image is not None
    data = levels(image)[0]
    if form.rule is MarkRule.NODATA:
        return masks.from_nodata(data, form.nodata_value(), rgb=image.rgb)
    if form.rule is MarkRule.RESIDUES:
        angles = lazily(data)[..., 0] if image.rgb else data
        inspection = inspect(image, form, axes[-2:])
        if (value_range := form.value_range() or inspection.value_range) is None:
            raise inspection.refusal or ValueError("Residues are not found in colour.")
        if value_range == "linear":
            raise ValueError("These values never wrap, so they have no residues.")
        return masks.from_residues(
            angles, value_range=value_range, nodata=form.nodata_value(), axes=axes[-2:]
        )
    gauge = form.gauge or image
    values, ndim = on_grid("layer to threshold", gauge, image, axes)
    spread("layer to threshold", values, ndim, grid(image), axes)
    values = masks.saturation(values) if gauge.rgb else values
    side = "below" if form.rule is MarkRule.BELOW else "above"
    return masks.from_threshold(values, **{side: number("The threshold", form.threshold)})


def found_damage(form: Form, axes: tuple[int, ...]) -> Any:
    """Return the damage lazily, so that the search shows its progress and can be stopped."""
    image = form.image
    assert image is not None
    inspection, values = inspect(image, form, axes), lazily(levels(image)[0])
    if image.rgb and not inspection.grey:
        raise ValueError("Damage is not found in colour. Paint it, or press 'Pick the ink'.")
    values, nodata = values[..., 0] if image.rgb else values, form.nodata_value()
    search: dict[str, Any] = {"nodata": nodata, "axes": axes, "sensitivity": form.sensitivity}
    ends = form.value_range() or recorded(image, "value_range")
    if ends is None and not isinstance(ends := inspection.value_range, tuple):
        options = Options(nodata=nodata, axes=axes)
        rough = masks.find_damage(values, value_range="linear", **search)
        source, masked = (Source.of(values, mask, None, options) for mask in (None, rough))
        ends = damage_range(source, options, form.unit, lambda: masked)
    shared = form.stays_put and image.ndim > 2
    holes = masks.find_damage(values, value_range=ends, shared=shared, **search)
    if shared and holes.size <= LARGE_PLANE:
        holes = holes.compute()  # Or each plane of a lazy mask would search the stack again.
    if shared and axes[0] != image.ndim - 2:  # napari lays a flat layer on the last two axes.
        sides = [side if axis in axes else 1 for axis, side in enumerate(grid(image))]
        return da.broadcast_to(holes.reshape(sides), grid(image))
    return holes


def found_ink(
    image: Image, pixel: tuple[int, ...], axes: tuple[int, ...], tolerance: float | None
) -> Any:
    """Return the ink that has the colour around one pixel, which alone might be noise."""
    data = levels(image)[0]
    near = [slice(max(at - (k in axes), 0), at + 1 + (k in axes)) for k, at in enumerate(pixel)]
    colour = np.median(read(data, (*near, slice(3))).reshape(-1, 3), axis=0)
    return masks.from_colour(data, colour.tolist(), tolerance)


def meant_marks(picture: Image) -> np.ndarray | None:
    """Return the holes in a mask's file, if ringing, a palette or no-data sets them apart."""
    if not picture.source.path or not isinstance(picture.data, np.ndarray):
        return None
    path = Path(picture.source.path)
    with suppress(ValueError, OSError):
        image = open_image(path)
        has_palette = image.indexed is not None or image.palette is not None
        has_clear_pixels = image.alpha or (image.nodata is not None and format_in(path) == PNG)
        if image.is_lossy or image.is_inverted or has_clear_pixels or has_palette:
            marks = open_mask(path).data
            return np.asarray(marks) if marks.shape == grid(picture) else None
    if picture.rgb:
        return None
    # From the layer's own pixels, since a reader may have put the file's axes in another order.
    shown = bare_image(picture.data, nodata=stated(picture)[0])
    marks, _ = without_nodata(nonzero := picture.data != 0, shown)
    return None if marks is nonzero else np.asarray(marks)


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
