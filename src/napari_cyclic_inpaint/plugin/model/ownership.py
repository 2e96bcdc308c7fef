"""Which image a layer belongs to, and which layers are plainly masks.

One image's mask must never act on the next, nor a segmentation be taken for damage.
"""

import re
import weakref
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from napari.components import ViewerModel
from napari.layers import Image, Labels, Layer

from ...layers.geometry import counts_by_index
from ...layers.layer_data import grid
from ...layers.layer_metadata import VIEW_KEY, is_error_map, is_own_mask, is_result, is_view, stated
from ...values.block import missing
from . import viewport

_MASK_NAME = re.compile(r"(?<![a-z])(mask|holes|damage|dust)(?![a-z])", re.IGNORECASE)
"""Not "masks", which is what Cellpose calls a segmentation."""
_SPECIMEN_NAME = re.compile(r"(?<![a-z])(cell|nucle[iu]|seg|tissue|brain|specimen|foreground)")
_COMPANION_NAME = re.compile(
    r"(?<![a-z])(coh|coherence|mag|magnitude|amp|amplitude|weights?|quality)(?![a-z])",
    re.IGNORECASE,
)
_BLANK_NAME = re.compile(r"(?<![a-z])(blank|background|bg)(?![a-z])", re.IGNORECASE)
_FEW_VALUES = 8
"""Most different values in a picture of marks, which is no image to repair."""
_ATTRIBUTE = "_cyclic_inpaint_memory"
"""Not `metadata`: that is plain data, which napari copies into duplicates and gives to writers."""


@dataclass
class Memory:
    """Nothing is known of a new layer.

    Attributes
    ----------
    owner
        The image that a mask first served, or from which a result or error map was made.
    choices
        An image's fields of the form, while another image is chosen or the widget is closed.
    run
        The `Run` that made a result.
    began_empty
        Whether labels marked nothing when the widget first saw them.
    found
        The marks that Find damage made in a blank mask, with the choices of `--find-damage`.
    views
        For each entry of Show that is in use, how it was made and the layers that it added.
    """

    owner: weakref.ref[Image] | None = None
    choices: dict[str, Any] = field(default_factory=dict)
    run: Any = None
    began_empty: bool = False
    found: Any = None
    views: dict[str, Any] = field(default_factory=dict)


def memory_of(layer: Layer) -> Memory:
    return vars(layer).setdefault(_ATTRIBUTE, Memory())


def claim(layer: Layer, image: Image) -> None:
    memory = memory_of(layer)
    memory.owner = memory.owner or weakref.ref(image)


def owner(layer: Layer) -> Image | None:
    reference = memory_of(layer).owner
    return None if reference is None else reference()


def lineage(layer: Layer) -> list[Layer]:
    """Return a result, the image from which it was made, and so on back to the original."""
    source = owner(layer) if _is_made(layer) else None
    return [layer] if source is None else [layer, *lineage(source)]


def fits(mask: Any, image: Image) -> bool:
    sides = grid(mask) if isinstance(mask, Layer) else mask.shape
    return sides == grid(image)[-len(sides) :]


def passing(layer: Image) -> Image:
    """Mark a layer as one that the widget shows for a while, such as the preview."""
    layer.metadata[VIEW_KEY] = "passing"
    return layer


def is_passing(layer: Layer) -> bool:
    return layer.metadata.get(VIEW_KEY) == "passing"


def is_only_shown(layer: Layer) -> bool:
    """Whether a layer pictures another, as a preview or a hue does, and so cannot be chosen."""
    return is_error_map(layer) or is_view(layer)


def _is_made(layer: Layer) -> bool:
    return is_result(layer) or is_only_shown(layer)


