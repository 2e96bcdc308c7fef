"""The holes that a rule, a search for damage, a click on ink or a mask's file gives."""

from contextlib import suppress
from pathlib import Path
from typing import Any

import dask.array as da
import numpy as np
from napari.layers import Image

from ... import masks
from ...files.formats.table import PNG
from ...files.image import bare_image
from ...files.masks.marks import without_nodata
from ...files.opening import format_in, open_image, open_mask
from ...layers.layer_data import LARGE_PLANE, grid, levels, on_grid, spread
from ...layers.layer_metadata import recorded, stated
from ...masks.by_damage import damage_range
from ...options import Options
from ...stacks.source.array_like import lazily, read
from ...stacks.source.planes import Source
from .form import Form, MarkRule, number
from .state import inspect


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
