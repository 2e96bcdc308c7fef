"""Which image a layer belongs to, and which layers are plainly masks.

One image's mask must never act on the next, nor a segmentation be taken for damage.
"""

import re
import weakref
from dataclasses import dataclass
from typing import Any

import numpy as np
from napari.components import ViewerModel
from napari.layers import Image, Labels, Layer

from ....layers.geometry import counts_by_index
from ....layers.layer_data import grid
from ....layers.layer_metadata import is_error_map, is_own_mask, is_result
from . import viewport

_MASK_NAME = re.compile(r"(?<![a-z])(mask|holes|damage)(?![a-z])", re.IGNORECASE)
"""Not "masks", which is what Cellpose calls a segmentation."""
_COMPANION_NAME = re.compile(
    r"(?<![a-z])(coh|coherence|mag|magnitude|amp|amplitude|weights?|quality)(?![a-z])",
    re.IGNORECASE,
)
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
        The `CompletedRun` that made a result.
    """

    owner: weakref.ref[Image] | None = None
    choices: dict[str, Any] | None = None
    run: Any = None


def memory_of(layer: Layer) -> Memory:
    return vars(layer).setdefault(_ATTRIBUTE, Memory())


def claim(layer: Layer, image: Image) -> None:
    memory = memory_of(layer)
    memory.owner = memory.owner or weakref.ref(image)


def is_claimed(layer: Layer) -> bool:
    return memory_of(layer).owner is not None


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


def _is_made(layer: Layer) -> bool:
    return is_result(layer) or is_error_map(layer)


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
    return np.mean(values == 0) > 0.5 and len(np.unique(values)) <= _FEW_VALUES


def is_plainly_mask(layer: Any) -> bool:
    """Whether labels or a picture are our own mask, are named as one, or hold one label at most."""
    if is_own_mask(layer) or _MASK_NAME.search(layer.name) or layer.data.dtype == bool:
        return True
    if not isinstance(layer.data, np.ndarray):
        return False  # To find out would take a pass over the file.
    is_rgb = layer.data.ndim > layer.ndim
    channels = np.moveaxis(layer.data[..., :3], -1, 0) if is_rgb else [layer.data]
    return all(np.count_nonzero(x) in (0, np.count_nonzero(x == x.max())) for x in channels)


def is_companion(layer: Image, image: Image) -> bool:
    """Whether a layer is named as the image's coherence or the like, and fits it."""
    return not _is_made(layer) and fits(layer, image) and bool(_COMPANION_NAME.search(layer.name))


def is_subject(layer: Layer, image: Image) -> bool:
    """Whether a layer is an image to repair, and no mask or companion of this one."""
    if not isinstance(layer, Image) or layer in viewport.STAND_INS or is_error_map(layer):
        return False
    marks_it = fits(layer, image) and counts_by_index(layer, image) and holds_marks(layer)
    return layer is image or not (marks_it or is_companion(layer, image))


def is_mask_for(layer: Layer, image: Image) -> bool:
    """Whether a layer that serves no other image is plainly meant as this one's mask."""
    if layer is image or layer in viewport.STAND_INS or not isinstance(layer, Image | Labels):
        return False
    if _is_made(layer) or (is_claimed(layer) and owner(layer) is not image):
        return False
    if isinstance(layer, Image) and not (counts_by_index(layer, image) and holds_marks(layer)):
        return False
    return fits(layer, image) and is_plainly_mask(layer)


def mask_for(viewer: ViewerModel, image: Image) -> Layer | None:
    """Return the image's topmost mask. One that lies on another image counts as that one's."""
    found, beneath = None, image
    for layer in viewer.layers:
        if is_mask_for(layer, image):
            if beneath is image or is_claimed(layer) or not fits(layer, beneath):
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
        and layer not in viewport.STAND_INS
        and owner(layer) is not image
        for layer in above
    ):
        viewport.bring_to_top(viewer, image)