def holds_marks(layer: Image) -> bool:
    """Tell a picture of marks by its dtype or name, or by being mostly 0 and a few other values."""
    if _is_made(layer):
        return False
    if layer.dtype == bool or _MASK_NAME.search(layer.name):
        return True
    if not isinstance(layer.data, np.ndarray):
        return False
    values = layer.data[tuple(slice(None, None, side // 64 + 1) for side in grid(layer))]
    values = values[..., :3] if layer.rgb else values
    return bool(np.mean(values == 0) > 0.5) and len(np.unique(values)) <= _FEW_VALUES


def is_plainly_mask(layer: Any, image: Image) -> bool:
    """Whether a layer is our own mask, or has one label and began empty or is named as a mask.

    One label alone may be a cell, and a name alone a segmentation such as "nuclei_mask".
    """
    if is_own_mask(layer):
        return True
    memory, data = memory_of(layer), layer.data
    is_at_hand = isinstance(data, np.ndarray)  # Or to count would take a pass over the file.
    memory.began_empty |= is_at_hand and isinstance(layer, Labels) and not data.any()
    own_words = layer.name.lower().removeprefix(image.name.lower())
    is_named = _MASK_NAME.search(own_words) and not _SPECIMEN_NAME.search(own_words)
    if not (is_named or memory.began_empty):
        return False
    if data.dtype == bool or not is_at_hand:
        return data.dtype == bool
    if isinstance(layer, Image):
        data = np.where(missing(data, stated(layer)[0], False), 0, data)
    channels = np.moveaxis(data[..., :3], -1, 0) if data.ndim > layer.ndim else [data]
    return all(_has_one_label(each, isinstance(layer, Image)) for each in channels)


def _has_one_label(values: np.ndarray, is_picture: bool) -> bool:
    """A white mark in a picture has greys around it, from JPEG or a soft brush."""
    if is_picture and values.max() == 255:
        return bool(np.count_nonzero(values > 192) > np.count_nonzero(values > 64) / 2)
    return np.count_nonzero(values) in (0, np.count_nonzero(values == values.max()))


def is_companion(layer: Image, image: Image) -> bool:
    """Whether a layer is named as the image's coherence or the like, and fits it."""
    return not _is_made(layer) and fits(layer, image) and bool(_COMPANION_NAME.search(layer.name))


def is_subject(layer: Layer, image: Image) -> bool:
    """Whether a layer is an image to repair, and no mask, blank or companion of this one."""
    if not isinstance(layer, Image) or is_only_shown(layer):
        return False
    is_blank = fits(layer, image) and not is_result(layer) and _BLANK_NAME.search(layer.name)
    marks_it = fits(layer, image) and counts_by_index(layer, image) and holds_marks(layer)
    return layer is image or not (marks_it or is_blank or is_companion(layer, image))


def is_mask_for(layer: Layer, image: Image) -> bool:
    """Whether a layer that serves no other image is plainly meant as this one's mask."""
    if layer is image or not isinstance(layer, Image | Labels):
        return False
    if _is_made(layer) or (memory_of(layer).owner and owner(layer) is not image):
        return False
    if isinstance(layer, Image) and not (counts_by_index(layer, image) and holds_marks(layer)):
        return False
    return fits(layer, image) and is_plainly_mask(layer, image)


def mask_for(viewer: ViewerModel, image: Image) -> Layer | None:
    """Return the image's topmost mask. One that lies on another image counts as that one's."""
    found, beneath = None, image
    for layer in viewer.layers:
        if is_mask_for(layer, image):
            if beneath is image or owner(layer) or not fits(layer, beneath):
                found = layer
        elif is_subject(layer, image) and (layer is image or not is_result(layer)):
            beneath = layer
    return found


def uncover(viewer: ViewerModel, image: Image) -> None:
    """Bring the image into view, if another hides it. Its own results may stay above it."""
    image.visible = True
    above = viewer.layers[viewer.layers.index(image) + 1 :]
    if any(
        isinstance(layer, Image)
        and layer.visible
        and not is_passing(layer)
        and owner(layer) is not image
        for layer in above
    ):
        viewport.bring_to_top(viewer, image)
